"""Protected registers. A word is spread over the slices, and each reader corrects it with gates of its own."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from netgen.circuit.block import ZERO, Nets
from netgen.circuit.core import Decoding
from netgen.circuit.sketch import Sketch
from netgen.hardening.codes import Correcting
from netgen.support.bits import Bits, Indices
from netgen.transforms.state_space import product


class Word(ABC):
    """`sizes` has the bits that each slice holds of the word, and `held` their nets.

    They are registers once `add_registers` is called. Otherwise they are the wires that are written.
    """

    sizes: dict[str, int]

    def __init__(self, sketch: Sketch, name: str, width: int) -> None:
        self.sketch, self.name, self.width = sketch, name, width
        self.held: dict[str, Nets] = {}
        self._has_registers = False
        self._corrected: defaultdict[str, dict[int, int]] = defaultdict(dict)

    @abstractmethod
    def shares(self, rows: Bits) -> dict[str, Bits]:
        """For each row of `width` bits, the bits that each slice would hold."""

    @abstractmethod
    def value(self, region: str, bits: Indices | None = None) -> Nets:
        """The word, or some bits of it, as corrected by this region."""

    @abstractmethod
    def own(self, region: str) -> Nets:
        """What a slice holds, as corrected by itself."""

    @abstractmethod
    def symptoms(self, region: str) -> Nets:
        """Nets that are all 0 while no register is wrong."""

    @abstractmethod
    def coded(self) -> tuple[Nets, Decoding]:
        """All the registers, and how a reader gets the word from them."""

    @abstractmethod
    def _correct(self, label: str, places: Indices) -> Nets: ...

    @abstractmethod
    def _bind(self) -> None:
        """Called once every slice has its nets."""

    def add_registers(self, initial: Bits | None = None, names: Sequence[str] | None = None) -> None:
        starts = {} if initial is None else {region: rows[0] for region, rows in self.shares(initial[None]).items()}
        for region, size in self.sizes.items():
            label = f"{region}.{self.name}" if names is None else [f"{region}.{name}" for name in names]
            self.held[region] = self.sketch.registers(label, size, starts.get(region))
        self._has_registers = True
        self._bind()

    def write(self, region: str, nets: Nets) -> None:
        if self._has_registers:
            self.sketch.connect(self.held[region], nets)
            return
        self.held[region] = nets
        if len(self.held) == len(self.sizes):
            self.held = {region: self.held[region] for region in self.sizes}
            self._bind()

    def _read(self, region: str, places: Indices) -> Nets:
        known = self._corrected[region]
        if new := [place for place in dict.fromkeys(places.tolist()) if place not in known]:
            known.update(zip(new, self._correct(f"{region}.{self.name}_vote", np.array(new)).tolist(), strict=True))
        return np.array([known[place] for place in places.tolist()], np.int64)


class VotedWord(Word):
    """A whole copy in each of 2T + 1 slices."""

    def __init__(self, sketch: Sketch, name: str, width: int, slices: Sequence[str]) -> None:
        super().__init__(sketch, name, width)
        self.sizes = dict.fromkeys(slices, width)

    def _bind(self) -> None:
        self._copies = np.column_stack(list(self.held.values()))

    def shares(self, rows: Bits) -> dict[str, Bits]:
        return dict.fromkeys(self.sizes, rows)

    def value(self, region: str, bits: Indices | None = None) -> Nets:
        return self._read(region, np.arange(self.width) if bits is None else bits)

    def own(self, region: str) -> Nets:
        return self.value(region)

    def symptoms(self, region: str) -> Nets:
        first, others = self._copies[:, :1], self._copies[:, 1:]
        return self.sketch.each(f"{region}.{self.name}_differs", "xor", first.repeat(others.shape[1]), others.ravel())

    def coded(self) -> tuple[Nets, Decoding]:
        return self._copies.T.ravel(), copies_decoding(self.width, len(self.held))

    def _correct(self, label: str, places: Indices) -> Nets:
        if len(self.held) == 1:
            return self._copies[places, 0]
        return self.sketch.gates(label, "maj", self._copies[places], threshold=len(self.held) // 2 + 1)


def copies_decoding(width: int, copies: int) -> Decoding:
    return [[[copy * width + bit] for copy in range(copies)] for bit in range(width)]


class CodedWord(Word):
    """Codewords side by side, with symbol j of each in slice j. The last is shortened to the bits that are left.

    A place is `codeword * n + symbol`. Check c of every codeword is in the region `check{c}`.
    """

    def __init__(self, sketch: Sketch, name: str, width: int, slices: Sequence[str], scheme: Correcting) -> None:
        super().__init__(sketch, name, width)
        self.scheme, code = scheme, scheme.code
        self._codewords = -(-width // code.k)
        self._live = np.zeros((self._codewords, code.n), bool)
        self._live[:, scheme.symbols(code.k)] = True
        self._live[-1] = np.isin(np.arange(code.n), scheme.symbols(width - (self._codewords - 1) * code.k))
        self._nets = np.full(self._live.shape, ZERO)
        self._symbol_of = {slices[symbol]: symbol for symbol in np.flatnonzero(self._live[0]).tolist()}
        self.sizes = {region: int(self._live[:, symbol].sum()) for region, symbol in self._symbol_of.items()}
        self._message_places = (code.n * np.arange(self._codewords)[:, None] + code.message_bits).ravel()[:width]
        self._unsatisfied = np.full((self._codewords, code.checks), ZERO)

    def _bind(self) -> None:
        for region, symbol in self._symbol_of.items():
            self._nets[self._live[:, symbol], symbol] = self.held[region]
        for check in np.unique(self.scheme.checks[self._live[0]]).tolist():
            self._add_check(check)

    def _members(self, check: int) -> Indices:
        checks = self.scheme.code.parity_checks
        return checks.indices[checks.indptr[check] : checks.indptr[check + 1]]

    def _add_check(self, check: int) -> None:
        members, label = self._members(check), f"check{check}.{self.name}_check"
        for codewords in (slice(0, -1), slice(-1, None)):
            live = members[self._live[codewords][:, members].any(axis=0)]
            if (self.scheme.checks[live] == check).any():
                self._unsatisfied[codewords, check] = self.sketch.gates(label, "xor", self._nets[codewords][:, live])

    def shares(self, rows: Bits) -> dict[str, Bits]:
        code = self.scheme.code
        messages = np.pad(rows, ((0, 0), (0, -self.width % code.k))).reshape(-1, code.k)
        words = product(messages, self.scheme.generator).reshape(len(rows), self._codewords, code.n)
        return {region: words[:, self._live[:, symbol], symbol] for region, symbol in self._symbol_of.items()}

    def value(self, region: str, bits: Indices | None = None) -> Nets:
        return self._read(region, self._message_places if bits is None else self._message_places[bits])

    def own(self, region: str) -> Nets:
        symbol = self._symbol_of[region]
        return self._read(region, self.scheme.code.n * np.flatnonzero(self._live[:, symbol]) + symbol)

    def symptoms(self, region: str) -> Nets:
        return self._unsatisfied[self._unsatisfied != ZERO]

    def coded(self) -> tuple[Nets, Decoding]:
        nets = np.concatenate(list(self.held.values()))
        pin_of = {net: pin for pin, net in enumerate(nets.tolist())}
        decoding = []
        for place in self._message_places.tolist():
            codeword, symbol = divmod(place, self.scheme.code.n)
            estimates = [
                np.array([symbol]),
                *(np.setdiff1d(self._members(x), symbol) for x in self.scheme.checks[symbol]),
            ]
            decoding.append([[pin_of[net] for net in self._nets[codeword, x].tolist() if net] for x in estimates])
        return nets, decoding

    def _correct(self, label: str, places: Indices) -> Nets:
        codewords, symbols = np.divmod(places, self.scheme.code.n)
        votes = self._unsatisfied[codewords[:, None], self.scheme.checks[symbols]]
        pins = np.column_stack([self._nets[codewords, symbols], votes])
        return self.sketch.gates(label, "flip", pins, threshold=self.scheme.tolerate + 1)
