"""The regions that every hardened core is drawn on, with its outputs and its monitor.

Regions share nothing but input pins, registers and checks. So a core draws its logic once for each slice, and
reads state only through a `Word`. Damage inside one region is then one wrong symbol, or one wrong check.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netgen.bits import Bits, pack
from netgen.circuit.block import Nets
from netgen.circuit.core import BOUNDARY, ERROR_PORT, MONITOR, Core, Decoding, Rom, region_of
from netgen.circuit.rom import look_up
from netgen.circuit.sketch import Sketch
from netgen.hardening.codes import Correcting
from netgen.hardening.words import CodedWord, VotedWord, Word, copies_decoding

_WIDEST_OR = 64


@dataclass(frozen=True)
class Protection:
    """With no `code`, data is voted on like the control state. With `tolerate` 0 there is one plain copy."""

    tolerate: int
    code: Correcting | None = None
    coded_outputs: bool = False
    error_output: bool = False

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

    def control(self, name: str, width: int) -> Word:
        """State that logic of any kind can write. It can only be repeated."""
        self._words.append(VotedWord(self.sketch, name, width, self.control_slices))
        return self._words[-1]

    def data(self, name: str, width: int) -> Word:
        """State whose next value is affine in data, given the control state. It is coded, if there is a code."""
        if self.protection.code is None:
            return self.control(name, width)
        self._words.append(CodedWord(self.sketch, name, width, self._slices, self.protection.code))
        return self._words[-1]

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

    def monitor(self, reset: Nets | None = None) -> None:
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
        while any(port.name == name for port in sketch.ports):
            name = f"corrected_{name}"
        sketch.output(name, flag, scalar=True)

    def finish(self, **specification: Any) -> Core:
        netlist, number = self.sketch.finish("core", {})
        state = netlist.units[0].block.ports[0]
        roms = tuple(Rom(number[address], number[held] - state.start, pack(rows)) for address, held, rows in self._roms)
        regions = sorted(set(map(region_of, netlist.sites)), key=_region_order)
        tolerate = self.protection.tolerate
        return Core(netlist, tolerate, tuple(regions), roms=roms, decodings=self._decodings, **specification)


def _region_order(region: str) -> tuple[int, int]:
    kind = region.rstrip("0123456789")
    return ("copy", "slice", "check", MONITOR, BOUNDARY).index(kind), int(region[len(kind) :] or 0)
