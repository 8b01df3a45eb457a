"""Streaming cores as Verilog: under other people's bus models, and after synthesis."""

import sys
from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from linting import lint, make

import netgen
import sim

BENCH = """
import os, random, zlib
import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb.utils import get_sim_time
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

def pauses(chance):
    while True:
        yield random.random() < chance

@cocotb.test(timeout_time=1, timeout_unit="ms")
async def frames(dut):
    random.seed(1)
    dut.rst.value = 1
    Clock(dut.clk, 10, "ns").start(start_high=False)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    lanes = len(dut.s_axis_tkeep)
    for chance in (0.4, 0):
        source.set_pause_generator(pauses(chance))
        sink.set_pause_generator(pauses(chance))
        await ClockCycles(dut.clk, 3)
        frames, began = [random.randbytes(random.randint(1, 3 * lanes + 2)) for _ in range(20)], get_sim_time("ns")
        for frame in frames:
            junk = random.randbytes(-len(frame) % lanes)
            source.send_nowait(AxiStreamFrame(frame + junk, tkeep=[1] * len(frame) + [0] * len(junk)))
        for frame in frames:
            seen = bytes((await sink.recv()).tdata)
            if os.environ["KIND"] == "crc":
                assert int.from_bytes(seen, "little") == zlib.crc32(frame)
            else:
                assert seen == bytes(a ^ b for a, b in zip(frame, bytes.fromhex("ff480ec09a0d70bc8e2c93ada7b746ce")))
    assert (get_sim_time("ns") - began) / 10 <= sum(-(-len(frame) // lanes) for frame in frames) + 10
"""
OWN_DRIVER = """
import zlib
import cocotb
from encoded_cosim import StreamDriver

@cocotb.test()
async def frames(dut):
    stream = StreamDriver(dut, "..")
    await stream.reset()
    frames = [b"", b"a", b"123456789", bytes(16)]
    prbs = [0x0e7dea2cf2280c02 & (1 << 8 * size) - 1 for size in (1, 5, 8)]
    if stream.manifest["own_ports"]:
        assert await stream.transfer([bytes(size) for size in (1, 5, 8)], stall=0.3) == prbs
    else:
        assert await stream.transfer(frames, stall=0.3) == [zlib.crc32(frame) for frame in frames]
"""


def run_bench(text, manifest, top, monkeypatch, **environment):
    Path("out/user_bench.py").write_text(text)
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path("out").resolve())])
    runner, sources = get_runner("icarus"), [Path("out", source) for source in manifest["sources"]]
    runner.build(sources=sources, hdl_toplevel=top, build_dir="out/build", timescale=("1ns", "1ps"))
    results = runner.test("user_bench", top, extra_env={"COCOTB_LOG_LEVEL": "WARNING", **environment})
    assert get_results(results) == (1, 0)


@pytest.mark.parametrize(
    ("spec", "width", "scheme"),
    [
        ("crc:CRC-32", 8, "voting"),
        ("crc:CRC-32", 32, "encoded-f"),
        ("crc:CRC-32", 64, "voting"),
        ("crc:CRC-32", 512, "encoded-f"),
        ("scrambler:ccsds", 32, "encoded-f"),
    ],
)
def test_random_frames_with_stalls_under_cocotbext_axi(tool, monkeypatch, spec, width, scheme):
    tool("iverilog")
    manifest = netgen.export_verilog(netgen.harden(stream=spec, width=width, scheme=scheme), "out", axi_names=True)
    run_bench(BENCH, manifest, manifest["axi_top"], monkeypatch, KIND=spec[:3])


@pytest.mark.parametrize("spec", ["crc:CRC-32", "prbs:7,order=msb-first"])
def test_our_driver_takes_frames_of_any_length(tool, monkeypatch, spec):
    tool("iverilog")
    manifest = netgen.export_verilog(netgen.harden(stream=spec, width=32, coded_outputs=True), "out")
    run_bench(OWN_DRIVER, manifest, manifest["top"], monkeypatch)


CORES = {
    "crc": {"stream": "crc:CRC-12/UMTS", "width": 24, "scheme": "encoded-f", "error_output": True},
    "voted crc": {"stream": "crc:CRC-8", "width": 16, "scheme": "voting"},
    "two faults": {"stream": "bch:0x1d1", "width": 8, "tolerate": 2, "scheme": "encoded-f"},
    "scrambler": {"stream": "scrambler:x^9+x^5+1,kind=self-sync", "width": 16, "scheme": "encoded-f"},
    "prbs": {"stream": "prbs:7", "width": 5, "whole_words": True, "coded_outputs": True},
    "reed-solomon": {"stream": "rs:20,18", "width": 8},
    "matrix": {"matrix": "encoder:eg:2", "group": 10, "scheme": "encoded-f"},
}


@pytest.mark.parametrize("choices", CORES.values(), ids=CORES)
def test_each_kind_is_verified_and_has_no_single_point(tool, choices):
    netgen.harden(**choices).save("c")
    core = netgen.load("c")
    assert sim.verify(core, vectors=2).passed
    assert sim.verify(core, sim.Flips(p=0.01, p_reg=0.01), vectors=1).passed
    found = sim.synthesize(core, "lut4")
    assert (found.problems, found.single_points) == ([], 0)
    manifest = netgen.export_verilog(core, "out", axi_names=not core.core.decodings)
    lint(tool, *(f"out/{source}" for source in manifest["sources"]))
    assert make(tool, "out").returncode == 0


def test_the_plain_core_has_single_points():
    assert sim.synthesize(netgen.harden(stream="crc:CRC-8", width=16, tolerate=0), "lut4").single_points > 20


def test_the_size_of_crc_32_at_64_bits():
    assert sim.synthesize(netgen.harden(stream="crc:CRC-32", width=64, whole_words=True), "lut4").area <= 1050
