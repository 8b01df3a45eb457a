"""Vendor cells against Yosys's models of them, and standard cells from Liberty and from Verilog models."""

import itertools
import random
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from icarus import assert_equals_icarus, icarus_outputs, our_outputs, random_stimulus
from mutation import mutated

import netgen
import sim
from netgen.formats.netlists.formats import read_design
from netgen.formats.netlists.library import VENDORS
from netgen.formats.netlists.request import Request

MODELS = Path("/usr/share/yosys")
OUTPUTS = r"O\d?|Q(31)?|Z|CO|COUT|S[01]$|G|P|GLOBAL_BUFFER_OUTPUT|RDATA|D_IN_0"
CLOCKS = r"C|CLK|RCLKN?"
CHOICES = {
    "CEMUX": "1 0 CE INV", "CLKMUX": "CLK INV", "LSRMUX": "LSR INV", "SRMODE": "LSR_OVER_CE ASYNC",
    "REGSET": "RESET SET", "INJECT1_0": "YES NO", "INJECT1_1": "YES NO", "CARRY_TYPE": "SINGLE_CY8 DUAL_CY4",
}  # fmt: skip
# Yosys has no behaviour for these. The block RAMs are checked by synthesising ROMs, and below.
NO_MODEL = {"DP16KD", "RAMB18E1", "RAMB36E1", "BUFH", "VLO", "VHI"}
PADS = {
    "SB_IO": [("PIN_TYPE(6'b000001)", "PACKAGE_PIN", "D_IN_0"), ("PIN_TYPE(6'b011001)", "D_OUT_0", "PACKAGE_PIN")],
    "SB_GB_IO": [("PIN_TYPE(6'b000001)", "PACKAGE_PIN", "GLOBAL_BUFFER_OUTPUT")],
    "TRELLIS_IO": [('DIR("INPUT")', "B", "O"), ('DIR("OUTPUT")', "I", "B")],
}


def imported(text, libraries=None, **choices):
    kind = "BLIF" if text.startswith(".model") else "Verilog"
    return read_design(Request(["t"], **choices), kind, {"t": text}, libraries or {})


def settings_of(name, cell, source):
    """Every combination of the cell's switches, with random tables."""
    options = []
    for parameter in cell.parameters:
        if parameter in CHOICES:
            options.append([f'.{parameter}("{value}")' for value in CHOICES[parameter].split()])
        elif parameter == "READ_MODE":
            options.append([f".READ_MODE({mode})" for mode in range(4)])
        elif re.fullmatch("IS_.*", parameter) and not name.endswith("_1"):
            options.append([f".{parameter}(1'b{bit})" for bit in (0, 1)])
        elif parameter == "INIT" and name.startswith("FD"):
            options.append([".INIT(1'b0)", ".INIT(1'b1)"])
        elif "INIT" in parameter and parameter != "INIT_FILE":
            width = 256 if "RAM" in name else 64 if "LUT6" in name else 32 if name in ("LUT5", "SRLC32E") else 16
            options.append([f".{parameter}({width}'h{source.getrandbits(width):x})"])
    return itertools.product(*options)


def wrappers(name, cell, source):
    for setting, pin, shown in PADS.get(name, ()):
        yield f"(input i, output o); wire p = i; {name} #(.{setting}) u(.{pin}(p), .{shown}(o)); endmodule"
    for settings in () if name in PADS else settings_of(name, cell, source):
        pins, inputs, outputs = [], 0, 0
        for pin, width in cell.pins.items():
            if re.fullmatch(CLOCKS, pin) and re.match("SB_DFF|SB_RAM|FD|SRL|TRELLIS_FF", name):
                pins.append(f".{pin}(clk)")
            elif re.fullmatch(OUTPUTS, pin):
                pins.append(f".{pin}(o[{outputs} +: {width}])")
                outputs += width
            elif pin.startswith("W"):
                pins.append(f".{pin}({width}'b0)")
            else:
                pins.append(f".{pin}(i[{inputs} +: {width}])")
                inputs += width
        instance = f"{name} #({', '.join(settings)}) u({', '.join(pins)});".replace("#()", "")
        yield f"(input clk, input [{inputs}:0] i, output [{outputs - 1}:0] o); {instance} endmodule"


