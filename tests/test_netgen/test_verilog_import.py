"""Verilog as people and tools write it. Icarus is the judge wherever it can run the source."""

import concurrent.futures
import gzip
import subprocess
from pathlib import Path

import numpy as np
import pytest
from icarus import assert_equals_icarus, our_outputs, random_stimulus
from linting import lint, make

import netgen
import sim
from netgen.formats.netlists.formats import read_design
from netgen.formats.netlists.request import Request
from netgen.support import limits
from netgen.support.bits import to_int

HEAD = "module t(input clk, input [7:0] i, output [7:0] o);\n"


def imported(text, **choices):
    """In this process, which is quicker."""
    Path("t.v").write_text(text if "module t" in text else f"{HEAD}{text}\nendmodule\n")
    return read_design(Request(["t.v"], **choices), "Verilog", {"t.v": Path("t.v").read_text()}, {})


DESIGNS = {
    "parameter width": "localparam [7:0] M = ~1'b0; assign o = i & M;",
    "fill": "assign o = i ^ '1;",
    "escaped names": "wire [1:0] n = i; wire \\n[1] = ^i; wire \\u.y = ~i[7]; s u(i[6], o[3]);"
    "assign o[2:0] = {\\u.y , \\n[1] , n[1]}, o[7:4] = 0; endmodule module s(input a, output y); assign y = a;",
    "chain in one block": "logic [7:0] c; always_comb begin c = i; c[4] = ^(c & 11); c += 3; c++; end assign o = c;",
    "full case": "reg [7:0] r; always @* case (i[1:0]) 0: r = 1; 1: r = i; 2: r = ~i; 3: r = 9; endcase assign o = r;",
    "state machine": "typedef enum logic [1:0] {A, B, C} e; e s = A; always_ff @(posedge clk) case (s)"
    " A: if (i[0]) s <= B; B: s <= C; default: if (i[1]) s <= A; endcase assign o = s;",
    "struct": "struct packed {logic [2:0] a; logic signed [4:0] b;} s; assign s = i; assign o = s.a - s.b[3:1];",
    "packed array": "wire [1:0][3:0] p = i; assign o = {p[i[0]], p[~i[1]]};",
    "disable": "reg [7:0] r; integer k; always @* begin : find r = 0; for (k = 0; k < 8; k = k + 1)"
    " if (i[k]) begin r = k + 1; disable find; end end assign o = r;",
    "bound from a signal": "reg [7:0] r; integer k; always @* begin r = 0; for (k = 0; k < i[2:0]; k = k + 1)"
    " r = r * 3 + i; repeat (i[7:6]) r = r ^ r << 1; end assign o = r;",
    "recursion": "function automatic [7:0] f(input integer n); f = n < 2 ? i : f(n - 1) + f(n - 2); endfunction"
    " reg [7:0] r; always @(i) r = f(5); assign o = r;",
    "return": "function [7:0] f(input [7:0] x); if (x[0]) return 3; if (x[1]) return x; return ~x; endfunction"
    " assign o = f(i);",
    "task": "task swap(inout [3:0] a, b, output c); {a, b, c} = {b, a, a > b}; endtask reg [3:0] x, y; reg z;"
    " always @* begin {x, y} = i; swap(x, y, z); end assign o = {x, y} + z;",
    "one counter in two blocks": "integer k; reg [3:0] a = 0, b; always @(posedge clk) for (k = 0; k < 4; k = k + 1)"
    " a[k] <= i[3 - k]; always @* for (k = 0; k < 4; k = k + 1) b[k] = i[k] & i[7 - k]; assign o = {a, b};",
    "blocking state": "reg [7:0] n = 0; always @(posedge clk) begin if (i[0]) n = n + i; end assign o = n;",
    "both kinds": "reg [7:0] n = 0; always @(posedge clk) if (i[0]) n = 1; else n <= n + i; assign o = n;",
    "falling edge": "reg [7:0] n = 5; always @(negedge clk) n <= #1 n ^ i; assign #2 o = n;",
    "generate": "for (genvar g = 0; g < 8; g++) if (g % 2) assign o[g] = g == 0 ? 0 : i[g - 1];"
    " else not #1 (o[g], i[g]);",
    "rom": "reg [7:0] m [0:7]; integer k; initial for (k = 0; k < 8; k = k + 1) m[k] = k * k + 3;"
    " assign o = m[i[2:0]];",
    "memory file": 'reg [7:0] m [0:3]; initial $readmemh("m.hex", m); assign o = m[i[1:0]];',
    "supplies": "supply1 h; supply0 l; tri1 p; assign o = {i[4:0], h, l, p};",
    "defparam": "s u(i, o); defparam u.N = 3; endmodule module s(input [7:0] a, output [7:0] y); parameter N = 1;"
    " assign y = a << N;",
    "instance array": "s u [0:3] (i, o); endmodule module s(input [1:0] a, output [1:0] y); assign y = a + 1;",
    "port expression": "s u(.d(i[1:0]), .y(o)); endmodule module s(.d({p, q}), y); input p, q; output [7:0] y;"
    " assign y = {p, 1'b0, q};",
    "package": "package p; localparam W = $clog2(17); function [7:0] f(input [7:0] x); f = x * W; endfunction"
    " endpackage\n" + HEAD + "import p::*; assign o = f(i) + $countones(8'h13); endmodule",
    "primitive": "primitive v(y, a, b, c); output y; input a, b, c; table 11?:1; 1?1:1; ?11:1; 00?:0; 0?0:0; ?00:0;"
    " endtable endprimitive\n" + HEAD + "v u(o[0], i[0], i[1], i[2]); assign o[7:1] = 0; endmodule",
    "sequential primitive": "primitive f(q, d, c, r, n); output q; reg q; input d, c, r, n; initial q = 1; table"
    " 0 (01) 0 ?:?:0; 1 r 0 ?:?:1; ? (?0) 0 ?:?:-; * ? 0 ?:?:-; ? ? 1 ?:?:0; ? ? (?0) ?:?:-; ? ? ? *:?:x; endtable"
    " endprimitive\n" + HEAD + "reg n; f u(o[0], i[0], clk, i[1] & i[2], n); assign o[7:1] = 0; endmodule",
}


