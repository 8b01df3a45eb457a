"""Rough costs in 4-input LUTs, to choose a code and a scheme without running synthesis."""

from abc import ABC, abstractmethod

import numpy as np

from netgen.circuit.netlist import Core
from netgen.hardening.fabric import Protection


def xor(inputs: int) -> int:
    return -(-(inputs - 1) // 3)


def rom_column(depth: int) -> float:
    return max(1.0, 1.6 * depth / 16 - 0.6)


def voter(protection: Protection) -> float:
    return (protection.tolerate**2 + protection.tolerate) / 2


def corrector(protection: Protection) -> float:
    """A code's vote has one input fewer, and then flips the bit."""
    return voter(protection) - (protection.code is not None and protection.tolerate > 1)


def checks(protection: Protection, width: int) -> float:
    if protection.code is None:
        return 0.0
    code = protection.code.code
    degrees = code.check_degrees[np.unique(protection.code.checks)]
    return width / code.k * sum(xor(degree) for degree in degrees.tolist())


def read_out(protection: Protection, width: int) -> float:
    """A word's checks, and the boundary behind it."""
    return checks(protection, width) + (0 if protection.coded_outputs else width * corrector(protection))


class Counted(ABC):
    """A plan that is priced by drawing it."""

    def __init__(self) -> None:
        self._drawn: dict[Protection, Core] = {}

    @abstractmethod
    def _draw(self, protection: Protection) -> Core: ...

    def draw(self, protection: Protection) -> Core:
        if protection not in self._drawn:
            self._drawn[protection] = self._draw(protection)
        return self._drawn[protection]

    def estimate(self, protection: Protection) -> int:
        total = 0.0
        for layer in self.draw(protection).netlist.units[0].block.layers:
            pins = layer.pins.shape[1]
            known = {
                "maj": voter(protection),
                "flip": corrector(protection),
                "lut": 2 ** max(0, pins - 4),
                "xor": xor(pins),
            }
            if layer.kind == "mux":  # with a constant on a pin, it is an AND or an OR
                total += float(((layer.pins > 1).sum(axis=1) - 1).sum()) / 3
            else:
                total += len(layer) * known.get(layer.kind, (pins - 1) / 3)
        return round(total)
