"""A flat netlist with named nets, as a file gives it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from netgen import limits
from netgen.circuit.kinds import KINDS
from netgen.errors import InputError, quoted

# No format allows a space in a net's name, so these cannot clash with one.
LOW, HIGH = "constant 0", "constant 1"
CONSTANTS = (LOW, HIGH)


@dataclass(frozen=True)
class Gate:
    """A helper spells out part of a larger cell, such as a flip-flop's enable. It is not counted and cannot fail."""

    name: str
    kind: str
    pins: tuple[str, ...]
    line: int
    table: int = 0
    helper: bool = False


@dataclass(frozen=True)
class Flop:
    name: str
    data: str
    line: int
    clock: str | None = None
    falling: bool = False
    initial: int = 0


@dataclass(frozen=True)
class Wire:
    """Another name for `source`."""

    source: str
    line: int


@dataclass(frozen=True)
class Input:
    line: int


def table_of(function: Callable[..., int], pins: int) -> int:
    return sum((function(*(row >> pin & 1 for pin in range(pins))) & 1) << row for row in range(1 << pins))


@dataclass
class RawNetlist:
    where: str
    drivers: dict[str, Gate | Flop | Wire | Input] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    outputs: list[tuple[str, int]] = field(default_factory=list)
    initial: dict[str, int] = field(default_factory=dict)
    # The flip-flop behind each output that an asynchronous reset can override.
    held_by: dict[str, str] = field(default_factory=dict)
    # While set, every new gate is a helper.
    helping: bool = False

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.where}:{line}: {problem}" if line else f"{self.where}: {problem}")

    def drive(self, net: str, driver: Gate | Flop | Wire | Input) -> str:
        if net in CONSTANTS:
            raise self.error(driver.line, "an output is connected to a constant; connect it to a net")
        if net in self.drivers:
            first = self.drivers[net].line
            raise self.error(driver.line, f"net {quoted(net)} is driven twice, here and on line {first}; remove one")
        limits.require(f"{self.where}: the number of nets", len(self.drivers), limits.IMPORTED_NETS)
        self.drivers[net] = driver
        return net

    def add_input(self, net: str, line: int) -> None:
        self.inputs.append(self.drive(net, Input(line)))

    def fresh(self, hint: str) -> str:
        return f"{hint}${len(self.drivers)}"

    def gate(self, kind: str, pins: Sequence[str], line: int, out: str, name: str = "", table: int = 0) -> str:
        shape = KINDS[kind]
        if not shape.min_pins <= len(pins) <= shape.max_pins:
            raise self.error(line, f"a {kind.upper()} gate cannot have {len(pins)} inputs; correct it")
        return self.drive(out, Gate(name or out, kind, tuple(pins), line, table, self.helping))

    def helper(self, kind: str, pins: Sequence[str], line: int, table: int = 0) -> str:
        before, self.helping = self.helping, True
        out = self.gate(kind, pins, line, self.fresh(kind), table=table)
        self.helping = before
        return out

    def function(self, table: int, pins: Sequence[str], line: int, out: str, name: str = "") -> str:
        """A gate with this truth table: of a named kind if there is one, so that its rate and its counts apply."""
        if not pins:
            return self.gate("buf", [CONSTANTS[table & 1]], line, out, name)
        rows = 1 << len(pins)
        full, parity = (1 << rows) - 1, sum((row.bit_count() & 1) << row for row in range(rows))
        plain = {"buf": 2} if rows == 2 else {"and": 1 << rows - 1, "or": full - 1, "xor": parity}
        inverse = {"buf": "not", "and": "nand", "or": "nor", "xor": "xnor"}
        kinds = {own: kind for kind, own in plain.items()} | {own ^ full: inverse[kind] for kind, own in plain.items()}
        kind = kinds.get(table & full, "lut")
        return self.gate(kind, pins, line, out, name, table & full if kind == "lut" else 0)

    def select(self, condition: str, if_true: str, if_false: str, line: int, active: int = 1) -> str:
        """A helper that gives `if_true` while `condition` has the value `active`."""
        choices = [if_false, if_true] if active else [if_true, if_false]
        if condition in CONSTANTS or if_true == if_false:
            return choices[condition == HIGH]
        return self.helper("mux", [*choices, condition], line)

    def inputs_of(self, port: str) -> list[str]:
        return [net for net in self.inputs if net.partition("[")[0] == port]

    def follow(self, net: str) -> str:
        """The net at the far end of any wires."""
        passed: dict[str, int] = {}
        while isinstance(driver := self.drivers.get(net), Wire):
            if net in passed:
                raise self.error(
                    driver.line, f"combinational loop through net {quoted(net)}; break it with a flip-flop"
                )
            passed[net], net = driver.line, driver.source
        if len(passed) > 1 and (driver is not None or net in CONSTANTS):  # shorten the way for the next reader
            self.drivers.update({name: Wire(net, line) for name, line in passed.items()})
        return net

    def resolve(self, net: str, line: int) -> str:
        """As `follow`, for a net that `line` reads and so must have a driver."""
        end = self.follow(net)
        if end not in self.drivers and end not in CONSTANTS:
            raise self.error(line, f"net {quoted(end)} is read here, but nothing drives it; add its gate or input")
        return end