@pytest.mark.parametrize("name", DESIGNS)
def test_it_equals_icarus(tool, name):
    Path("m.hex").write_text("// a table\n1f 2_0\n@3 a5 @2 /* gap */ 07\n")
    assert_equals_icarus(tool, ["t.v"], "t", imported(DESIGNS[name], clocks=["clk"]), known=0.95)


@pytest.mark.parametrize(
    ("text", "model"),
    [
        ("assign o = {<<{i}};", lambda i: int(f"{i:08b}"[::-1], 2)),
        ("assign o = {<<4{i}};", lambda i: i % 16 * 16 + i // 16),
        ("assign o = {i inside {1, [5:9], 8'b1?1?????}, i ==? 8'bx0xxxxx1};",
         lambda i: 2 * (i in (1, 5, 6, 7, 8, 9) or i & 160 == 160) + (i & 65 == 1)),
        ("assign o = {$countones(i), $onehot(i), $onehot0(i)};",
         lambda i: 4 * i.bit_count() + 2 * (i.bit_count() == 1) + (i.bit_count() < 2)),
        ("logic [7:0] r; int k; always_comb begin for (k = 0; k < 8; k++) begin if (k == 2) continue;"
         " if (i[k]) break; end r = k; end assign o = r;",
         lambda i: next((k for k in range(8) if k != 2 and i >> k & 1), 8)),
        ("localparam logic [3:0] T [3] = '{1, 7, 9}; logic [3:0] a [2]; always_comb foreach (a[k]) a[k] = T[k + i[k]];"
         " assign o = {a[0], a[1]};", lambda i: 16 * (1, 7)[i & 1] + (7, 9)[i >> 1 & 1]),
        ("typedef struct packed {logic [4:0] a; logic [2:0] b;} s; assign o = s'{b: i[2:0], default: 1};",
         lambda i: 8 + i % 8),
        ("interface link; logic [7:0] v; modport r(input v); endinterface\nmodule s(link.r b, output [7:0] y);"
         " assign y = ~b.v; endmodule\n" + HEAD + "link l(); assign l.v = i; s u(l, o); endmodule", lambda i: 255 - i),
        ("wire logic = i[0], do = i[1]; assign o = {logic, do};", lambda i: 2 * (i & 1) + (i >> 1 & 1)),
        ("assign o = 3 ** $signed(i[1:0]) + 8'd255 ** $signed(i[1:0]);", lambda i: (2, 2, 0, 0)[i % 4]),
        ("assign o = i;\n// synopsys translate_off\ninitial #5 $finish;\n// synopsys translate_on", lambda i: i),
    ],
)  # fmt: skip
def test_what_icarus_11_cannot_run(text, model):
    every = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.uint8)
    assert list(map(to_int, our_outputs(imported(text, clocks=["clk"]), every))) == list(map(model, range(256)))


