"""The circuit file: an .npz of arrays, one of which is a JSON header that refers to the others."""

import dataclasses
import hashlib
import io
import json
import os
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen import limits
from netgen.bits import pack, unpack
from netgen.circuit.block import Block, Layer, Port
from netgen.circuit.core import Core, Holding, Rom
from netgen.circuit.framing import viewed
from netgen.circuit.netlist import Circuit, Unit
from netgen.circuit.ports import NamedPort, ports_from_bit_names
from netgen.errors import InputError, whole_number
from netgen.files import PathLike, parse_npz, read_bytes, replacing
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform

FORMAT = "encoded-circuit"
VERSION = 2  # added named ports and hardened cores; a circuit with neither is still written as version 1
_POOLS = {"int32": "<i4", "uint8": "u1", "uint64": "<u8", "float64": "<f8"}


class _Pools:
    """All arrays of one type go end to end, so that a tree's thousands of units need few zip members."""

    def __init__(self) -> None:
        self.parts: dict[str, list[NDArray[Any]]] = {name: [np.zeros(0, t)] for name, t in _POOLS.items()}
        self.sizes = dict.fromkeys(_POOLS, 0)

    def add(self, pool: str, array: NDArray[Any] | None) -> dict[str, Any] | None:
        if array is None:
            return None
        place = {"at": self.sizes[pool], "shape": array.shape}
        self.parts[pool].append(array.astype(_POOLS[pool], copy=False).ravel())
        self.sizes[pool] += array.size
        return place


def _describe_block(block: Block, pools: _Pools) -> dict[str, Any]:
    layers = [
        {
            "name": layer.name,
            "kind": layer.kind,
            "pins": pools.add("int32", layer.pins),
            "threshold": layer.threshold,
            "tables": pools.add("uint64", layer.tables),
            "reliable": layer.reliable,
            "gate_names": layer.gate_names,
        }
        for layer in block.layers
    ]
    return {
        "name": block.name,
        "reliable": block.reliable,
        "ports": [{"name": port.name, "role": port.role, "width": port.width} for port in block.ports],
        "layers": layers,
        "stored": pools.add("int32", block.stored),
        "taps": block.taps,
        "register_names": block.register_names,
        "probes": {label: pools.add("int32", nets) for label, nets in block.probes.items()},
    }


def _describe_transform(transform: Transform | None, pools: _Pools) -> dict[str, Any]:
    return {
        "matrix": pools.add("uint8", pack(transform.matrix)) if transform else None,
        "offset": pools.add("uint8", transform.offset) if transform else None,
    }


def _describe_core(core: Core, pools: _Pools) -> dict[str, Any]:
    roms = [
        {
            "address": pools.add("int32", rom.address),
            "registers": pools.add("int32", rom.registers),
            "rows": pools.add("uint8", rom.rows),
        }
        for rom in core.roms
    ]
    return {
        "tolerate": core.tolerate,
        "regions": core.regions,
        **_describe_transform(core.transform, pools),
        "latency": core.latency,
        "roms": roms,
        "decodings": core.decodings,
        "machine": core.machine
        and {**_describe_transform(core.machine.step, pools), "initial": core.machine.initial.tolist()},
        "words": {
            name: [pools.add("int32", word.registers), pools.add("uint8", word.generator)]
            for name, word in core.words.items()
        },
    }


def _describe_gates(circuit: Circuit, recipe: dict[str, Any], pools: _Pools) -> dict[str, Any]:
    """The header of version 1."""
    return {
        "format": FORMAT,
        "version": 1,
        "recipe": recipe,
        "inputs": circuit.inputs,
        "input_width": circuit.input_width,
        "sequential": circuit.sequential,
        "output_bits": pools.add("int32", circuit.output_bits),
        "supply": pools.add("float64", circuit.supply),
        **_describe_transform(circuit.transform, pools),
        "blocks": [_describe_block(block, pools) for block in circuit.blocks],
        "units": [
            {
                "name": unit.name,
                "block": unit.block.name,
                "stages": [unit.stages.start, unit.stages.stop],
                "links": unit.links,
                "input_offset": unit.input_offset,
                "rom": pools.add("uint8", unit.rom),
                "initial": pools.add("uint8", unit.initial),
            }
            for unit in circuit.units
        ],
    }


def _arrays(header: dict[str, Any], pools: _Pools) -> dict[str, Any]:
    arrays = {name: np.concatenate(parts) for name, parts in pools.parts.items()}
    return {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}


def digest(circuit: Circuit) -> str:
    """A hash of what is simulated, whatever its ports are called and wherever it came from."""
    pools = _Pools()
    arrays = _arrays(_describe_gates(circuit, {}, pools), pools)
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays.values())).hexdigest()


def to_bytes(circuit: Circuit) -> bytes:
    """Of a hardened circuit only the core is stored, since its frame follows from that."""
    pools, netlist = _Pools(), circuit.core.netlist if circuit.core else circuit
    header = _describe_gates(netlist, circuit.recipe, pools)
    if netlist.ports:
        header |= {"version": VERSION, "ports": [dataclasses.asdict(port) for port in netlist.ports]}
        header["resets"] = netlist.resets
    if circuit.core:
        header["core"] = _describe_core(circuit.core, pools)
    arrays = _arrays(header, pools)
    np.savez_compressed(content := io.BytesIO(), **arrays)
    return content.getvalue()


def save(circuit: Circuit, path: PathLike) -> None:
    with replacing(path) as file:
        file.write(to_bytes(circuit))


