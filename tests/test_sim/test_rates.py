"""The random faults have the distribution that was asked for."""

import math

import numba
import numpy as np
import pytest
from sampling import assert_ber, assert_binomial, odd
from scipy import stats

import netgen
import sim
from netgen.circuit.block import Block
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.support.bits import unpack
from sim.engine.exponentials import AT_ONCE, draw_exponentials
from sim.engine.machine import Machine, prepare
from sim.engine.randomness import value
from sim.engine.replay import Replay
from sim.faults import fault_model


def row_of_gates(count):
    """Each output is one gate on a constant 0, so it shows that gate's flips."""
    block = Block("row")
    block.port("s", "input", 1)
    block.store(block.gates("gate", "buf", np.zeros((count, 1), int)))
    return Circuit((Unit("row", block, range(1)),), 1, 1, np.arange(count))


@pytest.mark.parametrize(
    ("p", "trials"),
    [(0, 10**4), (1e-7, 2 * 10**7), (1e-3, 10**6), (0.034, 10**5), (0.3, 10**5), (0.5, 10**5), (1, 999)],
)
def test_flip_rate_overall_and_in_the_first_and_last_gate(p, trials):
    result = sim.simulate(row_of_gates(1000), sim.Flips(p=p), trials=trials, seed=3)
    assert result.trials == trials
    assert_binomial(result.bit_errors, 1000 * trials, p)
    assert_binomial(result.block_errors, trials, 1 - (1 - p) ** 1000)
    for errors in (result.errors_by_output[0], result.errors_by_output[-1]):
        assert_binomial(errors, trials, p)


@pytest.mark.parametrize("model", [sim.Flips(p=0.02), sim.Flips(p=0.3), sim.Defects(fraction=0.02, kind="invert")])
def test_rate_in_every_gate_and_trial_of_a_batch(model):
    program, rates = prepare(row_of_gates(3), fault_model(model))
    machine, hits, batches, p = Machine(program), 0, 20_000, model.rate("buf")
    for batch in range(batches):
        machine.advance(rates, 5, batch)
        hits = hits + unpack(machine.outputs, 512).astype(int)
    for corner in (hits[0, 0], hits[0, -1], hits[-1, 0], hits[-1, -1]):
        assert_binomial(corner, batches, p)
    assert stats.chi2.sf(((hits - batches * p) ** 2).sum() / (batches * p * (1 - p)), hits.size) > 1e-6


@pytest.mark.parametrize("p", [0.01, 0.3])
def test_flips_are_independent(p):
    result = sim.simulate(row_of_gates(20), sim.Flips(p=p), trials=500_000)
    for wrong in range(21):
        assert_binomial(result.histogram.get(wrong, 0), result.trials, stats.binom.pmf(wrong, 20, p))


def test_the_logarithm_is_accurate():
    draw, mix = (
        numba.njit(lambda draws, state: draw_exponentials(draws, 0, state)),
        numba.njit(lambda s, n: value(s, n)),
    )
    for state in np.random.default_rng(0).integers(2**64, size=200, dtype=np.uint64):
        draw(draws := np.zeros(AT_ONCE), state)
        exact = [-math.log1p(-(mix(state, n) >> 12) / 2**52) for n in range(AT_ONCE)]
        assert draws.tolist() == pytest.approx(exact, rel=2e-15, abs=0)


@pytest.mark.parametrize(("kind", "share"), [("stuck0", 0), ("stuck1", 1), ("invert", 1), ("mixed", 2 / 3)])
def test_each_kind_of_defect(kind, share):
    result = sim.simulate(row_of_gates(50), sim.Defects(fraction=0.1, kind=kind), trials=20_000)
    assert_binomial(result.bit_errors, 50 * 20_000, 0.1 * share)


@pytest.mark.parametrize(("stages", "expected"), [(4, 0), (5, odd(0.1, 0.1))])
def test_defects_last_through_a_trial(stages, expected):
    """An inverting defect in an accumulator cancels itself after an even number of stages."""
    circuit = netgen.build(f"random:{stages}x30", scheme="uncoded", group=2)
    assert_ber(sim.simulate(circuit, sim.Defects(fraction=0.1, kind="invert")), expected)


def test_register_flips():
    circuit = netgen.build("random:70x30", scheme="uncoded")
    assert_ber(sim.simulate(circuit, sim.Flips(p_reg=0.01)), odd(*[0.01] * 10))


def test_a_replay_shares_merged_flips_out_at_each_gates_own_rate():
    circuit, model = netgen.build("random:70x40", scheme="uncoded"), fault_model(sim.Flips(p_and=0.1, p_xor=0.02))
    flips = np.concatenate([step.toggle for step in Replay(prepare(circuit, model)[0], model, 0, range(100))])
    for layer, p in enumerate([0.1] * 7 + [0.02, 0]):
        assert_binomial(flips[:, 40 * layer : 40 * layer + 40].sum(), 40 * len(flips), p)
