"""FIT and MTTF against closed forms, and against plain simulation at raised rates."""

import math

import pytest
from designs import imported
from scipy import integrate

import netgen
import sim

# Three copies of a register of one bit, and a voter.
TMR = """module t(input clk, input d, output y);
  reg a, b, c;
  always @(posedge clk) {a, b, c} <= {3{d}};
  assign y = a & b | a & c | b & c;
endmodule
"""
# The copies hold their value for good, with or without a vote in the loop.
HOLDING = TMR.replace("{3{d}}", "{a, b, c} ^ {3{d}}")
REFRESHED = TMR.replace("{3{d}}", "{3{y ^ d}}")


@pytest.mark.parametrize("upsets_in_a_scrub", [1e-6, 1e-2, 0.5, 5])
def test_tmr_with_scrubbing(upsets_in_a_scrub):
    rate, hours = 1e-3, upsets_in_a_scrub / 1e-3
    found = sim.reliability(imported(TMR), upsets_per_bit_day=24 * rate, scrub_seconds=3600 * hours, only="flip-flops")

    def failed_by(time):
        broken = -math.expm1(-rate * time)
        return 3 * broken**2 - 2 * broken**3

    mttf = integrate.quad(lambda time: 1 - failed_by(time), 0, hours)[0] / failed_by(hours)
    assert found.mttf_hours == pytest.approx(mttf, rel=0.01)  # five standard errors of the sampled triples
    assert found.fit_interval[0] * (1 - 1e-3) <= 1e9 / mttf <= found.fit_interval[1] * (1 + 1e-3)
    assert (found.single_fraction, found.pair_fraction) == (0, pytest.approx(2 / 3))


def test_tmr_without_repair_lives_five_sixths_as_long_as_one_copy():
    found = sim.reliability(imported(TMR), upsets_per_bit_day=24, scrub_seconds=3600e3, only="flip-flops")
    assert found.mttf_hours == pytest.approx(5 / 6, rel=0.01)


def test_the_units():
    register = imported("module t(input clk, d, output reg q); always @(posedge clk) q <= d; endmodule")
    assert sim.reliability(register, fit_per_mb=250, clock_mhz=50, bits_per_site=4).fit == pytest.approx(1e-3)
    assert sim.reliability(register, upsets_per_bit_day=1e-6, clock_mhz=50).mttf_hours == pytest.approx(24e6)


def life_in_cycles(circuit, p, **options):
    found = sim.reliability(circuit, upsets_per_bit_day=p * 86_400e6, clock_mhz=1, **options)
    return found.mttf_hours * 3600e6


@pytest.mark.parametrize(("design", "p"), [(REFRESHED, 3e-3), (TMR.replace("a & b | a & c | b & c", "a ^ b"), 1e-4)])
def test_flips_against_direct_simulation(design, p):
    circuit = imported(design)
    direct = sim.simulate(circuit, sim.Flips(p_reg=p), cycles=2000, trials=100_000)
    hazard = -math.log1p(-direct.bler) / 1999
    assert 1 / life_in_cycles(circuit, p) == pytest.approx(hazard, rel=5 / math.sqrt(direct.block_errors) + 0.01)


def test_upsets_that_stay_in_the_state_add_up():
    """The model is second order, so it holds while few runs fail; its MTTF is that of exp(-growth·t²/2)."""
    circuit, p, cycles = imported(HOLDING), 2e-5, 1000
    direct = sim.simulate(circuit, sim.Flips(p_reg=p), cycles=cycles, trials=2_000_000)
    growth = math.pi / 2 / life_in_cycles(circuit, p) ** 2
    assert growth * cycles**2 / 2 == pytest.approx(direct.bler, rel=5 / math.sqrt(direct.block_errors) + 3 * p * cycles)
    assert "add up" in sim.reliability(circuit, fit_per_mb=1, clock_mhz=1).notes[0]


def test_lasting_upsets_in_a_core_against_direct_simulation():
    core, chance = netgen.harden("crc:CRC-8:4", code="complete:4"), 2e-3
    sim.upsets(core, at=0).write_stimulus("s.csv")
    direct = sim.simulate(
        core, sim.Defects(fraction=chance, kind="invert"), stimulus="s.csv", observe="r_data", trials=50_000
    )
    rate = -math.log1p(-chance)
    options = {"upsets_per_bit_day": 24 * rate, "scrub_seconds": 3600, "observe": "r_data", "only": "gates"}
    hazard = 1 / sim.reliability(core, "s.csv", **options).mttf_hours
    # The hazard is the share that fail over the mean time at work, which lies between the ends of the interval.
    error = 5 / math.sqrt(direct.block_errors)
    assert direct.bler * (1 - error) < hazard < direct.bler / (1 - direct.bler / 2) * (1 + error)


def test_circuits_side_by_side(encoded):
    for tolerate in (0, 1):
        netgen.harden("crc:CRC-8:2", scheme="voting", tolerate=tolerate).save(f"t{tolerate}")
    plain, voted = encoded.json("reliability t0 t1 --fit-per-mb 100 --scrub-seconds 1")["circuits"]
    assert voted["fit"] == pytest.approx(voted["fit_boundary"]) != 0
    assert voted["fit"] < plain["fit_single"] < plain["fit"]
    assert "upsets in routing" in encoded("reliability t0 t1 --fit-per-mb 100 --clock-mhz 100")[1]
    for flags in ("--clock-mhz 1", "--fit-per-mb 1", "--fit-per-mb -1 --clock-mhz 1", "--fit-per-mb nan --clock-mhz 1"):
        code, _, err = encoded(f"reliability t0 {flags}")
        assert (code, err.count("\n")) == (2, 1)
