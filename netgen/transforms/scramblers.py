"""Scramblers, descramblers and PRBS generators. A polynomial's term x^k is a tap on the bit k places back."""

from dataclasses import dataclass

import numpy as np

from netgen.support.bits import from_int
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform


@dataclass(frozen=True)
class Scrambler:
    """Bit k of `seed` is the bit k + 1 places before the first. With none, all are 1."""

    poly: int
    is_additive: bool = True
    seed: int | None = None
    msb_first: bool = False


def _terms(*powers: int) -> int:
    return 1 + sum(1 << power for power in powers)


_PRBS_TAPS = [(7, 6), (9, 5), (11, 9), (13, 12, 2, 1), (15, 14), (20, 3), (23, 18), (31, 28)]
NAMED = {
    "64b/66b": Scrambler(_terms(58, 39), is_additive=False),
    "802.11": Scrambler(_terms(7, 4)),
    # The standard's x^8 + x^7 + x^5 + x^3 + 1 counts forwards. This seed makes the first eight bits ones.
    "ccsds": Scrambler(_terms(8, 5, 3, 1), seed=0x58, msb_first=True),
    "dvb": Scrambler(_terms(15, 14), seed=0xA9, msb_first=True),
    **{f"prbs-{taps[0]}": Scrambler(_terms(*taps)) for taps in _PRBS_TAPS},
}


def scrambler_machine(scrambler: Scrambler, role: str, name: str) -> Machine:
    """`role` is scrambler, descrambler, or prbs for the additive sequence alone."""
    states = scrambler.poly.bit_length() - 1
    step = np.eye(states + 1, k=1, dtype=np.uint8)
    step[:states, -1] = step[:states, 0] = from_int(scrambler.poly >> 1, states)
    step[-1, -1] = role != "prbs"
    if not scrambler.is_additive:  # the state remembers the bits on the line
        step[-1, 0] = 1
        step[:states, 0] *= role == "scrambler"
    seed = (1 << states) - 1 if scrambler.seed is None else scrambler.seed
    machine = Machine(Transform(step, name=name), from_int(seed, states))
    if not scrambler.msb_first:
        return machine
    order = np.append(np.arange(states), states + np.arange(8)[::-1])
    return Machine(Transform(machine.over(8).step.matrix[order][:, order], name=name), machine.initial)
