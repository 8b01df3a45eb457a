import math
from pathlib import Path

import pytest
from sampling import assert_ber, assert_binomial

import netgen
import sim
from netgen import theory
from sim import Flips

STAGED = Flips(p_and=1.25e-4, p_xor=1e-3, p_maj=5e-4)
pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "uncoded", "max_fanin": 3},
        {"scheme": "voting", "copies": 2},
        {"scheme": "voting", "copies": 4, "tie": "random"},
        {"scheme": "voting", "copies": 4, "final_decoder": True},
        {"scheme": "voting", "copies": 5, "max_fanin": 5},
    ],
)
def test_the_exact_forms_match_simulation(options):
    circuit, flips = netgen.build("random:60x100", **options), Flips(p=3e-3, p_maj=8e-3, p_reg=2e-3)
    prediction = theory.predict(circuit, flips)
    assert prediction.exact
    assert_ber(sim.simulate(circuit, flips, trials=20_000), prediction.ber)


@pytest.mark.parametrize("tie", ["keep", "random"])
@pytest.mark.parametrize(
    ("scheme", "inputs", "options"),
    [
        ("encoded-f", 7, {"code": "regular:4,8"}),
        ("encoded-f", 7, {"code": "regular:5,10", "threshold": 4, "max_fanin": 5}),
        ("encoded-t", 2, {"code": "regular:5,10"}),
        ("encoded-t", 2, {"code": "regular:6,12", "threshold": 4}),
    ],
)
def test_one_round_of_density_evolution_is_exact(scheme, inputs, options, tie):
    circuit, flips = netgen.build(f"random:{inputs}x500", scheme=scheme, tie=tie, **options), Flips(p=4e-3)
    assert_ber(sim.simulate(circuit, flips, trials=8192), theory.predict(circuit, flips).ber)


@pytest.mark.parametrize(("scheme", "inputs", "p"), [("encoded-f", 350, 4e-4), ("encoded-t", 21, 5e-4)])
def test_density_evolution_follows_a_long_code_through_all_stages(scheme, inputs, p):
    """Beside sampling error, 5% is allowed for the correlations that density evolution leaves out."""
    circuit = netgen.build(f"random:{inputs}x4000", scheme=scheme)
    result, prediction = sim.simulate(circuit, Flips(p=p), trials=2048, trace=True), theory.predict(circuit, Flips(p=p))
    assert result.trace == pytest.approx(prediction.trace, rel=0.05 + 5 / math.sqrt(2048 * 8000 * p))


def test_the_threshold_separates_settling_from_collapse():
    circuit = netgen.build("random:1400x4000")
    threshold = theory.assess(circuit)["threshold_p"]
    assert sim.simulate(circuit, Flips(p=0.6 * threshold), trials=64).collapsed == 0
    assert sim.simulate(circuit, Flips(p=1.1 * threshold), trials=64).collapsed == 64


def test_both_fixed_points_are_fixed():
    evolution, flips = (
        theory.DensityEvolution(decoder="gallager-b", bit_degrees=6, check_degrees=12, width=2),
        Flips(p=5e-4),
    )
    stable, unstable = evolution.fixed_points(flips)
    assert stable < unstable < 0.1
    for point in (stable, unstable):
        assert evolution.stage({6: point}, flips)[6] == pytest.approx(point, rel=1e-5)


def test_the_papers_tree():
    circuit = netgen.build("random:600x600", code="regular:6,12:1200", scheme="encoded-t")
    assert circuit.gates["total"] == 600 * 7200 + 599 * 3 * 7200
    result = sim.simulate(circuit, Flips(p_and=1e-3, p_xor=1.3e-4, p_maj=5e-4), trials=1024, trace=True)
    assert_ber(result, 5.2e-4, rounding=5e-6)
    assert result.trace_points[:3] == [(1, "before decoding"), (1, "after decoding"), (2, "before decoding")]
    assert all(before > 2 * after for before, after in zip(result.trace[::2], result.trace[1::2], strict=True))
    assert 0.25 < sim.simulate(circuit, Flips(p_and=2e-3, p_xor=2.6e-4, p_maj=1e-3), trials=512).collapsed / 512 < 0.5


