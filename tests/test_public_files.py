"""Real files from other people's tools, against facts that were worked out independently."""

import gzip
import json
import random
import re
import subprocess
from pathlib import Path

import pytest
from icarus import assert_equals_icarus, icarus_outputs, random_stimulus

import netgen
import sim
from netgen.support.bits import unpack
from sim.driving.stimulus import resolve

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")
LIFTS = {"5G_bg2.csv": 52, "NR_2_6_52.txt": 52, "protoH_648_12": 27}


def facts_of(data, folder):
    found = {data / name: facts for name, facts in json.loads((data / "facts.json").read_text()).items()}
    chosen = [(path, facts) for path, facts in found.items() if path.parent.name == folder]
    assert chosen
    return chosen


def test_codes(data):
    for path, facts in facts_of(data, "codes"):
        code = netgen.read_code(path, lift=LIFTS.get(path.name))
        found = {key: getattr(code, key) for key in ("n", "checks", "rank", "edges", "four_cycles")}
        weights = {"col_weight": code.bit_degrees, "row_weight": code.check_degrees}
        assert found | {key: [min(degrees), max(degrees)] for key, degrees in weights.items()} == facts, path


def test_what_is_missing_or_unsupported_is_named(data):
    for name in LIFTS:
        with pytest.raises(netgen.InputError, match="--lift Z"):
            netgen.read_code(data / "codes" / name)
    with pytest.raises(netgen.InputError, match=r"non-binary code over GF\(64\)"):
        netgen.read_code(data / "codes/LDPC_N16_K8_GF64_exp.alist")


@pytest.mark.parametrize(
    "names",
    [("5G_bg2.csv", "NR_2_6_52.txt"), ("N648_R12.qc", "protoH_648_12"), ("4000.2000.4.244", "4000.2000.4.244.alist")],
)
def test_two_files_of_one_code_agree(data, names):
    first, second = (netgen.read_code(data / "codes" / name, lift=LIFTS.get(name)).parity_checks for name in names)
    assert (first != second).nnz == 0


def test_matrices(data):
    for path, facts in facts_of(data, "matrices"):
        matrix = netgen.read_matrix(path).matrix.T
        found = dict(zip(("rows", "cols"), matrix.shape, strict=True))
        assert found | {"rank": netgen.Code(matrix).rank, "ones": matrix.sum()} == facts, path
    aes = netgen.build(data / "matrices/AES.txt")
    assert sim.run(aes, bytes.fromhex("db135345")).to_bytes(4, "little").hex() == "8e4da1bc"
    assert (aes.transform.matrix == netgen.read_matrix("aes-mixcolumns").matrix).all()


def test_the_ethernet_code_has_room_for_1723_outputs(data):
    code = data / "codes/10GBPS-ETHERNET_1723_2048.alist"
    full, over = (netgen.build(f"random:10x{outputs}", code=code) for outputs in (1723, 1724))
    assert (full.registers, over.registers) == (2048, 4096)
    assert sim.simulate(full, trials=64).bit_errors == 0


def test_netlists(data):
    for path, facts in facts_of(data, "netlists"):
        circuit = netgen.import_netlist(path)
        summary, clocks = circuit.summary(), path.suffix == ".v" and facts["registers"] > 0
        found = [summary["inputs"] + clocks, summary["outputs"], summary["registers"], summary["gates"]["total"]]
        assert found == [facts[key] for key in ("inputs", "outputs", "registers", "gates")], path
        assert summary["max_fanin"] == facts["max_fanin"]
        if path.suffix != ".blif":
            by_type = {kind.lower().replace("buff", "buf"): count for kind, count in facts["by_type"].items()}
            assert {kind: count for kind, count in circuit.gates.items() if count and kind != "total"} == by_type
        if "collapsed_faults" in facts:
            found = sim.coverage(circuit, 2000)
            assert (found.uncollapsed, found.faults) == (facts["uncollapsed_faults"], facts["collapsed_faults"]), path
            assert len(found.undetected) >= facts["published_redundant_faults"]


@pytest.mark.filterwarnings("error::netgen.InputWarning")
def test_coverage_equals_atalantas(data):
    for path, facts in facts_of(data, "patterns"):
        circuit = netgen.import_netlist(data / "netlists" / f"{path.stem}.bench")
        for patterns in path.parent.glob(f"{path.stem}.*"):
            found = sim.coverage(circuit, patterns)
            assert (found.patterns, found.faults, found.detected) == tuple(
                facts[key] for key in ("patterns", "collapsed_faults", "detected")
            ), patterns


def test_c6288_multiplies_and_the_adder_adds(data):
    source = random.Random(0)
    multipliers = [netgen.import_netlist(data / "netlists" / name) for name in ("c6288.bench", "c6288.v")]
    adder = netgen.import_netlist(data / "netlists/adder.blif")
    for circuit in multipliers:
        for a, b in [(0xFFFF, 0xFFFF), *((source.getrandbits(16), source.getrandbits(16)) for _ in range(20))]:
            out = sim.run(circuit, a | b << 16)  # the benchmark lists its two top product bits in reverse
            assert out & (1 << 30) - 1 | (out >> 30 & 1) << 31 | (out >> 31) << 30 == a * b
    for a, b in [((1 << 128) - 1, 1), *((source.getrandbits(128), source.getrandbits(128)) for _ in range(20))]:
        assert sim.run(adder, a | b << 128) == a + b


