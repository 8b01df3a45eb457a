"""Energy per output bit, given what one operation costs at each reliability."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.formats.table import cell_rows, is_title, real_value
from netgen.parameters.gate_models import Flips
from netgen.support.errors import InputError, one_of, quoted
from netgen.support.files import PathLike, read_text

MODELS = ("exponential", "polynomial", "sub-exponential")


@dataclass(frozen=True)
class EnergyModel:
    """With energy u a gate fails with probability exp(-c·u), u^-c or exp(-c·√u), by `name`.

    >>> round(EnergyModel("polynomial", c=2).energy(1e-4))
    100
    """

    name: str = "exponential"
    c: float = 1.0

    def __post_init__(self) -> None:
        one_of("energy model", self.name, MODELS)
        if not 0.05 <= self.c <= 1e30:
            raise InputError(f"the energy model's constant is {self.c}, but must be from 0.05 to 1e30")

    def energy(self, p: float) -> float:
        exponent = -math.log(p) / self.c
        if self.name == "polynomial":
            return math.exp(min(exponent, 600))
        return exponent if self.name == "exponential" else exponent**2


class EnergyTable:
    """Measured pairs of (energy, failure probability), joined by straight lines in log probability.

    >>> EnergyTable([(1.0, 1e-2), (3.0, 1e-6)]).energy(1e-4)
    2.0
    """

    def __init__(self, points: Iterable[tuple[float, float]], *, name: str = "the energy table") -> None:
        self.name, pairs = name, sorted(points, reverse=True)
        if len(pairs) < 2 or not all(0 <= energy < math.inf and 0 < p < 1 for energy, p in pairs):
            raise InputError(f"{name}: needs two or more rows, each an energy and then a probability between 0 and 1")
        self._energies, self._rates = np.array(pairs, float).T
        if (np.diff(self._rates) <= 0).any():
            raise InputError(f"{name}: the probability must fall as the energy rises; correct the table")

    @classmethod
    def read(cls, path: PathLike) -> "EnergyTable":
        """From two columns. Energy is first, unless a header row names it second."""
        points, order = list[tuple[float, float]](), 1
        for line, cells in cell_rows(read_text(path), path):
            values = [value for value in map(real_value, cells[::order]) if value is not None]
            if len(values) == len(cells) == 2:
                points.append((values[0], values[1]))
            elif points or (values and len(cells) < 3) or not is_title(cells):
                raise InputError(
                    f"{path}:{line}: {quoted(' '.join(cells))} is not an energy and a probability; correct it"
                )
            else:
                order = -1 if re.match(r"(?i)(p\b|p_|prob|err|eps|fail|fault).*energy", " ".join(cells)) else 1
        return cls(points, name=str(path))

    def energy(self, p: float) -> float:
        low, high = self._rates[0], self._rates[-1]
        if not low * (1 - 1e-9) <= p <= high * (1 + 1e-9):
            raise InputError(f"{self.name}: covers probabilities from {low:g} to {high:g}, not {p:g}; add a row")
        return float(np.interp(math.log(p), np.log(self._rates), self._energies))


def operation_energy(family: str, p: float, model: EnergyModel | EnergyTable) -> float:
    if p <= 0:
        raise InputError(f"{family.upper()} gates that never fail would take infinite energy; give them a rate above 0")
    return model.energy(min(p, 1.0))


def energy_per_bit(circuit: Circuit, flips: Flips, model: EnergyModel | EnergyTable) -> float:
    """The energy of all unreliable operations, each at its own stage's fault rate, over the number of outputs.

    Registers and a fault-free final decoder are not included.

    >>> import netgen
    >>> circuit = netgen.build("random:70x10", scheme="uncoded")
    >>> round(energy_per_bit(circuit, Flips(p=1e-4), EnergyModel("polynomial", c=2)))
    8000
    """
    supply = np.ones(circuit.stages) if circuit.supply is None else circuit.supply
    uses: Counter[tuple[str, float]] = Counter()
    for unit in circuit.units:
        for factor, stages in Counter(supply[unit.stages.start : unit.stages.stop].tolist()).items():
            for layer in unit.block.layers:
                if not layer.reliable:
                    uses[layer.family, factor] += stages * len(layer)
    costs = (
        count * operation_energy(family, flips.rate(family) * factor, model) for (family, factor), count in uses.items()
    )
    return sum(costs) / circuit.outputs
