"""The baseline: the accumulator with no decoder."""

from netgen.circuit.netlist import Circuit
from netgen.parameters.options import Options
from netgen.schemes.embedding import repeat
from netgen.schemes.staged import Accumulator
from netgen.transforms.transform import Transform


def uncoded(transform: Transform, _: None, options: Options) -> Circuit:
    stage = Accumulator(transform, repeat(transform, 1), options)
    return stage.finish(stage.add_rows())
