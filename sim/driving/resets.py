"""Find the inputs that reset flip-flops. One that is driven at random hides most errors."""

import functools
import re
import warnings

import numpy as np

from netgen.circuit.evaluate import Evaluator, spread
from netgen.circuit.netlist import Circuit
from netgen.support.errors import InputWarning

_NAMES = re.compile(r"rst|reset|clr|clear", re.IGNORECASE)
_MOST_TRIED = 32
_WORDS = 2


@functools.lru_cache(maxsize=4)
def reset_pins(netlist: Circuit) -> list[tuple[str, int, int, int]]:
    """Each one's name and bit, the level at which it acts, and the flip-flops that then take a constant.

    It counts if that is half of them, or if its name says so.
    """
    scalars = [port for port in netlist.ports if port.direction == "input" and port.width == 1]
    ports = sorted(scalars, key=lambda port: not _NAMES.search(port.name))[:_MOST_TRIED]
    if not netlist.registers or not ports:
        return []
    words, random = 2 * _WORDS * len(ports), np.random.default_rng(0)
    inputs, state = (
        random.integers(1 << 64, size=(x, words), dtype=np.uint64) for x in (netlist.inputs, netlist.registers)
    )
    for number, port in enumerate(ports):
        inputs[port.bits[0]].reshape(len(ports), 2, _WORDS)[number] = spread(np.arange(2), _WORDS)
    evaluate = Evaluator(netlist, lambda bits: spread(bits, words))
    evaluate.state = state
    evaluate(inputs)
    following = evaluate.state[: netlist.registers].reshape(-1, len(ports), 2, _WORDS)
    is_constant = (following == 0).all(axis=3) | (~following == 0).all(axis=3)
    forced = (is_constant & ~is_constant[..., ::-1]).sum(axis=0)
    return [
        (port.name, port.bits[0], int(counts.argmax()), int(counts.max()))
        for port, counts in zip(ports, forced, strict=True)
        if counts.max() >= (1 if _NAMES.search(port.name) else max(2, netlist.registers / 2))
    ]


def warn_of_random_resets(netlist: Circuit, free: tuple[int, ...] | None = None) -> None:
    """`free` are the input bits that are random, if not all are."""
    for name, bit, level, count in reset_pins(netlist) if free is None or free else ():
        if free is None or bit in free:
            warnings.warn(
                f"{name} resets {count:,} flip-flop(s) but is driven at random, which hides most errors; "
                f"give --hold {name}={1 - level} or a --stimulus",
                InputWarning,
                stacklevel=3,
            )
