"""Single stuck-at fault simulation."""

import bisect
import dataclasses
import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.formats.patterns import read_patterns
from netgen.support import limits
from netgen.support.bits import Bits, binary_array
from netgen.support.errors import InputError, InputWarning, whole_number
from netgen.support.notebook import Shown
from netgen.transforms.random import random_bits
from sim.analysis.defects.stuck_lines import Lines, full_scan
from sim.engine.injection import STUCK0
from sim.engine.lanes import Lanes
from sim.simulation import check_seed

_MOST_SITES = 1 << 21


@dataclasses.dataclass(frozen=True)
class Coverage(Shown):
    """`faults` counts classes of equivalent faults. `undetected` names one of each class that was missed.
    If asked for, `first_detected` has for each of the others the number of the first pattern that detects it, from 0.

    >>> Coverage(faults=4, detected=3, uncollapsed=6, patterns=2, undetected=["a->y stuck1"]).coverage
    0.75
    """

    faults: int
    detected: int
    uncollapsed: int
    patterns: int
    undetected: list[str]
    first_detected: dict[str, int] | None = None

    @property
    def coverage(self) -> float:
        return self.detected / max(1, self.faults)

    def summary(self) -> dict[str, Any]:
        """What `encoded coverage --json` prints."""
        return {"coverage": self.coverage, **dataclasses.asdict(self)}


def _from_file(path: str | os.PathLike[str], lanes: Lanes) -> Bits:
    circuit = lanes.program.circuit
    patterns, names = read_patterns(path, circuit.inputs), circuit.recipe.get("input_names", [])
    vectors = patterns.vectors
    if len(names) == circuit.inputs and sorted(names) == sorted(patterns.input_names):
        vectors = vectors[:, [patterns.input_names.index(name) for name in names]]
    elif set(names) & set(patterns.input_names) and not patterns.responses:
        message = f"{path}: only some of its names are the circuit's inputs, so its columns were taken in order"
        warnings.warn(message, InputWarning, stacklevel=3)
    outputs = lanes.machine.evaluate(lanes.rates, vectors) if patterns.responses else vectors
    for (line, row), response in patterns.responses.items():
        if "".join(map(str, outputs[row])) != response:
            message = (
                f"{path}:{line}: the circuit's response differs from the file's; is the order of the ports the same?"
            )
            warnings.warn(message, InputWarning, stacklevel=3)
            break
    return vectors


def _vectors(patterns: Any, lanes: Lanes, seed: int) -> Bits:
    width = lanes.program.circuit.inputs
    if isinstance(patterns, str | os.PathLike):
        return _from_file(patterns, lanes)
    if np.ndim(patterns) == 0:
        limits.require_matrix("the random patterns", whole_number("the number of patterns", patterns, 1), width)
        return random_bits(patterns * width, check_seed(seed)).reshape(patterns, width)
    vectors = binary_array(patterns, 2, "patterns")
    if vectors.shape[1] != width:
        raise InputError(f"the patterns have {vectors.shape[1]} bits, but the circuit takes {width}")
    return vectors


def _net_name(circuit: Circuit, number: int, net: int) -> str:
    unit = circuit.units[number]
    block, names = unit.block, circuit.recipe.get("input_names", ())
    if net < 0:
        return f"{unit.name}.register[{-2 - net}]" if -2 - net < block.registers else "output"
    if net >= block.first_gate_net:
        return circuit.sites.name(circuit.sites.unit_start[number] + net - block.first_gate_net)
    port = next(port for port in reversed(block.ports) if port.start <= net)
    bit = net - port.start
    return str(names[bit]) if port.role == "input" and bit < len(names) else f"{unit.name}.{port.name}[{bit}]"


def coverage(
    circuit: Circuit,
    patterns: Any = 1024,
    *,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    first: bool = False,
) -> Coverage:
    """Which single stuck-at faults the patterns detect: a file, rows of bits, or a number of random ones.

    A sequential netlist is taken as full scan: a pattern sets its inputs and then its flip-flops.
    With `first`, the result says which pattern first detects each fault.

    >>> import netgen
    >>> coverage(netgen.build("random:8x4", scheme="voting"), 64).coverage < 0.5  # redundancy hides faults
    True
    """
    limits.require("the number of gates and registers", len(circuit.sites), _MOST_SITES, "use a smaller circuit")
    circuit = full_scan(circuit)
    lines = {block: Lines(block) for block in circuit.blocks}
    units = tuple(dataclasses.replace(unit, block=lines[unit.block].block) for unit in circuit.units)
    lanes = Lanes(dataclasses.replace(circuit, units=units))
    vectors, starts = _vectors(patterns, lanes, seed), lanes.program.circuit.sites.unit_start
    faults = np.concatenate([2 * start + lines[x.block].faults for start, x in zip(starts, circuit.units, strict=True)])

    # Most faults fall to the first few patterns, so start with many faults a batch and few patterns.
    missed, done, found_by = faults, 0, dict[int, int]()
    while done < len(vectors) and len(missed):
        chunk = vectors[done : done + min(512, max(1, done))]
        seen = lanes.each_on_all(missed[:, None] // 2, STUCK0 + missed[:, None] % 2, chunk) > 0
        caught = seen.any(axis=1)
        if first:
            found_by.update(zip(missed[caught].tolist(), (done + seen[caught].argmax(axis=1)).tolist(), strict=True))
        missed = missed[~caught]
        done += len(chunk)
        if progress:
            progress(done, len(vectors))

    def name(fault: int) -> str:
        unit = bisect.bisect_right(starts, fault // 2) - 1
        own, line = lines[circuit.units[unit].block], fault // 2 - starts[unit]
        ends = (_net_name(circuit, unit, int(net)) for net in (own.stem[line], own.reader[line]) if net != -1)
        return f"{'->'.join(ends)} stuck{fault % 2}"

    uncollapsed, undetected = (
        sum(lines[unit.block].uncollapsed for unit in circuit.units),
        list(map(name, missed.tolist())),
    )
    firsts: dict[str, int] = {}
    for fault, pattern in sorted(found_by.items(), key=lambda item: item[1]):
        label = name(fault)
        while label in firsts:  # one net on two pins of a gate
            label += "'"
        firsts[label] = pattern
    return Coverage(
        len(faults), len(faults) - len(missed), uncollapsed, len(vectors), undetected, firsts if first else None
    )
