"""Read a circuit file of any version."""

import json
import os
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block, Layer, Port
from netgen.circuit.core import Holding, Rom
from netgen.circuit.framing import viewed
from netgen.circuit.netlist import Circuit, Core
from netgen.circuit.ports import NamedPort, ports_from_bit_names
from netgen.circuit.saving import FORMAT, POOLS, VERSION
from netgen.circuit.unit import Unit
from netgen.support import limits
from netgen.support.bits import unpack
from netgen.support.errors import InputError, whole_number
from netgen.support.files import PathLike, parse_npz, read_bytes
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform


class _Reader:
    def __init__(self, arrays: dict[str, NDArray[Any]]) -> None:
        self.pools = {name: arrays[name].astype(name, casting="equiv", copy=False) for name in POOLS}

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
            saved["tolerate"],
            regions,
            transform,
            latency,
            roms,
            dict(saved["decodings"]),
            machine,
            words,
            netlist=netlist,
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
        return tuple(map(NamedPort.restored, header["ports"]))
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
