from pathlib import Path

import pytest

import netgen
import sim

# y = a·b + a is just a, so b cannot be observed.
REDUNDANT = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ng = AND(a, b)\ny = OR(g, a)\n"


def imported(text):
    Path("design").write_text(text)
    return netgen.import_netlist("design")


def test_redundant_faults_are_listed():
    found = sim.coverage(imported(REDUNDANT), [[0, 0], [0, 1], [1, 0], [1, 1]])
    assert (found.uncollapsed, found.faults, found.detected) == (12, 8, 6)
    assert found.undetected == ["b stuck1", "g stuck0"]


def test_a_branch_is_named_by_both_ends():
    assert "a->g stuck1" in sim.coverage(imported(REDUNDANT), [[0, 0]]).undetected


def test_flip_flops_are_scanned():
    circuit = imported("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = AND(q, a)")
    assert sim.coverage(circuit, [[1, 1], [0, 1], [1, 0]]).coverage == 1


@pytest.mark.parametrize(
    "text",
    ["10\n", "1, 0\r\n\r\nEND\r\n", "* Primary inputs :\n b\n a\n* Primary outputs:\n y\n* Patterns\n  1: 01 1\n"],
)
def test_pattern_files(text, encoded):
    circuit = imported(REDUNDANT)
    circuit.save("circuit")
    Path("patterns").write_text(text, "utf-16")
    assert encoded.json("coverage circuit --patterns patterns") == sim.coverage(circuit, [[1, 0]]).summary()


@pytest.mark.parametrize(
    ("text", "message"), [("10\n101", "patterns:2: the pattern has 3 bits"), ("1X", "don't-care"), ("", "no patterns")]
)
def test_bad_pattern_files(text, message):
    Path("patterns").write_text(text)
    with pytest.raises(netgen.InputError, match=message):
        sim.coverage(imported(REDUNDANT), "patterns")


def test_a_stated_response_that_differs_is_reported():
    Path("patterns").write_text("1: 10 0")
    with pytest.warns(netgen.InputWarning, match="patterns:1: the circuit's response differs"):
        sim.coverage(imported(REDUNDANT), "patterns")
