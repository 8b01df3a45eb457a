import json
from pathlib import Path

import pytest
from circuits import PLAIN, SMALL, VARIANTS

import netgen
import sim

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")
BLOCK_RAMS = {"ice40": "SB_RAM40_4K", "ecp5": "DP16KD", "xilinx": "RAMB"}


@pytest.mark.parametrize("variant", PLAIN)
def test_every_gate_survives(variant, target):
    circuit = netgen.build("random:3x4" if variant == "t" else "crc:CRC-5/USB:16", **VARIANTS[variant])
    result = sim.synthesize(circuit, target, device=None)
    assert (result.problems, result.equivalent) == ([], True)
    assert (result.gates_kept, result.registers_kept) == (circuit.gates["total"], circuit.registers)
    assert result.area > 0
    if variant != "t" and target != "asic":
        assert any(BLOCK_RAMS[target] in kind for kind in result.cells_by_type)
    assert sim.simulate(result.mapped, trials=100).bit_errors == 0 < sim.simulate(result.mapped, sim.Flips(p=0.01)).ber


@pytest.mark.parametrize("variant", ["voting", "t"])
def test_without_the_attributes_the_redundancy_is_lost(variant, target):
    circuit = netgen.build("random:3x4", **VARIANTS[variant])
    result = sim.synthesize(circuit, target, device=None, keep=False)
    assert (result.passed, result.equivalent, result.gates_kept) == (False, True, 0)
    assert result.flip_flops < circuit.registers


@pytest.mark.parametrize(("inputs", "outputs"), [(400, 8), (900, 4), (2000, 2), (1500, 9)])
@pytest.mark.parametrize("target", BLOCK_RAMS)
def test_deep_roms_use_the_narrow_modes_of_block_ram(target, inputs, outputs):
    circuit = netgen.build(f"random:{inputs}x{outputs}", scheme="uncoded", group=2)
    assert sim.synthesize(circuit, target, device=None).problems == []


@pytest.mark.parametrize(
    ("module", "old", "new", "problem"),
    [
        ("_flip3_b2", "a[0] ^ enough_ones", "a[0]", "stage.vote[0] has another function"),
        ("_stage_rom", "'d1: row <= ", "'d1: row <= 1 ^ ", "the ROM of stage holds other constants"),
        ("", "assign r_data = ", "assign r_data = ~", "wrong output bit"),
    ],
)
def test_a_changed_design_exits_1(encoded, module, old, new, problem):
    encoded(f"build --matrix random:9x5 --code {SMALL} -o c")
    encoded("verilog c -o out")
    source = Path(f"out/encoded_top{module}.v")
    source.write_text(source.read_text().replace(old, new))
    code, out, _ = encoded("synth c --target ecp5 --hdl out --json")
    assert code == 1
    assert problem in " ".join(json.loads(out)["problems"])


def test_place_save_and_simulate(encoded):
    encoded("build --matrix crc:CRC-8:4 --scheme voting --group 3 -o c")
    report = encoded.json("synth c --target ice40 -o placed")
    assert report["gates_expected"] == report["gates_kept"] == 96
    assert report["cells"] > 96
    assert report["clock_mhz"] > 10
    assert Path("placed/placed.asc").stat().st_size > 10_000
    encoded.json("synth c --target ecp5 --save mapped --trust-control")
    assert encoded("run mapped --input 0x1234")[1] == encoded("run c --input 0x1234")[1]
    # Each of these gates fits one LUT, so the mapped netlist must fail as the original does.
    mapped, original = (
        encoded.json(f"simulate {name} --p 3e-3 --trials 200000")["ber_interval"] for name in ("mapped", "c")
    )
    assert max(mapped[0], original[0]) < min(mapped[1], original[1])
