import json
from pathlib import Path

import pytest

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
