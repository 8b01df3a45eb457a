"""Choose a method from the circuit and the rates. The costs are nanoseconds, and only their ratios matter."""

import math
from typing import Protocol

import numpy as np

from netgen.circuit.structure import has_coins
from sim.engine.counts import Counts
from sim.engine.injection import INVERT
from sim.engine.kernel import Rates
from sim.engine.methods.dense import ErrorsOnly, Plain
from sim.engine.methods.faulty_trials import FaultyTrials
from sim.engine.methods.linearity import linearity
from sim.engine.methods.sparse import MOST_FLIPS, Sparse
from sim.engine.program import Program
from sim.engine.words import LANES

_WORD, _DRAW, _EDGE, _FOLLOWED_FLIP, _PACKED_FLIP, _PACKED_INPUT, _PACKED_BATCH = 0.5, 3, 4, 40, 200, 400, 50_000
_WORTH_A_LOOK = 2e7  # a shorter run is over before the circuit has been examined


class Method(Protocol):
    def count(self, seed: int, trials: range) -> Counts:
        """Run the trials with these numbers, which start at a multiple of 512."""


def _by_step(program: Program, values: np.ndarray) -> float:
    """The sum over all steps of a value for each supply level and operation."""
    steps, sums = program.arrays.steps, np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    return float((sums[steps["level"], steps["last_op"]] - sums[steps["level"], steps["first_op"]]).sum())


def dense_cost(program: Program) -> float:
    """Of the gates of one batch."""
    operations = program.arrays.operations
    words = np.tile(
        (operations["count"] * operations["columns"] + 10) * (operations["loop"] != 0), (len(program.levels), 1)
    )
    return _WORD * _by_step(program, words) * (1 + (program.circuit.transform is None))


def sparse(program: Program, rates: Rates) -> Sparse:
    return Sparse(program, rates, int(dense_cost(program) / _EDGE))


def _flips_in_a_batch(program: Program, rates: Rates) -> float:
    chances = np.where(rates.flip_scale < 0, 0, -np.expm1(-1 / np.maximum(rates.flip_scale, 1e-9)))
    return LANES * _by_step(program, chances * program.arrays.operations["count"])


def choose(program: Program, rates: Rates, trials: int, *, trace: bool = False, plain: bool = False) -> Method:
    """For one thread, in a run of this many trials."""
    gates, named = dense_cost(program), np.concatenate([rates.permanent, rates.transient, rates.initial])
    has_defects = bool((rates.defect_scale >= 0).any())
    only_inverts = not named["clear"].any() and (not has_defects or rates.defect_kind == INVERT)
    if plain or trace or not only_inverts or gates * trials / LANES < _WORTH_A_LOOK:
        return Plain(program, rates, trace=trace)
    found, flips = linearity(program), _flips_in_a_batch(program, rates)
    can_list = not has_defects and not len(named) and not rates.flip_cut.any()
    drawing = _DRAW * _by_step(program, rates.flip_scale >= 0)
    if found.is_invariant:
        is_sparse = can_list and flips < MOST_FLIPS / 2 and drawing + _FOLLOWED_FLIP * flips + 1000 < gates
        return sparse(program, rates) if is_sparse else ErrorsOnly(program, rates)
    packed = -math.expm1(-flips / LANES) * (gates + _PACKED_INPUT * program.input_bits + _PACKED_BATCH)
    can_pack = can_list and found.is_right and not has_coins(program.circuit)
    if can_pack and drawing + _PACKED_FLIP * flips + packed < 0.7 * gates:
        return FaultyTrials(program, rates)
    return Plain(program, rates)
