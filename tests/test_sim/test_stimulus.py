"""Stimulus from tables, mappings and waveforms."""

import contextlib
import gzip
import subprocess
from pathlib import Path

import numpy as np
import pandas
import pytest
from designs import ACCUMULATOR, imported
from hypothesis import given
from hypothesis import strategies as st
from mutation import mutated
from sampling import assert_ber, odd

import netgen
import sim

ADDER = """module adder(input clk, input rst, input [7:0] d, output reg [7:0] sum);
  always @(posedge clk) sum <= rst ? 8'd0 : sum + d;
endmodule
"""
CLEAN = "rst,d\n1,0\n0,200\n0,100\n0,12\n0,0\n"
SUMS = {"sum": [0, 0, 200, 44, 56]}
# Inputs change on the very edge that samples them, so a reader that looks at or after the edge is one cycle off.
BENCH = """module bench;
  reg clock = 0, reset = 1;
  reg [7:0] value;
  adder dut(clock, reset, value, );
  %s
  initial begin $dumpfile("%s"); $dumpvars; repeat (10) #5 clock = !clock; #1 $finish; end
  initial begin
    @(posedge clock) {reset, value} <= 200;
    @(posedge clock) value <= 100;
    @(posedge clock) value <= 12;
    @(posedge clock) value <= 0;
  end
endmodule
"""


@pytest.fixture
def adder():
    (circuit := imported(ADDER)).save("c")
    return circuit


def dump(tool, name, design=ADDER, more=""):
    Path("bench.v").write_text(design + BENCH % (more, name))
    subprocess.run([tool("iverilog"), "-o", "bench.vvp", "bench.v"], check=True)
    subprocess.run([tool("vvp"), "bench.vvp", *["-fst"] * name.endswith("fst")], check=True, capture_output=True)
    return name


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        ("sep=;\n" + CLEAN.replace(",", ";") + ";\n;\n").encode(),
        ("# from the spec\n\n" + CLEAN.replace(",", " , ").replace("\n", ",\n")).encode(),
        b'"d","rst"\n"0",TRUE\n0xC8,FALSE\n8\'d100,0\n0b1100,0.0\n0,0',
        b",cycle,rst,d,sum\n0,0,1,0,x\n1,1,0,-56,0\n2,2,0,100,200\n3,3,0,12,\n4,4,0,0,56\n",
        b"# rst d notes\n1e0 0.000e+00 idle\n0 2.000e+02 a\n0 1.00E2 b\n0 1.2e1 c\n0 0 d",
        gzip.compress(CLEAN.encode()),
    ],
)
def test_tables_as_they_are_saved(adder, content):
    Path("s.csv").write_bytes(content)
    assert sim.run_ports(adder, "s.csv") == SUMS


def test_mappings_and_held_ports(adder):
    values = {"rst": np.array([True, *[False] * 4]), "d": np.array([0, 200, 100, 12, 0])}
    assert sim.run_ports(adder, values) == sim.run_ports(adder, pandas.DataFrame(values)) == SUMS
    assert sim.run_ports(adder, {"d": values["d"]}, hold={"rst": 0}) == SUMS
    assert sim.run_ports(adder, hold={"rst": 0, "d": 3}, cycles=4) == {"sum": [0, 3, 6, 9]}


@pytest.mark.parametrize("name", ["w.vcd", "w.fst"])
def test_waveforms_are_sampled_just_before_the_edge(adder, tool, encoded, name):
    with pytest.warns(netgen.InputWarning, match="1 input value.* read as 0; the first is d in cycle 0"):
        assert sim.run_ports(adder, dump(tool, name)) == SUMS
    report = encoded.json(f"upsets c --stimulus {name}")["stimulus"]
    assert [report[key] for key in ("scope", "outputs_checked", "first_difference")] == ["bench.dut", ["sum"], None]
    assert encoded.json(f"verify c --stimulus {name}")["passed"]


def test_the_first_difference_from_the_waveform_is_named(adder, tool, encoded):
    dump(tool, "w.vcd", ADDER.replace("sum + d", "sum ^ d"))
    for command in ("run", "verify"):
        code, out, err = encoded(f"{command} c --stimulus w.vcd")
        assert code == 1
        assert "cycle 3: sum is 0x2c in the fault-free run, but 0xac in the stimulus" in out + err


def test_two_instances_need_a_scope(adder, tool, encoded):
    dump(tool, "w.vcd", more="adder other(clock, reset, 8'd1, );")
    code, _, err = encoded("run c --stimulus w.vcd")
    assert (code, "name one with --scope" in err) == (2, True)
    assert sim.run_ports(adder, "w.vcd", scope="bench.other") == {"sum": [0, 0, 1, 2, 3]}