class _Reader:
    def __init__(self, arrays: dict[str, NDArray[Any]]) -> None:
        self.pools = {name: arrays[name].astype(name, casting="equiv", copy=False) for name in _POOLS}

    def array(self, pool: str, place: dict[str, Any] | None) -> Any:
        if place is None:
            return None
        return self.pools[pool][place["at"] :][: np.prod(place["shape"], dtype=int)].reshape(place["shape"])

    def block(self, saved: dict[str, Any]) -> Block:
        block = Block(saved["name"], bool(saved["reliable"]), taps=saved["taps"])
        for port in saved["ports"]:
            block.ports.append(Port(port["name"], port["role"], block.net_count, port["width"]))
        for x in saved["layers"]:
            pins, tables = self.array("int32", x["pins"]), self.array("uint64", x["tables"])
            details = (x["threshold"], tables, bool(x["reliable"]), _names(x["gate_names"]))
            block.layers.append(Layer(x["name"], x["kind"], block.net_count, pins, *details))
        block.stored = self.array("int32", saved["stored"])
        block.register_names = _names(saved["register_names"])
        block.probes = {label: self.array("int32", place) for label, place in saved["probes"].items()}
        return block

    def unit(self, saved: dict[str, Any], block: Block) -> Unit:
        rom, initial = self.array("uint8", saved["rom"]), self.array("uint8", saved["initial"])
        stages, links = range(*saved["stages"]), tuple(saved["links"])
        return Unit(saved["name"], block, stages, links, saved["input_offset"], rom, initial)

    def transform(self, saved: dict[str, Any], recipe: dict[str, Any]) -> Transform | None:
        if saved["matrix"] is None:
            return None
        packed, offset = self.array("uint8", saved["matrix"]), self.array("uint8", saved["offset"])
        limits.require_matrix("the stored matrix", len(packed), len(offset))
        return Transform(
            unpack(packed, len(offset)), offset, name=str(recipe.get("matrix") or recipe.get("stream", "matrix"))
        )

    def core(self, saved: dict[str, Any], netlist: Circuit) -> Core:
        roms = tuple(
            Rom(self.array("int32", x["address"]), self.array("int32", x["registers"]), self.array("uint8", x["rows"]))
            for x in saved["roms"]
        )
        latency = whole_number("the latency", saved["latency"], 0, limits.STAGES)
        transform, regions = self.transform(saved, netlist.recipe), tuple(saved["regions"])
        step = self.transform(saved["machine"], netlist.recipe) if saved.get("machine") else None
        machine = Machine(step, np.array(saved["machine"]["initial"], np.uint8)) if step else None
        words = {
            name: Holding(self.array("int32", registers), self.array("uint8", generator))
            for name, (registers, generator) in saved.get("words", {}).items()
        }
        return Core(
            netlist, saved["tolerate"], regions, transform, latency, roms, dict(saved["decodings"]), machine, words
        )

    def circuit(self, header: dict[str, Any]) -> Circuit:
        blocks, recipe = {saved["name"]: self.block(saved) for saved in header["blocks"]}, dict(header["recipe"])
        circuit = Circuit(
            tuple(self.unit(saved, blocks[saved["block"]]) for saved in header["units"]),
            header["inputs"],
            header["input_width"],
            self.array("int32", header["output_bits"]),
            self.transform(header, recipe),
            bool(header["sequential"]),
            self.array("float64", header["supply"]),
            recipe,
            _ports(header),
            resets=tuple(tuple(reset) for reset in header.get("resets", ())),
        )
        return viewed(self.core(header["core"], circuit), recipe) if "core" in header else circuit


def _ports(header: dict[str, Any]) -> tuple[NamedPort, ...]:
    if "ports" in header:
        return tuple(
            NamedPort(x["name"], x["direction"], tuple(x["bits"]), x["span"] and tuple(x["span"]), bool(x["falling"]))
            for x in header["ports"]
        )
    # Version 1 kept the name of each bit of an imported netlist, but not the clock's.
    recipe = header["recipe"]
    if "output_names" not in recipe:
        return ()
    is_verilog = recipe.get("format") in ("Verilog", "Yosys JSON")
    inputs = ports_from_bit_names(recipe["input_names"], "input", lowest_first=is_verilog)
    return (*inputs, *ports_from_bit_names(recipe["output_names"], "output", lowest_first=is_verilog))


def _names(saved: list[str] | None) -> tuple[str, ...] | None:
    return None if saved is None else tuple(saved)


def is_circuit_file(path: PathLike) -> bool:
    if not os.path.isfile(path):  # a pipe could be read only once
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return {"header.npy", "int32.npy"} <= set(archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def load(path: PathLike) -> Circuit:
    """Read a circuit file.

    >>> import netgen
    >>> netgen.build("crc:CRC-8:4").save("crc8.npz")
    >>> netgen.load("crc8.npz").outputs
    8
    """
    return from_bytes(read_bytes(path), path)


def from_bytes(data: bytes, path: object) -> Circuit:
    remedy = "make it again with `encoded build` or `encoded import`"
    if not data.startswith(b"PK"):
        raise InputError(f"{path}: not a circuit file; make one with `encoded build` or `encoded import`")
    try:
        arrays = parse_npz(data, "the archive")
        header = json.loads(arrays["header"].tobytes()) if "header" in arrays else {}
        if header.get("format") != FORMAT:
            raise InputError("it has no circuit header")
        if header["version"] <= VERSION:
            return _Reader(arrays).circuit(header)
    except Exception as error:  # zip, zlib, JSON and numpy each have their own ways to say "damaged"
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: damaged, or not a circuit file ({cause[:200]}); {remedy}") from None
    raise InputError(
        f"{path}: has circuit format version {header['version']}, but this release reads up to {VERSION}; "
        "upgrade encoded-circuits"
    )
