"""Every method draws the same faults as the plain one, which test_engine.py holds to the slow evaluator."""

import dataclasses

import numpy as np
import oracle
import pytest
from circuits import CORES, PLAIN, VARIANTS, random_circuit, random_faults, random_netlist
from hypothesis import given
from hypothesis import strategies as st
from markov import failure
from sampling import assert_binomial

import netgen
import sim
from netgen.circuit.netlist import Circuit
from sim.engine.lanes import Lanes
from sim.engine.machine import Machine, prepare
from sim.engine.methods import choice
from sim.engine.methods.dense import ErrorsOnly, Plain
from sim.engine.methods.faulty_trials import FaultyTrials
from sim.engine.methods.harmless import harmless_alone
from sim.engine.methods.linearity import linearity
from sim.engine.methods.sparse import Sparse
from sim.engine.rates import Placer
from sim.faults import fault_model

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")
seeds = st.integers(0, 10**6)
rates = st.sampled_from([1e-5, 3e-4, 3e-3, 0.03])


def counted(method, seed, trials=range(1024, 4000)):
    found = method.count(seed, trials)
    return found.histogram.tolist(), found.by_output.tolist(), found.failing


def linear_circuit(seed):
    """A random circuit in which gates are XORs, or ANDs and choices that the ROM decides."""
    circuit, random = random_circuit(seed), np.random.default_rng(seed)
    for block in circuit.blocks:
        sure = np.append(block.port_for("rom").nets, [0, 1])
        for number, layer in enumerate(block.layers):
            if not layer.name.startswith("product"):
                kind, pins = {2: "and", 3: "mux"}.get(layer.pins.shape[1], "xnor"), layer.pins.copy()
                if kind != "xnor" and layer.name != "sum":
                    pins[:, -1] = random.choice(sure, len(pins))
                kind = "xor" if layer.name == "sum" else kind
                block.layers[number] = dataclasses.replace(layer, kind=kind, pins=pins, threshold=0, tables=None)
    return Circuit(circuit.units, circuit.inputs, circuit.input_width, circuit.output_bits)


def any_circuit(which):
    if isinstance(which, str):
        return netgen.build("random:29x7", **VARIANTS[which])
    return (linear_circuit, random_circuit)[which % 4 == 0](which)


circuits = st.sampled_from(list(VARIANTS)) | seeds


@given(circuits, rates, seeds, st.sampled_from([10**9, 20_000]))
def test_the_methods_for_invariant_circuits(which, p, seed, budget):
    program, faults = prepare(any_circuit(which), fault_model(sim.Flips(p=p / 8, p_maj=p, p_reg=p / 3)))
    if linearity(program).is_invariant:
        expected = counted(Plain(program, faults), seed)
        assert counted(ErrorsOnly(program, faults), seed) == counted(Sparse(program, faults, budget), seed) == expected
    else:
        assert which not in PLAIN
        assert isinstance(which, str) or which % 4 == 0


@given(circuits, seeds, st.integers(1, 6))
def test_given_flips_spread_as_in_the_slow_evaluator(which, seed, count):
    circuit, random = any_circuit(which), np.random.default_rng(seed)
    program, quiet = prepare(circuit, fault_model(None))
    if not linearity(program).is_invariant:
        return
    sites = random.choice(len(circuit.sites), count, replace=False)
    stages = np.array([random.choice(circuit.units[circuit.sites.range_of(x).unit].stages) for x in sites])
    faults = [sim.Fault(circuit.sites.name(int(x)), "invert", int(y)) for x, y in zip(sites, stages, strict=True)]
    vector = random.integers(2, size=circuit.inputs)
    wrong = np.not_equal(
        oracle.evaluate(circuit, vector), oracle.evaluate(circuit, vector, oracle.named_faults(circuit, faults))
    )
    placed = Placer(program).place(sites, 2, np.uint64(1 << 5), np.ones(count, int), stages)
    assert Sparse(program, quiet, 10**9).wrong_bits(placed)[2 * 64 + 5] == wrong.sum()


@given(seeds, rates, st.sampled_from(["netlist", "staged", "sequential", *CORES]), st.booleans())
def test_only_the_faulty_trials(seed, p, kind, streamed):
    if kind in CORES:
        circuit = netgen.harden("random:6x5", group=4, **CORES[kind])
    else:
        circuit = random_netlist(seed) if kind == "netlist" else random_circuit(seed, sequential=kind == "sequential")
    model = fault_model(sim.Flips(p=p / 8, p_reg=p / 3))
    program, faults = prepare(circuit, model, 7 if circuit.sequential else None, streamed=streamed)
    assert linearity(program).is_right
    assert counted(FaultyTrials(program, faults), seed) == counted(Plain(program, faults), seed)