def test_set_and_reset_act_at_once_and_in_their_order():
    circuit = imported(
        "reg q = 0; always @(posedge clk or posedge i[0] or negedge i[1]) if (!i[1]) q <= 0; else if (i[0]) q <= 1;"
        " else q <= i[2]; assign o = q;"
    )
    stimulus, q = random_stimulus(circuit, 200), 0
    for (setting, running, data, *_), shown in zip(stimulus, our_outputs(circuit, stimulus)[:, 0], strict=True):
        assert shown == running & (setting | q)
        q = running & (setting | data)


def test_redundancy_stays_and_temporaries_are_no_registers():
    circuit = imported(
        "reg a, b, c, t; integer k; always @(posedge clk) begin t = i[0] ^ i[1]; a <= t; b <= t; c <= t;"
        " for (k = 0; k < 1; k = k + 1); end assign o = {a & b, a & b, c};"
    )
    assert list(circuit.sites)[-3:] == ["a", "b", "c"]
    assert (circuit.registers, circuit.gates) == (3, {"and": 2, "xor": 1, "maj": 0, "total": 3})


def test_gates_keep_the_names_of_the_first_release():
    circuit = imported(
        "module t(input clk, input r, input [1:0] a, output y, output reg q); wire w; genvar g;\n"
        "assign y = ~(a[0] & w) ^ q; s u(.a(a[1] | q), .y(w));\n"
        "for (g = 0; g < 1; g = g + 1) begin : row wire n = !a[g]; nand k(m, n, q); end\n"
        "always @(posedge clk or posedge r) if (r) q <= 0; else if (w) q <= a == 2; endmodule\n"
        "module s(input a, output y); buf (y, a); endmodule"
    )
    assert " ".join(circuit.sites) == (
        "mux$17 row[0].n xor$11 xor$12 row[0].k nor$13 u.a u.y and$0 mux$14 mux$15 not$1 y q"
    )


def test_ports_keep_their_order_and_ranges(encoded):
    Path("t.v").write_text(
        "module t(y, b, clk, a); input [0:1] a; input [5:3] b; input clk; output reg y;"
        " always @(posedge clk) y <= a[1] & b[3]; endmodule"
    )
    summary = encoded.json("import t.v -o c")
    assert summary["recipe"]["input_names"] == ["b[3]", "b[4]", "b[5]", "a[1]", "a[0]"]
    assert [(x["name"], x["direction"], x["bits"]) for x in summary["ports"]] == [
        ("y", "output", [0]), ("b", "input", [0, 1, 2]), ("clk", "clock", []), ("a", "input", [3, 4]),
    ]  # fmt: skip
    assert encoded.json("info c --sites")["flip_flops"] == ["y"]
    assert "y  (flip-flop)" in encoded("info c --sites")[1]


def test_files_lists_includes_defines_and_parameters(encoded):
    Path("rtl/inc").mkdir(parents=True)
    Path("rtl/inc/w.vh").write_text("`define W 4\n")
    Path("rtl/sub.sv.gz").write_bytes(
        gzip.compress(b"module s(input [`W-1:0] a, output y); assign y = `OP a; endmodule")
    )
    Path("rtl/top.v").write_text(
        '`include "w.vh"\nmodule t #(parameter K = 0) (input [`W-1:0] a, output y); s u(a ^ K, y); endmodule\n'
        "module bench; t dut(); initial #1 $finish; endmodule",
        "utf-16",
    )
    Path("rtl/all.f").write_text("// the design\n+incdir+inc\n+define+OP=&\ntop.v\n-v sub.sv.gz\n")
    for files in ("rtl/all.f", "rtl/top.v rtl/sub.sv.gz -I rtl/inc -D OP=&"):
        encoded.json(f"import {files} --top t -P K=5 -o c")
        assert [x for x in range(16) if sim.run(netgen.load("c"), x)] == [10]
    assert "name its folder with --include" in encoded("import rtl/top.v -o c")[2]
    assert "has no ports; name the design with --top" in encoded("import rtl/all.f -o c")[2]
    assert 'did you mean "K"' in encoded("import rtl/all.f --top t -P k=1 -o c")[2]


