import dataclasses
import json
import subprocess
from pathlib import Path

import networkx
import numpy as np
import oracle
import pytest
from circuits import random_circuit
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.circuit.saving import digest


@given(st.integers(0, 2**32))
def test_save_and_load(seed):
    circuit = random_circuit(seed)
    circuit.save("circuit")
    loaded, vector = netgen.load("circuit"), np.random.default_rng(seed).integers(2, size=circuit.inputs)
    assert (digest(loaded), loaded.summary(), list(loaded.sites)) == (
        digest(circuit),
        circuit.summary(),
        list(circuit.sites),
    )
    assert oracle.evaluate(loaded, vector) == oracle.evaluate(circuit, vector)


def saved_arrays():
    netgen.build("random:9x5", scheme="voting").save("good.npz")
    arrays = dict(np.load("good.npz"))
    return arrays, json.loads(arrays["header"].tobytes())


def save_changed(arrays, header):
    np.savez("changed.npz", **{**arrays, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@given(st.data())
def test_a_damaged_file_is_refused_or_unharmed(data):
    saved_arrays()
    content = bytearray(Path("good.npz").read_bytes())
    at = data.draw(st.integers(0, len(content) - 1))
    content[at] ^= data.draw(st.integers(1, 255))
    Path("bad.npz").write_bytes(content[:at] if data.draw(st.booleans()) else content)
    try:
        assert digest(netgen.load("bad.npz")) == digest(netgen.load("good.npz"))
    except netgen.InputError as error:
        assert "bad.npz" in str(error)


def leaves(tree):
    for key in tree.keys() if isinstance(tree, dict) else range(len(tree)):
        yield from leaves(tree[key]) if isinstance(tree[key], dict | list) and tree[key] else [(tree, key)]


def test_no_edit_of_the_header_gets_an_unsound_circuit_to_the_engine():
    arrays, header = saved_arrays()
    refused = 0
    for parent, key in list(leaves(header)):
        original = parent[key]
        for parent[key] in (-1, 0, 3, 10**12, 1.5, "x", None, [1]):
            save_changed(arrays, header)
            try:
                sim.simulate(netgen.load("changed.npz"), sim.Flips(p=0.1), trials=10, trace=True)
            except netgen.InputError:
                refused += 1
        parent[key] = original
    assert refused > 500


def test_a_newer_version_and_pickles_are_refused():
    arrays, header = saved_arrays()
    save_changed(arrays, {**header, "version": 3})
    with pytest.raises(netgen.InputError, match=r"version 3.*upgrade"):
        netgen.load("changed.npz")
    save_changed({**arrays, "int32": np.array([{}])}, header)
    with pytest.raises(netgen.InputError, match="pickled"):
        netgen.load("changed.npz")


def test_a_gate_cannot_read_its_own_layer():
    circuit = netgen.build("random:9x5")
    layer = circuit.blocks[0].layers[-1]
    layer.pins[0, 0] = layer.start
    with pytest.raises(netgen.InputError, match="layer vote is empty or reads a net that is not yet driven"):
        dataclasses.replace(circuit)


def test_a_failed_save_leaves_the_old_file(monkeypatch):
    Path("circuit.npz").write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(netgen.InputError, match="No space left"):
        netgen.build("random:3x3").save("circuit.npz")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("circuit.npz", "old")]


def test_names_are_unique_and_lead_back_to_their_sites():
    sites = random_circuit(7).sites
    assert [sites.number(name) for name in sites] == list(range(len(sites)))


def test_the_graph():
    circuit = netgen.build("random:4x3", scheme="voting", group=3)
    circuit.save_graph("circuit.graphml")
    graph = networkx.read_graphml("circuit.graphml")
    kinds = [kind for _, kind in graph.nodes(data="kind")]
    assert [kinds.count(kind) for kind in ("and", "xor", "maj", "reg", "input", "output")] == [18, 9, 9, 9, 2, 3]
    assert set(graph.predecessors("stage.vote1[2]")) == {"stage.sum[2]", "stage.sum[5]", "stage.sum[8]"}
    assert set(circuit.sites) <= set(graph)
    graph.remove_nodes_from([name for name in circuit.sites if "register" in name])
    assert networkx.is_directed_acyclic_graph(graph)


def test_graphviz_reads_the_dot_file(tool):
    circuit = netgen.build("random:4x3", scheme="voting", group=3)
    circuit.save_graph("circuit.dot")
    counted = subprocess.run([tool("gc"), "-ne", "circuit.dot"], capture_output=True, text=True, check=True)
    assert counted.stdout.split()[:2] == [str(len(circuit.graph())), str(circuit.graph().number_of_edges())]
