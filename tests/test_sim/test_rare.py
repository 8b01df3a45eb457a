import math

import numpy as np
import pytest
from sampling import odd

import netgen
import sim
from netgen.bits import unpack
from sim.engine.transpose import rows_to_words, words_to_rows
from sim.engine.words import new_memory
from sim.statistics import proportion_interval


def test_transposing_and_back():
    memory, slots, rows = new_memory(130), np.arange(128)[::-1].copy().reshape(2, 64), np.zeros((512, 2), np.uint64)
    memory[:] = np.random.default_rng(0).integers(2**64, size=memory.shape, dtype=np.uint64)
    words_to_rows(memory, slots, rows, new_memory(64))
    assert (unpack(rows, 128) == unpack(memory[slots.ravel()], 512).T).all()
    rows_to_words(back := new_memory(130), slots, rows, new_memory(64))
    assert (back[:128] == memory[:128]).all()


def voting_failure(p, stages, outputs):
    """Three copies and a final vote. An output turns over whenever two copies or more are wrong at one vote."""

    def outvoted(q):
        return 3 * q**2 - 2 * q**3

    def any_odd(*rates):
        return -math.expm1(sum(math.log1p(-2 * rate) for rate in rates)) / 2

    bit = any_odd(outvoted(any_odd(*[p] * 8)), *[outvoted(any_odd(*[p] * 9))] * (stages - 1), outvoted(p))
    return -math.expm1(outputs * math.log1p(-bit))


@pytest.mark.parametrize("method", ["count", "tilted", "splitting", None])
def test_voting_with_a_final_decoder_at_1e_minus_12(method):
    circuit, exact = netgen.build("random:28x8", scheme="voting", final_decoder=True), voting_failure(1.15e-8, 4, 8)
    found = sim.rare(circuit, sim.Flips(p=1.15e-8), method=method, relative_error=0.05, max_seconds=300, seed=1)
    assert exact == pytest.approx(1e-12, rel=0.05)
    assert found.trusted
    assert abs(found.probability - exact) <= found.interval[1] - found.interval[0] <= 0.1 * found.probability  # 4 sigma
    assert method is None or found.interval[0] <= exact <= found.interval[1]


@pytest.mark.parametrize("method", ["count", "tilted", "splitting"])
def test_collapse_of_encoded_f_matches_plain_simulation(method):
    circuit, flips = netgen.build("crc:CRC-32:8"), sim.Flips(p=1.5e-4)
    plain = sim.simulate(circuit, flips, trials=2 * 10**7)
    low, high = proportion_interval(plain.collapsed, plain.trials, 0.001)
    found = sim.rare(circuit, flips, fraction=0.1, method=method, relative_error=0.15, max_seconds=300)
    assert 1e-6 < low < high < 1e-4
    assert found.trusted
    assert max(low, found.interval[0]) < min(high, found.interval[1])


@pytest.mark.parametrize(
    "options",
    [{"scheme": "encoded-t", "code": "regular:4,8:64"}, {"scheme": "encoded-v", "supply": [1, 0.3], "tie": "random"}],
)
def test_splitting_carries_waiting_banks_ties_and_supply_levels(options):
    circuit, flips = netgen.build("random:5x8", final_decoder=True, **options), sim.Flips(p=1e-3, p_reg=1e-3)
    plain, found = (
        sim.simulate(circuit, flips, trials=10**6),
        sim.rare(circuit, flips, method="splitting", max_seconds=300),
    )
    low, high = proportion_interval(plain.block_errors, plain.trials, 0.001)
    assert plain.block_errors > 30
    assert max(low, found.interval[0]) < min(high, found.interval[1])


def test_the_command_says_when_it_cannot_be_trusted(encoded):
    encoded("build --matrix random:70x10 --scheme uncoded -o c")
    assert encoded.json("rare c --p 1e-9 --method count")["probability"] == pytest.approx(
        10 * odd(*[1e-9] * 80), rel=0.1
    )
    code, out, _ = encoded("rare c --p 1e-9 --fraction 1 --max-seconds 0.5")
    assert (code, "no failure was reached" in out) == (1, True)
    assert "one above 0" in encoded("rare c")[2]
