"""The export folder: sources, manifest, flow files and a testbench that stands alone."""

import json
import re
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from netgen.circuit.evaluate import responses
from netgen.circuit.netlist import Circuit, Core
from netgen.circuit.ports import find_port
from netgen.support import limits
from netgen.support.bits import to_int
from netgen.support.errors import InputError
from netgen.support.files import PathLike, read_text, write_folder
from netgen.transforms.random import random_bits
from netgen.verilog.axi import axi_module
from netgen.verilog.cells import KEPT_MODULE, REGISTER_CELL, cell_name
from netgen.verilog.design import describe, design_modules, supply_levels, unit_layout
from netgen.verilog.flows import flow_files
from netgen.verilog.regions import region_modules, with_clock
from netgen.verilog.sequencer import is_pipelined
from netgen.verilog.syntax import check_top, port_identifiers

FORMAT = "encoded-export"
VERSION = 2  # added hardened cores and own ports; any other export is still written as version 1
DEFAULT_TOP = "encoded_top"
_BENCH = "netgen.verilog.bench"
_INTERFACE = ("input_width", "beats", "inputs", "outputs", "stages")
_STORED_VECTORS = 64
_MOST_INSTRUMENTED = 1 << 20


def _reference(circuit: Circuit) -> dict[str, Any]:
    """The matrix for the scoreboard; for an imported netlist, which has none, some vectors and responses."""
    if circuit.transform is not None:
        rows = [f"{to_int(row):x}" for row in circuit.transform.matrix]
        return {"rows": rows, "offset": f"{to_int(circuit.transform.offset):x}"}
    circuit, has_reset = (circuit.core.netlist, circuit.core.has_reset) if circuit.core else (circuit, False)
    vectors = random_bits(_STORED_VECTORS * circuit.inputs, 0).reshape(_STORED_VECTORS, -1)
    if has_reset:
        vectors[:, find_port(circuit.ports, "rst", "input").bits[0]] = np.arange(_STORED_VECTORS) == 0
    pairs = zip(vectors, responses(circuit, vectors), strict=True)
    return {"vectors": [[f"{to_int(vector):x}", f"{to_int(result):x}"] for vector, result in pairs]}


def exported_core(circuit: Circuit, own_ports: bool) -> Core | None:
    """What is exported with the netlist's own ports, if the circuit is not put behind our sequencer."""
    if circuit.core or not own_ports:
        return circuit.core
    if not circuit.ports:
        raise InputError("a circuit from `build` has no ports of its own; leave that option out")
    return Core(tolerate=0, regions=(), netlist=circuit)


def _manifest(circuit: Circuit, core: Core | None, top: str, sources: list[str], instrumented: bool) -> dict[str, Any]:
    manifest: dict[str, Any] = {"format": FORMAT, "version": VERSION if core else 1}
    manifest |= {"top": top, "sources": sources}
    manifest |= {key: getattr(circuit, key) for key in _INTERFACE}
    manifest |= {
        "sequential": circuit.sequential,
        "pipelined": is_pipelined(circuit),
        "instrumented": instrumented,
        "valid_low_in_reset": True,
    }
    if core:
        named = zip(ports := with_clock(core.netlist), port_identifiers(ports), strict=True)
        manifest["ports"] = [{**port.summary(), "name": name, "falling": port.falling} for port, name in named]
        manifest |= {"own_ports": core.transform is None, "has_reset": core.has_reset}
        manifest |= {"tolerate": core.tolerate, "decodings": core.decodings}
        manifest["boundary"], circuit = circuit.boundary, core.netlist
        if core.machine and core.transform is None:
            manifest["input_width"] = find_port(circuit.ports, "s_data", "input").width
    if circuit.supply is not None:
        factors, levels = supply_levels(circuit)
        manifest |= {"supply_factors": factors, "supply_levels": levels.tolist()}
    if instrumented:
        manifest["units"] = unit_layout(circuit)
        manifest["sites"] = [
            {"name": part.name, "start": part.start, "count": part.count, "names": part.own_names}
            for part in circuit.sites.ranges
        ]
    return manifest