@pytest.mark.parametrize("vendor", VENDORS)
def test_every_cell_equals_yosyss_model_under_each_parameter(tool, system_file, vendor):
    model = MODELS / vendor / "cells_sim.v"
    system_file(model)
    source, designs, texts = random.Random(0), [], []
    for name, cell in VENDORS[vendor].items():
        for text in () if name in NO_MODEL else wrappers(name, cell, source):
            top = f"w{len(texts)}_{name}"
            texts.append(f"module {top} {text}\n")
            circuit = imported(texts[-1], clocks=["clk"] * ("clk" in text))
            designs.append((top, circuit, random_stimulus(circuit, 120, len(texts))))
    Path("wrappers.v").write_text("".join(texts))
    flags = ("-g2012", "-DNO_ICE40_DEFAULT_ASSIGNMENTS", f"-I{model.parent}")
    wrong = []
    for (top, circuit, stimulus), seen in zip(
        designs, icarus_outputs(tool, [model, "wrappers.v"], designs, flags), strict=True
    ):
        # An inverter on a clock or a reset makes an edge at time 0 in the model, so the first cycles may differ.
        settled = np.cumsum((seen == our_outputs(circuit, stimulus)).all(axis=1)) > 0
        if (
            (seen < 2).mean() < 0.8
            or settled.mean() < 0.9
            or ((seen < 2) & (seen != our_outputs(circuit, stimulus)))[settled].any()
        ):
            wrong.append(top)
    assert wrong == []


def rom(cell, settings, pins):
    return imported(f"module t(input clk, input [3:0] i, output [1:0] o); {cell} #({settings}) u({pins}); endmodule")


XILINX_ROM = ("RAMB18E1", ".READ_WIDTH_A(2), .INIT_00(8'b11_01_00_10)")
XILINX_PINS = ".CLKARDCLK(clk), .ENARDEN(i[2]), .ADDRARDADDR({i[1:0], 1'b0}), .DOADO(o)"
ECP5_ROM = ("DP16KD", '.DATA_WIDTH_A(2), .INITVAL_00("0xd2")')
ECP5_PINS = ".CLKA(clk), .CEA(1'b1), .CSA1(i[2]), .ADA1(i[0]), .ADA2(i[1]), .DOA0(o[0]), .DOA1(o[1])"


@pytest.mark.parametrize(
    ("cell", "more", "pins", "start", "level"),
    [
        (XILINX_ROM, ".INIT_A(18'd3)", XILINX_PINS, 3, 1),
        (XILINX_ROM, ".IS_ENARDEN_INVERTED(1)", XILINX_PINS, 0, 0),
        (ECP5_ROM, '.CSDECODE_A("0b010")', ECP5_PINS, 0, 1),
        (ECP5_ROM, '.CSDECODE_A("0b010"), .CSA1MUX("INV")', ECP5_PINS, 0, 0),
    ],
)
def test_a_roms_start_enable_and_chip_select(cell, more, pins, start, level):
    circuit = rom(cell[0], f"{cell[1]}, {more}", pins)
    stimulus, held = random_stimulus(circuit), start
    for (low, high, enable, _), shown in zip(stimulus, our_outputs(circuit, stimulus), strict=True):
        assert shown[0] + 2 * shown[1] == held
        held = (2, 0, 1, 3)[low + 2 * high] if enable == level else held


