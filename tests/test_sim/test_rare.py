import math
import os
import time
from pathlib import Path

import numpy as np
import pytest
from markov import failure
from sampling import odd
from scipy.stats import binom

import netgen
import sim
from sim.analysis.rare.hits import Hits
from sim.analysis.rare.splitting import Splitting
from sim.engine.machine import compiled
from sim.statistics import proportion_interval

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


def outvoted(q):
    return 3 * q**2 - 2 * q**3


def voting_failure(p, stages, outputs):
    """Three copies and a final vote. An output turns over whenever two copies or more are wrong at one vote."""

    def any_odd(*rates):
        return -math.expm1(sum(math.log1p(-2 * rate) for rate in rates)) / 2

    bit = any_odd(outvoted(any_odd(*[p] * 8)), *[outvoted(any_odd(*[p] * 9))] * (stages - 1), outvoted(p))
    return -math.expm1(outputs * math.log1p(-bit))


@pytest.mark.parametrize("method", ["count", "tilted", "splitting", None])
def test_voting_with_a_final_decoder_at_1e_minus_12(method):
    circuit, exact = netgen.build("random:28x8", scheme="voting", final_decoder=True), voting_failure(1.15e-8, 4, 8)
    found = sim.rare(circuit, sim.Flips(p=1.15e-8), method=method, relative_error=0.05, max_seconds=300, seed=1)
    assert exact == pytest.approx(1e-12, rel=0.05, abs=0)
    assert found.trusted
    assert abs(found.probability - exact) <= found.interval[1] - found.interval[0] <= 0.13 * found.probability


def test_splitting_gives_the_far_tail_of_errors_that_pile_up(monkeypatch):
    """In voting each output goes wrong by itself, or by its last gate, so their number is binomial."""
    p, circuit = 1e-3, netgen.build("random:140x20", scheme="voting")
    exact = binom.sf(8, 20, odd(outvoted(odd(*[p] * 8)), *[outvoted(odd(*[p] * 9))] * 19, p))
    splitting = Splitting(Hits(compiled(circuit), sim.Flips(p=p)), 9, np.random.default_rng(1))
    monkeypatch.setattr(splitting, "_grow", lambda _: None)
    for _ in range(100):
        splitting.sample(math.inf)
    error = np.std(splitting.values) / math.sqrt(splitting.runs)
    assert abs(splitting.estimate()[0] - exact) < 4 * error < exact < 1e-15


def test_the_intervals_of_the_strata_cover():
    circuit, exact = netgen.build("random:28x8", scheme="voting", final_decoder=True), voting_failure(1.15e-8, 4, 8)
    ends = [sim.rare(circuit, sim.Flips(p=1.15e-8), method="count", seed=seed).interval for seed in range(100)]
    assert sum(low <= exact <= high for low, high in ends) >= 85  # 100 at 95% fall short 4 times in 100,000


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


EG, COMPLETE = netgen.read_code("eg:2"), netgen.read_code("complete:5")


def test_the_markov_chain_gives_the_values_of_a_separate_one():
    assert failure(EG, 7, 4, [1] * 10, sim.Flips(p=1e-7, p_maj=1e-13)) == pytest.approx(7.003e-13, rel=1e-3, abs=0)
    assert failure(EG, 7, 4, [1] * 7 + [0.1, 1e-3, 1e-5], sim.Flips(p=1e-6)) == pytest.approx(7.04e-11, rel=2e-3, abs=0)


def mix(seed):
    """A circuit, rates from 1e-15 to 1e-3, and the exact chance of a block error."""
    random = np.random.default_rng(seed)
    code, group, has_decoder = (EG, EG, COMPLETE)[seed % 3], int(random.integers(3, 7)), bool(random.integers(2))
    rates = dict(zip(("p_and", "p_xor", "p_maj", "p_reg"), (10 ** random.uniform(-15, -3, 4)).tolist(), strict=True))
    flips = sim.Flips(**rates | {"p_reg": rates["p_reg"] * int(random.integers(2))})
    supply = np.sort(10 ** random.uniform(-5, 0, random.integers(4)))[::-1].tolist()
    options = {"scheme": "encoded-v", "supply": supply} if supply else {}
    circuit = netgen.build(f"random:30x{code.k}", code=code, group=group, final_decoder=has_decoder, **options)
    stages = circuit.units[0].stages.stop
    factors = [1] * (stages - len(supply)) + supply
    return circuit, flips, failure(code, code.k, group, factors, flips, 4 * has_decoder)


@pytest.mark.parametrize("method", [None, "tilted", "splitting"])
def test_mixed_rates_against_the_markov_chain(method):
    """RARE_MIXES sets how many are tried. Unless it is set, few enough that coverage is held to a binomial tail."""
    count = int(os.environ.get("RARE_MIXES", 6 if method else 200))
    trusted = covered = 0
    for seed in range(count):
        circuit, flips, exact = mix(seed)
        found = sim.rare(circuit, flips, method=method, seed=seed, relative_error=0.2 if method else 0.1)
        if found.trusted:
            assert exact / 2 < found.probability < 2 * exact, seed
            trusted, covered = (
                trusted + 1,
                covered + (found.interval[0] <= exact * 1.001 and exact <= found.interval[1]),
            )
    print(f"{method}: {trusted} of {count} trusted, {covered} covered")
    assert trusted >= (0.5 if method else 0.9) * count
    assert covered >= (0.92 * trusted if count >= 200 else trusted - 2)


@pytest.mark.parametrize("method", [None, "count", "tilted", "splitting"])
def test_reliable_output_gates_are_not_overlooked(method):
    circuit = netgen.build("random:30x7", code=EG, group=4)
    found = sim.rare(circuit, sim.Flips(p=1e-7, p_maj=1e-13), method=method)
    assert (found.trusted, found.probability) == (True, pytest.approx(7.003e-13, rel=0.2, abs=0))


@pytest.mark.parametrize("method", [None, "count", "tilted", "splitting"])
@pytest.mark.parametrize("width", [12, 24])
def test_a_fault_is_not_harmless_because_one_input_hides_it(method, width):
    enables = ", ".join(f"k{number}" for number in range(width))
    lines = [f"INPUT({name})" for name in ("a", *enables.split(", "))] + ["g = NOT(a)"]
    lines += [line for number in range(8) for line in (f"OUTPUT(y{number})", f"y{number} = AND(g, {enables})")]
    Path("n.bench").write_text("\n".join(lines))
    can_finish = width == 12 and method in (None, "count")
    options = {"fraction": 0.2, "method": method, "max_seconds": 30 if can_finish else 0.5}
    found, exact = sim.rare(netgen.import_netlist("n.bench"), sim.Flips(p=1e-12), **options), 1e-12 / 2**width
    assert found.interval[0] < exact * 1.2 and exact < found.interval[1] * 1.2
    assert found.trusted == can_finish


def test_what_a_smaller_ensemble_found_stays_in_the_interval(monkeypatch):
    splitting = Splitting(Hits(compiled(netgen.build("crc:CRC-8:2")), sim.Flips(p=1e-6)), 1, np.random.default_rng(0))
    found = iter([1e-3, *[1e-9] * 41])
    monkeypatch.setattr(splitting, "_run", lambda *_: next(found))
    for _ in range(42):
        splitting.sample(time.monotonic() + 1000)
    value, _, high = splitting.estimate()
    assert (splitting.runs, value, high) == (30, pytest.approx(1e-9), pytest.approx(1e-3 / (12 + 4 * 30), rel=1e-3))