def test_clocks_that_are_one_and_a_design_with_only_a_clock():
    text = "module t(input p, q, output reg a = 0, b = 1);"
    text += "always @(posedge p) a <= b; always @(posedge q) b <= a; endmodule"
    with pytest.raises(netgen.InputError, match="say --clock p --clock q"):
        imported(text)
    assert sim.run(imported(text, clocks=["p", "q"]), 0, cycles=3) == 0b10_01_10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reg [7:0] r;\nalways @* if (i[0]) r = i; assign o = r;", r't.v:3: "r\[0\]" is a latch'),
        ("reg [7:0] r; always @* case (i[1:0]) 0, 1, 2: r = i; endcase assign o = r;", "is a latch"),
        ("LDCE u(.G(clk), .D(i[0]), .Q(o[0]));", 'cell "LDCE" is a latch'),
        ("reg [7:0] r, s; always @* begin r = s; s = i; end assign o = r;", "is read before this block assigns it"),
        ("assign o = i[0] ? i : 8'bz;", "high-impedance"),
        ("bufif1 u(o[0], i[0], i[1]);", "bufif1 primitive"),
        ("reg [7:0] r; always @(posedge clk or posedge i[0]) if (i[0]) r <= i; else r <= 0; assign o = r;", "loaded"),
        ("reg [7:0] r; wire g = clk & i[0]; always @(posedge g) r <= i; assign o = r;", "gated or divided clock"),
        ("reg a, b; always @(posedge clk) a <= i; always @(negedge clk) b <= a; assign o = b;", "the other edge"),
        ("reg [7:0] r; always @(posedge clk) r <= i;\nalways @(posedge clk) r <= 0; assign o = r;", "driven twice"),
        ("assign o = i[8];", r"index 8 selects outside \[7:0\]"),
        ("assign o = $random;", r"the expression `\$random`"),
        ("real x; assign o = x;", "cannot be imported"),
        ("module t(inout p, input a, output y); assign y = a & p; endmodule", 'port "p" is an inout'),
        ("s u(i, o); endmodule module s(input [7:0] a, output [7:0] y);", 'unknown cell "s"'),
        ("reg [7:0] r; always @* begin r = 0; while (i != r) r = r + 1; end assign o = r;", "a constant bound"),
        ("reg [7:0] m [0:9999999]; assign o = m[i];", "over the limit"),
        ("wire [9999:0] w = i; assign o = (w * w) >> 9000;", "use narrower operands"),
        ("t u(clk, i, o);", "t.v:2: cannot read this Verilog"),
        ("".join(f"m{k} a(), b(); endmodule module m{k};" for k in range(40)), "over the limit"),
    ],
)
def test_what_is_not_read_is_named(text, message):
    with pytest.raises(netgen.InputError, match=message):
        imported(text)


def test_an_incomplete_sensitivity_list_is_a_warning():
    Path("t.v").write_text(HEAD + "reg [7:0] r; always @(i[0]) r = i; assign o = r; endmodule")
    with pytest.warns(netgen.InputWarning, match="not in the sensitivity list"):
        netgen.import_netlist("t.v")


def test_a_design_that_runs_away_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "IMPORT_SECONDS", 3)
    Path("t.v").write_text(
        HEAD + "wire [999:0] w = i; for (genvar g = 0; g < 99; g++) wire [999:0] x = w * w; endmodule"
    )
    with pytest.raises(netgen.InputError, match="within the limits of 3 s"):
        netgen.import_netlist("t.v")


def test_two_threads_import_at_once():
    for shift in range(4):
        Path(f"t{shift}.v").write_text(f"{HEAD}assign o = i << {shift}; endmodule")
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        circuits = pool.map(netgen.import_netlist, (f"t{shift}.v" for shift in range(4)))
    assert [sim.run(circuit, 0b10) for circuit in circuits] == [1, 2, 4, 8]


def test_an_export_with_its_own_ports_drops_in_and_keeps_its_copies(tool, encoded):
    Path("t.v").write_text(
        "module t(input [2:1] \\d.in , output y, input ck, input rst_n); reg a = 1, b = 1, c = 1;"
        " always @(negedge ck or negedge rst_n) if (!rst_n) {a, b, c} <= 0; else {a, b, c} <= {3{^\\d.in }};"
        " assign y = a & b | a & c | b & c; endmodule"
    )
    encoded.json("import t.v -o c")
    sources = [f"out/{name}" for name in encoded.json("verilog c --own-ports --top mine -o out")["sources"]]
    assert_equals_icarus(tool, sources, "mine", netgen.load("c"), known=1)
    lint(tool, *sources)
    assert "PASS=1 FAIL=0" in make(tool, "out").stdout
    subprocess.run([tool("yosys"), "-q", "synth_lut4.ys"], cwd="out", check=True)
    mapped = netgen.import_netlist("out/mine_lut4.json")
    assert (mapped.registers, len(mapped.resets), mapped.ports) == (3, 3, netgen.load("c").ports)
