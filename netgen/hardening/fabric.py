"""The regions that every hardened core is drawn on, with its outputs and its monitor.

Regions share nothing but input pins, registers and checks. So a core draws its logic once for each slice, and
reads state only through a `Word`. Damage inside one region is then one wrong symbol, or one wrong check.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netgen.circuit.block import Nets
from netgen.circuit.core import BOUNDARY, ERROR_PORT, MONITOR, Decoding, Holding, Rom, region_of
from netgen.circuit.netlist import Core
from netgen.circuit.rom import look_up
from netgen.circuit.sketch import Sketch
from netgen.hardening.codes import Correcting
from netgen.hardening.words import CodedWord, VotedWord, Word, copies_decoding
from netgen.hardening.xors import draw_sums
from netgen.support.bits import Bits, pack

_WIDEST_OR = 64


@dataclass(frozen=True)
class Protection:
    """With no `code`, data is voted on like the control state. With `tolerate` 0 there is one plain copy."""

    tolerate: int
    code: Correcting | None = None
    coded_outputs: bool = False
    error_output: bool = False
    lut_size: int = 4

    @property
    def scheme(self) -> str:
        return "encoded-f" if self.code else "voting" if self.tolerate else "uncoded"

    @property
    def copies(self) -> int:
        return 2 * self.tolerate + 1

    def slice_widths(self, width: int) -> list[int]:
        """The bits that each slice holds, of a word of this width."""
        return [width] * self.copies if self.code is None else [x for x in self.code.symbol_counts(width).tolist() if x]


class Fabric:
    def __init__(self, protection: Protection) -> None:
        self.protection, self.sketch = protection, Sketch()
        code = protection.code
        if code is None:
            self._slices = self.control_slices = [f"copy{number}" for number in range(protection.copies)]
        else:
            self._slices = [f"slice{number}" for number in range(code.code.n)]
            # Every data word has these slices, and a codeword has at least 2T + 1 of them.
            self.control_slices = [self._slices[symbol] for symbol in code.symbols(1)[: protection.copies]]
        self._words: list[Word] = []
        self._roms: list[tuple[Nets, Nets, Bits]] = []
        self._decodings: dict[str, Decoding] = {}

    def _word(self, name: str, width: int, code: Correcting | None) -> Word:
        word = (
            VotedWord(self.sketch, name, width, self.control_slices)
            if code is None
            else CodedWord(self.sketch, name, width, self._slices, code)
        )
        self._words.append(word)
        return word

    def control(self, name: str, width: int) -> Word:
        """State that logic of any kind can write. It can only be repeated."""
        word = self._word(name, width, None)
        word.add_registers()
        return word

    def wires(self, name: str, width: int) -> Word:
        """Data that is not stored. It can be read once every slice has written its share."""
        return self._word(name, width, self.protection.code)

    def data(self, name: str, width: int, initial: Bits | None = None, names: Sequence[str] | None = None) -> Word:
        """State whose next value is affine in data, given the control state. It is coded, if there is a code.

        Plain copies take the `names` of its bits.
        """
        word = self.wires(name, width)
        word.add_registers(initial, None if self.protection.code else names)
        return word

    def sums(self, label: str, nets: Nets, rows: Bits, late: int = 0) -> Nets:
        return draw_sums(self.sketch, label, nets, rows, self.protection.lut_size, late)

    def rom(self, region: str, address: Nets, rows: Bits) -> Nets:
        """Registers that show, in each clock, the row that `address` chose in the clock before."""
        registers = self.sketch.registers(f"{region}.row", rows.shape[1])
        self.sketch.connect(registers, look_up(self.sketch, f"{region}.table", address, rows))
        self._roms.append((address, registers, rows))
        return registers

    def data_output(self, name: str, word: Word) -> None:
        if self.protection.coded_outputs:
            nets, self._decodings[name] = word.coded()
        else:
            nets = word.value(BOUNDARY)
        self.sketch.output(name, nets)

    def control_output(self, name: str, logic: Callable[[str], Nets], *, scalar: bool = True) -> None:
        """`logic` draws the output in the region that it is given."""
        if not self.protection.coded_outputs:
            self.sketch.output(name, logic(BOUNDARY), scalar=scalar)
            return
        copies = [logic(region) for region in self.control_slices]
        self._decodings[name] = copies_decoding(len(copies[0]), len(copies))
        self.sketch.output(name, np.concatenate(copies))

    def monitor(self, reset: Nets | None = None, taken: Sequence[str] = ()) -> None:
        """If asked for, an output that is high in the clock after a register or a check was wrong."""
        if not self.protection.error_output:
            return
        sketch, label = self.sketch, f"{MONITOR}.any"
        seen = np.concatenate([word.symptoms(MONITOR) for word in self._words])
        while len(seen) > 1:
            parts = np.array_split(seen, -(-len(seen) // _WIDEST_OR))
            seen = np.concatenate([sketch.gates(label, "or", part[None]) for part in parts])
        if reset is not None:
            seen = sketch.each(f"{MONITOR}.raise", "and", seen, sketch.each(f"{MONITOR}.run", "not", reset))
        flag = sketch.registers(f"{MONITOR}.flag", 1)
        sketch.connect(flag, seen)
        name = ERROR_PORT
        while name in taken:
            name = f"corrected_{name}"
        sketch.output(name, flag, scalar=True)

    def finish(self, resets: Sequence[Sequence[int]] = (), **specification: Any) -> Core:
        """`resets` are as in a circuit, but with the register as a net."""
        netlist, number = self.sketch.finish("core", {})
        places = number - netlist.units[0].block.ports[0].start
        roms = tuple(Rom(number[address], places[held], pack(rows)) for address, held, rows in self._roms)
        renumbered = tuple((int(places[held]), int(number[net]), level, value) for held, net, level, value in resets)
        regions = sorted(set(map(region_of, netlist.sites)), key=_region_order)
        words = {}
        for word in self._words if specification.get("machine") else ():
            generator = np.hstack(list(word.shares(np.eye(word.width, dtype=np.uint8)).values()))
            words[word.name] = Holding(places[np.concatenate(list(word.held.values()))], generator)
        netlist, tolerate = replace(netlist, resets=renumbered), self.protection.tolerate
        return Core(
            tolerate,
            tuple(regions),
            roms=roms,
            decodings=self._decodings,
            words=words,
            **specification,
            netlist=netlist,
        )


def _region_order(region: str) -> tuple[int, int]:
    kind = region.rstrip("0123456789")
    return ("copy", "slice", "check", MONITOR, BOUNDARY).index(kind), int(region[len(kind) :] or 0)
