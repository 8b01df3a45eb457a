import random

import pytest

import netgen
import sim
from sim.analysis.design.candidates import candidates

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


@pytest.mark.parametrize("max_fanin", [3, 16])
def test_a_candidates_cost_is_that_of_its_circuit(max_fanin):
    options = [x for x in candidates(11, 20, max_fanin, False) if not x.code or x.code.n < 400]
    for candidate in random.Random(0).sample(options, 40) + [
        x for x in options if x.options.group == 4 and "reg" not in str(x.code)
    ]:
        circuit = netgen.build("random:11x20", **candidate.arguments)
        assert candidate.count().items() <= circuit.gates.items()
        assert candidate.count(per_stage=True).items() <= circuit.operations.items()
        assert (
            candidate.count(per_stage=True, per_pin=True).items() <= circuit.summary()["effective_operations"].items()
        )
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
    assert sim.design("random:30x1", sim.Flips(p=1e-4), bler=1e-3, cost="gates").notes[-1] == "plain voting wins"


def test_a_target_under_the_last_gates_rate(encoded):
    code, out, _ = encoded("design --matrix random:30x4 --p 1e-3 --ber 5e-4")
    assert (code, "under the last gate's own error rate" in out) == (1, True)
    assert encoded.json("design --matrix random:30x4 --p 1e-3 --ber 5e-4 --final-decoder --cost energy")["confirmed"]


@pytest.mark.parametrize("faults", [sim.Flips(p=2e-4), sim.Defects(fraction=1e-3)])
def test_an_error_fraction_with_a_confidence(faults):
    found = sim.design("random:200x100", faults, fraction=0.02, confidence=0.99)
    result = sim.simulate(found.circuit, faults, trials=100_000, seed=5)
    assert result.probability_below(0.021) >= 0.99


@pytest.mark.parametrize(
    ("matrix", "fraction", "tolerate"),
    [
        ("random:6x4", 0, 1),
        ("random:20x7", 0, 2),
        ("random:20x30", 0, 4),
        ("random:8x100", 0, 6),
        ("random:9x20", 0.1, 7),
    ],
)
def test_no_search_defeats_what_is_confirmed(matrix, fraction, tolerate):
    found = sim.design(matrix, fraction=fraction, tolerate=tolerate, final_decoder=True)
    assert found.confirmed
    assert not sim.worst_case(found.circuit, fraction=fraction, max_defects=tolerate, vectors=4, trials=100_000).faults


@pytest.mark.parametrize("defects", [1, 2, 3, 4])
def test_the_bound_from_the_structure_holds_against_a_search(defects):
    options = [x for x in candidates(6, 7, 8, True, 4) if x.options.group == 3 and x.count()["maj"] < 70]
    bounded = [x for x in options if x.most_wrong(defects) < 7]
    for candidate in random.Random(defects).sample(bounded, 5):
        circuit, fraction = netgen.build("random:6x7", **candidate.arguments), (candidate.most_wrong(defects) + 0.5) / 7
        assert not sim.worst_case(circuit, fraction=fraction, max_defects=defects, vectors=4, trials=50_000).faults


def test_a_share_of_each_kind_of_gate(encoded):
    line = "design --matrix random:40x200 --fraction 0.01 --tolerate-xor 0.003 --tolerate-maj 0.004 --tolerate-and 0"
    found = encoded.json(f"{line} --final-decoder --cost effective-operations")
    assert (found["confirmed"], found["best"]["cost"]) == (True, found["effective_operations"]["total"])
    assert f"{int(0.003 * found['gates']['xor']) + int(0.004 * found['gates']['maj'])} defective" in found["notes"][0]
    assert "output gates alone" in sim.design("random:6x4", fraction=0, tolerate=1).notes[0]


def test_it_meets_two_circuits_made_by_hand():
    found = sim.design("crc:CRC-32:64", sim.Flips(p=1e-4), ber=2e-4)
    assert (found.confirmed, found.best["cost"] <= 36_288) == (True, True)
    assert sim.simulate(found.circuit, sim.Flips(p=1e-4), trials=10**6, seed=9).ber < 2e-4
    found = sim.design("aes-mixcolumns", sim.Flips(p=1e-6), bler=1e-9, final_decoder=True)
    assert (found.confirmed, found.best["cost"] <= 2520) == (True, True)
    assert sim.rare(found.circuit, sim.Flips(p=1e-6), max_seconds=5).interval[0] < 1e-9


def test_the_floor_of_the_registers():
    assert "register's own error rate, 0.001" in sim.design("random:4x4", sim.Flips(p_reg=1e-3), ber=1e-4).notes[0]


@pytest.mark.parametrize("target", [{}, {"ber": 1e-3, "bler": 0.1}, {"ber": 1e-3, "tolerate": 2}])
def test_there_must_be_one_target(target):
    with pytest.raises(netgen.InputError, match="give one target"):
        sim.design("random:4x4", sim.Flips(p=1e-4), **target)
