"""The circuit file: an .npz of arrays, one of which is a JSON header that refers to the others."""

import dataclasses
import hashlib
import io
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block
from netgen.circuit.core import Hardening
from netgen.circuit.structure import Structure
from netgen.support.bits import pack
from netgen.transforms.transform import Transform

FORMAT = "encoded-circuit"
VERSION = 2  # added named ports and hardened cores; a circuit with neither is still written as version 1
POOLS = {"int32": "<i4", "uint8": "u1", "uint64": "<u8", "float64": "<f8"}


class _Pools:
    """All arrays of one type go end to end, so that a tree's thousands of units need few zip members."""

    def __init__(self) -> None:
        self.parts: dict[str, list[NDArray[Any]]] = {name: [np.zeros(0, t)] for name, t in POOLS.items()}
        self.sizes = dict.fromkeys(POOLS, 0)

    def add(self, pool: str, array: NDArray[Any] | None) -> dict[str, Any] | None:
        if array is None:
            return None
        place = {"at": self.sizes[pool], "shape": array.shape}
        self.parts[pool].append(array.astype(POOLS[pool], copy=False).ravel())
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


def _describe_core(core: Hardening, pools: _Pools) -> dict[str, Any]:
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


def _describe_gates(circuit: Structure, recipe: dict[str, Any], pools: _Pools) -> dict[str, Any]:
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


def digest(circuit: Structure) -> str:
    """A hash of what is simulated, whatever its ports are called and wherever it came from."""
    pools = _Pools()
    arrays = _arrays(_describe_gates(circuit, {}, pools), pools)
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays.values())).hexdigest()


def to_bytes(netlist: Structure, recipe: dict[str, Any], core: Hardening | None) -> bytes:
    pools = _Pools()
    header = _describe_gates(netlist, recipe, pools)
    if netlist.ports:
        header |= {"version": VERSION, "ports": [dataclasses.asdict(port) for port in netlist.ports]}
        header["resets"] = netlist.resets
    if core:
        header["core"] = _describe_core(core, pools)
    arrays = _arrays(header, pools)
    np.savez_compressed(content := io.BytesIO(), **arrays)
    return content.getvalue()
