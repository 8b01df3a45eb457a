"""Prove that an imported design is linear, and find its matrices."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from netgen.circuit.affine import AffineForms
from netgen.circuit.evaluate import Evaluator, Words, spread
from netgen.circuit.netlist import Circuit
from netgen.support import limits
from netgen.support.bits import Bits, Indices, counted, pack_words, unpack
from netgen.support.errors import InputError
from netgen.transforms.transform import Transform

MOST_CONTROLS = 3
_MOST_CANDIDATES = 8
_MOST_ENUMERATED = 16


@dataclasses.dataclass(frozen=True)
class Linear:
    """For each setting of the input bits `controls`, counted with the first lowest, the design is affine.

    A case has a row for each register, each input and the constant, and a column for each register and output.
    """

    controls: Indices
    cases: list[Bits]


def _step(design: Circuit, evaluate: Evaluator, known: Words) -> Words:
    """The next state and the outputs, from the state and the inputs."""
    evaluate.state = known[: design.registers]
    outputs = evaluate(known[design.registers :])
    return np.vstack([evaluate.state[: design.registers], outputs])


def _tried(design: Circuit, known: Words) -> Words:
    return _step(design, Evaluator(design, lambda bits: spread(bits, known.shape[1])), known)


def _looks_affine(design: Circuit, controls: Sequence[int]) -> bool:
    """An affine map sums to zero on any four points that do. Here they agree on the controls."""
    size = design.registers + design.inputs
    points = np.random.default_rng(0).integers(1 << 64, size=(size, 4, 4), dtype=np.uint64)
    places = design.registers + np.array(controls, int)
    points[places] = points[places, :1]
    points[:, 3] = np.bitwise_xor.reduce(points[:, :3], axis=1)
    return not np.bitwise_xor.reduce(_tried(design, points.reshape(size, -1)).reshape(-1, 4, 4), axis=1).any()


def _choices_of_controls(design: Circuit) -> Iterator[tuple[int, ...]]:
    """Among the ports of one bit that most gates read."""
    block = design.units[0].block
    readers = np.bincount(np.concatenate([[0], *(x.pins.ravel() for x in block.layers)]), minlength=block.net_count)
    scalars = [port.bits[0] for port in design.ports if port.direction == "input" and port.width == 1]
    likely = sorted(scalars, key=lambda bit: -readers[block.ports[-1].start + bit])[:_MOST_CANDIDATES]
    for count in range(1 + (MOST_CONTROLS if design.registers else 0)):
        yield from itertools.combinations(likely, count)


def _by_enumeration(design: Circuit, places: Indices, setting: Bits) -> Bits | None:
    size = design.registers + design.inputs
    points = counted(np.arange(1 << size), size)
    points[:, places] = setting
    seen = unpack(_tried(design, pack_words(points.T)), len(points)).T
    rows = seen[1 << np.arange(size)] ^ seen[0]
    return np.vstack([rows, seen[0]]) if np.array_equal(points @ rows % 2 ^ seen[0], seen) else None


def _case(design: Circuit, controls: Sequence[int], number: int) -> Bits:
    size, places = design.registers + design.inputs, design.registers + np.array(controls, int)
    forms, setting = AffineForms(size), (number >> np.arange(len(controls)) & 1).astype(np.uint8)
    nets = design.units[0].block.net_count
    limits.require("the size in bytes of the affine forms", 8 * nets * forms.width, limits.ARRAY_BYTES)
    known = forms.variables(size)
    known[places] = forms.constant(setting)
    found = _step(design, Evaluator(design, forms.constant, forms.gates), known)
    if not found[:, -1].any():
        return np.roll(unpack(found[:, :-1], size + 1).T, -1, axis=0)
    if size <= _MOST_ENUMERATED and (rows := _by_enumeration(design, places, setting)) is not None:
        return rows
    raise InputError(f"it could not be proved linear, starting at {forms.obstacle(design)}")


def linear_cases(design: Circuit) -> Linear:
    """A design with flip-flops may have a few control pins, such as a reset and an enable."""
    controls = next((choice for choice in _choices_of_controls(design) if _looks_affine(design, choice)), None)
    if controls is None:
        given = f", even with {MOST_CONTROLS} of its pins taken as controls" * bool(design.registers)
        raise InputError(f"it is not linear{given}")
    return Linear(np.array(controls, int), [_case(design, controls, number) for number in range(1 << len(controls))])


def as_transform(circuit: Circuit, name: str) -> Transform:
    if circuit.transform is not None:
        return circuit.transform
    if circuit.sequential:
        raise InputError(f"{name}: has flip-flops, so it is no single matrix; give it to `harden` as the CIRCUIT")
    try:
        (rows,) = linear_cases(circuit).cases
    except InputError as error:
        raise InputError(f"{name}: {error}; it can still be voted, with `encoded harden CIRCUIT`") from None
    return Transform(rows[:-1], rows[-1], name=name)
