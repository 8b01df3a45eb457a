"""Imported designs, voted or coded, and linear designs taken as maps."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from circuits import random_netlist
from designs import TMR_COUNTER, imported
from hypothesis import given, settings
from hypothesis import strategies as st
from icarus import assert_equals_icarus, our_outputs, random_stimulus

import netgen
import sim

pytestmark = pytest.mark.filterwarnings("ignore:.*driven at random")
CRC = """module t(input clk, input rst_n, input enable, input [0:7] d, output [15:0] crc, output odd);
  reg [15:0] state = 16'h1d0f, next;
  integer i;
  always @* begin
    next = state;
    for (i = 0; i < 8; i = i + 1) next = next << 1 ^ (next[15] != d[i] ? 16'h1021 : 16'h0);
  end
  always @(negedge clk or negedge rst_n) if (!rst_n) state <= 16'hffff; else if (enable) state <= next;
  assign crc = ~state, odd = ^d;
endmodule
"""
GRAY = "module t(input [39:0] a, output [39:0] y); assign y = ~a ^ a >> 1 ^ a << 7 ^ {40{^a}}; endmodule"


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 2]), st.booleans())
def test_a_voted_netlist_is_unchanged_and_survives_each_fault(seed, registers, tolerate, coded_outputs):
    design = random_netlist(seed, registers=registers)
    core = netgen.harden(design, tolerate=tolerate, scheme="voting", coded_outputs=coded_outputs)
    assert sim.run_ports(core, cycles=30) == sim.run_ports(design, cycles=30)
    for kind in ("flip", "invert"):
        found = sim.upsets(core, cycles=12, kind=kind, order=tolerate, sample=5000, sites="copy*")
        assert found.failures == 0


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        (CRC, {"scheme": "voting"}),
        (CRC, {"scheme": "encoded-f"}),
        (GRAY, {"scheme": "encoded-f"}),
        (GRAY, {"scheme": "encoded-f", "tolerate": 2}),
        (TMR_COUNTER, {}),
    ],
    ids=["voted", "coded", "no clock", "two faults", "not linear"],
)
def test_it_drops_in_for_the_original(tool, text, choices):
    design = imported(text)
    netgen.harden(design, **choices).save("c")
    core = netgen.load("c")
    assert (core.ports, core.recipe["scheme"]) == (design.ports, choices.get("scheme", "voting"))
    sources = [f"out/{source}" for source in netgen.export_verilog(core, "out", top="t")["sources"]]
    assert_equals_icarus(tool, sources, "t", design, known=1)
    assert_equals_icarus(tool, ["design.v"], "t", core)
    found = sim.synthesize(core, "lut4")
    assert (found.problems, found.single_points) == ([], 0)
    assert sim.verify(core, sim.Flips(p=0.01, p_reg=0.01), cycles=10).passed


def test_the_error_port_and_the_exported_bench(encoded, tool):
    imported(TMR_COUNTER).save("design")
    assert encoded.json("harden design --error-output -o c")["ports"][-1]["name"] == "corrected_error"
    found = encoded.json("upsets c --hold rst=0 --sites copy1.running --at 0:50")
    assert (found["corrected"], found["injections"]) == (50, 50)
    encoded.json("verilog c -o out")
    assert encoded.json("verify c --hdl out")["passed"]
    assert encoded.json("synth c --target ice40")["single_points"] == 0
    code, _, err = encoded("harden design --scheme encoded-f -o c")
    assert (code, "cannot be coded, since it is not linear" in err) == (2, True)


def mapped(tool, text, gates):
    Path("t.v").write_text(text)
    script = f"read_verilog t.v; synth -flatten; abc {gates}; opt_clean; write_blif t.blif"
    subprocess.run([tool("yosys"), "-q", "-p", script], check=True)
    return netgen.import_netlist("t.blif")


@pytest.mark.parametrize("gates", ["-g NAND", "-g AND,NOR,MUX,AOI4", "-lut 4", "-lut 6"])
def test_xors_of_any_gates_are_proved_linear(tool, encoded, gates):
    design = mapped(tool, GRAY, gates)
    gray = netgen.Transform.from_function(
        lambda a: (~a ^ a >> 1 ^ a << 7 ^ -(a.bit_count() % 2)) % 2**40, inputs=40, outputs=40
    )
    assert sim.prove(design, gray).proved
    assert sim.prove(design).proved
    design.save("design")
    for source in ("design", "t.blif"):
        encoded.json(f"build --matrix {source} -o built")
        assert sim.prove(netgen.load("built"), gray).proved


def test_a_design_that_is_linear_on_all_but_one_input_is_not_taken_for_linear(tool):
    design = mapped(tool, GRAY.replace("{40{^a}}", "(a == 40'h123456789a)"), "-g NAND")
    assert not sim.prove(design).proved
    with pytest.raises(netgen.InputError, match="could not be proved linear"):
        netgen.read_matrix(design)
    assert netgen.harden(design).recipe["scheme"] == "voting"


@given(st.integers(0, 10**6))
def test_a_proof_of_linearity_agrees_with_the_truth_table(seed):
    design = random_netlist(seed, registers=False)
    table = [sim.run(design, x) for x in range(1 << design.inputs)]
    is_linear = all(table[x] ^ table[y] ^ table[0] == table[x ^ y] for x in range(len(table)) for y in range(x))
    assert sim.prove(design).verdict == ("proved" if is_linear else "refuted")


def test_a_voted_design_of_2761_cells_is_unchanged_and_has_no_single_point(data):
    design = netgen.import_netlist(data / "designs/craft_red3.v", liberty=[data / "designs/nangate45_functions.lib"])
    core, stimulus = netgen.harden(design), random_stimulus(design, 200)
    assert np.array_equal(our_outputs(core, stimulus), our_outputs(design, stimulus))
    found = sim.synthesize(core, "lut4")
    assert (found.problems, found.single_points) == ([], 0)
