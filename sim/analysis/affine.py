"""Carry affine forms over GF(2) through gates.

A form is a row of words. Bit 0 is its constant, and bit 1 + i says whether it contains s[i]. If its last word
is not zero, the net is unknown: a coin, or past a gate that is not affine.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netgen.bits import pack_words, to_int, unpack
from netgen.circuit.block import Layer
from netgen.circuit.evaluate import Words, apply_gates, spread

_LINEAR = {"xor": 0, "buf": 0, "xnor": 1, "not": 1}
# A truth table in one word: variable v is 1 in the rows whose number has bit v.
_VARIABLES = [np.uint64(sum((row >> v & 1) << row for row in range(64))) for v in range(6)]
_MOST_RANK = 14
_MOST_EXAMINED = 20_000
_ONE = np.uint64(1)


class AffineForms:
    def __init__(self, inputs: int) -> None:
        self.width = inputs // 64 + 2
        self.first_non_linear: tuple[Layer, int] | None = None
        self._examined = 0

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

    def gates(self, layer: Layer, values: Words) -> Words:
        pins = [values[column] for column in layer.pins.T]
        if layer.kind in _LINEAR:
            forms = pins[0].copy()
            for pin in pins[1:]:
                forms ^= pin
            forms[:, 0] ^= np.uint64(_LINEAR[layer.kind])
            forms[:, -1] = np.any([pin[:, -1] for pin in pins], axis=0)
            return forms
        forms, settled = self._by_distinct_pins(layer, pins)
        for gate in np.flatnonzero(~settled).tolist():
            form = self._by_basis(layer, gate, values[layer.pins[gate]])
            forms[gate] = self.unknown(1)[0] if form is None else form
            if form is None and self.first_non_linear is None:
                self.first_non_linear = layer, gate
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

    def _by_basis(self, layer: Layer, gate: int, pins: Words) -> Words | None:
        """The exact test, for pins that depend on each other: try every value that they can take together."""
        self._examined += 1
        if self._examined > _MOST_EXAMINED or pins[:, -1].any():
            return None
        basis: list[int] = []
        combinations = []
        for pin in pins:
            rest, members = int.from_bytes(pin.tobytes(), "little") & ~1, 0
            for place, vector in enumerate(basis):
                if rest ^ vector < rest:
                    rest, members = rest ^ vector, members | 1 << place
            combinations.append(members | bool(rest) << len(basis))
            basis += [rest] * bool(rest)
            if len(basis) > _MOST_RANK:
                return None
        points = np.arange(1 << len(basis))
        columns = [
            np.bitwise_count(points & members) & 1 ^ int(pin[0] & _ONE)
            for members, pin in zip(combinations, pins, strict=True)
        ]
        table = unpack(apply_gates(layer, [pack_words(column[None]) for column in columns], [gate])[0], len(points))
        used = to_int(table[1 << np.arange(len(basis))] ^ table[0])
        if not np.array_equal(np.bitwise_count(points & used) & 1 ^ table[0], table):
            return None
        form = int(table[0])
        for place, vector in enumerate(basis):
            form ^= vector * (used >> place & 1)
        return np.frombuffer(form.to_bytes(8 * self.width, "little"), np.uint64)
