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
        assert layer.tables is not None, f"a clocked netlist has no {kind} gate"
        return _decision(int(layer.tables[gate]), pins)

    def _at_least(self, least: int, votes: Sequence[str]) -> str:
        if math.comb(len(votes), least) <= _MOST_TERMS:
            return " | ".join(" & ".join(term) for term in itertools.combinations(votes, least))
        name = f"at_least_{least}_of_{len(votes)}"
        self.functions[name] = [
            f"function {name};",
            f"  input {bits(len(votes))} ballots;",
            f"  reg {bits(least)} tally;  // in unary",
            "  integer place;",
            "  begin",
            f"    tally = {least}'b0;",
            f"    for (place = 0; place < {len(votes)}; place = place + 1)",
            f"      tally = tally | ({{{least}{{ballots[place]}}}} & (tally << 1 | {least}'b1));",
            f"    {name} = tally[{least - 1}];",
            "  end",
            "endfunction",
        ]
        return f"{name}({join(votes)})"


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
