"""Programs and files from any release keep working. Nothing in frozen/ is ever changed or removed."""

import contextlib
import dataclasses
import inspect
import json
import shutil
import sqlite3
import zlib
from pathlib import Path

import pytest
import typer

import netgen
import sim
import sim.cosim
from encoded_cli.main import app
from sim.campaign.chunks import STREAM_VERSION

FROZEN = Path(__file__).parent / "frozen"
MODULES = (netgen, netgen.theory, sim, sim.cosim)
INTERNAL = {
    "Circuit": "units blocks sites output_bits supply evaluation_order core resets",
    "DensityEvolution": "add decode settle",
}
CONSTRUCTED = (
    "Builder StateSpace Code Transform Flips Defects Fault "
    "DensityEvolution EnergyModel EnergyTable FaultInjector Scoreboard StreamDriver"
)


def arguments(name, function):
    yield f"{name}()"
    for place, parameter in enumerate(x for x in inspect.signature(function).parameters.values() if x.name != "self"):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({'*' if parameter.kind is parameter.KEYWORD_ONLY else place}: {parameter.name}{default})"


def members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in {
        *(name for base in kind.__mro__ if base.__module__ != "builtins" for name in vars(base)),
        *fields,
    } - set(INTERNAL.get(kind.__name__, "").split()):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield from arguments(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]


def flags(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} {option}" for option in (*parameter.opts, *parameter.secondary_opts))
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {child}", subcommand)


def surface():
    lines = set(flags("encoded", typer.main.get_command(app)))
    for module in MODULES:
        for name in module.__all__:
            value, full_name = getattr(module, name), f"{module.__name__}.{name}"
            lines.add(full_name)
            if inspect.isclass(value):
                lines.update(members(full_name, value))
            if name in CONSTRUCTED.split() or not (inspect.isclass(value) or inspect.ismodule(value)):
                lines.update(arguments(full_name, value))
    return sorted(lines)


def frozen_lines(pattern):
    return sorted(line for path in FROZEN.glob(pattern) for line in path.read_text().splitlines())


def test_the_public_surface():
    assert surface() == frozen_lines("surface*.txt")


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_each_public_name_has_an_example(module):
    assert [name for name in module.__all__ if ">>>" not in inspect.getdoc(getattr(module, name))] == []


def keys(value, prefix):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{prefix}[]")}
    named = [(key, item) for key, item in value.items() if key.isidentifier()] if isinstance(value, dict) else []
    return {prefix, *(key for name, item in named for key in keys(item, f"{prefix}.{name}"))}


def json_keys(encoded):
    shutil.copy(FROZEN / "campaign_v1.toml", "plan.toml")
    Path("n.bench").write_text("INPUT(a)\nOUTPUT(y)\ny = NOT(a)")
    lines = (
        "code info eg:2; build --matrix random:3x3 --code regular:4,8 -o c; import n.bench -o n; run c --input 0x1;"
        "simulate c --p 0.01 --trace; verilog c -o out; verify c; synth c --target ecp5; coverage n;"
        "campaign plan.toml -o results; bounds c --p 1e-4; bounds --dv 4 --dc 8; energy c --p 1e-4; prove c;"
        "design --matrix random:3x3 --p 1e-4 --ber 0.01; worst-case c; worst-case --code eg:2 --errors 2;"
        "rare c --p 1e-6 --method count; upsets c; reliability c --fit-per-mb 1 --scrub-seconds 1;"
        "harden --stream crc:CRC-8 --width 8 -o h; run h --hold rst=0 --cycles 2; verilog h -o core --axi-names"
    )
    found = (keys(encoded.json(line), line.split()[0]) for line in lines.split(";"))
    return sorted(key for key in set().union(*found) if ".files." not in key)


def test_json_keys(encoded):
    assert set(frozen_lines("json_keys*.txt")) - set(json_keys(encoded)) == set()


@pytest.mark.parametrize("name", ["staged", "tree"])
def test_circuit_files(name):
    circuit = netgen.load(FROZEN / f"circuit_v1_{name}.npz")
    assert sim.run(circuit, b"\x5a") == zlib.crc32(b"\x5a")
    assert sim.prove(circuit).proved
    assert circuit.recipe["matrix"] == "crc:CRC-32:1"
    assert netgen.theory.predict(circuit, sim.Flips(p=1e-6)).ber < 1e-5


