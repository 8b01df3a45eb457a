"""Trials that are stopped after each step and continued in other lanes."""

import dataclasses

import numba
import numpy as np
import pytest
from circuits import VARIANTS, random_circuit
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.circuit.block import Block
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.support.bits import unpack
from sim.analysis.rare.hits import Hits
from sim.analysis.rare.resampling import resample
from sim.engine.ensemble import Ensemble
from sim.engine.machine import compiled
from sim.engine.transpose import transpose
from sim.engine.words import new_memory

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")
SIZE = 16 * 512


def test_transposing():
    square = new_memory(512)
    square[:] = np.random.default_rng(0).integers(2**64, size=square.shape, dtype=np.uint64)
    before = unpack(square, 512)
    numba.njit(lambda words: transpose(words))(square)
    assert (unpack(square, 512) == before.T).all()


def assert_shuffling_changes_nothing(circuit, flips, cycles=None):
    """Half of the trials get no flips. Whatever a lane failed to take along would reach them, or be lost."""
    hits, random = Hits(compiled(circuit, cycles), flips), np.random.default_rng(0)
    ensemble, is_hit, wrong = Ensemble(hits.program, SIZE), np.arange(SIZE) % 2 == 1, np.zeros(SIZE, int)
    for step in range(len(ensemble.boundaries)):
        parents, means = random.permutation(SIZE), hits.step_means(step)
        is_hit = is_hit[parents]
        counts = random.poisson(means[:, None] * is_hit)
        wrong = wrong[parents] + ensemble.advance(step, parents, hits.scatter_in_step(counts, random, step), step).shown
    assert not wrong[~is_hit].any()
    plain = sim.simulate(circuit, flips, trials=SIZE // 2, cycles=cycles, plain=True, threads=1)
    others = np.repeat(list(plain.histogram), list(plain.histogram.values()))
    assert abs(wrong[is_hit].mean() - others.mean()) <= 5 * np.sqrt((wrong[is_hit].var() + others.var()) / len(others))


@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_random_circuits(seed, coins, sequential):
    circuit = random_circuit(seed, coins=coins, sequential=sequential)
    assert_shuffling_changes_nothing(circuit, sim.Flips(p=0.03, p_reg=0.002), 4 if sequential else None)


@pytest.mark.parametrize("name", VARIANTS)
def test_every_scheme(name):
    assert_shuffling_changes_nothing(netgen.build("random:20x8", **VARIANTS[name]), sim.Flips(p=5e-3, p_reg=1e-4))


def test_more_registers_than_one_square_holds():
    assert_shuffling_changes_nothing(netgen.build("crc:CRC-32:4", code="regular:4,8:1200"), sim.Flips(p=2e-3))


def test_an_input_that_two_units_read_is_the_same_for_both():
    """Two copies of one input differ only by a fault, so their XOR seldom opens the AND."""
    copy, last = Block("copy"), Block("last")
    copy.store(copy.gates("buffer", "buf", copy.port("s", "input", 1)[:, None]))
    differ = last.xor("differ", np.column_stack([last.port(name, "link", 1) for name in "ab"]))
    last.store(last.gates("gate", "and", np.column_stack([differ, last.gates("other", "or", np.array([[0, 0]]))])))
    first = Unit("first", copy, range(1))
    units = (first, dataclasses.replace(first, name="second"), Unit("last", last, range(1, 2), (0, 1)))
    assert_shuffling_changes_nothing(Circuit(units, 1, 1, np.arange(1)), sim.Flips(p=0.05, p_and=0))


def test_looking_ahead_tells_errors_that_last_from_those_that_do_not():
    for scheme, do_last in (("uncoded", True), ("voting", False)):
        hits = Hits(compiled(netgen.build("random:40x8", scheme=scheme)), sim.Flips(p_reg=1e-3))
        flips = hits.scatter_in_step(np.ones((1, 512), int), np.random.default_rng(0), 0)
        kept = Ensemble(hits.program, 512).advance(0, np.arange(512), flips, 0).kept
        assert np.unique(kept, axis=1).ravel().tolist() == [1, do_last, do_last]


def test_resampling_keeps_each_weight_on_average_and_favours_danger():
    random, rounds = np.random.default_rng(0), 4000
    scores = np.append(random.integers(12, size=40), [500, 3])
    weights = np.append(random.uniform(0.1, 1, 41) * 10.0 ** -np.minimum(scores[:41], 30), 0)
    for count in (6, 64):  # with fewer trials than rungs, and with more
        found = [np.bincount(*resample(scores, weights, count, random), len(scores)) for _ in range(rounds)]
        assert (abs(np.mean(found, 0) - weights) <= 5 * np.std(found, 0) / rounds**0.5 + 1e-9 * weights).all()
    assert np.sum(found, 1) == pytest.approx(weights.sum(), rel=1e-12)
    assert np.array(found)[:, 40].all()
