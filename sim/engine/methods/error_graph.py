"""An invariant circuit as the graph along which its errors spread.

A block's nodes are its nets and then the bits of its bank. Inputs, constants and ROM bits are never wrong, so nothing
leaves them, and that drops the whole data path.
"""

import functools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Block, Layer
from sim.engine.methods.linearity import cannot_fail
from sim.engine.program import Program, record

PARITY, MAJORITY, FLIPPING, VOTING, BANK = range(5)
_RULES = {"maj": MAJORITY, "flip": FLIPPING, "vote": VOTING}
LAYER = record("start rule threshold votes")
# `until` is the step after the last of its unit. `rom` is where its row starts, or -1 if no edge has a guard.
STEP = record("first_layer last_layer until rom first_target last_target")
# In `step`, the first `width` bits of the bank are the nodes from `start`.
TARGET = record("step start width")


class Graph(NamedTuple):
    """An edge is twice its node, plus 1 if it is a voting gate's own bit.

    A guard of ±(b + 1) lets an error through only while bit b of the ROM's row is 1 or 0. `first_node` is by
    operation. Bit i of the last bank is the outputs `outputs[first_output[i] : first_output[i + 1]]`.
    """

    first_edge: NDArray[np.int32]
    edges: NDArray[np.int32]
    guards: NDArray[np.int32]
    layer_of: NDArray[np.int32]
    layers: NDArray[Any]
    steps: NDArray[Any]
    targets: NDArray[Any]
    rom: NDArray[np.uint8]
    first_node: NDArray[np.int32]
    first_output: NDArray[np.int32]
    outputs: NDArray[np.int32]


def _edges(layer: Layer, block: Block) -> NDArray[Any]:
    """Rows of source, edge and guard."""
    pins, guards = layer.pins.astype(np.int64), np.zeros(layer.pins.shape, np.int64)
    edges = np.repeat(2 * layer.nets[:, None], pins.shape[1], axis=1)
    edges[:, 0] += layer.kind in ("flip", "vote")
    is_open = np.ones(pins.shape, bool)
    if layer.kind in ("and", "mux"):
        deciding, level = (pins[:, ::-1], 1) if layer.kind == "and" else (pins[:, [2, 2, 2]], np.array([0, 1, 1]))
        rom = block.port_for("rom")
        guards = np.where(deciding < 2, 0, (deciding - (rom.start if rom else 0) + 1) * (2 * level - 1))
        is_open = (deciding >= 2) | (deciding == level)
    return np.stack([pins[is_open], edges[is_open], guards[is_open]], axis=1)


def _block_edges(block: Block) -> NDArray[Any]:
    bank = 2 * (block.net_count + np.arange(len(block.stored)))
    rows = np.vstack([*(_edges(x, block) for x in block.layers), np.stack([block.stored, bank, 0 * bank], axis=1)])
    beat = block.port_for("input")
    return rows[~cannot_fail(block, rows[:, 0]) & ~np.isin(rows[:, 0], beat.nets if beat else [])]


def _schedule(program: Program, bases: dict[Block, int], spans: dict[Block, range], guarded: set[Block]) -> Any:
    units, numbers = program.circuit.units, program.arrays.steps["unit"].tolist()
    steps_of, readers = defaultdict[int, list[int]](list), defaultdict[int, list[tuple[int, int, int]]](list)
    for step, number in enumerate(numbers):
        steps_of[number].append(step)
    for number, unit in enumerate(units):
        for port, link in zip((x for x in unit.block.ports if x.role == "link"), unit.links, strict=True):
            readers[link] += [(step, bases[unit.block] + port.start, port.width) for step in steps_of[number]]
    steps, targets, rom = [], list[tuple[int, int, int]](), bytearray()
    for step, number in enumerate(numbers):
        unit, own = units[number], steps_of[number]
        state, first, row = unit.block.port_for("state"), len(targets), -1
        if step == own[-1]:
            targets += readers[number]
        elif state:
            targets.append((step + 1, bases[unit.block] + state.start, state.width))
        if unit.block in guarded and unit.rom is not None:
            row, rom = len(rom), rom + unit.rom[step - own[0]].tobytes()
        steps.append((spans[unit.block].start, spans[unit.block].stop, own[-1] + 1, row, first, len(targets)))
    return np.array(steps, STEP), np.array(targets, TARGET), np.array(rom, np.uint8)


@functools.lru_cache(maxsize=2)
def error_graph(program: Program) -> Graph:
    bases, spans, guarded, parts, layers, nodes = {}, {}, set(), [], list[tuple[int, int, int, int]](), 0
    for block in program.routines:
        bases[block], spans[block] = nodes, range(len(layers), len(layers) + len(block.layers) + 1)
        parts.append(_block_edges(block) + np.array([nodes, 2 * nodes, 0]))
        guarded |= {block} if parts[-1][:, 2].any() else set()
        layers += [(nodes + x.start, _RULES.get(x.kind, PARITY), x.threshold, x.fan_in) for x in block.layers]
        layers.append((nodes + block.net_count, BANK, 0, 0))
        nodes += block.net_count + len(block.stored)
    rows = np.vstack(parts)
    sources, edges, guards = np.ascontiguousarray(rows[np.argsort(rows[:, 0], kind="stable")].T, np.int32)
    layer_of = np.searchsorted([layer[0] for layer in layers], np.arange(nodes), side="right") - 1
    first_node = [bases[x] + x.first_gate_net + y.first_site for x, z in program.routines.items() for y in z.operations]
    shown = program.circuit.output_bits
    first_output = np.searchsorted(np.sort(shown), np.arange(len(program.circuit.units[-1].block.stored) + 1))
    return Graph(
        np.searchsorted(sources, np.arange(nodes + 1)).astype(np.int32),
        edges,
        guards,
        layer_of.astype(np.int32),
        np.array(layers, LAYER),
        *_schedule(program, bases, spans, guarded),
        np.array(first_node, np.int32),
        first_output.astype(np.int32),
        np.argsort(shown).astype(np.int32),
    )  # type: ignore[call-arg]
