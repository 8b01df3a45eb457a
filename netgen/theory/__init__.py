"""The paper's theorems, density evolution and energy. docs/theory.md says what each is good for.

>>> import netgen
>>> circuit = netgen.build("random:700x500")
>>> netgen.theory.predict(circuit, netgen.theory.Flips(p=5e-3)).collapses
True
"""

from netgen.parameters.gate_models import Defects, Flips
from netgen.theory.assessment import assess, assess_degrees
from netgen.theory.density import DensityEvolution
from netgen.theory.energy import EnergyModel, EnergyTable, energy_per_bit
from netgen.theory.ensembles import burshtein_alpha0, expander_gamma, good_code_share
from netgen.theory.prediction import predict
from netgen.theory.theorems import (
    converse,
    defect_load,
    flip_failure_bound,
    flip_limit,
    independent_levels,
    noiseless_decoder_length,
    scaling_failure_bound,
    scaling_length,
    supply_ramp,
    tree_limits,
    uncoded_error_rate,
)

__all__ = [
    "Defects",
    "DensityEvolution",
    "EnergyModel",
    "EnergyTable",
    "Flips",
    "assess",
    "assess_degrees",
    "burshtein_alpha0",
    "converse",
    "defect_load",
    "energy_per_bit",
    "expander_gamma",
    "flip_failure_bound",
    "flip_limit",
    "good_code_share",
    "independent_levels",
    "noiseless_decoder_length",
    "predict",
    "scaling_failure_bound",
    "scaling_length",
    "supply_ramp",
    "tree_limits",
    "uncoded_error_rate",
]