def test_an_imported_circuit_file():
    assert sim.run(netgen.load(FROZEN / "circuit_v1_imported.npz"), 0b0110, cycles=4) == 0b1011


def test_a_fault_list():
    faults = sim.read_faults(FROZEN / "faults_v1.txt")
    assert faults == [sim.Fault("stage.check[3]", "stuck1"), sim.Fault("stage.sum[17]", "invert", 1)]
    assert sim.simulate(netgen.load(FROZEN / "circuit_v1_staged.npz"), faults, trials=10).bit_errors == 0


def test_a_result_store_and_its_export():
    shutil.copy(FROZEN / "results_v1.db", "results")
    sim.export_results("results", "now.json")
    then, now = (json.loads(path.read_text())["points"] for path in (FROZEN / "results_v1.json", Path("now.json")))
    for old, new in zip(then, now, strict=True):
        assert all(new[key] == (pytest.approx(value) if "interval" in key else value) for key, value in old.items())
    assert sim.write_report("results", "report").exists()


def test_a_campaign_file_gives_the_stored_counts_while_the_stream_version_stands():
    shutil.copy(FROZEN / "results_v1.db", "results")
    fresh, stored = sim.run_campaign(FROZEN / "campaign_v1.toml", "fresh"), sim.read_results("results")
    sim.merge_results(["fresh"], "results")
    assert len(sim.read_results("results")) == len(stored) * (1 if STREAM_VERSION == 1 else 2)
    assert (list(fresh.histogram) == list(stored.histogram)) == (STREAM_VERSION == 1)


def test_an_export_folder():
    shutil.unpack_archive(FROZEN / "export_v1.zip", "out")
    circuit = netgen.load(FROZEN / "circuit_v1_imported.npz")
    assert sim.verify(circuit, sim.Flips(p=0.1), hdl="out", vectors=2).passed
    assert netgen.export_verilog(circuit, "out")["version"] >= 1


def test_newer_stores_and_exports_say_to_upgrade():
    shutil.copy(FROZEN / "results_v1.db", "results")
    with contextlib.closing(sqlite3.connect("results")) as store:
        store.execute("PRAGMA user_version = 99")
    with pytest.raises(netgen.InputError, match="version 99 is too new; upgrade"):
        sim.read_results("results")
    manifest = netgen.export_verilog(circuit := netgen.build("random:2x2"), "out")
    Path("out/manifest.json").write_text(json.dumps({**manifest, "version": 99}))
    with pytest.raises(netgen.InputError, match="version 99 is too new; upgrade"):
        sim.verify(circuit, hdl="out")


def test_a_hardened_core_and_its_export():
    core = netgen.load(FROZEN / "circuit_v2_core.npz")
    assert (sim.run(core, b"\x5a"), len(core.regions)) == (zlib.crc32(b"\x5a"), 11)
    shutil.unpack_archive(FROZEN / "export_v2.zip", "out")
    assert sim.verify(core, hdl="out", vectors=2).passed


def test_an_imported_circuit_of_version_1_gains_its_ports():
    circuit = netgen.load(FROZEN / "circuit_v1_imported.npz")
    assert [port.name for port in circuit.ports] == circuit.recipe["input_names"] + circuit.recipe["output_names"]


def test_a_fault_list_with_cycles():
    expected = [sim.Fault("running", "invert", at=3), sim.Fault("a.q[0]", "stuck1", since=5)]
    assert sim.read_faults(FROZEN / "faults_v2.txt") == expected


def test_a_store_with_a_sweep():
    shutil.copy(FROZEN / "results_v2.db", "results")
    assert "18 of 260 injections failed" in sim.write_report("results", "report").read_text()


def test_a_store_of_version_1_takes_a_sweep():
    shutil.copy(FROZEN / "results_v1.db", "results")
    before = sim.read_results("results")
    sim.upsets(netgen.load(FROZEN / "circuit_v2_core.npz"), store="results")
    assert sim.read_results("results").equals(before)


def test_a_streaming_core_and_a_hardened_design():
    core = netgen.load(FROZEN / "circuit_v2_stream.npz")
    assert (sim.run(core, b"123456789"), sim.prove(core).proved) == (0xF4, True)
    design = netgen.load(FROZEN / "circuit_v2_design.npz")
    assert sim.run_ports(design, {"rst_n": [1, 1, 1, 0], "d": [1, 0, 1, 1]}) == {"q": [0, 1, 1, 0]}
