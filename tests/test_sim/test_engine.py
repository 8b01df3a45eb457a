import numpy as np
import oracle
import pytest
from circuits import random_circuit, random_faults
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.circuit.evaluate import responses
from sim.engine.machine import Machine, compiled, prepare
from sim.engine.replay import Replay
from sim.faults import fault_model

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(0, 12), st.booleans())
def test_named_faults_equal_the_oracle(seed, count, sequential):
    circuit, cycles = random_circuit(seed, sequential=sequential), 3 if sequential else 1
    faults = random_faults(circuit, seed, count)
    program, rates = prepare(circuit, fault_model(faults), cycles)
    vectors = np.random.default_rng(seed).integers(2, size=(520, program.input_bits), dtype=np.uint8)
    outputs = Machine(program).evaluate(rates, vectors)
    for row in (0, 1, 63, 64, 300, 511, 512, 519):
        expected = oracle.evaluate(circuit, vectors[row], oracle.named_faults(circuit, faults), cycles=cycles)
        assert outputs[row].tolist() == expected


MODELS = [
    [sim.Flips(p=0.02, p_and=0.03, p_reg=0.01)],
    [sim.Flips(p=0.3, p_reg=0.1)],
    [sim.Flips(p_and=0.1)],
    [sim.Defects(fraction=0.1)],
    [sim.Defects(fraction=0.1, kind="invert"), sim.Flips(p=0.02)],
    [sim.Defects(fraction=0.2, kind="stuck1"), sim.Flips(p=0.1)],
]


@given(seeds, st.sampled_from(MODELS), st.integers(0, 3))
def test_random_faults_equal_the_oracle_given_the_same_draws(seed, faults, count):
    circuit = random_circuit(seed, coins=True)
    model = fault_model(faults + random_faults(circuit, seed, count))
    program, _ = prepare(circuit, model)
    replay = Replay(program, model, seed, [1024, 1300, 1535])
    steps = dict(zip(program.arrays.steps[["unit", "stage"]].tolist(), replay, strict=True))
    for row in range(3):

        def damage(unit, stage, site, value, row=row):
            step = steps[unit, stage]
            return int(value & ~int(step.clear[row, site]) ^ step.toggle[row, site])

        def watch(unit, stage, _, bank, row=row):
            assert steps[unit, stage].bank[row].tolist() == bank

        def coins(unit, stage, row=row):
            return steps[unit, stage].coins[row].tolist()

        assert replay.outputs[row].tolist() == oracle.evaluate(circuit, replay.inputs[row], damage, coins, watch=watch)


@given(seeds)
def test_counts_and_trace_equal_the_oracle(seed):
    circuit = random_circuit(seed)
    faults = random_faults(circuit, seed, 4)
    result = sim.simulate(circuit, faults, trials=5, seed=seed, trace=True)
    replay = Replay(prepare(circuit, fault_model(faults))[0], fault_model(faults), seed, range(5))
    list(replay)
    trace, wrong = {}, []
    for vector in replay.inputs:
        seen = {}

        def watch(unit, stage, nets, bank, seen=seen):
            inside = [nets[net] for net in circuit.units[unit].block.probes["inside"]]
            for label, values in (("inside", inside), ("bank", bank)):
                if (stage, label) in seen:
                    trace.setdefault((stage, label), []).extend(np.not_equal(seen[stage, label], values))
                seen[stage, label] = values

        clean = oracle.evaluate(circuit, vector, watch=watch)
        wrong.append(
            np.not_equal(clean, oracle.evaluate(circuit, vector, oracle.named_faults(circuit, faults), watch=watch))
        )
    assert result.errors_by_output == np.sum(wrong, axis=0).tolist()
    assert result.failing_trials == np.flatnonzero(np.any(wrong, axis=1)).tolist()
    assert result.histogram == dict(zip(*np.unique(np.sum(wrong, axis=1), return_counts=True), strict=True))
    assert result.trace == pytest.approx([np.mean(trace[point]) for point in result.trace_points])


@given(seeds, st.booleans())
def test_numpy_evaluator_equals_the_oracle(seed, sequential):
    circuit = random_circuit(seed, sequential=sequential)
    vectors = np.random.default_rng(seed).integers(2, size=(3, circuit.inputs), dtype=np.uint8)
    expected = [oracle.evaluate(circuit, vector) for vector in vectors]
    if sequential:
        expected = oracle.evaluate(circuit, vectors.ravel(), cycles=3)
    assert responses(circuit, vectors).ravel().tolist() == np.ravel(expected).tolist()


def test_products_are_fused_and_registers_updated_in_place():
    circuit = netgen.build("random:70x100")
    (routine,) = compiled(circuit).routines.values()
    assert not any(operation.shape and operation.shape.kind in ("and", "buf") for operation in routine.operations)
    assert routine.slots.count < 2 * circuit.registers
