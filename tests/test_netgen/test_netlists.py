import gzip
import itertools
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mutation import mutated

import netgen
import sim
from netgen.formats.netlists.formats import read_design

ADDERS = {
    "bench": """# a full adder
INPUT(a)\nINPUT(b)\ninput( c )\nOUTPUT(s)\nOUTPUT(k)
k = NAND(g, t)\ns = XOR(p, c)\np = XOR(a, b)\ng = NAND(a, b)\nt = LUT 0x7 (p, c)\n""",
    "blif": """.model adder\n.inputs a b \\\n c\n.outputs s k
.subckt half x=a y=b z=p\n.subckt half x=p y=c z=s\n.names a b c k\n00- 0\n0-0 0\n-00 0\n.end
.model half\n.inputs x y\n.outputs z\n.names x y z\n01 1\n10 1\n.end\n""",
    "verilog": """`timescale 1ns/1ps
module half #(parameter W = 1) (input [W-1:0] x, y, output [W-1:0] z); assign z = x ^ y; endmodule
(* top *) module adder (v, s, k);
  input [2:0] v; output s, k; wire p; wire [1:0] g;
  half first (v[0], v[1], p), second (.x(p), .y(v[2]), .z(s));
  nand pair [1:0] (g, {p, v[0]}, v[2:1]); /* both at once */
  genvar i;
  generate for (i = 0; i < 1; i = i + 1) begin : last assign k = ~&g[i +: 2]; end endgenerate
endmodule\n""",
    "bench with MAJ": "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(s)\nOUTPUT(k)\ns = XOR(a, b, c)\nk = MAJ(a, b, c)",
    "aiger": "aag 10 3 0 2 7\n2\n4\n6\n18\n21\n8 2 4\n10 3 5\n12 9 11\n14 12 6\n16 13 7\n18 15 17\n20 9 15\no0 s\n",
    "json": """{"modules": {"adder": {
"ports": {"v": {"direction": "input", "bits": [2, 3, 4]}, "y": {"direction": "output", "bits": [5, 6]}},
"cells": {
"sum": {\n"type": "$reduce_xor", "connections": {"A": [2, 3, 4], "Y": [5]}},
"carry": {\n"type": "$lut", "parameters": {"LUT": "11101000"}, "connections": {"A": [2, 3, 4], "Y": [6]}}}}}}""",
}
COUNTER = """`define BITS 3
module counter (input clk, input rst_n, input en, input clear, output reg [`BITS-1:0] q, output odd);
  reg seen = 1;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) q <= 3'd5; else if (en) q <= q ^ {&q[1:0], q[0], 1'b1};
  always @(posedge clk) if (clear) seen <= 0; else if (en) seen <= q == 3'd6;
  assign odd = seen ? ^q : q[2] || en;
endmodule
"""


def imported(text, **options):
    Path("design").write_bytes(text if isinstance(text, bytes) else text.encode())
    return netgen.import_netlist("design", **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ADDERS)
def test_each_format_gives_a_full_adder(name, encoding):
    circuit = imported(ADDERS[name].replace("\n", "\r\n").encode(encoding))
    assert [sim.run(circuit, vector) for vector in range(8)] == [vector.bit_count() for vector in range(8)]
    assert (circuit.registers, circuit.sequential) == (0, False)
    assert [path.name for path in Path().iterdir()] == ["design"]


def counter_model(stimulus):
    q, seen, outputs = 0, 1, 0
    for cycle, bits in enumerate(stimulus):
        running, enabled, clear = bits & 1, bits >> 1 & 1, bits >> 2
        q = q if running else 5
        outputs |= (q | (q.bit_count() & 1 if seen else q >> 2 | enabled) << 3) << 4 * cycle
        q, seen = (q + (enabled & running)) % 8, 0 if clear else int(q == 6) if enabled else seen
    return outputs


@pytest.mark.parametrize(
    "script",
    [None, "synth -flatten; write_json out",
     "synth; abc -g cmos4; write_json out", "synth -lut 4; write_blif -param out",
     "synth; write_verilog -noexpr -noattr out", "synth; write_verilog out"],
)  # fmt: skip
def test_a_sequential_design_as_written_and_as_yosys_writes_it(script, tool):
    tool("iverilog")
    Path("counter.v").write_text(COUNTER.replace("= 1;", ";") if script else COUNTER)
    if script:
        subprocess.run([tool("yosys"), "-q", "-p", f"read_verilog counter.v; {script}"], check=True)
    circuit = netgen.import_netlist("out" if script else "counter.v")
    assert (circuit.inputs, circuit.outputs, circuit.registers) == (3, 4, 4)
    names = circuit.recipe["input_names"]
    stimulus = [4, 3, 3, 3, 1, 3, 3, 7, 3, 2, 3, 3, 3, 1, 3]
    vector = sum((bits >> j & 1) << 3 * i + names.index(name)
                 for i, bits in enumerate(stimulus) for j, name in enumerate(["rst_n", "en", "clear"]))  # fmt: skip
    result = sim.run(circuit, vector, cycles=len(stimulus))
    order = [circuit.recipe["output_names"].index(name) for name in ("q[0]", "q[1]", "q[2]", "odd")]
    result = sum((result >> 4 * i + order[j] & 1) << 4 * i + j for i in range(len(stimulus)) for j in range(4))
    skip = 4 if script else 0  # without its initial value, `seen` is known only after the first cycle
    assert result >> skip == counter_model(stimulus) >> skip


