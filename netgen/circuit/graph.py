"""The circuit as a networkx graph, and that graph as GraphML or DOT."""

import dataclasses
import json
from pathlib import Path

import networkx

from netgen.circuit.structure import Structure
from netgen.circuit.unit import Unit
from netgen.support import limits
from netgen.support.bits import to_int, unpack
from netgen.support.errors import unknown
from netgen.support.files import PathLike, replacing, write_text

_SHAPES = {
    "reg": "box",
    "tap": "box",
    "input": "invhouse",
    "output": "house",
    "rom": "note",
    "coin": "diamond",
}


def _add_unit(graph: networkx.MultiDiGraph, circuit: Structure, number: int, banks: list[list[str]]) -> list[str]:
    """Add a unit's nodes and edges, and return the nodes of its bank."""
    unit: Unit = circuit.units[number]
    block, first = unit.block, circuit.sites.unit_start[number]
    sites = [circuit.sites.name(first + i) for i in range(block.gate_count + block.registers)]
    bank = sites[block.gate_count :] + [f"{unit.name}.tap[{i}]" for i in range(block.taps)]
    nets, links = ["1'b0", "1'b1"], iter(unit.links)
    for port in block.ports:
        if port.role == "state":
            nets += bank[: port.width]
        elif port.role == "link":
            nets += banks[next(links)]
        elif port.role == "input":
            nets += [f"s_data[{unit.input_offset + i}]" for i in range(port.width)]
        else:
            nets += [f"{unit.name}.{port.name}[{i}]" for i in range(port.width)]
            graph.add_nodes_from(nets[-port.width :], kind=port.role, unit=unit.name)
            if port.role == "rom" and unit.rom is not None:  # bit i is its value in the unit's stage i
                for node, column in zip(nets[-port.width :], unpack(unit.rom, port.width).T, strict=True):
                    graph.nodes[node]["values"] = hex(to_int(column))
    nets += sites[: block.gate_count]
    schedule = {"unit": unit.name, "first_stage": unit.stages[0], "last_stage": unit.stages[-1]}
    for layer in block.layers:
        settings = {"threshold": layer.threshold} if layer.threshold else {}
        for place, pins in enumerate(layer.pins.tolist()):
            gate, table = nets[layer.start + place], {} if layer.tables is None else {"table": hex(layer.tables[place])}
            graph.add_node(
                gate, kind=layer.family, cell=layer.kind, reliable=layer.reliable, **schedule, **settings, **table
            )
            graph.add_edges_from((nets[net], gate, {"pin": pin}) for pin, net in enumerate(pins))
    for bit, (register, net) in enumerate(zip(bank, block.stored.tolist(), strict=True)):
        graph.add_node(register, kind="reg" if bit < block.registers else "tap", reliable=block.reliable, **schedule)
        if unit.initial is not None and bit < len(unit.initial):
            graph.nodes[register]["initial"] = int(unit.initial[bit])
        graph.add_edge(nets[net], register, pin=0)
    return bank


def to_networkx(circuit: Structure) -> networkx.MultiDiGraph:
    remedy = "draw a smaller circuit of the same scheme"
    limits.require("the number of graph nodes", len(circuit.sites), limits.GRAPH_NODES, remedy)
    facts = {
        "inputs": circuit.inputs,
        "sequential": circuit.sequential,
        "units": [unit.name for unit in circuit.units],
        "supply": None if circuit.supply is None else circuit.supply.tolist(),
        "ports": [dataclasses.asdict(port) for port in circuit.ports],
    }
    graph = networkx.MultiDiGraph(circuit=json.dumps(facts))  # as text, which GraphML can hold
    graph.add_nodes_from((f"s_data[{i}]" for i in range(circuit.input_width)), kind="input")
    banks: list[list[str]] = []
    for number in range(len(circuit.units)):
        banks.append(_add_unit(graph, circuit, number, banks))
    for output, bit in enumerate(circuit.output_bits.tolist()):
        graph.add_node(f"r_data[{output}]", kind="output")
        graph.add_edge(banks[-1][bit], f"r_data[{output}]", pin=0)
    for _, attributes in graph.nodes(data=True):
        attributes.setdefault("kind", "constant")
    return graph


def _dot(graph: networkx.MultiDiGraph) -> str:
    def text(name: str) -> str:
        return name.replace("\\", "\\\\").replace('"', '\\"')

    lines = ["digraph circuit {", "  rankdir=LR;"]
    for name, kind in graph.nodes(data="kind"):
        lines.append(f'  "{text(name)}" [label="{text(name)}\\n{kind}", shape={_SHAPES.get(kind, "ellipse")}];')
    lines += [f'  "{text(source)}" -> "{text(sink)}";' for source, sink in graph.edges()]
    return "\n".join([*lines, "}", ""])


def save_graph(circuit: Structure, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in (".dot", ".gv"):
        write_text(path, _dot(to_networkx(circuit)))
    elif suffix == ".graphml":
        with replacing(path) as file:
            networkx.write_graphml(to_networkx(circuit), file)
    else:
        raise unknown("graph file type", suffix, [".graphml", ".dot", ".gv"], str(path))
