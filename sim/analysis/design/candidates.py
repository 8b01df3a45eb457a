"""The circuits that `design` chooses among, with their costs worked out before any is built."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from netgen.codes.regular import fitting_length
from netgen.parameters.options import Options
from netgen.parameters.tree_shape import tree_levels
from netgen.support import limits
from netgen.theory.density import xor_gates
from netgen.theory.prediction import Plan

_GROUPS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_WIDEST_GROUP = 128
_CHECK_DEGREES = (4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20, 24, 32)
_LONGEST_CODE = 20_000
_SHORT_CODE = 1500  # below this, a longer code is worth trying: short ones collapse by chance
_MOST_COPIES = 255


@dataclass(frozen=True)
class Shape:
    """A regular code with no 4-cycles, and how many of it stand side by side."""

    name: str
    bit_degree: int
    check_degree: int
    n: int
    copies: int


@dataclass(frozen=True)
class Candidate:
    scheme: str
    options: Options
    inputs: int
    outputs: int
    code: Shape | None = None

    @property
    def plan(self) -> Plan:
        degrees = ({self.code.bit_degree: 1}, {self.code.check_degree: 1}) if self.code else (None, None)
        return Plan(self.scheme, self.inputs, self.options, *degrees)

    @property
    def arguments(self) -> dict[str, Any]:
        """For `netgen.build`."""
        chosen = {name: value for name, value in vars(self.options).items() if value != getattr(Options, name)}
        chosen |= {"code": self.code.name} if self.code else {}
        return {"scheme": self.scheme, **chosen}

    @property
    def family(self) -> tuple[Any, ...]:
        """Within a family, a smaller group is dearer and safer."""
        options = self.options
        return self.scheme, self.code, options.copies, options.threshold, options.iterations

    @functools.cached_property
    def _sums(self) -> list[tuple[str, int, int]]:
        """The family, number and fan-in of its gates, before wide XORs are split."""
        options, code = self.options, self.code
        if code is None:
            bits = self.outputs * (options.copies if self.scheme == "voting" else 1)
            decoder = [("maj", bits * (self.scheme == "voting"), options.copies)]
        else:
            bits, edges = code.n * code.copies, code.n * code.copies * code.bit_degree
            decoder = [("xor", edges // code.check_degree, code.check_degree), ("maj", bits, code.bit_degree)]
            if self.scheme == "encoded-t":
                nodes = Counter(x for level in tree_levels(self.inputs, options.branch) for x in level if x > 1)
                votes = edges * nodes.total() * options.iterations
                decoder = [("xor", votes, code.check_degree - 1), ("maj", votes, code.bit_degree - 1)]
                return [("and", edges * self.inputs, 2), *(("xor", edges * n, x) for x, n in nodes.items()), *decoder]
        return [("and", bits * (options.group - 1), 2), ("xor", bits, options.group), *decoder]

    def count(self, *, per_stage: bool = False, per_pin: bool = False) -> dict[str, int]:
        totals = dict.fromkeys(("and", "xor", "maj"), 0)
        stages = self.plan.stages if per_stage and self.scheme != "encoded-t" else 1
        for family, number, fan_in in self._sums:
            parts = xor_gates(fan_in, self.options.max_fanin) if family == "xor" else 1
            totals[family] += stages * number * (fan_in + parts - 1 if per_pin else parts)
        return totals

    def most_wrong(self, defects: int) -> int:
        """A bound on the outputs that this many defective gates can make wrong, which follows from the structure."""
        options, code = self.options, self.code
        if self.scheme == "uncoded":  # each gate serves one output
            return defects
        if self.scheme == "voting":
            # A sound copy stays right while most are sound, and each gate is in one copy of one output.
            outvoting = options.copies // 2 + 1 if options.final_decoder else 1
            return defects // outvoting
        if code is None or self.scheme != "encoded-f":
            return self.outputs
        # No two bits share two checks, so a defect shows in at most one check of a sound bit, and cannot flip it.
        # The final decoder then sees at least d_v - (defects - 1) unsatisfied checks on each wrong bit.
        threshold = options.threshold or code.bit_degree // 2 + 1
        if not defects < threshold or 2 * threshold <= code.bit_degree:
            return self.outputs
        return 0 if options.final_decoder and code.bit_degree - defects + 1 >= threshold else defects


def _regular(outputs: int, bit_degrees: range, check_degrees: tuple[int, ...]) -> Iterator[Shape]:
    for dv, dc in itertools.product(bit_degrees, check_degrees):
        if dc > dv:
            shortest, copies = fitting_length(dv, dc, outputs, _LONGEST_CODE)
            for n in (shortest * factor for factor in (1, 2, 4, 8)):
                if n == shortest or n < 2 * _SHORT_CODE:
                    yield Shape(f"regular:{dv},{dc}:{n}", dv, dc, n, copies)


def _structured(outputs: int, max_fanin: int) -> Iterator[Shape]:
    """With the dimensions that are known in closed form."""
    found = [(f"complete:{v}", 2, v - 1, math.comb(v, 2), math.comb(v - 1, 2)) for v in range(4, 12)]
    for s in range(2, 6):
        size = 1 << s
        found.append((f"eg:{s}", size, size, size**2 - 1, size**2 - 3**s))
        found.append((f"pg:{s}", size + 1, size + 1, size**2 + size + 1, size**2 + size - 3**s))
    for dv, prime in itertools.product(range(3, 9), (5, 7, 11, 13, 17, 23, 31)):
        found += [(f"array:{dv},{prime}", dv, prime, prime**2, (prime - dv) * prime + dv - 1)] * (prime > dv)
    for name, dv, dc, n, k in found:
        if dv <= max_fanin and k < 8 * outputs:
            yield Shape(name, dv, dc, n, -(-outputs // k))


def _groups(inputs: int, max_fanin: int) -> list[int]:
    """The usual ones and those that just fill their XOR gates, each cut down to the least with as many stages."""
    filling = range(max_fanin, _WIDEST_GROUP, (max_fanin - 1) * -(-12 // max_fanin))
    stages = {-(-inputs // (group - 1)) for group in (*_GROUPS, *filling)}
    return sorted({1 + -(-inputs // count) for count in stages})


def candidates(inputs: int, outputs: int, max_fanin: int, final_decoder: bool, defects: int = 0) -> Iterator[Candidate]:
    """Voting gets enough copies for that many `defects`, even if its voters are then over the fan-in."""
    groups = _groups(inputs, max_fanin)
    narrow = tuple(degree for degree in _CHECK_DEGREES if degree <= max(2 * max_fanin, 12))

    @functools.cache
    def settings(scheme: str, **options: Any) -> Options:
        return Options(max_fanin=max_fanin, final_decoder=final_decoder and scheme != "uncoded", **options)

    def candidate(scheme: str, code: Shape | None = None, **options: Any) -> Candidate:
        return Candidate(scheme, settings(scheme, **options), inputs, outputs, code)

    most_copies = min(_MOST_COPIES, max(min(9, max_fanin), 2 * defects + 1))
    for group in groups:
        yield candidate("uncoded", group=group)
        yield from (candidate("voting", group=group, copies=copies) for copies in range(3, most_copies + 1, 2))
    for code in _regular(outputs, range(3, min(8, max_fanin) + 1), narrow):
        stricter = [code.bit_degree // 2 + 2] if code.bit_degree % 2 or code.bit_degree > 6 else []
        for group, threshold in itertools.product((x for x in groups if x <= max(max_fanin, 4)), [None, *stricter]):
            yield candidate("encoded-f", code, group=group, threshold=threshold)
    for code in _structured(outputs, max_fanin):
        stricter = list(range(code.bit_degree // 2 + 2, code.bit_degree + 1))[:2]
        for group, threshold in itertools.product(groups, [None, *stricter]):
            yield candidate("encoded-f", code, group=group, threshold=threshold)
    tree_degrees = range(4, min(7, max_fanin + 1) + 1)
    for code in _regular(outputs, tree_degrees, (6, 8, 12)) if inputs <= limits.UNITS // 4 else ():
        for branch, iterations in itertools.product((2, 4, 8), (1, 2)):
            yield candidate("encoded-t", code, branch=branch, iterations=iterations)