@pytest.mark.parametrize("name", ["c17.v", "c432.bench", "ctrl.blif", "s27.v", "s1196.bench"])
def test_imports_pass_under_icarus(data, name):
    circuit = netgen.import_netlist(data / "netlists" / name)
    assert sim.verify(circuit, vectors=3).passed
    assert sim.verify(circuit, sim.Flips(p=0.02, p_reg=0.02), vectors=3).passed


CASES = "acc_reset ansi_init async_n_else blocking_temp chain end_label escaped_clash fill_one param_not port_alias"
CASES += " shift_ctx3 signed_ext tmr_registers tmr_three_clocks udp xnor_reduce"
MODELLED = {"defparam": "ice40", "fdre_inverted": "xilinx", "glbl": "xilinx", "init_one_noexpr": ""}


@pytest.mark.parametrize("name", [*CASES.split(), *MODELLED])
def test_small_cases_equal_icarus(data, tool, name):
    (path,) = (data.parent / "cases").glob(f"{name}.*v")
    circuit = netgen.import_netlist(path, clock=["clkA", "clkB", "clkC"] * ("clocks" in name))
    models = [f"/usr/share/yosys/{MODELLED[name]}/cells_sim.v"] if MODELLED.get(name) else []
    if name == "init_one_noexpr":  # Icarus does not read the attribute
        assert sim.run(circuit, 1 << 8, cycles=3) == 0b011
        return
    flags = ("-g2012", "-DNO_ICE40_DEFAULT_ASSIGNMENTS")
    assert_equals_icarus(tool, [path, *models], "t", circuit, flags=flags)


@pytest.mark.parametrize(
    ("name", "liberty", "sites", "registers"),
    [
        ("gcd_sky130hd.v", "sky130hd_tt.lib.gz", 252, 35),
        ("craft_red3.v", "nangate45_functions.lib", 2761, 129),
        ("i2c.aig", None, 1342, 0),
    ],
)
def test_designs_have_their_published_cell_counts(data, name, liberty, sites, registers):
    circuit = netgen.import_netlist(data / "designs" / name, liberty=[data / "designs" / liberty] if liberty else ())
    assert (circuit.gates["total"] + circuit.registers, circuit.registers) == (sites, registers)


def test_a_vivado_netlist_equals_icarus(data, tool):
    path = data / "designs" / "simpleCounter_tmr.v"
    text = re.sub(r"(?s)module (?!\w*Counter)\w+\n.*?endmodule", "", path.read_text())
    Path("t.v").write_text(re.sub(r"(_VOTER)( ?\n\s*\()", r"\1_cell\2", text))  # instances named like nets
    circuit = netgen.import_netlist(path)
    sources = ["t.v", "/usr/share/yosys/xilinx/cells_sim.v"]
    assert_equals_icarus(tool, sources, "simpleCounter", circuit, random_stimulus(circuit, 300), known=1)


def design(data, name, liberty):
    return netgen.import_netlist(data / "designs" / name, liberty=[data / "designs" / liberty])


def test_the_published_sweeps_of_craft(data):
    small, large = (design(data, f"craft_red{n}.v", "nangate45_functions.lib") for n in (3, 7))
    options = {"stimulus": data / "designs/craft_stimulus.csv", "exclude": "Output_MUX*"}
    found = sim.upsets(small, at=10, **options)
    assert (found.injections, [x["site"] for x in found.failing]) == (2695, ["SD1_Xor_StateUpdate_Done_Inst_U2"])
    found = sim.upsets(large, at=5, **options)
    weak = [f"F_SD1_StateUpdate_Done_Inst_U{n}" for n in (2, 4)]
    assert (found.injections, sorted(x["site"] for x in found.failing)) == (14_034, weak)
    found = sim.upsets(large, at=5, order=2, observe="Output@done", **options)
    assert (found.injections, found.failures) == (98_469_561, 28_064)


def test_a_sweep_of_gcd_on_its_own_waveform_agrees_with_icarus(data, tool):
    """Icarus runs the netlist as published, on cell models that Yosys makes from the Liberty file."""
    folder, circuit = data / "designs", design(data, "gcd_sky130hd.v", "sky130hd_tt.lib.gz")
    found = sim.upsets(circuit, folder / "gcd_sky130hd.vcd.gz", only="flip-flops", sample=200)
    report = found.summary()["stimulus"]
    assert (len(report["outputs_checked"]), report["first_difference"]) == (3, None)

    Path("cells.lib").write_bytes(gzip.decompress((folder / "sky130hd_tt.lib.gz").read_bytes()))
    script = "read_liberty -ignore_miss_func cells.lib; write_verilog -noattr cells.v"
    subprocess.run([tool("yosys"), "-q", "-p", script], check=True, capture_output=True)
    Path("cells.v").write_text(Path("cells.v").read_text().replace("reg IQ;", "reg IQ = 0;"))
    Path("gcd.v").write_text(re.sub(r".*tapvpwrvgnd.*", "", (folder / "gcd_sky130hd.v").read_text()))
    rows, frame = (
        unpack(resolve(circuit, folder / "gcd_sky130hd.vcd.gz").rows, circuit.inputs),
        found.frame("injection"),
    )
    flips = ["", *(f"if (cycle == {x.cycle}) dut.{x.site}.IQ = !dut.{x.site}.IQ;" for x in frame.itertuples())]
    right, *runs = icarus_outputs(tool, ["cells.v", "gcd.v"], [("gcd", circuit, rows, flip) for flip in flips])
    assert right.max() == 1
    wrong = [(seen != right).any(axis=1) for seen in runs]
    assert [cycles.argmax() if cycles.any() else -1 for cycles in wrong] == list(frame.wrong_at)
    assert 0 < found.failures < 200
