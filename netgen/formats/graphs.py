"""A circuit from a networkx graph: one that `Circuit.graph` gave, edited or not, or one made by hand."""

import json
from collections import defaultdict
from typing import Any

import numpy as np

from netgen.circuit.block import Block
from netgen.circuit.kinds import KINDS
from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import NamedPort, ports_from_bit_names
from netgen.circuit.unit import Unit
from netgen.support import limits
from netgen.support.bits import from_int, pack
from netgen.support.errors import InputError, quoted, unknown

_SOURCES = ("input", "constant", "rom", "coin")
_STORES = ("reg", "tap")
_ORDERED = ("mux", "lut", "flip", "vote", "toss")


class _Reader:
    def __init__(self, graph: Any) -> None:
        self.graph, self.facts = graph, json.loads(graph.graph.get("circuit", "{}"))
        self.kind = {node: str(x.get("cell") or x.get("kind")).lower() for node, x in graph.nodes(data=True)}
        for node, kind in self.kind.items():
            if kind not in (known := (*_SOURCES, *_STORES, "output", *KINDS)):
                raise unknown("kind", kind, known, f"node {quoted(node)}")
        self.pins = {node: self._pins(node) for node in graph}
        self.inputs, self.outputs = self.of_kind("input"), self.of_kind("output")
        if not self.inputs or not self.outputs:
            raise InputError('the graph needs nodes with kind="input" and kind="output"; add them')
        self.names = self.facts.get("units", ["netlist"])
        self.members: defaultdict[str, list[Any]] = defaultdict(list)
        for node, kind in self.kind.items():
            if kind not in ("input", "constant", "output"):
                self.members[self.unit_of(node)].append(node)
        self.banks: dict[str, list[Any]] = {}

    def of_kind(self, kind: str, among: Any = None) -> list[Any]:
        return [node for node in (self.kind if among is None else among) if self.kind[node] == kind]

    def unit_of(self, node: Any) -> str:
        return str(self.graph.nodes[node].get("unit", self.names[0]))

    def _pins(self, node: Any) -> list[Any]:
        edges, kind = list(self.graph.in_edges(node, data="pin")), self.kind[node]
        least, most = (KINDS[kind].min_pins, KINDS[kind].max_pins) if kind in KINDS else (kind not in _SOURCES,) * 2
        if not least <= len(edges) <= most:
            raise InputError(f"node {quoted(node)}: a {kind} cannot have {len(edges)} edge(s) into it; correct them")
        numbers = [pin for _, _, pin in edges]
        if set(numbers) == set(range(len(edges))):
            return [source for source, _, _ in sorted(edges, key=lambda edge: edge[2])]
        if kind in _ORDERED and len(edges) > 1:
            raise InputError(f"node {quoted(node)}: the order of a {kind}'s pins matters; give its edges pin=0, 1, ...")
        return [source for source, _, _ in edges]

    def _layers(self, gates: list[Any]) -> list[list[Any]]:
        import networkx

        groups: defaultdict[Any, list[Any]] = defaultdict(list)
        try:
            for level, generation in enumerate(networkx.topological_generations(self.graph.subgraph(gates))):
                for node in generation:
                    facts = self.graph.nodes[node]
                    groups[
                        level, self.kind[node], len(self.pins[node]), facts.get("threshold"), facts.get("reliable")
                    ].append(node)
        except networkx.NetworkXUnfeasible:
            node = networkx.find_cycle(self.graph.subgraph(gates))[0][0]
            raise InputError(f"node {quoted(node)} is in a loop of gates; put a reg in it") from None
        place = {node: number for number, node in enumerate(gates)}
        return [sorted(group, key=place.__getitem__) for group in groups.values()]

    def _add_gates(self, block: Block, gates: list[Any], net: dict[Any, int]) -> None:
        for number, layer in enumerate(self._layers(gates)):
            kind, facts = self.kind[layer[0]], [self.graph.nodes[node] for node in layer]
            pins = np.array([[net[pin] for pin in self.pins[node]] for node in layer])
            majority = (pins.shape[1] - KINDS[kind].own_pins) // 2 + 1 if KINDS[kind].family == "maj" else 0
            outputs = block.gates(
                f"{kind}{number}",
                kind,
                pins,
                threshold=int(facts[0].get("threshold", majority)),
                tables=np.array([int(str(x["table"]), 0) for x in facts], np.uint64) if kind == "lut" else None,
                reliable=bool(facts[0].get("reliable")),
                gate_names=list(map(str, layer)),
            )
            net.update(zip(layer, outputs.tolist(), strict=True))

    def unit(self, name: str) -> Unit:
        """A graph made by hand has no taps, so each of its outputs gets one."""
        members, nodes = self.members[name], self.graph.nodes
        registers = self.of_kind("reg", members)
        bank = self.banks[name] = registers + self.of_kind("tap", members) + ([] if self.facts else self.outputs)
        gates = [node for node in members if self.kind[node] in KINDS]
        read = {pin for node in (*gates, *bank) for pin in self.pins[node]}
        block = Block(name, nodes[bank[0]].get("reliable", False), taps=len(bank) - len(registers))
        net = {node: int(nodes[node].get("value", str(node) == "1'b1")) for node in self.of_kind("constant", read)}

        def port(label: str, role: Any, sources: list[Any]) -> None:
            if sources:
                net.update(zip(sources, block.port(label, role, len(sources)).tolist(), strict=True))

        has_state = bool(registers) and (not self.facts or "initial" in nodes[registers[0]])
        links = [number for number, other in enumerate(self.banks) if other != name and read & set(self.banks[other])]
        taken = [place for place, node in enumerate(self.inputs) if node in read]
        span = slice(None) if len(self.names) == 1 else slice(min(taken, default=0), max(taken, default=-1) + 1)
        port("state", "state", registers * has_state)
        port("s", "input", self.inputs[span])
        for link in links:
            port(f"link{link}", "link", self.banks[self.names[link]])
        port("rows", "rom", rom := self.of_kind("rom", members))
        port("coin", "coin", self.of_kind("coin", members))
        self._add_gates(block, gates, net)
        block.register_names = tuple(map(str, registers)) or None
        block.store(np.array([net[self.pins[node][0]] for node in bank]), probe="after the stage")
        stages = range(nodes[bank[0]].get("first_stage", 0), nodes[bank[0]].get("last_stage", 0) + 1)
        rows = pack(np.column_stack([from_int(int(nodes[x]["values"], 0), len(stages)) for x in rom])) if rom else None
        initial = np.array([nodes[x].get("initial", 0) for x in registers], np.uint8) if has_state else None
        return Unit(name, block, stages, tuple(links), span.start or 0, rows, initial)

    def ports(self) -> tuple[NamedPort, ...]:
        if self.facts:
            return tuple(NamedPort.restored(saved) for saved in self.facts["ports"])
        inputs, outputs = ([str(node) for node in side] for side in (self.inputs, self.outputs))
        found = ports_from_bit_names(inputs, "input", lowest_first=False)
        return (*found, *ports_from_bit_names(outputs, "output", lowest_first=False))

    def circuit(self) -> Circuit:
        units, facts = tuple(self.unit(name) for name in self.names), self.facts
        place = {node: number for number, node in enumerate(self.banks[self.names[-1]])}
        return Circuit(
            units,
            facts.get("inputs", len(self.inputs)),
            len(self.inputs),
            np.array([place[self.pins[node][0] if facts else node] for node in self.outputs]),
            sequential=facts.get("sequential", units[0].initial is not None),
            supply=np.array(facts["supply"], float) if facts.get("supply") else None,
            recipe={"imported": "a graph"},
            ports=self.ports(),
        )


def from_graph(graph: Any) -> Circuit:
    """The circuit that a directed graph describes. It is compared with its own fault-free run, not with a matrix.

    Each node has a `kind`: input, output, reg, constant, or a gate such as and, xor or maj. Edges lead from a gate's
    inputs to it. A reg may have an `initial` value, a constant has a `value`, and a lut a `table`.

    >>> import networkx, sim
    >>> graph = networkx.DiGraph([("a", "g"), ("b", "g"), ("g", "y")])
    >>> networkx.set_node_attributes(graph, {"a": "input", "b": "input", "g": "nand", "y": "output"}, "kind")
    >>> sim.run_ports(from_graph(graph), {"a": [0, 1], "b": [1, 1]})
    {'y': [1, 0]}
    """
    if not hasattr(graph, "in_edges"):
        raise InputError("from_graph takes a networkx DiGraph or MultiDiGraph")
    limits.require("the number of graph nodes", len(graph), 2 * limits.GRAPH_NODES)
    try:
        return _Reader(graph).circuit()
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        cause = f"{type(error).__name__}: {quoted(error)}"
        raise InputError(
            f"the graph lacks an attribute, or reads a node that it cannot ({cause}); correct it"
        ) from None