def bench_files() -> dict[str, str]:
    names = ("encoded_cosim.py", "encoded_testbench.py")
    texts = ((resources.files(_BENCH) / name).read_text("utf-8") for name in names)
    return {name: text.replace(f"from {_BENCH}.", "from ") for name, text in zip(names, texts, strict=True)}


def read_export(folder: Path, circuit: Circuit) -> dict[str, Any]:
    """The manifest of an earlier export, which must have this circuit's interface."""
    path, remedy = folder / "manifest.json", "export the circuit again with `encoded verilog`"
    try:
        saved = json.loads(read_text(path))
        if saved["version"] > VERSION:
            raise InputError(f"{path}: export version {saved['version']} is too new; upgrade encoded-circuits")
        sources = [str(source) for source in saved["sources"]]
        core = exported_core(circuit, bool(saved.get("own_ports") and circuit.ports))
        manifest = _manifest(circuit, core, check_top(saved["top"]), sources, bool(saved["instrumented"]))
        manifest["valid_low_in_reset"] = bool(saved.get("valid_low_in_reset"))
        different = [key for key in _INTERFACE if saved[key] != manifest[key]]
        if saved.get("ports") != manifest.get("ports"):
            raise InputError(f"{path}: the export has other ports than the circuit; {remedy}")
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not the manifest of an export; {remedy}") from None
    if different:
        key = different[0]
        raise InputError(f"{path}: {key} is {saved[key]}, but the circuit has {manifest[key]}; {remedy}")
    return manifest


def _floorplan(core: Core, top: str, instances: dict[str, str]) -> dict[str, Any]:
    return {region: {"instance": instances[region], "module": f"{top}_{region}"} for region in core.regions}


def _check_top_is_free(top: str, text: str) -> None:
    """Verilator refuses a top module that has a signal of its own name."""
    code = re.sub(r"//.*|\.\w+\(|\d+'\w+", " ", text)
    if len(re.findall(rf"(?<![\w$]){top}(?![\w$])", code)) > 1:
        raise InputError(f'"{top}" is the name of a signal in the design; choose another for the top module')


def export_verilog(
    circuit: Circuit,
    folder: PathLike = "hdl_out",
    *,
    top: str = DEFAULT_TOP,
    instrumented: bool = False,
    own_ports: bool = False,
    axi_names: bool = False,
) -> dict[str, Any]:
    """Write the circuit as Verilog-2005 with its testbench and flow files, and return the manifest.

    An `instrumented` export has ports for injecting faults. With `own_ports`, an imported design keeps its ports
    and its timing, instead of being put between two streams. `axi_names` adds the wrapper `TOP_axis`, whose ports
    are `s_axis_tdata` and so on. Only files of an earlier export are replaced.

    >>> import netgen
    >>> manifest = netgen.export_verilog(netgen.build("crc:CRC-8:4"), "crc8", top="crc8")
    >>> manifest["top"], manifest["input_width"], manifest["beats"]
    ('crc8', 7, 5)
    """
    check_top(top)
    if instrumented:
        remedy = "instrument a smaller circuit of the same scheme"
        limits.require("the number of fault sites to instrument", len(circuit.sites), _MOST_INSTRUMENTED, remedy)
    if core := exported_core(circuit, own_ports):
        modules, instances = region_modules(core, top, instrumented, describe(circuit, top, instrumented, core))
        kept = [name.removeprefix(f"{top}_") for name, text in modules.items() if KEPT_MODULE in text]
        extra = {"regions": _floorplan(core, top, instances)}
    else:
        modules, extra = design_modules(circuit, top, instrumented), {}
        kept = sorted({cell_name(layer) for block in circuit.blocks for layer in block.layers} | {REGISTER_CELL})
    _check_top_is_free(top, modules[top])
    files = {f"{name}.v": text for name, text in modules.items()}
    manifest = _manifest(circuit, core, top, list(files), instrumented) | extra
    if axi_names:
        files[f"{top}_axis.v"] = axi_module(manifest)
        manifest |= {"axi_top": f"{top}_axis", "sources": list(files)}
    files |= flow_files(top, list(files), [f"{top}_{name}" for name in kept])
    files |= bench_files()
    files["reference.json"] = json.dumps(_reference(circuit)) + "\n"
    write_folder(Path(folder), files, "manifest.json", manifest)
    return manifest