@pytest.mark.parametrize("make", [netgen.build, netgen.harden])
def test_a_circuit_that_is_wrong_without_faults_gets_no_shortcut(make):
    circuit = make("random:40x8")
    matrix = circuit.transform.matrix.copy()
    matrix[3, 2] ^= 1
    wrong = dataclasses.replace(circuit, transform=netgen.Transform(matrix))
    assert_binomial(sim.simulate(wrong, sim.Flips(p=1e-12), trials=2 * 10**6).block_errors, 2 * 10**6, 0.5)


@given(seeds, st.sampled_from(["mixed", "stuck0", "stuck1", "invert"]), st.booleans(), st.sampled_from([0, 0.01]))
def test_kept_masks_equal_defects_that_are_drawn_in_every_stage(seed, kind, sequential, p):
    circuit = random_circuit(seed, sequential=sequential)
    named = [x for x in random_faults(circuit, seed, 2) if x.kind == "invert"]
    model = fault_model([sim.Defects(fraction=0.05, fraction_xor=seed % 3 * 0.02, kind=kind), sim.Flips(p=p), *named])
    program, faults = prepare(circuit, model, 5 if sequential else None)
    unkept = faults._replace(mask_places=np.zeros_like(faults.mask_places))
    assert faults.mask_places["members"].any() or not sequential
    assert counted(Plain(program, faults), seed) == counted(Plain(program, unkept), seed)


def assert_harmless_sites_are(circuit):
    """Gives their number."""
    lanes = Lanes(circuit, fuse=False)
    sites = np.repeat(np.flatnonzero(harmless_alone(lanes.program)), 3)[:, None]
    vectors = np.random.default_rng(0).integers(2, size=(16, circuit.inputs), dtype=np.uint8)
    assert not lanes.each_on_all(sites, 1 + np.arange(len(sites))[:, None] % 3, vectors).any()
    return len(sites) // 3


@given(seeds)
def test_a_defect_does_no_harm_where_a_flip_dies_at_once(seed):
    assert_harmless_sites_are(linear_circuit(seed))


def test_those_are_all_gates_before_the_votes():
    circuit = netgen.build("random:40x8", code="regular:4,8:200")
    assert assert_harmless_sites_are(circuit) == circuit.gates["and"] + circuit.gates["xor"]
    assert assert_harmless_sites_are(netgen.build("random:40x8", scheme="uncoded")) == 0


def test_the_rate_is_the_exact_chains_on_both_sides_of_the_switch():
    code = netgen.read_code("eg:2")
    circuit, sides = netgen.build("random:300x7", code=code, group=4), {}
    for p in np.geomspace(1e-5, 1e-3, 40):
        sides.setdefault(type(choice.choose(*prepare(circuit, fault_model(sim.Flips(p=p))), 10**7)), []).append(p)
    assert list(sides) == [Sparse, ErrorsOnly]
    for flips in (sim.Flips(p=sides[Sparse][-1]), sim.Flips(p=sides[ErrorsOnly][0])):
        found = sim.simulate(circuit, flips, trials=5 * 10**6)
        assert_binomial(found.block_errors, found.trials, failure(code, 7, 4, [1] * 100, flips))


def test_a_trial_that_a_shortcut_found_replays_in_hdl():
    circuit, flips = netgen.build("crc:CRC-8:16", scheme="voting"), sim.Flips(p=1e-6)
    found = sim.simulate(circuit, flips, trials=2 * 10**7)
    assert isinstance(choice.choose(*prepare(circuit, fault_model(flips)), found.trials), Sparse)
    assert (
        found.summary()["failing_trials"]
        == sim.simulate(circuit, flips, trials=found.trials, plain=True).failing_trials
    )
    trial = found.failing_trials[0]
    machine = Machine(prepare(circuit, fault_model(flips))[0])
    machine.advance(prepare(circuit, fault_model(None))[1], 0, trial // 512)
    right = sum(int(word[trial % 512 // 64]) >> trial % 64 & 1 and 1 << bit for bit, word in enumerate(machine.outputs))
    verdict = sim.verify(circuit, flips, trial=trial)
    assert verdict.passed
    assert verdict.outputs != [right]