@pytest.mark.parametrize(
    ("cell", "settings", "pins", "message"),
    [
        (XILINX_ROM[0], XILINX_ROM[1] + ', .INIT_FILE("a.mem")', XILINX_PINS, 'INIT_FILE = "a.mem" is not supported'),
        (XILINX_ROM[0], XILINX_ROM[1] + ", .DOA_REG(1)", XILINX_PINS, "DOA_REG = 1 is not supported"),
        (*XILINX_ROM, XILINX_PINS + ", .WEA(i[3])", "only ROMs are read"),
        (ECP5_ROM[0], ECP5_ROM[1] + ', .REGMODE_A("OUTREG")', ECP5_PINS, "REGMODE_A"),
        ("SB_RAM40_4K", '.INIT_FILE("a.hex")', ".RCLK(clk), .RADDR(i), .RDATA(o)", "INIT_FILE"),
        ("TRELLIS_FF", '.LSRMODE("PRLD")', ".CLK(clk), .DI(i[0]), .Q(o[0])", "LSRMODE"),
        ("LUT1", ".INIT(2), .SPEED(3)", ".I0(i[0]), .O(o[0])", "SPEED"),
        ("LUT1", ".INIT(2)", ".I0(i[0]), .O(o[0])); defparam u.SPEED = (3", "SPEED"),
        ("LUT1", "", ".I0(i[0]), .O(o[0])", "the LUT has no table"),
        ("LUT1", ".INIT(2)", ".I9(i[0]), .O(o[0])", "I9"),
        ("LUT1", ".INIT(2)", "o[0], i[0]", "connected by position"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(cell, settings, pins, message):
    with pytest.raises(netgen.InputError, match=message):
        rom(cell, settings, pins)


def test_stubs_models_and_unused_modules_around_a_vendor_netlist():
    design = "module t(input a, b, output y); LUT2 u(y, a, b); defparam u.INIT = 4'h4; endmodule\n"
    glbl = "module glbl(); wire GSR; assign (strong1, weak0) GSR = 0; initial #100 $finish; endmodule\n"
    for model in ("", "parameter INIT = 0; assign O = glbl.GSR ? 1'bz : INIT[{I1, I0}];"):
        circuit = imported(f"{design}{glbl}module LUT2(O, I0, I1); output O; input I0, I1; {model} endmodule")
        assert ([sim.run(circuit, x) for x in range(4)], list(circuit.sites)) == ([0, 0, 1, 0], ["u"])


def test_blif_with_bus_pins_text_parameters_a_clock_and_dead_nets():
    circuit = imported(
        ".model t\n.inputs a b\n.outputs q\n.clock c\n.names zero\n.names gone dead\n1 1\n"
        ".subckt CARRY4 CI=a DI[0]=zero S[0]=b O[0]=s\n"
        '.subckt TRELLIS_FF CLK=c CE=a DI=s Q=q\n.param CEMUX "INV"\n.param REGSET "SET"\n.end'
    )
    assert sim.run(circuit, 0b00_10_11_00_01, cycles=5) == 0b10011
    with pytest.raises(netgen.InputError, match="parameter SPEED of LUT1 is not known"):
        imported(".model t\n.inputs a\n.outputs y\n.subckt LUT1 I0=a O=y\n.param INIT 10\n.param SPEED 1\n")


LIBERTY = """library (small) { /* made for these tests */
  type (two) { base_type : array; bit_from : 1; bit_to : 0; }
  cell (FILL) { area : 1; }
  cell (DIODE) { pin (A) { direction : input; } }
  cell (TIE) { pin (Y) { direction : output; function : "1"; } }
  cell (CKINV) { pg_pin (VP) { pg_type : primary_power; } pin (A) { direction : input; }
    pin (Y) { direction : output; function : "A'"; } }
  cell (MIX) { pin (A, B, C) { direction : input; } pin (Y) { direction : output; function : "A B ^ C + !A * C'"; } }
  cell (WIDE) { pin (A, B, C, D, E, F, G) { direction : input; }
    pin (Y) { direction : output; function : "!((A&B&C)|(D&E)|(F&G))"; } }
  cell (HALF) { bus (A) { bus_type : two; direction : input; }
    pin (S) { direction : output; function : "A[0]^A[1]"; } pin (C) { direction : output; function : "A[0]&!A[1]"; } }
  cell (SCAN) { ff (IQ, IQN) { clocked_on : "!CKN"; next_state : "(SE&SI)|(!SE&((E&D)|(!E&IQ)))"; clear : "!RN"; }
    pin (CKN, SE, SI, E, D, RN) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; } pin (QN) { direction : output; function : "IQN"; } }
  cell (SETCLEAR) { ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; clear : "R"; preset : "S";
    clear_preset_var1 : L; clear_preset_var2 : L; } pin (CK, D, R, S) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; } pin (QN) { direction : output; function : "IQN"; } }
  cell (LAT) { latch (IQ, IQN) { enable : "G"; data_in : "D"; } pin (G, D) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; } }
  cell (TRI) { pin (A, E) { direction : input; } pin (Y) { direction : output; function : "A"; three_state : "E"; } }
}
"""
VERILOG_MODELS = """`celldefine
primitive flop(q, d, c, r); output q; reg q; input d, c, r; initial q = 0; table
  0 f 1:?:0; 1 f 1:?:1; ? p ?:?:-; ? (x0) ?:?:-; * ? ?:?:-; ? ? 0:?:0; ? ? p:?:-; endtable endprimitive
module FILL; endmodule
module DIODE(input A); endmodule
module TIE(output Y); assign Y = 1; endmodule
module CKINV(input A, output Y, input VP); not (Y, A); specify (A => Y) = 1; endspecify endmodule
module MIX(input A, B, C, output Y); assign Y = A & (B ^ C) | !A & !C; endmodule
module WIDE(input A, B, C, D, E, F, G, output Y); nor (Y, A & B & C, D & E, F & G); endmodule
module HALF(input [1:0] A, output S, C); xor (S, A[0], A[1]); and (C, A[0], !A[1]); endmodule
module SCAN(input CKN, SE, SI, E, D, RN, output Q, QN); flop (Q, SE ? SI : E ? D : Q, CKN, RN); not (QN, Q); endmodule
`endcelldefine
"""
NETLIST = """module t(input clk, input [6:0] i, output [6:0] o);
  FILL fill(); DIODE diode(.A(i[0])); TIE one(.Y(h)); CKINV tree(.A(clk), .Y(ckn), .VP(h));
  MIX mix(.A(i[0]), .B(i[1]), .C(i[2]), .Y(o[0])); MIX twin(.A(i[0]), .B(i[1]), .C(i[2]), .Y(o[6]));
  WIDE wide(.A(i[0]), .B(h), .C(i[2]), .D(i[3]), .E(i[4]), .F(i[5]), .G(i[6]), .Y(o[1]));
  HALF half(.A(i[4:3]), .S(o[2]), .C(o[3]));
  SCAN scan(.CKN(ckn), .SE(i[0]), .SI(i[1]), .E(i[2]), .D(o[1]), .RN(i[6]), .Q(o[4]), .QN(o[5]));
endmodule
"""


@pytest.mark.parametrize(
    ("files", "liberty"), [(["t.v"], "cells.lib"), (["t.v"], "cells.v"), (["t.v", "cells.v"], ())], ids=str
)
def test_each_instance_is_one_site_whatever_the_library(tool, files, liberty):
    for name, text in (("t.v", NETLIST), ("cells.lib", LIBERTY), ("cells.v", VERILOG_MODELS)):
        Path(name).write_text(text)
    circuit = netgen.import_netlist(files, liberty=liberty)
    sites = sorted(circuit.sites.name(site) for site in circuit.sites.unreliable())
    assert (sites, circuit.registers) == (["half", "mix", "one", "scan", "tree", "twin", "wide"], 1)
    assert_equals_icarus(tool, ["t.v", "cells.v"], "t", circuit, random_stimulus(circuit, 200), known=0.95)
    errors = sim.simulate(circuit, sim.Fault("half", "invert"), trials=1, cycles=5).errors_by_output
    assert errors == [0, 0, 5, 5, 0, 0, 0]


def test_set_and_clear_at_once_and_gates_in_blif():
    text = ".model t\n.inputs c d r s\n.outputs q n\n.gate SETCLEAR CK=c D=d R=r S=s Q=q QN=n\n.cname mine\n.end"
    circuit = imported(text, {"cells.lib": LIBERTY})
    assert list(circuit.sites)[-1] == "mine"
    assert [sim.run(circuit, pins) for pins in (0b000, 0b010, 0b100, 0b110)] == [0b10, 0b10, 0b01, 0b00]


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        ("LAT u(.G(a), .D(a), .Q(y));", r't:2: cell "LAT" of cells.lib: is a latch'),
        ("TRI u(.A(a), .E(a), .Y(y));", "has a tri-state output"),
        ("MIX u(.A(a), .B(a), .Y(y));", 'pin C of "u" is not connected'),
        ("MIXX u(.A(a), .Y(y));", 'unknown cell "MIXX"; give the file that defines it too, or its cell library'),
    ],
)
def test_cells_that_cannot_be_simulated_are_named(instance, message):
    with pytest.raises(netgen.InputError, match=message):
        imported(f"module t(input a, output y);\n{instance} endmodule", {"cells.lib": LIBERTY})


def test_taps_and_power_pins_are_passed_over():
    text = (
        "module t(input a, output y, inout VPWR, VGND); some_tap_1 tap(.VPWR(VPWR), .VGND(VGND));"
        " CKINV u(.A(a), .Y(y), .VPWR(VPWR), .VGND(VGND)); endmodule"
    )
    circuit = imported(text, {"cells.lib": LIBERTY})
    assert (circuit.inputs, list(circuit.sites)) == (1, ["u"])


@given(st.data(), st.booleans())
def test_a_damaged_library_gives_no_traceback(data, is_liberty):
    library = data.draw(mutated((LIBERTY if is_liberty else VERILOG_MODELS).encode())).decode("latin-1")
    try:
        assert imported(NETLIST, {"cells": library.replace("\0", "")}).outputs == 7
    except netgen.InputError as error:
        assert str(error).startswith(("t:", "cells:"))
