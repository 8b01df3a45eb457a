"""Verilator and Icarus on the exported Verilog, fed without stalls and with no faults."""

import atexit
import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import netgen
from netgen.support.bits import Bits, from_int, to_int
from peers.common import PEAKS, Peer, cycles_of, peak_memory

_BENCH = """\
module bench (input clk);
  reg [{width}-1:0] beats [0:{count}-1];
  integer limit, cycle = 0, sent = 0, taken = 0;
  wire s_ready, r_valid;
  wire [{outputs}-1:0] r_data;
  encoded_top top (.clk(clk), .rst(cycle == 0), .s_valid(1'b1), .s_ready(s_ready), .s_data(beats[sent]),
                   .r_valid(r_valid), .r_ready(1'b1), .r_data(r_data));
  initial begin
    $readmemh("beats.hex", beats);
    if (!$value$plusargs("cycles=%d", limit)) $finish;
  end
  always @(posedge clk) begin
    cycle <= cycle + 1;
    if (s_ready) sent <= (sent + 1) % {count};
    if (cycle > 0 && r_valid && taken < {results}) begin $display("result %h", r_data); taken <= taken + 1; end
    if (cycle == 1 || cycle == limit + 1) begin $display("mark"); $fflush; end
    if (cycle == limit + 1) $finish;
  end
endmodule
"""
_CLOCK = "module clock; reg clk = 0; always #1 clk = !clk; bench bench (clk); endmodule\n"
_MAIN = """\
#include "Vbench.h"
int main(int argc, char **argv) {
    Verilated::commandArgs(argc, argv);
    for (Vbench bench; !Verilated::gotFinish(); bench.clk = !bench.clk) bench.eval();
}
"""
_VERILATOR = "-O3 --x-assign fast --x-initial fast --noassert"


def _compile(name: str, work: Path, sources: list[str]) -> tuple[list[str], str]:
    if name == "icarus":
        (work / "clock.v").write_text(_CLOCK)
        subprocess.run(["iverilog", "-o", "bench.vvp", "clock.v", *sources], cwd=work, check=True)
        return ["vvp", "-n", "bench.vvp"], "vvp"
    (work / "main.cpp").write_text(_MAIN)
    command = f"verilator --cc --exe --build -j {os.cpu_count()} -Wno-fatal --top-module bench {_VERILATOR}".split()
    command += ["-MAKEFLAGS", "OPT_FAST=-O2", "-CFLAGS", "-march=native", "--output-split-cfuncs", "2000"]
    subprocess.run([*command, "main.cpp", *sources], cwd=work, check=True, capture_output=True)
    return ["obj_dir/Vbench"], f"{_VERILATOR}, g++ -O2 -march=native"


def hdl(name: str, circuit: netgen.Circuit, vectors: Bits, ready: Callable[[], None]) -> Peer:
    work, cycles, width = Path(tempfile.mkdtemp()), cycles_of(circuit), circuit.input_width
    atexit.register(shutil.rmtree, work)
    manifest = netgen.export_verilog(circuit, work)
    # Further random vectors follow the one to check, so that the gates keep switching.
    beats = np.random.default_rng(0).integers(2, size=(max(256, cycles * circuit.beats), width), dtype=np.uint8)
    beats.ravel()[: vectors.size] = vectors[0]
    (work / "beats.hex").write_text("".join(f"{to_int(beat):x}\n" for beat in beats))
    (work / "bench.v").write_text(_BENCH.format(width=width, count=len(beats), outputs=circuit.outputs, results=cycles))
    command, settings = _compile(name, work, ["bench.v", *manifest["sources"]])
    ready()

    def run(limit: int) -> tuple[float, list[int]]:
        marks, results = [], []
        with subprocess.Popen([*command, f"+cycles={limit}"], cwd=work, stdout=subprocess.PIPE, text=True) as process:
            for line in process.stdout or ():
                marks += [time.perf_counter()] * line.startswith("mark")
                with contextlib.suppress(OSError, IndexError):  # a short run may be over already
                    PEAKS.append(peak_memory(process.pid))
                results += [int(line.split()[1], 16)] if line.startswith("result") else []
        return limit / max(marks[1] - marks[0], 1e-3), results

    rate, results = run(cycles + circuit.stages + 1)
    cycles_a_trial = cycles if manifest["pipelined"] else circuit.stages + 1
    outputs = np.concatenate([from_int(result, circuit.outputs) for result in results])
    return outputs, settings, lambda _: run(int(2 * rate) + 2)[0] / cycles_a_trial
