"""The sites of an invariant circuit at which no lone defect can do harm, on any input.

If a flip leaves the bank right, the next stage starts as if it had not happened. A stuck gate is a flip in some stages
and none in the others, so it too leaves nothing.
"""

import numpy as np
from numpy.typing import NDArray

from sim.engine.methods import spreading
from sim.engine.methods.error_graph import error_graph
from sim.engine.methods.linearity import linearity
from sim.engine.program import Program


def harmless_alone(program: Program) -> NDArray[np.bool_]:
    """By site. False is no claim: it stands for every site of a unit in which ROM bits steer the errors."""
    circuit = program.circuit
    found = np.zeros(len(circuit.sites), bool)
    if linearity(program).is_invariant:
        graph = error_graph(program)
        scratch, steps = spreading.new_scratch(graph, 0), np.unique(program.arrays.steps["unit"], return_index=True)[1]
        for unit, first, step in zip(circuit.units, circuit.sites.unit_start, steps.tolist(), strict=False):
            if graph.steps[step]["rom"] < 0:
                sites = found[first : first + unit.block.gate_count + unit.block.registers]
                spreading.find_harmless(graph, scratch, step, sites)
    return found
