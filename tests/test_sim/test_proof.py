import dataclasses
from pathlib import Path

import numpy as np
import oracle
import pytest
from circuits import VARIANTS, random_circuit
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.support.bits import from_int, to_int

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


def wrong_inputs(circuit):
    def output(vector):
        return to_int(np.array(oracle.evaluate(circuit, from_int(vector, circuit.inputs))))

    return [vector for vector in range(1 << circuit.inputs) if output(vector) != circuit.transform(vector)]


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_scheme_is_proved(variant):
    proof = sim.prove(netgen.build("crc:CRC-5/USB:9", **VARIANTS[variant]))
    assert proof.proved
    assert "affine form" in proof.reason


@given(st.sampled_from(["f", "t", "voting", "uncoded"]), st.integers(0, 2**32))
def test_the_verdict_on_a_mutant_is_the_truth(variant, seed):
    circuit, random = netgen.build("random:3x3", **VARIANTS[variant]), np.random.default_rng(seed)
    for _ in range(random.integers(1, 12)):
        block = random.choice([block for block in circuit.blocks if block.layers])
        layer = block.layers[random.integers(len(block.layers))]
        layer.pins[random.integers(len(layer)), random.integers(layer.pins.shape[1])] = random.integers(layer.start)
    wrong, proof = wrong_inputs(circuit), sim.prove(circuit)
    assert proof.verdict == ("refuted" if wrong else "proved")
    assert proof.proved or proof.counterexample in wrong


@given(st.integers(0, 2**32))
def test_matching_on_basis_vectors_is_no_proof(seed):
    circuit = random_circuit(seed)
    if circuit.inputs <= 7:
        probed = [oracle.evaluate(circuit, row) for row in np.eye(circuit.inputs + 1, circuit.inputs, dtype=int)]
        circuit = dataclasses.replace(
            circuit, transform=netgen.Transform(np.array(probed[:-1]) ^ probed[-1], probed[-1])
        )
        assert sim.prove(circuit).proved == (not wrong_inputs(circuit))


def imported(inputs, gates):
    Path("design").write_text("".join(f"INPUT(s{i})\n" for i in range(inputs)) + f"OUTPUT(y)\n{gates}")
    return netgen.import_netlist("design")


def test_a_netlist_that_is_wrong_on_one_input_of_2_to_the_64_is_not_proved():
    pins = [f"{'s' if i * i % 7 < 2 else 'n'}{i}" for i in range(64)]
    gates = "".join(f"n{i} = NOT(s{i})\n" for i in range(64)) + f"trap = AND({', '.join(pins)})\ny = XOR(s0, trap)"
    proof = sim.prove(imported(64, gates), np.eye(64, 1))
    assert (proof.verdict, proof.counterexample) == ("undecided", None)
    assert proof.reason.startswith("trap is not linear")


def test_a_gate_that_is_linear_only_because_its_pins_are_related():
    circuit = imported(64, "p = XOR(s0, s1)\nnever = AND(s0, s1, p)\ny = OR(s2, never)")
    assert sim.prove(circuit, np.eye(64, 1, -2)).proved


def test_the_command(encoded):
    encoded("build --matrix crc:CRC-32:8 -o c")
    assert encoded.json("prove c")["verdict"] == "proved"
    code, out, _ = encoded("prove c --matrix crc:CRC-32C:8")
    assert (code, "counterexample  0x0" in out) == (1, True)
    assert "is 8x8, but the circuit is 64x32" in encoded("prove c --matrix random:8x8")[2]
