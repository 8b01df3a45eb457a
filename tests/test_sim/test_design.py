import random

import pytest

import netgen
import sim
from sim.analysis.candidates import candidates

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


@pytest.mark.parametrize("max_fanin", [3, 16])
def test_a_candidates_cost_is_that_of_its_circuit(max_fanin):
    options = [x for x in candidates(11, 20, max_fanin, False) if not x.code or x.code[2] < 400]
    for candidate in random.Random(0).sample(options, 25) + [x for x in options if not x.code]:
        circuit = netgen.build("random:11x20", **candidate.arguments)
        assert {**candidate.operations, "total": sum(candidate.operations.values())} == circuit.operations
        assert candidate.gates.items() <= circuit.gates.items()
        assert circuit.summary()["max_fanin"] <= max_fanin


def test_the_papers_problem_needs_under_9_million_operations(encoded):
    rates = "--p-and 1.25e-4 --p-xor 1e-3 --p-maj 5e-4"
    found = encoded.json(f"design --matrix random:2100x2000 {rates} --ber 1e-3 --max-fanin 16 -o c")
    assert found["confirmed"]
    assert found["operations"]["total"] == found["best"]["cost"] <= 9e6
    assert found["max_fanin"] <= 16
    assert found["best"] in found["front"]
    assert encoded.json(f"simulate c {rates} --trials 50000 --seed 77")["ber"] <= 1e-3


def test_it_says_when_voting_or_nothing_wins():
    assert "no protection is needed" in sim.design("random:30x4", sim.Flips(p=1e-5), bler=0.01).notes[-1]
    assert sim.design("random:30x4", sim.Flips(p=1e-4), bler=1e-3, cost="gates").notes[-1] == "plain voting wins"


def test_a_target_under_the_last_gates_rate(encoded):
    code, out, _ = encoded("design --matrix random:30x4 --p 1e-3 --ber 5e-4")
    assert (code, "under the last gate's own error rate" in out) == (1, True)
    assert encoded.json("design --matrix random:30x4 --p 1e-3 --ber 5e-4 --final-decoder --cost energy")["confirmed"]


@pytest.mark.parametrize("faults", [sim.Flips(p=2e-4), sim.Defects(fraction=1e-3)])
def test_an_error_fraction_with_a_confidence(faults):
    found = sim.design("random:200x100", faults, fraction=0.02, confidence=0.99)
    result = sim.simulate(found.circuit, faults, trials=100_000, seed=5)
    assert result.probability_below(0.021) >= 0.99


def test_tolerated_defects():
    found = sim.design("random:6x4", fraction=0, tolerate=1, final_decoder=True, cost="gates")
    assert set(sim.worst_case(found.circuit, fraction=0, max_defects=1).single_damage) == {0}
    assert "output gates alone" in sim.design("random:6x4", fraction=0, tolerate=1).notes[0]


@pytest.mark.parametrize("target", [{}, {"ber": 1e-3, "bler": 0.1}, {"ber": 1e-3, "tolerate": 2}])
def test_there_must_be_one_target(target):
    with pytest.raises(netgen.InputError, match="give one target"):
        sim.design("random:4x4", sim.Flips(p=1e-4), **target)
