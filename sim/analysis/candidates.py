"""The circuits that `design` chooses among, with their costs worked out before any is built."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from netgen import limits
from netgen.codes.regular import fitting_length
from netgen.options import Options
from netgen.theory.density import xor_gates
from netgen.theory.prediction import Plan
from netgen.tree_shape import tree_levels

_GROUPS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_CHECK_DEGREES = (4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20, 24, 32)
_LONGEST_CODE = 20_000
_SHORT_CODE = 1500  # below this, a longer code is worth trying: short ones collapse by chance


@dataclass(frozen=True)
class Candidate:
    """`code` is (d_v, d_c, N, copies side by side)."""

    scheme: str
    options: Options
    inputs: int
    outputs: int
    code: tuple[int, int, int, int] | None = None

    @property
    def plan(self) -> Plan:
        degrees = ({self.code[0]: 1}, {self.code[1]: 1}) if self.code else (None, None)
        return Plan(self.scheme, self.inputs, self.options, *degrees)

    @property
    def arguments(self) -> dict[str, Any]:
        """For `netgen.build`."""
        chosen = {name: value for name, value in vars(self.options).items() if value != getattr(Options, name)}
        chosen |= {"code": "regular:{},{}:{}".format(*self.code)} if self.code else {}
        return {"scheme": self.scheme, **chosen}

    @property
    def family(self) -> tuple[Any, ...]:
        """Within a family, a smaller group is dearer and safer."""
        options = self.options
        return self.scheme, self.code, options.copies, options.threshold, options.iterations

    @functools.cached_property
    def gates(self) -> dict[str, int]:
        options, limit = self.options, self.options.max_fanin
        if self.code is None:
            bits = self.outputs * (options.copies if self.scheme == "voting" else 1)
            checks, votes = 0, bits * (self.scheme == "voting")
        else:
            bit_degree, check_degree, n, copies = self.code
            bits = votes = n * copies
            checks = bits * bit_degree // check_degree * xor_gates(check_degree, limit)
            if self.scheme == "encoded-t":
                edges, levels = bits * bit_degree, tree_levels(self.inputs, options.branch)
                nodes = [children for level in levels for children in level if children > 1]
                votes = edges * len(nodes) * options.iterations
                sums = edges * sum(xor_gates(children, limit) for children in nodes)
                return {
                    "and": edges * self.inputs,
                    "xor": sums + votes * xor_gates(check_degree - 1, limit),
                    "maj": votes,
                }
        return {"and": bits * (options.group - 1), "xor": bits * xor_gates(options.group, limit) + checks, "maj": votes}

    @property
    def operations(self) -> dict[str, int]:
        stages = 1 if self.scheme == "encoded-t" else self.plan.stages
        return {family: count * stages for family, count in self.gates.items()}


def _codes(outputs: int, bit_degrees: range, check_degrees: tuple[int, ...]) -> Iterator[tuple[int, int, int, int]]:
    for bit_degree, check_degree in itertools.product(bit_degrees, check_degrees):
        if check_degree > bit_degree:
            shortest, copies = fitting_length(bit_degree, check_degree, outputs, _LONGEST_CODE)
            for factor in (1, 2, 4, 8):
                if factor == 1 or shortest * factor < 2 * _SHORT_CODE:
                    yield bit_degree, check_degree, shortest * factor, copies


def candidates(inputs: int, outputs: int, max_fanin: int, final_decoder: bool) -> Iterator[Candidate]:
    groups = sorted({min(group, inputs + 1) for group in (*_GROUPS, max_fanin) if group <= max(max_fanin, 4)})
    narrow = tuple(degree for degree in _CHECK_DEGREES if degree <= max(2 * max_fanin, 12))

    def candidate(scheme: str, code: Any = None, **options: Any) -> Candidate:
        decoded = final_decoder and scheme != "uncoded"
        return Candidate(scheme, Options(max_fanin=max_fanin, final_decoder=decoded, **options), inputs, outputs, code)

    for group in groups:
        yield candidate("uncoded", group=group)
        yield from (candidate("voting", group=group, copies=copies) for copies in (3, 5, 7, 9) if copies <= max_fanin)
    for code in _codes(outputs, range(3, min(8, max_fanin) + 1), narrow):
        stricter = [code[0] // 2 + 2] if code[0] % 2 or code[0] > 6 else []
        for group, threshold in itertools.product(groups, [None, *stricter]):
            yield candidate("encoded-f", code, group=group, threshold=threshold)
    for code in _codes(outputs, range(4, min(7, max_fanin + 1) + 1), (6, 8, 12)) if inputs <= limits.UNITS // 4 else ():
        for branch, iterations in itertools.product((2, 4, 8), (1, 2)):
            yield candidate("encoded-t", code, branch=branch, iterations=iterations)
