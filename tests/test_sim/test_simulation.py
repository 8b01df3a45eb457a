import zlib

import numpy as np
import pytest
from sampling import assert_ber, odd

import netgen
import sim

PAPER = {"p_and": 1.25e-4, "p_xor": 1e-3, "p_maj": 5e-4}


def counts(result):
    return result.histogram, result.errors_by_output, result.failing_trials


@pytest.mark.parametrize("own_code", [True, False])
def test_the_papers_encoded_f(own_code, request):
    code = "regular:4,8:4000" if own_code else request.getfixturevalue("data") / "codes/4000.2000.4.244.alist"
    circuit = netgen.build("random:2100x2000", code=code)
    assert circuit.operations == {"and": 8_400_000, "xor": 1_800_000, "maj": 1_200_000, "total": 11_400_000}
    result = sim.simulate(circuit, sim.Flips(**PAPER), trials=2048, trace=True)
    assert_ber(result, 5.3e-4, rounding=5e-6)
    assert result.collapsed == 0
    assert len(result.trace) == 300
    assert max(result.trace) < 1.15 * min(result.trace)


def test_random_ties_collapse_unless_the_rates_are_lower():
    circuit = netgen.build("random:2100x2000", code="regular:4,8:4000", tie="random")
    result = sim.simulate(circuit, sim.Flips(**PAPER), trials=256, trace=True)
    assert result.collapsed == 256
    assert result.trace[50] > 0.49
    calm = sim.simulate(circuit, sim.Flips(**{name: p / 4 for name, p in PAPER.items()}), trials=1024)
    sound = {wrong: count for wrong, count in calm.histogram.items() if wrong <= 200}
    mean = sum(wrong * count for wrong, count in sound.items()) / sum(sound.values())
    assert calm.collapsed <= 12  # 3 / 256 is the most that "none in 256 trials" allows
    assert mean / 2000 == pytest.approx(2.1e-4, abs=5 * np.sqrt(2 * mean / 1024) / 2000 + 5e-6)


@pytest.mark.parametrize(
    ("options", "rate", "rounding"),
    [
        ({"scheme": "voting"}, 5.514e-3, 5e-7),
        ({"scheme": "voting", "copies": 4}, 5.5e-3, 5e-5),
        ({"scheme": "uncoded"}, odd(*[1.25e-4] * 2100, *[1e-3] * 300), 0),
    ],
)
def test_the_papers_baselines(options, rate, rounding):
    assert_ber(
        sim.simulate(netgen.build("random:2100x2000", **options), sim.Flips(**PAPER), trials=2048), rate, rounding
    )


@pytest.mark.parametrize("faults", [sim.Flips(p=3e-4), sim.Defects(fraction=0.01)])
def test_counts_depend_on_the_seed_but_not_on_threads_or_the_trace(faults):
    circuit = netgen.build("random:50x40", tie="random")
    one, two, traced, other = (
        counts(sim.simulate(circuit, faults, trials=30_001, **options))
        for options in ({"threads": 1}, {"threads": 2}, {"trace": True}, {"seed": 1})
    )
    assert one == two == traced != other
    assert sum(one[0].values()) == 30_001


def test_progress_reaches_the_total():
    seen = []
    sim.simulate(netgen.build("random:5x5"), trials=5000, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 5000


def test_collapse_is_more_than_a_tenth_of_the_bits():
    circuit = netgen.build("random:7x20", scheme="uncoded")
    for wrong, collapsed in ((2, 0), (3, 10)):
        result = sim.simulate(circuit, [sim.Fault(f"stage.sum[{i}]", "invert") for i in range(wrong)], trials=10)
        assert (result.collapsed, result.histogram) == (collapsed, {wrong: 10})
        assert (result.probability_below(wrong / 20), result.probability_below(0.2)) == (0, 1)


def test_run_gives_zlibs_crc():
    message = bytes(range(64))
    assert sim.run(netgen.build("crc:CRC-32:64"), message) == zlib.crc32(message)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: sim.Flips(p=1.5), "p is 1.5, but must be a probability from 0 to 1"),
        (lambda _: sim.Flips(p_xor=float("nan")), "p_xor is nan"),
        (lambda _: sim.Defects(fraction=-1), "fraction of defects is -1"),
        (lambda _: sim.Defects(kind="stuck_0"), 'did you mean "stuck0"'),
        (lambda c: sim.simulate(c, 0.1), "faults must be Flips"),
        (lambda c: sim.simulate(c, trials=0), "trials is 0"),
        (lambda c: sim.simulate(c, seed=-1), "seed is -1"),
        (lambda c: sim.simulate(c, cycles=5), "cycles applies to imported netlists"),
        (lambda c: sim.simulate(c, sim.Fault("stage.chek[3]", "invert")), r'did you mean "stage.check\[3\]"'),
        (lambda c: sim.simulate(c, sim.Fault("stage.sum[84]", "invert")), r"has stage.sum\[0\] to stage.sum\[83\]"),
        (lambda c: sim.simulate(c, sim.Fault("stage.sum[0]", "invert", 2)), "active in stages 0 to 1"),
        (lambda c: sim.simulate(c, [sim.Fault("stage.sum[0]", "invert")] * 2), "listed twice"),
        (lambda c: sim.run(c, 256), "has 9 bits, but the circuit takes 8"),
        (lambda c: sim.run(c, b"ab"), "has 2 bytes, but the circuit takes 1"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(netgen.InputError, match=message):
        call(netgen.build("random:8x8"))
