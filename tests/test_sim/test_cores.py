"""Hardened cores under the outside tools."""

import json
from pathlib import Path

import numpy as np
import pytest
from circuits import CORES

import netgen
import sim
from netgen.circuit.ports import find_port
from netgen.hardening.words import Word
from netgen.support.bits import from_int, to_int
from sim.hdl.clocked import Clock, run_clocks

BLOCK_RAMS = {"ice40": "SB_RAM40_4K", "ecp5": "DP16KD", "xilinx": "RAMB18E1"}
FAULTS = [sim.Flips(p=0.01, p_reg=0.01), sim.Defects(fraction=0.01)]


@pytest.mark.parametrize("variant", CORES)
def test_the_verilog_gives_the_product_and_replays_faults(variant):
    core = netgen.harden("crc:CRC-5/USB:5", group=3, **CORES[variant])
    assert sim.verify(core, vectors=4).passed
    verdict = sim.verify(core, FAULTS, vectors=4)
    assert (verdict.problems, verdict.vectors) == ([], 4)


def test_a_replay_under_verilator_and_a_failing_trial():
    core = netgen.harden("random:6x5", group=3, scheme="voting")
    trial = sim.simulate(core, FAULTS, trials=512).failing_trials[0]
    assert sim.verify(core, FAULTS, trial=trial, simulator="verilator", waves="trial.vcd").passed
    assert "r_data" in Path("trial.vcd").read_text()


def test_a_replay_finds_a_voter_that_does_not_vote():
    core = netgen.harden("random:6x5", group=3, scheme="voting")
    netgen.export_verilog(core, "out", instrumented=True)
    source = Path("out/encoded_top_copy1.v")
    source.write_text(source.read_text().replace("state_vote_0 = ((", "state_vote_0 = ((1'b1 ? state_0 : "))
    assert "differ from the engine's" in sim.verify(core, FAULTS, hdl="out").problems[0]


@pytest.mark.parametrize("waiting", [False, True], ids=["stalled", "result waiting"])
@pytest.mark.parametrize(
    ("choices", "pairs"),
    [
        ({"scheme": "voting"}, [("copy0.state[1]", "copy1.state[1]"), ("copy0.done[0]", "copy2.done[0]")]),
        ({"code": "complete:4"}, [("slice0.state[0]", "slice1.state[0]"), ("slice0.now[0]", "slice3.now[0]")]),
    ],
)
def test_upsets_a_few_clocks_apart_do_not_pile_up_under_icarus(choices, pairs, waiting, tmp_path):
    core = netgen.harden("random:8x5", group=3, **choices)
    netlist, manifest = core.core.netlist, netgen.export_verilog(core, "out", instrumented=True)

    def clock(faults=(), **values):
        inputs = np.zeros(netlist.inputs, np.uint8)
        for name, value in values.items():
            bits = list(find_port(netlist.ports, name, "input").bits)
            inputs[bits] = from_int(value, len(bits))
        return Clock(inputs, [(netlist.sites.number(name), 1) for name in faults])

    def results(gap):
        firsts, seconds = zip(*pairs, strict=True)
        pause = [clock(firsts), *[clock()] * (gap - 1), clock(seconds)] if gap else [clock(firsts + seconds)]
        beats = [clock(s_valid=1, s_data=0xB7 >> 2 * beat & 3) for beat in range(4)]
        at = 4 if waiting else 2
        clocks = [clock(rst=1), *beats[:at], *pause, clock(), clock(), *beats[at:], clock(r_ready=1)]
        seen = run_clocks(netlist, Path("out"), manifest, clocks, "icarus", tmp_path).outputs
        valid, data = (list(find_port(netlist.ports, name, "output").bits) for name in ("r_valid", "r_data"))
        return [to_int(row[data]) if row[valid].all() else None for row in seen[-3 if waiting else -1 :]]

    assert set(results(1)) == set(results(3)) == {core.transform(0xB7)} != set(results(0))


@pytest.mark.parametrize("tolerate", [1, 2])
@pytest.mark.parametrize("scheme", ["voting", "encoded-f"])
def test_no_single_point_outside_the_boundary(target, scheme, tolerate):
    core = netgen.harden("random:32x5", group=3, scheme=scheme, tolerate=tolerate)
    found = sim.synthesize(core, target, device=None)
    assert (found.problems, found.single_points, found.failing_sets) == ([], 0, 0)
    assert (found.gates_kept, found.equivalent, bool(found.sets_tried)) == (core.gates["total"], True, tolerate == 2)
    assert all(cell.startswith("boundary.") for cell in found.boundary) and len(found.boundary) >= 7
    if target in BLOCK_RAMS:
        slices = [region for region in core.regions if region.startswith(("copy", "slice"))]
        assert found.cells_by_type[BLOCK_RAMS[target]] == len(slices)
    assert sum(map(len, found.region_cells.values())) == found.cells
    assert sim.simulate(found.mapped, trials=100).bit_errors == 0


@pytest.mark.parametrize("scheme", ["voting", "encoded-f"])
def test_without_the_attributes_the_check_fails(encoded, target, scheme):
    encoded.json(f"harden --matrix random:8x5 --group 3 --scheme {scheme} -o core")
    code, out, _ = encoded(f"synth core --target {target} --no-place --no-keep --json")
    report = json.loads(out)
    assert (code, report["equivalent"]) == (1, True)
    assert (
        report["problems"][0] == f"{report['single_point_cells'][0]} is a single point of failure outside the boundary"
    )


@pytest.mark.parametrize("word", ["state", "now"])
@pytest.mark.parametrize("scheme", ["voting", "encoded-f"])
def test_a_corrector_that_two_regions_share_is_found(monkeypatch, scheme, word):
    read = Word._read

    def shared(self, region, places):
        first, second = list(self.held)[:2]
        is_shared = self.name == word and region == ("boundary" if word == "state" else second)
        return read(self, first if is_shared else region, places)

    monkeypatch.setattr(Word, "_read", shared)
    found = sim.synthesize(netgen.harden("random:8x5", group=3, scheme=scheme), "lut4")
    assert found.equivalent and not found.passed
    assert {cell.partition(".")[0] for cell in found.single_point_cells} <= {"copy0", "slice0"} and found.single_points


def test_pairs_are_checked_against_the_stated_t():
    core = netgen.harden("random:8x5", group=3, scheme="voting")
    object.__setattr__(core.core, "tolerate", 2)
    found = sim.synthesize(core, "lut4")
    assert (found.single_points, "fail together" in found.problems[0]) == (0, True)


def test_coded_outputs_have_no_boundary_and_the_plain_core_is_only_counted():
    coded = sim.synthesize(netgen.harden("random:8x5", group=3, **CORES["coded outputs"]), "lut4")
    assert (coded.passed, coded.single_points, coded.boundary) == (True, 0, [])
    for circuit in (netgen.harden("random:8x5", group=3, tolerate=0), netgen.build("random:8x5", scheme="voting")):
        found = sim.synthesize(circuit, "lut4")
        assert found.passed and found.single_points > 5


def test_placing_saves_the_regions_and_a_mapped_core(encoded):
    encoded.json("harden --matrix crc:CRC-8:4 --group 3 --scheme voting -o core")
    report = encoded.json("synth core -o placed --save mapped")
    assert report["clock_mhz"] > 10
    assert json.loads(Path("placed/regions.json").read_text()) == report["region_cells"]
    assert encoded("run mapped --input 0x1234")[1] == encoded("run core --input 0x1234")[1]