def test_binary_aiger_as_yosys_writes_it_and_gzipped(tool):
    Path("t.v").write_text(
        "module t(input clk, input [6:0] a, output reg [6:0] q = 5); always @(posedge clk) q <= q * a + 1; endmodule"
    )
    script = "read_verilog t.v; synth; dffunmap; aigmap; write_aiger -symbols out"
    subprocess.run([tool("yosys"), "-q", "-p", script], check=True)
    circuit = imported(gzip.compress(Path("out").read_bytes()), clock="clk")
    assert sim.run(circuit, 3 | 9 << 7, cycles=3) == 5 | 16 << 7 | 145 % 128 << 14
    with pytest.raises(netgen.InputError, match="gzip data is damaged"):
        imported(gzip.compress(Path("out").read_bytes())[:-9])


def test_cycles_set_the_length_of_a_trial():
    circuit = imported("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(q, a)")
    result = sim.simulate(circuit, sim.Fault("d", "invert", stage=2), cycles=10, trials=7, trace=True)
    assert (result.histogram, result.bits_per_trial, len(result.trace)) == ({7: 7}, 10, 10)


def test_a_wide_cover_is_one_gate():
    circuit = imported(".inputs a b c d e f g\n.outputs y\n.names a b c d e f g y\n1111111 1\n00----- 1\n")
    assert circuit.gates["total"] == 1
    assert [sim.run(circuit, vector) for vector in range(128)] == [x == 127 or x % 4 == 0 for x in range(128)]


def test_odd_names_stay_names_in_verilog():
    names = ["wire", 'a"b`c\\', "clk", "x/*", "x//", "é", "q"]
    gates = "".join(f"{out} = NOT({source})\n" for source, out in itertools.pairwise(["i", *names]))
    circuit = imported(f"INPUT(i)\nOUTPUT(q)\n{gates}")
    assert sim.verify(circuit, sim.Fault("x/*", "invert"), vectors=2).passed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("INPUT(a)\nOUTPUT(y)\ny = AND(a, z)\nz = NOT(y)", r'design:[34]: combinational loop "[yz]" -> '),
        ("INPUT(a)\nOUTPUT(y)\n\ny = AND(a, z)", 'design:4: net "z" is read here, but nothing drives it'),
        ("INPUT(a)\nOUTPUT(y)", 'design:2: net "y" is read here'),
        ("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\ny = BUFF(a)", 'design:4: net "y" is driven twice, here and on line 3'),
        ("INPUT(a)\nOUTPUT(y)\ny = NANDD(a, a)", 'design:3: unknown cell "NANDD"; did you mean "NAND"'),
        ("INPUT(a)\nOUTPUT(y)\ny = NOT(a, a)", "design:3: a NOT gate cannot have 2 inputs"),
        (".model m\n.inputs a\n.outputs y\n.gate inv1 A=a Y=y", 'design:4: unknown cell "inv1"'),
        (".model m\n.inputs a\n.outputs y\n.names a y\n11 1", "design:5: expected 1 of 0, 1 or -"),
        (".model m\n.inputs a c\n.outputs y\n.latch a y ah c", 'design:4: "y" is a level-sensitive latch'),
        (".model m\n.inputs a\n.outputs y\n.subckt m a=a y=y", "contains itself"),
        ("module m(input a, output y);\n\nINVX1 u(.A(a), .Y(y));\nendmodule", 'design:3: unknown cell "INVX1"'),
        ("module m(input a, output y);\nnot (y, a);\nbuf (y, a);\nendmodule", 'design:3: net "y" is driven twice'),
        ("module m(input a, output y);\nand (y, a, w);\nendmodule", 'design:2: net "w" is read here'),
        ("module m(input a, output y);\nassign y = w;\nassign w = y;\nendmodule", "combinational loop"),
        ("module m(input a, output y);\nassign y = ;\nendmodule", "design:2: cannot read this Verilog"),
        ("module m(input [999999999999:0] a, output y);\nendmodule", "design:1: .* too large"),
        ("module m(input a, output y); endmodule module n(input a); endmodule", "several top modules"),
        (
            "module m(input a, b, output reg x, y);\nalways @(posedge a) x <= y;\n"
            "always @(posedge b) y <= x;\nendmodule",
            'design:3: the clock "b" is a second clock',
        ),
        (ADDERS["json"].replace("$lut", "$mul"), r'design:6: unknown cell "\$mul"'),
        ("INPUT(a)\nOUTPUT(y)\ny = MAJ(a, a)", "design:3: a MAJ gate cannot have 2 inputs"),
        ("(edif top (edifVersion 2 0 0))", "is EDIF, .*write_verilog"),
        ("library ieee;\nentity e is\nend e;", "is VHDL, .*ghdl"),
        ("STIL 1.0;\nSignals { }", "is STIL"),
        ("aag 1 1 0 1 0\n2\n4", "design:3: literal 4 is not among"),
        ("aig 9999999999 9999999999 0 1 0\n", "over the limit"),
        ('{"a": 1}', "not a netlist from Yosys"),
        ("1 0\n0 1", "not a netlist in a known format"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(text, message):
    with pytest.raises(netgen.InputError, match=message):
        imported(text)


@pytest.mark.parametrize(
    "text", [*ADDERS.values(), COUNTER.replace("`BITS", "3").partition("\n")[2]], ids=[*ADDERS, "flops"]
)
@given(st.data())
def test_damage_never_gives_a_traceback(monkeypatch, text, data):
    monkeypatch.setattr("netgen.formats.netlists.reader.read_capped", read_design)  # a crash must show here
    try:
        circuit = imported(data.draw(mutated(text.encode())))
    except netgen.InputError as error:
        assert "design" in str(error)
    else:
        assert sim.simulate(circuit, trials=8).bit_errors == 0
