"""Carry affine forms over GF(2) through gates.

A form is a row of words. Bit 0 is its constant, and bit 1 + i says whether it contains s[i]. If its last word
is not zero, the net is not known to be affine. From 2 up, that word numbers a small function of other forms, so
that an XOR made of NANDs is seen to be one. A 1 is unknown: a coin, or a function of too many forms.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.circuit.block import Layer
from netgen.circuit.evaluate import Words, apply_gates, spread
from netgen.circuit.netlist import Circuit
from netgen.support.bits import Bits, pack_words, unpack

_LINEAR = {"xor": 0, "buf": 0, "xnor": 1, "not": 1}
# A truth table in one word: variable v is 1 in the rows whose number has bit v.
_VARIABLES = [np.uint64(sum((row >> v & 1) << row for row in range(64))) for v in range(6)]
_MOST_RANK = 14
_MOST_EXAMINED = 200_000
_ONE = np.uint64(1)


class AffineForms:
    """Unless it is `thorough`, a gate is affine only if it is so with its distinct pins as free variables."""

    def __init__(self, inputs: int, *, thorough: bool = True) -> None:
        self.width = inputs // 64 + 2
        self._first_non_linear: tuple[Layer, int] | None = None
        self._examined = 0 if thorough else _MOST_EXAMINED
        self._functions: list[tuple[list[int], Bits]] = []  # forms without a constant, and a table over them

    def constant(self, bits: NDArray[Any]) -> Words:
        forms = np.zeros((len(bits), self.width), np.uint64)
        forms[:, 0] = bits
        return forms

    def variables(self, count: int) -> Words:
        forms, places = self.constant(np.zeros(count)), np.arange(1, count + 1)
        forms[places - 1, places // 64] = _ONE << (places % 64).astype(np.uint64)
        return forms

    def unknown(self, count: int) -> Words:
        forms = self.constant(np.zeros(count))
        forms[:, -1] = 1
        return forms

    def obstacle(self, circuit: Circuit) -> str | None:
        """The name of the first gate that was not affine."""
        if self._first_non_linear is None:
            return None
        layer, gate = self._first_non_linear
        unit = next(number for number, unit in enumerate(circuit.units) if layer in unit.block.layers)
        first = circuit.sites.unit_start[unit] - circuit.units[unit].block.first_gate_net
        return circuit.sites.name(first + layer.start + gate)

    def gates(self, layer: Layer, values: Words) -> Words:
        pins = [values[column] for column in layer.pins.T]
        marks = np.array([pin[:, -1] for pin in pins])
        if layer.kind in _LINEAR:
            forms = pins[0].copy()
            for pin in pins[1:]:
                forms ^= pin
            forms[:, 0] ^= np.uint64(_LINEAR[layer.kind])
            is_open = marks.any(axis=0)
        else:
            forms, settled = self._by_distinct_pins(layer, pins)
            is_open = ~settled | (forms[:, -1] != 0)
            if self._first_non_linear is None and not settled.all() and self._examined >= _MOST_EXAMINED:
                self._first_non_linear = layer, int(settled.argmin())
        forms[is_open] = self.unknown(1)
        for gate in np.flatnonzero(is_open & (marks != 1).all(axis=0))[: _MOST_EXAMINED - self._examined].tolist():
            forms[gate] = self._by_basis(layer, gate, values[layer.pins[gate]])
            if forms[gate, -1] and self._first_non_linear is None:
                self._first_non_linear = layer, gate
        return forms

    def _by_distinct_pins(self, layer: Layer, pins: list[Words]) -> tuple[Words, NDArray[np.bool_]]:
        """Treat each distinct form on a gate's pins as a free variable, and read the result off the truth table.

        What is affine in free variables is affine however they are related.
        """
        tables = [spread(pin[:, 0] & _ONE)[:, 0] for pin in pins]
        for pin in pins:
            pin[:, 0] &= ~_ONE
        waiting, chosen = np.array([pin.any(axis=1) for pin in pins]), []
        for variable in _VARIABLES:
            if not waiting.any():
                break
            form, first = np.zeros_like(pins[0]), np.where(waiting.any(axis=0), waiting.argmax(axis=0), -1)
            for place in np.flatnonzero(waiting.any(axis=1)).tolist():
                np.copyto(form, pins[place], where=(first == place)[:, None])
                same = first == place
                if (waiting[place] & ~same).any():  # two unknown nets need not be equal
                    same |= waiting[place] & (form[:, -1] == 0) & (pins[place] == form).all(axis=1)
                tables[place] ^= variable * same
                waiting[place] &= ~same
            chosen.append(form)
        table = apply_gates(layer, [column[:, None] for column in tables])[:, 0]
        forms, rebuilt = self.constant(table & _ONE), spread(table & _ONE)[:, 0]
        for place, (variable, form) in enumerate(zip(_VARIABLES, chosen, strict=False)):
            used = (table >> np.uint64(1 << place) ^ table) & _ONE
            rebuilt ^= variable * used
            unknown = forms[:, -1] | form[:, -1] * used
            forms ^= form * used[:, None]
            forms[:, -1] = unknown
        return forms, (rebuilt == table) & ~waiting.any(axis=0)

    def _function(self, form: Words) -> tuple[list[int], Bits]:
        if form[-1]:
            return self._functions[int(form[-1]) - 2]
        value = int.from_bytes(form.tobytes(), "little")
        return [value & ~1], np.array([value & 1, ~value & 1], np.uint8)

    def _by_basis(self, layer: Layer, gate: int, pins: Words) -> Words:
        """The exact test, for pins that depend on each other: try every value that they can take together."""
        self._examined += 1
        functions, basis, members = [self._function(pin) for pin in pins], list[int](), dict[int, int]()
        # Rows in echelon form, each with the members of the basis that it is the sum of.
        reduced: list[tuple[int, int]] = []
        for atom in dict.fromkeys(atom for atoms, _ in functions for atom in atoms):
            rest, members[atom] = atom, 0
            for vector, parts in reduced:
                if rest ^ vector < rest:
                    rest, members[atom] = rest ^ vector, members[atom] ^ parts
            if rest:
                reduced.append((rest, members[atom] | 1 << len(basis)))
                members[atom] = 1 << len(basis)
                basis.append(atom)
            if len(basis) > _MOST_RANK:
                return self.unknown(1)
        points = np.arange(1 << len(basis))
        levels = {atom: np.bitwise_count(points & parts).astype(int) & 1 for atom, parts in members.items()}
        columns = [table[sum(levels[x] << i for i, x in enumerate(atoms))] for atoms, table in functions]
        table = unpack(apply_gates(layer, [pack_words(column[None]) for column in columns], [gate])[0], len(points))
        return self._simplest(basis, table)

    def _simplest(self, basis: list[int], table: Bits) -> Words:
        """The forms on which the table depends linearly are gathered into one."""
        linear = 0
        for place in reversed(range(len(basis))):
            low, high = table.reshape(-1, 2, 1 << place).transpose(1, 0, 2).reshape(2, -1)
            if not ((difference := low ^ high) != difference[0]).any():
                linear, table = linear ^ basis.pop(place) * int(difference[0]), low
        if not basis:
            return np.frombuffer((linear | int(table[0])).to_bytes(8 * self.width, "little"), np.uint64)
        self._functions.append(([*basis, linear], np.append(table, table ^ 1)) if linear else (basis, table))
        return self.unknown(1) * np.uint64(len(self._functions) + 1)
