import json
from pathlib import Path

import pytest
from circuits import VARIANTS, random_circuit
from linting import lint, make

import netgen

EXAMPLE = Path(__file__).parents[2] / "hdl_out" / "example"


def test_the_example_is_up_to_date():
    """After a change to the exporter, run the command in docs/development.md."""
    manifest = netgen.export_verilog(netgen.build("crc:CRC-8:2", code="regular:3,6:26", group=5), "out", top="crc8")
    for name in [*manifest["files"], "manifest.json"]:
        assert Path("out", name).read_text() == (EXAMPLE / name).read_text(), name


def test_a_users_file_is_never_replaced():
    Path("Makefile").write_text("mine")
    with pytest.raises(netgen.InputError, match="Makefile: exists, and was not written by"):
        netgen.export_verilog(netgen.build("random:3x3"), ".")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("Makefile", "mine")]


def test_exporting_again_removes_only_our_own_unchanged_leftovers():
    netgen.export_verilog(netgen.build("random:9x3"), "out")
    Path("out/notes.txt").write_text("mine")
    Path("out/encoded_top_flip4_b3.v").write_text("edited")
    manifest = netgen.export_verilog(netgen.build("random:9x3", scheme="uncoded", group=3), "out")
    assert manifest == json.loads(Path("out/manifest.json").read_text())
    extra = {path.name for path in Path("out").iterdir()} - set(manifest["files"])
    assert extra == {"manifest.json", "notes.txt", "encoded_top_flip4_b3.v"}


def test_a_matrixs_name_stays_in_its_comment():
    transform = netgen.Transform([[1]], name='x\nmodule evil; */ `include "a" \\')
    netgen.export_verilog(netgen.build(transform), "out")
    (line,) = [line for line in Path("out/encoded_top.v").read_text().split("\n") if "evil" in line]
    assert line.startswith("// Made by")
    assert not set(line) & set('`*"\\')


@pytest.mark.filterwarnings("ignore::netgen.InputWarning")
@pytest.mark.parametrize(("matrix", "instrumented"), [([[1]], False), ("crc:CRC-5/USB:1", False), ("random:3x2", True)])
@pytest.mark.parametrize("variant", VARIANTS)
def test_no_lint_warning(tool, variant, matrix, instrumented):
    lint(
        tool,
        *netgen.export_verilog(netgen.build(matrix, **VARIANTS[variant]), ".", instrumented=instrumented)["sources"],
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_lint_warning_for_any_gate(tool, seed):
    lint(tool, *netgen.export_verilog(random_circuit(seed, sequential=seed % 2 == 0), ".")["sources"])


def test_no_lint_warning_past_the_longest_loop(tool):
    lint(tool, *netgen.export_verilog(netgen.build("random:40x1100", scheme="uncoded", group=2), ".")["sources"])


def test_two_exports_in_one_design(tool):
    sources, instances = [], ""
    for bit, top in enumerate(("left", "right")):
        sources += [
            f"{top}/{x}" for x in netgen.export_verilog(netgen.build(f"random:9x1:{bit}"), top, top=top)["sources"]
        ]
        instances += (
            f"{top} u{bit} (.clk(c), .rst(r), .s_valid(v), .s_ready(a[{bit}]), .s_data(d), .r_valid(b[{bit}]), "
            f".r_ready(v), .r_data(y[{bit}]));\n"
        )
    Path("both.v").write_text(
        f"module both (input c, r, v, input [6:0] d, output [1:0] a, b, y);\n{instances}endmodule\n"
    )
    lint(tool, "both.v", *sources)


def test_the_production_export_has_no_fault_masks():
    manifest = netgen.export_verilog(netgen.build("random:9x3", scheme="voting"), ".")
    assert not any("stuck" in Path(source).read_text() for source in manifest["sources"])


def test_the_makefile_works_without_our_package(tool):
    netgen.export_verilog(netgen.build("crc:CRC-8:2"), "out")
    for package in ("netgen", "sim", "numpy"):
        Path(f"{package}.py").write_text("raise ImportError")
    assert "PASS=1 FAIL=0" in make(tool, "out").stdout
    top = Path("out/encoded_top.v")
    top.write_text(top.read_text().replace("assign r_data = ", "assign r_data = ~"))
    assert make(tool, "out").returncode != 0


def test_the_papers_tree_exports_small():
    netgen.export_verilog(netgen.build("random:600x600", code="regular:6,12:1200", scheme="encoded-t"), ".")
    assert sum(path.stat().st_size for path in Path().iterdir()) < 20e6
