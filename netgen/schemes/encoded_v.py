"""ENCODED-V: ENCODED-F whose last stages get a higher supply, and so fail less often."""

import dataclasses

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.codes.code import Code
from netgen.parameters.options import Options
from netgen.schemes.encoded_f import encoded_f
from netgen.theory.theorems import supply_ramp
from netgen.transforms.transform import Transform


def encoded_v(transform: Transform, code: Code, options: Options) -> Circuit:
    """If the ramp is longer than the input, stages that only decode are added."""
    ramp = options.supply or supply_ramp(p_tar=options.p_tar, theta=options.theta, alpha0=options.alpha0)
    circuit = encoded_f(transform, code, options, least_stages=len(ramp))
    end, supply = circuit.units[0].stages.stop, np.ones(circuit.stages)
    supply[end - len(ramp) : end] = ramp
    return dataclasses.replace(circuit, supply=supply)