def test_encoded_v_reaches_a_target_that_encoded_f_misses():
    static, scaled = (netgen.build("random:700x2000", scheme=scheme) for scheme in ("encoded-f", "encoded-v"))
    result = sim.simulate(scaled, STAGED, trials=8192)
    assert result.ber < 1e-5 < sim.simulate(static, STAGED, trials=512).ber_interval[0]
    assert_binomial(result.bit_errors, 8192 * 2000, theory.predict(scaled, STAGED).ber)


def test_the_papers_alpha0_is_safe_and_near_ours():
    assert 5.1e-4 < theory.burshtein_alpha0(bit_degree=9, check_degree=18, theta=0.15) < 5.1e-4 * 1.1


def test_the_papers_share_of_good_codes_is_safe():
    assert 0.0486 < theory.good_code_share(50_000, errors=20, bit_degree=9, check_degree=18, theta=0.15) < 0.5


def test_the_length_that_the_paper_asks_of_theorem_3():
    """It finds N > 9.85e7 for an exponent of 50 at lambda = theta·alpha0 / 60, with rounded constants."""
    bound = theory.flip_failure_bound(0.15 * 5.1e-4 / 60, inputs=1, n=98_500_000)
    assert -math.log(bound / 3) == pytest.approx(50, rel=0.04)


def test_energy_follows_the_papers_sum():
    circuit = netgen.build("random:60x42", code="regular:4,8:84", scheme="encoded-v", group=2)
    rates = [1e-4] * 9 + [1e-4 * 0.925**i / 2 for i in range(51)]
    for name, cost in (("exponential", lambda p: -math.log(p) / 2), ("polynomial", lambda p: p**-0.5),
                       ("sub-exponential", lambda p: (math.log(p) / 2) ** 2)):  # fmt: skip
        expected = (3 * 84 + 42) / 42 * sum(map(cost, rates))
        assert theory.energy_per_bit(circuit, Flips(p=1e-4), theory.EnergyModel(name, 2)) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["1 1e-2\n3 1e-6", "probability;energy (fJ)\n0,01;1\n1,0E-6;3", "E,p\n3,1e-6\n1,.01"])
def test_a_measured_table(text):
    Path("table").write_text(text)
    table = theory.EnergyTable.read("table")
    assert table.energy(1e-5) == pytest.approx(2.5)
    with pytest.raises(netgen.InputError, match=r"covers probabilities from 1e-06 to 0\.01, not 1e-07"):
        table.energy(1e-7)


def test_which_conditions_hold(encoded):
    encoded("build --matrix random:26x546 --code regular:9,18 --group 14 --scheme encoded-v --final-decoder -o c")

    def failing(flags):
        report = encoded.json(f"bounds c --alpha0 1e-3 --p-tar 1e-4 {flags}")
        return {x["name"] for x in report["theorems"] if x["holds"] is False}

    too_short = {"Its corollary", "Noiseless decoder"}
    under_flips = too_short | {"Theorem 3", "Voltage scaling"}
    assert (failing("--p 3e-6"), failing("--defects 6e-6")) == (too_short | {"Theorem 2"}, under_flips)
    assert failing("--p 3.2e-6") == failing("--defects 6.3e-6") == under_flips | {"Theorem 2"}
    assert "Theorem 3" in encoded("bounds c --p 1e-3 --alpha0 1e-3")[1]
    assert encoded.json("bounds --dv 4 --dc 8")["alpha0"] is None
    assert encoded.json("energy c --p 1e-4")["energy_per_bit"] > 0
    assert "infinite energy" in encoded("energy c --p-and 1e-4")[2]
    assert "predicts collapse" in encoded("build --matrix random:700x9 --p 0.01 -o c")[2]
