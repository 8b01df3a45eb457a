"""Every gate in every trial: the plain method, and the same without the data path."""

import dataclasses

import numpy as np

from sim.engine import loops
from sim.engine.counts import Counts
from sim.engine.kernel import Rates
from sim.engine.machine import Machine, lane_bits
from sim.engine.program import Arrays, Program
from sim.engine.rates import compile_rates
from sim.engine.routine import PRODUCT_FAULTS
from sim.engine.words import new_memory
from sim.faults import FaultModel


class Plain:
    """Random inputs through the whole circuit, and the reference beside it."""

    def __init__(self, program: Program, rates: Rates, *, trace: bool = False) -> None:
        self.machine, self.rates = Machine(program, trace=trace), rates

    def count(self, seed: int, trials: range) -> Counts:
        return self.machine.count(self.rates, seed, trials)


def _without_products(program: Program) -> Arrays:
    """With every input at 0, so is every product of an input and a ROM bit."""
    operations = program.arrays.operations.copy()
    for block, routine in program.routines.items():
        beat, first = block.port_for("input"), program.first_operation[block]
        inputs = set(routine.slots.of_net[beat.nets].tolist()) if beat else set()
        if any(x.action == PRODUCT_FAULTS and x.factor not in inputs for x in routine.operations):
            continue
        for index, x in enumerate(routine.operations, first):
            if x.shape and x.shape.lookups:
                rows, shape = routine.table[x.row :][: x.count * x.columns], dataclasses.replace(x.shape, lookups=0)
                is_in_place = x.columns == 2 and np.array_equal(rows[::2], rows[1::2])
                operations["loop"][index] = 0 if is_in_place else loops.addresses([shape])[shape]
            elif x.shape and x.shape.kind == loops.SUMS:
                operations["loop"][index] = 0
    return program.arrays._replace(operations=operations)


class ErrorsOnly(Plain):
    """For an invariant circuit, whose errors are those on the input 0. The reference is then a constant."""

    def __init__(self, program: Program, rates: Rates) -> None:
        super().__init__(program, rates)
        machine = self.machine
        machine.advance(compile_rates(program, FaultModel()), 0, 0, draw_inputs=False)
        constant = {"matrix": np.zeros((0, 0), np.uint8), "offset": lane_bits(machine.outputs, 0), "input_bits": 0}
        machine.arrays = _without_products(program)._replace(**constant)  # type: ignore[arg-type]
        machine.work = machine.work._replace(twin=new_memory(0))
