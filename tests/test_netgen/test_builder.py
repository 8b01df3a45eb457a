"""Circuits from the builder and from networkx."""

import networkx
import numpy as np
import oracle
import pytest
from circuits import VARIANTS, random_circuit, random_netlist
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


def test_every_gate_against_pythons_own_operators():
    builder = netgen.Builder()
    a, b, c = builder.input("a", 3), builder.input("b", 3), builder.input("c")
    drawn = {
        "mixed": (~a & b | 5 ^ a, lambda a, b, c: (~a & b | 5 ^ a) & 7),
        "nand": (builder.gate("nand", a, b, c), lambda a, b, c: ~(a & b & -c) & 7),
        "nor": (builder.gate("NOR", a, b), lambda a, b, c: ~(a | b) & 7),
        "parity": (builder.gate("xnor", *a), lambda a, b, c: 1 - a.bit_count() % 2),
        "mux": (builder.gate("mux", a, b, c), lambda a, b, c: b if c else a),
        "maj": (builder.gate("maj", a, b, c), lambda a, b, c: a | b if c else a & b),
        "lut": (builder.lut(0b0010, a, b), lambda a, b, c: a & ~b),
        "joined": (builder.join(c, a[::-1][:2], 1), lambda a, b, c: c | a >> 2 << 1 | (a & 2) << 1 | 8),
    }
    for name, (wires, _) in drawn.items():
        builder.output(name, wires)
    rows = [(x & 7, x >> 3 & 7, x >> 6) for x in range(128)]
    seen = sim.run_ports(builder.finish(), dict(zip("abc", zip(*rows, strict=True), strict=True)))
    assert seen == {name: [function(*row) for row in rows] for name, (_, function) in drawn.items()}


@pytest.mark.parametrize("scheme", ["voting", "encoded-f"])
def test_what_it_makes_is_saved_simulated_exported_and_hardened(scheme):
    builder = netgen.Builder()
    data, state = builder.input("data"), builder.registers("state", 7, initial=0x7F)
    builder.connect(state, builder.join(builder.gate("xor", state[5], state[6], data, name="feedback"), state[:6]))
    builder.output("line", state[0])
    builder.finish().save("c")
    circuit = netgen.load("c")
    assert sim.run_ports(circuit, hold={"data": 0}, cycles=9)["line"] == [1, 0, 0, 0, 0, 0, 0, 1, 0]
    assert sim.simulate(circuit, sim.Fault("feedback[0]", "invert"), trials=10).block_errors == 10
    assert sim.verify(circuit, sim.Flips(p=0.1), vectors=2).passed
    assert sim.coverage(circuit).coverage == 1
    core = netgen.harden(circuit, scheme=scheme)
    assert sim.run_ports(core) == sim.run_ports(circuit)
    assert sim.upsets(core, exclude="boundary.*").failures == 0


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda b, a: a ^ a[:2], "2 wires meet 4"),
        (lambda b, a: a ^ 16, "a constant of 4 bit"),
        (lambda b, a: a ^ netgen.Builder().input("x"), "wires of this builder"),
        (lambda b, a: a and a, "have no value"),
        (lambda b, a: b.gate("exor", a), 'did you mean "xor"'),
        (lambda b, a: b.gate("maj", a, a), "can tie"),
        (lambda b, a: b.gate("mux", a, a), "the number of pins of mux"),
        (lambda b, a: b.lut(16, a, a), "the table"),
        (lambda b, a: b.output("a", a), "already a port"),
        (lambda b, a: b.connect(a, a), "takes registers"),
        (lambda b, a: b.finish(), "an input and an output"),
        (lambda b, a: (b.registers("r"), b.finish()), 'the registers "r" take nothing'),
    ],
)
def test_misuse(misuse, message):
    builder = netgen.Builder()
    with pytest.raises(netgen.InputError, match=message):
        misuse(builder, builder.input("a", 4))


@given(st.sampled_from(list(VARIANTS)) | st.integers(0, 10**6))
def test_a_circuit_comes_back_from_its_graph(which):
    if isinstance(which, str):
        circuit = netgen.build("random:5x4", **VARIANTS[which])
    else:
        circuit = random_netlist(which) if which % 2 else random_circuit(which, sequential=which % 4 == 0)
    back, cycles = netgen.from_graph(circuit.graph()), 3 if circuit.sequential else 1
    assert (sorted(back.sites), back.gates, back.ports) == (sorted(circuit.sites), circuit.gates, circuit.ports)
    random = np.random.default_rng(0)
    faults = [sim.Fault(name, "invert") for name in random.choice(list(circuit.sites), 2, replace=False)]
    for vector in random.integers(2, size=(2, cycles * circuit.inputs)):
        first, second = (
            oracle.evaluate(x, vector, oracle.named_faults(x, faults), lambda *_, x=x: coins(x, *_), cycles)
            for x in (circuit, back)
        )
        assert first == second


def coins(circuit, unit, _):
    return [1] * circuit.units[unit].block.port_for("coin").width


def test_an_edit_to_a_saved_graph_takes_effect():
    netgen.build("crc:CRC-8:2", scheme="uncoded").save_graph("g.graphml")
    graph = networkx.read_graphml("g.graphml", force_multigraph=True)
    assert sim.prove(netgen.from_graph(graph), "crc:CRC-8:2").proved
    assert sim.verify(netgen.from_graph(graph), vectors=2).passed
    graph.nodes["stage.sum[3]"]["cell"] = "xnor"
    assert sim.prove(netgen.from_graph(graph), "crc:CRC-8:2").verdict == "refuted"


def drawn(edges, **kinds):
    graph = networkx.DiGraph(edge.split() for edge in edges.split(","))
    networkx.set_node_attributes(graph, {"a": "input", "y": "output", **kinds}, "kind")
    return graph


def test_graphs_made_by_hand():
    toggle = drawn("a g, q g, g q, q y", g="xor", q="reg")
    toggle.nodes["q"]["initial"] = 1
    assert sim.run_ports(netgen.from_graph(toggle), {"a": [1, 0, 1, 0]}) == {"y": [1, 0, 0, 1]}
    for graph, message in (
        (drawn("a g, g g, g y", g="xor"), "in a loop of gates"),
        (drawn("a g, g y", g="exor"), 'did you mean "xor"'),
        (drawn("a g, g y, a y", g="not"), "cannot have 2 edge"),
        (drawn("a g, b g, c g, g y", g="mux", b="input", c="input"), "give its edges pin"),
        (drawn("a g, g y", g="lut"), "lacks an attribute"),
    ):
        with pytest.raises(netgen.InputError, match=message):
            netgen.from_graph(graph)