@pytest.mark.parametrize(("name", "keep"), [("w.vcd", 0.3), ("w.vcd", 0.9), ("w.fst", 0.5), ("w.fst", 0.95)])
def test_a_truncated_waveform(adder, tool, encoded, name, keep):
    content = Path(dump(tool, name)).read_bytes()
    Path(name).write_bytes(content[: int(len(content) * keep)].rstrip(b"\n"))
    code, out, err = encoded(f"upsets c --stimulus {name}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "cut short" in err


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("d\n1\n", "", "s.csv: the input rst is missing; add it, or give --hold rst=VALUE"),
        ("rst,d\n0,1\n0,256\n", "", "s.csv:3: 0x100 is too wide for the 8 bit(s) of d"),
        ("rst,dd\n0,1\n", "", 's.csv:1: unknown port "dd"; did you mean "d"?'),
        ("rst,d\n0,1.2E+2\n", "", "has lost digits"),
        ("rst,d\n0,0011\n", "", "could be binary, decimal or hex"),
        ("rst,d\n#DIV/0!,1\n0,1", "", 's.csv:2: cannot read "#DIV/0!"'),
        ("rst,d\n0,\n", "", "s.csv:2: cannot read"),
        ("rst,d\n0\n", "", "s.csv:2: has 1 cells"),
        ("cycle,rst,d\n0,0,0\n2,0,0\n", "", "s.csv:3: is cycle 1, not 2"),
        ("0,1\n0,2\n", "", "there is no header"),
        ("", "", "has no cycles"),
        (CLEAN, "--cycles 9", "has 5 cycles, not 9"),
        (CLEAN, "--hold rst=2", "too wide"),
        (CLEAN, "--hold sum=2", 'unknown input port "sum"'),
        (CLEAN, "--hold rst", "write PORT=VALUE"),
    ],
)
def test_bad_stimulus(adder, encoded, text, flags, message):
    Path("s.csv").write_text(text)
    for command in ("run", "simulate", "upsets"):
        code, out, err = encoded(f"{command} c --stimulus s.csv {flags}")
        assert (code, out, err.count("\n")) == (2, "", 1)
        assert message in err


@pytest.mark.filterwarnings("ignore::netgen.InputWarning")
@pytest.mark.parametrize("kind", ["csv", "vcd"])
def test_damaged_files_give_an_input_error_or_a_run(adder, tool, kind):
    @given(mutated(CLEAN.encode() if kind == "csv" else Path(dump(tool, "w.vcd")).read_bytes()))
    def check(content):
        Path("s").write_bytes(content)
        with contextlib.suppress(netgen.InputError):
            assert all(0 <= value < 256 for value in sim.run_ports(adder, "s")["sum"])

    check()


def test_wide_values_survive_a_round_trip():
    circuit = imported("module t(input [69:0] a, output [69:0] y); assign y = ~a; endmodule")

    @given(st.lists(st.integers(0, 2**70 - 1), min_size=1, max_size=9))
    def check(values):
        sim.upsets(circuit, {"a": values}, at=0).write_stimulus("s.csv")
        assert sim.run_ports(circuit, "s.csv") == {"y": [2**70 - 1 - value for value in values]}

    check()


def test_a_held_reset_lets_errors_build_up():
    circuit = imported(ACCUMULATOR)
    with pytest.warns(netgen.InputWarning, match="--hold rst=0"):
        assert sim.simulate(circuit, sim.Flips(p=1e-3), trials=1000).ber < 3e-3
    result = sim.simulate(circuit, sim.Flips(p=1e-3), hold={"rst": 0}, trials=20_000)
    gates = circuit.gates["total"]
    assert_ber(result, np.mean([odd(*[1e-3] * (gates * cycle)) for cycle in range(result.bits_per_trial)]))


def test_a_campaign_takes_a_stimulus(adder):
    Path("s.csv").write_text("d\n1\n2\n3\n")
    entry = {"file": "c", "stimulus": "s.csv", "hold": "rst=0"}
    plan = {"seed": 3, "circuit": entry, "faults": {"p": 0.01}, "stop": {"max_trials": 4000}}
    (point,) = sim.run_campaign(plan, "results").itertuples()
    alone = sim.simulate(adder, sim.Flips(p=0.01), stimulus="s.csv", hold={"rst": 0}, trials=100_000)
    assert point.bits_per_trial == 24
    assert point.ber_low * 0.9 < alone.ber < point.ber_high * 1.1
