import itertools
from collections import Counter

import numpy as np
import oracle
import pytest

import netgen
import sim
from netgen.support.bits import from_int

KINDS = ("invert", "stuck0", "stuck1")
pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


def damage(circuit, faults):
    hook, vectors = (
        oracle.named_faults(circuit, faults),
        [from_int(x, circuit.inputs) for x in range(1 << circuit.inputs)],
    )
    return max(int((oracle.evaluate(circuit, x, hook) != x @ circuit.transform.matrix % 2).sum()) for x in vectors)


@pytest.mark.parametrize(
    ("options", "fraction"),
    [
        ({"scheme": "voting", "group": 2}, 0.5),
        ({"scheme": "uncoded", "group": 3}, 0.5),
        ({"code": [[1, 1, 0, 0], [1, 0, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]], "group": 2, "final_decoder": True}, 0),
    ],
)
def test_it_equals_brute_force(options, fraction):
    circuit = netgen.build([[1, 0], [1, 1], [0, 1]], **options)
    gates = [circuit.sites.name(site) for site in circuit.sites.unreliable()]

    def all_sets(size):
        for names in itertools.combinations(gates, size):
            yield from (list(map(sim.Fault, names, kinds)) for kinds in itertools.product(KINDS, repeat=size))

    found = sim.worst_case(circuit, fraction=fraction)
    assert found.single_damage == Counter(damage(circuit, faults) for faults in all_sets(1))
    assert all(damage(circuit, [fault]) == wrong for fault, wrong in found.single_defects)
    smallest = next(size for size in (1, 2, 3) if any(damage(circuit, x) > 2 * fraction for x in all_sets(size)))
    assert (len(found.faults), found.exhaustive) == (smallest, True)
    assert damage(circuit, found.faults) == found.wrong_bits > 2 * fraction


def test_the_two_gates_that_defeat_voting_are_found_by_search_and_replayed(encoded):
    encoded("build --matrix random:70x200 --scheme voting --final-decoder -o c")
    found = encoded.json("worst-case c --fraction 0 --trials 100000 -o faults")
    assert (found["single_damage"], len(found["faults"]), found["exhaustive"]) == ({"0": 18000}, 2, False)
    assert "the fewest" in found["statements"][-1]
    assert encoded.json("simulate c --faults faults")["block_errors"] > 0
    assert encoded.json("verify c --faults faults --vectors 2")["passed"]


def test_the_search_needs_fewer_defects_than_wrong_outputs():
    circuit = netgen.build("random:210x500")
    found = sim.worst_case(circuit, trials=100_000)
    assert len(found.faults) < 35 < 50 < found.wrong_bits
    assert "best found by search" in found.statements[-1]
    wrong = oracle.evaluate(circuit, from_int(found.vector, 210), oracle.named_faults(circuit, found.faults))
    assert (wrong != from_int(circuit.transform(found.vector), 500)).sum() == found.wrong_bits


def left_after_a_round(matrix, bits, lose_ties):
    wrong = np.isin(np.arange(matrix.shape[1]), bits)
    margin = 2 * (matrix @ wrong % 2 @ matrix) - matrix.sum(axis=0)
    return int(np.where((margin == 0) & lose_ties, True, wrong ^ (margin > 0)).sum())


@pytest.mark.parametrize("tie", ["keep", "random"])
@pytest.mark.parametrize("name", ["regular:3,6:26", "array:4,5"])
def test_condition_a3_equals_brute_force(name, tie):
    matrix = netgen.read_code(name).parity_checks.toarray().astype(int)
    for found in sim.check_code(name, errors=3, tie=tie).weights:
        patterns = itertools.combinations(range(matrix.shape[1]), found["errors"])
        assert found["left"] == max(left_after_a_round(matrix, bits, tie == "random") for bits in patterns)
        assert found["exhaustive"]


def test_the_search_finds_a_counterexample_beyond_the_exhaustive_range(encoded):
    found = encoded.json("worst-case --code regular:4,8:4000 --errors 5")
    matrix = netgen.read_code("regular:4,8:4000").parity_checks.toarray().astype(int)
    assert found["exhaustive_up_to"] == 2 < len(found["counterexample"])
    assert left_after_a_round(matrix, found["counterexample"], False) >= len(found["counterexample"])
    assert found["theta"] <= 0
