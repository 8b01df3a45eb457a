import itertools
import json
import re
import zlib
from pathlib import Path

import pytest
from circuits import PLAIN, SMALL, VARIANTS, random_circuit

import netgen
import sim
from netgen.support.bits import to_int
from sim.engine.machine import prepare
from sim.engine.replay import Replay
from sim.faults import fault_model

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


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


@pytest.mark.parametrize("matrix", [[[1]], "crc:CRC-5/USB:1"], ids=["1x1", "crc"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_scheme_and_option_passes(variant, matrix):
    verdict = sim.verify(netgen.build(matrix, **VARIANTS[variant]), vectors=8)
    assert (verdict.problems, verdict.vectors) == ([], 8)


MODELS = {
    "flips": sim.Flips(p=0.01, p_reg=0.005),
    **{kind: sim.Defects(fraction=0.03, kind=kind) for kind in ("stuck0", "stuck1", "invert")},
}


@pytest.mark.parametrize(
    ("variant", "model"),
    [*itertools.product(PLAIN, MODELS), *((name, "flips") for name in VARIANTS if name not in PLAIN)],
)
def test_icarus_and_the_engine_agree_under_faults(variant, model):
    circuit = netgen.build("random:9x5" if "t" not in variant.split("-") else "random:3x5", **VARIANTS[variant])
    verdict = sim.verify(circuit, MODELS[model], vectors=6, seed=2)
    assert (verdict.problems, verdict.vectors, verdict.structure_checked) == ([], 6, True)


@pytest.mark.parametrize("faults", [None, MODELS["flips"]], ids=["production", "instrumented"])
def test_verilator(faults):
    """With faults, the masks are wider than the 2,048 bits that Verilator's VPI passes by default."""
    circuit = (
        netgen.build("random:16x96", code="regular:4,8:200", tie="random") if faults else netgen.build("crc:CRC-8:2")
    )
    assert sim.verify(circuit, faults, simulator="verilator", vectors=4, waves=None if faults else "run.vcd").passed
    assert faults or "r_valid" in Path("run.vcd").read_text()


def test_a_failing_trial_is_replayed_from_its_seed_and_number(encoded):
    encoded("build --matrix crc:CRC-8:2 --scheme voting -o c")
    trial = encoded.json("simulate c --p 2e-5 --seed 9 --trials 100000")["failing_trials"][-1]
    assert trial > 512
    failing, before = (
        encoded.json(f"verify c --p 2e-5 --seed 9 --trial {x} --waves run.fst") for x in (trial, trial - 1)
    )
    circuit, model = netgen.load("c"), fault_model(sim.Flips(p=2e-5))
    for number, verdict, is_wrong in ((trial, failing, True), (trial - 1, before, False)):
        list(replay := Replay(prepare(circuit, model)[0], model, 9, [number]))
        assert (int(verdict["outputs"][0], 16) != circuit.transform(to_int(replay.inputs[0]))) == is_wrong
    assert Path("run.fst").stat().st_size > 1000


def test_the_replay_notices_a_mask_that_does_nothing():
    circuit = netgen.build("random:9x5", code=SMALL)
    netgen.export_verilog(circuit, "out", instrumented=True)
    edit("out/encoded_top_xor6.v", " ^ flip", "")
    assert any("differ from the engine's" in x for x in sim.verify(circuit, sim.Flips(p=0.05), hdl="out").problems)


def edit(path, old, new):
    text = Path(path).read_text()
    assert re.search(old.replace("^", r"\^"), text)
    Path(path).write_text(re.sub(old.replace("^", r"\^"), new, text, count=1))


@pytest.mark.parametrize(
    ("module", "old", "new", "problem"),
    [
        (
            "_stage",
            r"encoded_top_flip3_b2 (\\vote\[3\] )",
            r"encoded_top_xor6 \1",
            r"stage.vote\[3\] has another function",
        ),
        ("_stage", r"(\\check\[2\]  \(\.a\(\{)sum_y\[\d+\]", r"\g<1>1'b0", r"stage.check\[2\] is wired differently"),
        ("_stage", r"\n.*\\check\[2\] .*", r"\nassign check_y[2] = 1'b0;", r"stage.check\[2\] is missing"),
        ("_flip3_b2", r"a\[0\] ^ enough_ones", "a[0]", r"stage.vote\[0\] has another function"),
        ("_stage_rom", r"(row <= \d+'h\w+)", r"\1 ^ 1", "the ROM of stage holds other constants"),
        ("", r"assign r_valid = done", "assign r_valid = done && !r_ready", "neither takes a beat nor gives"),
        ("", r"\(done && r_ready\)", "done", "a result changed before it was taken"),
        ("", r"wire restart = rst \|\| ", "wire restart = ", "has unknown bits"),
        ("", r"upcoming = rst \|\| ", "upcoming = (rst && now === 1'bx) || ", "."),
        ("", "endmodule", "", "cannot be read back"),
    ],
)
def test_one_corruption_makes_verify_exit_1(encoded, module, old, new, problem):
    """The decoder hides the first five from any test of the outputs."""
    encoded(f"build --matrix random:9x5 --code {SMALL} -o c")
    encoded("verilog c -o out")
    edit(f"out/encoded_top{module}.v", old, new)
    code, out, _ = encoded("verify c --hdl out --json")
    assert code == 1
    assert re.search(problem, " ".join(json.loads(out)["problems"]))
