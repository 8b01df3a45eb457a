"""The files that take an export into other tools. They hold only names that we made or checked."""

TARGETS = ("ice40", "ecp5", "xilinx", "asic", "lut4")
LIBERTY_FILE = "cells.lib"

_SYNTHESIS = {
    "ice40": [
        "synth_ice40 -top {top} -run :map_ram",
        "# Yosys 0.71 lets the undefined padding of a block RAM spread to its data, so define the padding first.",
        "memory_libmap -lib +/ice40/brams.txt",
        "setundef -zero -params t:$__ICE40_RAM4K_",
        "synth_ice40 -top {top} -run map_ram:",
    ],
    "ecp5": ["synth_ecp5 -nowidelut -top {top}"],
    "xilinx": ["synth_xilinx -family xc7 -flatten -nowidelut -noiopad -noclkbuf -top {top}"],
    "asic": [
        f"# Put your Liberty library here as {LIBERTY_FILE}.",
        f"read_liberty -lib -ignore_miss_func {LIBERTY_FILE}",
        "synth -flatten -top {top}",
        f"dfflibmap -liberty {LIBERTY_FILE}",
        f"abc -liberty {LIBERTY_FILE}",
        "opt_clean",
    ],
    "lut4": [
        "# 4-input LUTs and plain flip-flops, so that enables, resets and ROM all count as LUTs.",
        "synth -flatten -top {top} -run :fine",
        "memory_map",
        "techmap",
        "opt -nodffe -nosdff",
        "dffunmap",
        "abc -lut 4",
        "opt_clean",
    ],
}

_DONT_TOUCH = """\
# Keeps the redundancy of {top} in an ASIC flow. Written for Design Compiler's commands.
#
# Each gate and register is in an instance of one of these designs. Source this file after elaboration, so
# that they are mapped but never merged with their neighbours. Call {top}_freeze after mapping.
set {top}_cells [get_designs {{{patterns}}}]
set_ungroup ${top}_cells false
set_boundary_optimization ${top}_cells false

proc {top}_freeze {{}} {{
    set_dont_touch [get_designs {{{patterns}}}] true
}}
"""

_CORE = """\
CAPI=2:
name: "::{top}:0"
description: A linear map over GF(2), made by encoded-circuits

filesets:
  rtl:
    file_type: verilogSource-2005
    files:
{files}

targets:
  default:
    filesets: [rtl]
    toplevel: "{top}"
  lint:
    filesets: [rtl]
    toplevel: "{top}"
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
"""

_MAKEFILE = """\
# `make` runs the testbench. It needs cocotb 2 and a simulator, but not encoded-circuits.
# Settings: VECTORS=16 SEED=0 SIM=icarus
SIM ?= icarus
TOPLEVEL_LANG = verilog
COCOTB_TOPLEVEL = {top}
COCOTB_TEST_MODULES = encoded_testbench
VERILOG_SOURCES = $(shell cat files.f)

include $(shell cocotb-config --makefiles)/Makefile.sim
"""


def synthesis_script(top: str, sources: list[str], target: str) -> str:
    lines = [f"# Run in this folder: yosys synth_{target}.ys", *(f"read_verilog {source}" for source in sources)]
    lines += [step.format(top=top) for step in _SYNTHESIS[target]]
    lines += ["stat" + f" -liberty {LIBERTY_FILE}" * (target == "asic"), f"write_json {top}_{target}.json"]
    return "".join(f"{line}\n" for line in lines)


def flow_files(top: str, sources: list[str], cells: list[str]) -> dict[str, str]:
    files = {
        "files.f": "".join(f"{source}\n" for source in sources),
        f"{top}.core": _CORE.format(top=top, files="\n".join(f"      - {source}" for source in sources)),
        "dont_touch.tcl": _DONT_TOUCH.format(top=top, patterns=" ".join(f"{cell}*" for cell in cells)),
        "Makefile": _MAKEFILE.format(top=top),
    }
    return files | {f"synth_{target}.ys": synthesis_script(top, sources, target) for target in TARGETS}
