import numpy as np
import pytest
from sampling import odd
from scipy.stats import binomtest

import netgen
import sim
from sim.statistics import bit_error_interval, proportion_interval


@pytest.mark.parametrize("hits", [0, 1, 17, 100])
def test_with_one_output_both_intervals_are_clopper_and_pearsons(hits):
    exact = tuple(binomtest(hits, 100).proportion_ci())
    assert proportion_interval(hits, 100) == pytest.approx(exact)
    assert bit_error_interval(np.array([100 - hits, hits])) == pytest.approx(exact)


def repeats(circuit, flips):
    return [sim.simulate(circuit, flips, trials=2000, seed=seed, threads=1) for seed in range(1, 1001)]


def covered(results, name, truth):
    return np.mean([low <= truth <= high for low, high in (getattr(result, name) for result in results)])


def test_coverage_on_a_closed_form():
    results, truth = repeats(netgen.build("random:70x32", scheme="uncoded"), sim.Flips(p=5e-4)), odd(*[5e-4] * 80)
    assert covered(results, "ber_interval", truth) >= 0.93
    assert covered(results, "bler_interval", 1 - (1 - truth) ** 32) >= 0.93
    widths = [result.ber_interval[1] - result.ber_interval[0] for result in results]
    assert np.mean(widths) < 1.25 * 2 * 1.96 * np.std([result.ber for result in results])


@pytest.mark.parametrize(("p", "least", "most"), [(3.2e-4, 0.007, 0.014), (1.5e-4, 2e-4, 1e-3)])
def test_coverage_when_a_few_trials_collapse(p, least, most):
    """In the second case, many repeats see no collapse at all."""
    circuit = netgen.build("crc:CRC-32:64")
    truth, results = sim.simulate(circuit, sim.Flips(p=p), trials=10**7), repeats(circuit, sim.Flips(p=p))
    assert least < truth.collapsed / truth.trials < most
    assert covered(results, "ber_interval", truth.ber) >= 0.93
    assert covered(results, "bler_interval", truth.bler) >= 0.93
