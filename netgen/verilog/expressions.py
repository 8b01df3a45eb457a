"""A gate as a Verilog expression, for the netlists in which synthesis may merge gates."""

import itertools
import math
from collections.abc import Sequence

from netgen.circuit.block import Layer
from netgen.verilog.syntax import bits, join

_OPERATORS = {"and": "&", "or": "|", "xor": "^"}
_INVERTED = {"nand": "and", "nor": "or", "xnor": "xor", "not": "and"}
_MOST_TERMS = 4
_LONGEST_CHAIN = 4


class Expressions:
    """`functions` gathers the functions that the expressions call, for one module."""

    def __init__(self) -> None:
        self.functions: dict[str, list[str]] = {}

    def gate(self, layer: Layer, gate: int, pins: Sequence[str]) -> str:
        kind = layer.kind
        if kind in _OPERATORS or kind == "buf":
            return _reduction(kind, pins)
        if kind in _INVERTED:
            return f"~{pins[0]}" if len(pins) == 1 else f"~({_reduction(_INVERTED[kind], pins)})"
        if kind == "mux":
            return f"{pins[2]} ? {pins[1]} : {pins[0]}"
        if kind == "maj":
            return self._at_least(layer.threshold, pins)
        if kind == "flip":
            return f"{pins[0]} ^ ({self._at_least(layer.threshold, pins[1:])})"
        if kind == "vote":
            against = self._at_least(layer.threshold, [f"~{pin}" for pin in pins[1:]])
            return f"{pins[0]} ? ~({against}) : {self._at_least(layer.threshold, pins[1:])}"
        assert layer.tables is not None, f"a clocked netlist has no {kind} gate"
        return _decision(int(layer.tables[gate]), pins)

    def _at_least(self, least: int, votes: Sequence[str]) -> str:
        if math.comb(len(votes), least) <= _MOST_TERMS:
            return " | ".join(" & ".join(term) for term in itertools.combinations(votes, least))
        name = f"at_least_{least}_of_{len(votes)}"
        if name not in self.functions:
            tallies: dict[str, list[str]] = {}
            whole = _tally(tallies, range(len(votes)))
            self.functions[name] = [
                f"function {name};  // bit k of tally_A_B is set if more than k of the ballots A to B are",
                f"  input {bits(len(votes))} ballots;",
                "  /* verilator lint_off UNUSED */",
                *(f"  reg {bits(len(counts))} {tally};" for tally, counts in tallies.items()),
                "  /* verilator lint_on UNUSED */",
                "  begin",
                *(f"    {tally}[{k}] = {x};" for tally, counts in tallies.items() for k, x in enumerate(counts)),
                f"    {name} = {whole[least - 1]};",
                "  end",
                "endfunction",
            ]
        return f"{name}({join(votes)})"


def _tally(tallies: dict[str, list[str]], ballots: range) -> list[str]:
    """Count in unary, by merging the counts of two parts. Five ballots then map to three 4-input LUTs."""
    if len(ballots) == 1:
        return [f"ballots[{ballots[0]}]"]
    half = 1 << (len(ballots) - 1).bit_length() - 1
    low, high = (["", *_tally(tallies, part)] for part in (ballots[:half], ballots[half:]))
    name = f"tally_{ballots[0]}_{ballots[-1]}"
    ways = ([(x, high[k - i]) for i, x in enumerate(low) if 0 <= k - i < len(high)] for k in range(1, len(ballots) + 1))
    tallies[name] = [" | ".join(" & ".join(filter(None, pair)) for pair in pairs) for pairs in ways]
    return [f"{name}[{k}]" for k in range(len(ballots))]


def _reduction(kind: str, pins: Sequence[str]) -> str:
    if len(pins) == 1:
        return pins[0]
    operator = _OPERATORS[kind]
    return f" {operator} ".join(pins) if len(pins) <= _LONGEST_CHAIN else operator + join(pins)


def _decision(table: int, pins: Sequence[str]) -> str:
    """A tree of choices. Unlike an index into the table, it ignores an X on a pin that does not matter."""
    rows = 1 << len(pins)
    table &= (1 << rows) - 1
    if table in (0, (1 << rows) - 1):
        return f"1'b{table & 1}"
    high, low = (_decision(half, pins[:-1]) for half in (table >> rows // 2, table))
    if high == low:
        return low
    return {("1'b1", "1'b0"): pins[-1], ("1'b0", "1'b1"): f"~{pins[-1]}"}.get(
        (high, low), f"({pins[-1]} ? {high} : {low})"
    )
