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


SMALL = "regular:3,6:26"
VARIANTS = {
    "f": {"code": SMALL},
    "f-algorithm-1": {"code": SMALL, "group": 2},
    "f-options": {"code": "regular:4,8:64", "tie": "random", "max_fanin": 4, "final_decoder": True, "threshold": 4},
    "f-irregular": {"code": [[1, 1, 0, 1, 1, 0, 0, 0], [1, 0, 1, 1, 0, 1, 0, 0], [0, 1, 1, 1, 0, 0, 1, 0]]},
    "t": {"scheme": "encoded-t", "code": SMALL},
    "t-options": {"scheme": "encoded-t", "code": SMALL, "branch": 3, "iterations": 2, "tie": "random", "max_fanin": 3},
    "t-decoded": {"scheme": "encoded-t", "code": "regular:2,4", "final_decoder": True, "threshold": 1},
    "v": {"scheme": "encoded-v", "code": SMALL, "group": 3, "p_tar": 3e-4},
    "v-own": {"scheme": "encoded-v", "code": SMALL, "supply": [0.5, 0.1], "final_decoder": True},
    "voting": {"scheme": "voting"},
    "voting-options": {"scheme": "voting", "copies": 4, "tie": "random", "final_decoder": True, "max_fanin": 4},
    "uncoded": {"scheme": "uncoded", "max_fanin": 2},
}


@pytest.mark.filterwarnings("ignore::netgen.InputWarning")
@pytest.mark.parametrize("matrix", [[[1]], "crc:CRC-5/USB:1"], ids=["1x1", "crc"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_scheme_and_option_passes(variant, matrix):
    verdict = sim.verify(netgen.build(matrix, **VARIANTS[variant]), vectors=8)
    assert (verdict.problems, verdict.vectors) == ([], 8)
