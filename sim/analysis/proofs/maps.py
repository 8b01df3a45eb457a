"""Decide whether the fault-free netlist equals s·A on every input."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from netgen.circuit.affine import AffineForms
from netgen.circuit.evaluate import Evaluator, responses
from netgen.circuit.netlist import Circuit
from netgen.circuit.structure import has_coins
from netgen.sources.maps_and_codes import read_matrix
from netgen.support import limits
from netgen.support.bits import Bits, counted, pack_words, to_int, unpack
from netgen.support.errors import InputError
from netgen.support.notebook import Shown
from netgen.transforms.transform import Transform
from sim.analysis.proofs.streams import first_departure
from sim.engine.lanes import Lanes
from sim.engine.machine import lane_bits
from sim.engine.words import LANES

_SEARCH_OPERATIONS = 10**12
_MOST_ENUMERATED = 1 << 22


@dataclasses.dataclass(frozen=True)
class Proof(Shown):
    """`verdict` is proved, refuted or undecided. A refutation has an input on which the circuit is wrong.

    >>> Proof("refuted", "output 0 is wrong", counterexample=5).proved
    False
    """

    verdict: str
    reason: str
    counterexample: int | None = None

    @property
    def proved(self) -> bool:
        return self.verdict == "proved"

    def summary(self) -> dict[str, Any]:
        """What `encoded prove --json` prints."""
        shown = None if self.counterexample is None else hex(self.counterexample)
        return {"verdict": self.verdict, "proved": self.proved, "reason": self.reason, "counterexample": shown}


def _candidates(inputs: int, budget: int) -> Iterator[Bits]:
    """Every input if the budget allows, and otherwise random ones of all densities."""
    random = np.random.default_rng(0)
    for first in range(0, min(budget, 1 << inputs), LANES):
        if 1 << inputs <= budget:
            yield counted(np.arange(first, first + LANES), inputs)
        else:
            yield (random.random((LANES, inputs)) < random.uniform(-0.1, 1.1, (LANES, 1))).astype(np.uint8)


def _by_running(circuit: Circuit, obstacle: str) -> Proof:
    budget = min(
        _MOST_ENUMERATED, max(LANES, _SEARCH_OPERATIONS // (circuit.operations["total"] + 5000 * circuit.inputs))
    )
    lanes, nothing = Lanes(circuit), np.zeros(0, np.int64)
    for vectors in _candidates(circuit.inputs, budget):
        lanes.set_inputs(vectors)
        wrong = lanes.wrong_bits(nothing, nothing, nothing)
        if wrong.any():
            lane = int(wrong.argmax())
            return Proof("refuted", f"{wrong[lane]} output(s) are wrong", to_int(lane_bits(lanes.machine.inputs, lane)))
    if 1 << circuit.inputs <= budget and not has_coins(circuit):
        return Proof("proved", f"{obstacle}, but all {1 << circuit.inputs:,} inputs were tried")
    return Proof("undecided", f"{obstacle}, and no input among {min(budget, 1 << circuit.inputs):,} tried was wrong")


def _nearest_map(circuit: Circuit) -> Transform:
    """The only affine map that the circuit can be."""
    limits.require_matrix("the map of the circuit", circuit.inputs, circuit.inputs + circuit.outputs)
    seen = responses(circuit, np.eye(circuit.inputs + 1, circuit.inputs, dtype=np.uint8))
    return Transform(seen[:-1] ^ seen[-1], seen[-1])


def prove(circuit: Circuit, matrix: Any = None, *, transpose: bool = False) -> Proof:
    """Prove for all 2^L inputs and all tie bits that the circuit computes its map, or `matrix` if given.

    Each net is carried as an affine form in the input bits, and each gate is shown to keep it one. A streaming core
    is proved for every frame and every stall. An imported netlist with no `matrix` is proved to be linear.

    >>> import netgen
    >>> prove(netgen.build("crc:CRC-32:64")).verdict
    'proved'
    >>> prove(netgen.build("crc:CRC-32:64"), "crc:CRC-32C:64").verdict
    'refuted'
    """
    if matrix is None and circuit.core and circuit.core.machine:
        departure, cases = first_departure(circuit.core)
        if not departure:
            return Proof("proved", f"in each of {cases:,} cases, one clock of the core is one clock of its machine")
        framed = prove(circuit, circuit.transform) if circuit.transform else None
        return framed if framed and framed.verdict == "refuted" else Proof("undecided", departure)
    if circuit.sequential:
        raise InputError("a proof needs a circuit from `build`, a core for a matrix or a stream, or no flip-flops")
    transform = circuit.transform if matrix is None else read_matrix(matrix, transpose=transpose)
    if transform is None:
        return prove(circuit, _nearest_map(circuit))
    if transform.matrix.shape != (circuit.inputs, circuit.outputs):
        sizes = f"{transform.inputs}x{transform.outputs}, but the circuit is {circuit.inputs}x{circuit.outputs}"
        raise InputError(f"{transform.name} is {sizes}; check the matrix, or transpose it")
    forms = AffineForms(circuit.inputs)
    nets = max(circuit.stages * circuit.input_width, *(block.net_count for block in circuit.blocks))
    limits.require("the size in bytes of the affine forms", 8 * nets * forms.width, limits.ARRAY_BYTES)
    found = Evaluator(circuit, forms.constant, forms.gates, forms.unknown)(forms.variables(circuit.inputs))

    known = found[:, -1] == 0
    difference = found[:, :-1] ^ pack_words(np.column_stack([transform.offset, transform.matrix.T]))
    wrong = known & difference.any(axis=1)
    if wrong.any():
        output = int(wrong.argmax())
        term = int(unpack(difference[output], circuit.inputs + 1).argmax())
        return Proof("refuted", f"output {output} is wrong", 1 << term >> 1)
    if known.all():
        return Proof("proved", f"each of the {circuit.outputs:,} outputs has the affine form that the matrix gives it")
    gate = forms.obstacle(circuit)
    obstacle = f"{gate} is not linear in the inputs" if gate else "an output depends on a tie bit"
    return _by_running(dataclasses.replace(circuit, transform=transform), obstacle)
