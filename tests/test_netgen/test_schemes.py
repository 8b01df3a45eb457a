import itertools
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.schemes.registry import SCHEMES
from netgen.support.bits import from_int, to_int

IRREGULAR = [
    [1, 1, 0, 1, 1, 0, 0, 0],
    [1, 0, 1, 1, 0, 1, 0, 0],
    [0, 1, 1, 1, 0, 0, 1, 0],
    [0] * 8,
    [0, 1, 1, 0, 1, 1, 0, 0],
]
CHOICES = {
    "group": st.integers(2, 20),
    "copies": st.integers(1, 6),
    "tie": st.sampled_from(["keep", "random"]),
    "branch": st.integers(2, 5),
    "iterations": st.integers(1, 2),
    "threshold": st.none() | st.just(1),
    "final_decoder": st.booleans(),
    "max_fanin": st.none() | st.integers(2, 5),
    "p_tar": st.sampled_from([4e-4, 1e-3]),
}


@pytest.mark.filterwarnings("ignore::netgen.InputWarning")
@pytest.mark.parametrize("scheme", SCHEMES)
@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 20), st.data())
def test_every_scheme_computes_the_map(scheme, seed, inputs, outputs, data):
    random = np.random.default_rng(seed)
    matrix, offset, vector = (random.integers(2, size=size) for size in ((inputs, outputs), outputs, inputs))
    options = {name: data.draw(CHOICES[name]) for name in SCHEMES[scheme].options if name in CHOICES}
    code = data.draw(st.sampled_from([IRREGULAR, "regular:3,6:26", "regular:2,4"]))
    circuit = netgen.build(netgen.Transform(matrix, offset), scheme=scheme, code=code, **options)
    expected = (vector @ matrix + offset) % 2

    def coins(unit, _):
        return random.integers(2, size=circuit.units[unit].block.port_for("coin").width).tolist()

    assert oracle.evaluate(circuit, vector, coins=coins) == expected.tolist()
    assert (from_int(sim.run(circuit, to_int(vector)), outputs) == expected).all()
    assert sim.simulate(circuit, trials=64).bit_errors == 0


@pytest.mark.parametrize("scheme", ["encoded-f", "voting"])
def test_any_one_fault_before_the_last_stage_is_corrected(scheme):
    circuit = netgen.build("random:4x6", scheme=scheme, group=3)
    for name, stage in itertools.product(circuit.sites, (0, 1)):
        if stage == 0 or not ("vote" in name or "register" in name):
            assert sim.simulate(circuit, sim.Fault(name, "invert", stage), trials=16).bit_errors == 0, name


def test_more_outputs_than_the_code_holds_take_several_copies():
    circuit = netgen.build("random:5x40", code="regular:3,6:26")
    assert (circuit.recipe["code"]["copies"], circuit.registers) == (4, 4 * 26)


def test_a_short_last_stage_still_switches_all_its_gates():
    assert netgen.build("random:8x10", scheme="uncoded").operations == {"and": 140, "xor": 20, "maj": 0, "total": 160}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": 1}, "group is 1, but must be a whole number from 2"),
        ({"scheme": "voting", "copies": 0}, "copies is 0"),
        ({"tie": "kep"}, 'did you mean "keep"'),
        ({"threshold": 5}, "no bit has more than 4 votes"),
        ({"scheme": "encoded-t", "branch": 1}, "branch is 1"),
        ({"scheme": "encoded-v", "supply": [0.5, -1]}, "supply must list"),
        ({"scheme": "encoded-v", "p_tar": 0}, "p_tar is 0"),
        ({"max_fanin": 1}, "max_fanin is 1"),
        ({"code": np.eye(3)}, "holds no message"),
    ],
)
def test_misuse(options, message):
    with pytest.raises(netgen.InputError, match=message):
        netgen.build("random:8x8", **options)


@given(st.integers(1, 90), st.integers(2, 7))
def test_the_tree_has_the_papers_shape(inputs, branch):
    circuit = netgen.build(f"random:{inputs}x2", code="regular:3,6:26", scheme="encoded-t", branch=branch)
    nodes, edges = -(-(inputs - 1) // (branch - 1)), 3 * 26
    assert circuit.gates == {
        "and": inputs * edges, "xor": 2 * nodes * edges, "maj": nodes * edges, "total": (inputs + 3 * nodes) * edges
    }  # fmt: skip
    assert branch ** (circuit.stages - 2) < inputs <= branch ** (circuit.stages - 1)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("limit", [2, 3, 5])
@pytest.mark.filterwarnings("ignore:a MAJ gate")
def test_no_xor_exceeds_the_fan_in_limit(scheme, limit):
    blocks = netgen.build("random:9x5", scheme=scheme, max_fanin=limit).blocks
    assert max(layer.fan_in for block in blocks for layer in block.layers if layer.kind == "xor") == limit


def test_effective_operations_follow_the_papers_formula():
    circuit = netgen.build("random:130x546", code="regular:9,18:1092", group=14)
    assert circuit.summary()["effective_operations"]["total"] / 546 == pytest.approx((38 / 13 + 6) * 130)


@pytest.mark.parametrize("scheme", ["encoded-f", "encoded-t", "encoded-v", "voting"])
def test_a_final_decoder_is_counted_apart_and_removes_the_last_gates_errors(scheme):
    plain, decoded = (netgen.build("random:7x30", scheme=scheme, final_decoder=final) for final in (False, True))
    assert plain.operations == decoded.operations
    assert plain.summary()["fault_free_operations"]["total"] == 0 < decoded.summary()["fault_free_operations"]["total"]
    before, after = (sim.simulate(c, sim.Flips(p_maj=1e-4, p_reg=1e-4), trials=500_000) for c in (plain, decoded))
    assert before.bit_errors > 10 * (after.bit_errors + 1)


def test_a_stricter_vote_saves_an_odd_degree_code():
    majority, strict = (netgen.build("random:2100x500", code="regular:5,10", threshold=b) for b in (None, 4))
    with pytest.warns(netgen.InputWarning, match="predicts collapse at these fault rates"):
        assert sim.simulate(majority, sim.Flips(p=6.5e-4), trials=512).collapsed == 512
    assert sim.simulate(strict, sim.Flips(p=6.5e-4), trials=512).collapsed < 5


def test_supply_schedules():
    paper = netgen.build("random:700x5", scheme="encoded-v", p_tar=1e-5, theta=0.15, alpha0=5.1e-4).supply
    assert paper.tolist() == pytest.approx([1] * 49 + [0.925**i / 2 for i in range(51)])
    Path("ramp.csv").write_text("factor\n0.5\n0.1\n0\n")
    for own in ([0.5, 0.1, 0], "0.5,0.1,0", "ramp.csv"):
        assert netgen.build("random:28x5", scheme="encoded-v", supply=own).supply.tolist() == [1, 0.5, 0.1, 0]
    assert netgen.build("random:1x5", scheme="encoded-v", supply=[0.5, 0.1]).stages == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"code": IRREGULAR}, "too low a degree to protect"),
        ({"code": "regular:4,8", "threshold": 1}, "collapse at any fault rate"),
        ({"scheme": "voting", "code": "regular:4,8", "branch": 3}, "voting scheme ignores branch and code"),
        ({"max_fanin": 3}, "a MAJ gate has 4 votes"),
    ],
)
def test_warnings(options, message):
    with pytest.warns(netgen.InputWarning) as caught:
        netgen.build("random:8x8", **options)
    assert any(message in str(warning.message) for warning in caught)
