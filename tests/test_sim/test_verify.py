import zlib
from pathlib import Path

import pytest
from circuits import random_circuit

import netgen
import sim


def test_the_exported_crc_gives_zlibs_under_icarus():
    messages = [bytes(range(i, i + 64)) for i in range(4)]
    verdict = sim.verify(netgen.build("crc:CRC-32:64"), vectors=[int.from_bytes(x, "little") for x in messages])
    assert verdict.passed
    assert verdict.outputs == [zlib.crc32(message) for message in messages]
    assert verdict.cycles > 4 * 75 + 20  # there were stalls


@pytest.mark.parametrize("seed", range(6))
def test_every_kind_of_gate_agrees_with_the_engine(seed):
    circuit = random_circuit(seed, coins=True, sequential=seed == 0)
    assert sim.verify(circuit, [sim.Flips(p=0.05, p_reg=0.05), sim.Defects(fraction=0.05)], vectors=8).problems == []


def test_a_wrong_design_fails():
    circuit = netgen.build("random:9x5", scheme="uncoded")
    netgen.export_verilog(circuit, "out")
    cell = Path("out/encoded_top_and2.v")
    cell.write_text(cell.read_text().replace("&a", "|a"))
    verdict = sim.verify(circuit, hdl="out")
    assert not verdict.passed
    assert any("wrong bit" in problem for problem in verdict.problems)
