"""A flat netlist with named nets, as a file gives it."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from netgen.circuit.kinds import KINDS
from netgen.support import limits
from netgen.support.errors import InputError, quoted

# No format allows a space in a net's name, so these cannot clash with one.
LOW, HIGH = "constant 0", "constant 1"
CONSTANTS = (LOW, HIGH)
LATCH_REMEDY = "only edge-triggered flip-flops are simulated, so assign it on every path or make it a flip-flop"
_LINES_IN_A_FILE = 1 << 32


@dataclass(frozen=True, slots=True)
class Gate:
    """A helper spells out part of a larger cell, such as a flip-flop's enable. It is not counted and cannot fail."""

    name: str
    kind: str
    pins: tuple[str, ...]
    line: int
    table: int = 0
    helper: bool = False


class Override(NamedTuple):
    """An asynchronous set or reset: while `net` is at `level`, the flip-flop has `value`."""

    net: str
    level: int
    value: int


@dataclass(frozen=True, slots=True)
class Flop:
    """Its `overrides` are already spelt out in gates. They are kept so that an export can be asynchronous too."""

    name: str
    data: str
    line: int
    clock: str | None = None
    falling: bool = False
    initial: int = 0
    overrides: tuple[Override, ...] = ()


@dataclass(frozen=True, slots=True)
class Wire:
    """Another name for `source`."""

    source: str
    line: int


@dataclass(frozen=True, slots=True)
class Input:
    line: int


@dataclass(frozen=True)
class DeclaredPort:
    name: str
    is_input: bool
    nets: list[str]
    span: tuple[int, int] | None


Driver = Gate | Flop | Wire | Input


def sources(driver: Driver | None) -> Sequence[str]:
    if isinstance(driver, Gate):
        return driver.pins
    if isinstance(driver, Flop):
        return [driver.data, *filter(None, [driver.clock]), *(override.net for override in driver.overrides)]
    return [driver.source] if isinstance(driver, Wire) else ()


@dataclass
class RawNetlist:
    """A `line` is a line of the file `where`, or, added to a `file_number`, of another file."""

    where: str
    files: list[str] = field(default_factory=list)
    drivers: dict[str, Driver] = field(default_factory=dict)
    inputs: list[str] = field(default_factory=list)
    outputs: list[tuple[str, int]] = field(default_factory=list)
    # Empty if the format has only the names of single bits.
    ports: list[DeclaredPort] = field(default_factory=list)
    # The inputs that are said to be the clock.
    clocks: list[str] = field(default_factory=list)
    initial: dict[str, int] = field(default_factory=dict)
    # The flip-flop behind each net that an asynchronous reset can override.
    held_by: dict[str, str] = field(default_factory=dict)
    # Names that the design uses, whether or not they are driven yet.
    reserved: set[str] = field(default_factory=set)
    # Nets that are wrong only if something reads them, such as a latch.
    unreadable: dict[str, InputError] = field(default_factory=dict)
    # Their few truth tables are sorted together, which the engine can use.
    has_standard_cells: bool = False
    # While set, every new gate is a helper.
    helping: bool = False

    def file_number(self, name: str) -> int:
        if name not in self.files:
            self.files.append(name)
        return (self.files.index(name) + 1) * _LINES_IN_A_FILE

    def place(self, line: int) -> str:
        file, line = divmod(line, _LINES_IN_A_FILE)
        return (self.files[file - 1] if file else self.where) + f":{line}" * bool(line)

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.place(line)}: {problem}")

    def driven_twice(self, net: str, line: int) -> InputError:
        first = self.drivers[net].line
        is_same_file = first // _LINES_IN_A_FILE == line // _LINES_IN_A_FILE
        other = f"on line {first % _LINES_IN_A_FILE}" if is_same_file else f"at {self.place(first)}"
        return self.error(line, f"net {quoted(net)} is driven twice, here and {other}; remove one")

    def drive(self, net: str, driver: Driver) -> str:
        if net in CONSTANTS:
            raise self.error(driver.line, "an output is connected to a constant; connect it to a net")
        if net in self.drivers:
            raise self.driven_twice(net, driver.line)
        if len(self.drivers) > limits.IMPORTED_NETS:
            limits.require(f"{self.where}: the number of nets", len(self.drivers), limits.IMPORTED_NETS)
        self.drivers[net] = driver
        return net

    def connect(self, target: str, source: str, line: int) -> None:
        """A wire. A gate that has no name yet takes that of the net which it drives."""
        self.drive(target, Wire(source, line))
        gate = self.drivers.get(source)
        if isinstance(gate, Gate) and gate.name == source and source.rpartition("$")[2].isdecimal():
            self.drivers[source] = dataclasses.replace(gate, name=target)

    def add_input(self, net: str, line: int) -> None:
        self.inputs.append(self.drive(net, Input(line)))

    def fresh(self, hint: str) -> str:
        net = f"{hint}${len(self.drivers)}"
        while net in self.drivers or net in self.reserved:
            net += "0"
        return net

    def gate(self, kind: str, pins: Sequence[str], line: int, out: str, name: str = "", table: int = 0) -> str:
        shape = KINDS[kind]
        if not shape.min_pins <= len(pins) <= shape.max_pins or (kind == "maj" and len(pins) % 2 == 0):
            raise self.error(line, f"a {kind.upper()} gate cannot have {len(pins)} inputs; correct it")
        return self.drive(out, Gate(name or out, kind, tuple(pins), line, table, self.helping))

    def helper(self, kind: str, pins: Sequence[str], line: int, table: int = 0) -> str:
        return self.drive(out := self.fresh(kind), Gate(out, kind, tuple(pins), line, table, helper=True))

    def select(self, condition: str, if_true: str, if_false: str, line: int, active: int = 1) -> str:
        """A helper that gives `if_true` while `condition` has the value `active`."""
        choices = [if_false, if_true] if active else [if_true, if_false]
        if condition in CONSTANTS or if_true == if_false:
            return choices[condition == HIGH]
        return self.helper("mux", [*choices, condition], line)

    def flop(
        self,
        name: str,
        out: str,
        data: str,
        line: int,
        clock: tuple[str, bool],
        initial: int = 0,
        overrides: Sequence[Override] = (),
    ) -> str:
        """A flip-flop on the clock's rising edge, or with True its falling one. Returns the net that it holds.

        `data` already follows the `overrides`. They also show on `out` at once, and later ones win.
        """
        shown = held = f"{out}$held" if overrides else out
        live = tuple(x for x in overrides if x.net != CONSTANTS[1 - x.level])
        self.drive(held, Flop(name, data, line, *clock, initial, live))
        for net, level, value in overrides:
            shown = self.select(net, CONSTANTS[value], shown, line, level)
        if overrides:
            self.drive(out, Wire(shown, line))
            self.held_by[shown] = held
        return held

    def initial_values(self) -> dict[str, int]:
        """Of the flip-flops. One that is given for a net goes before the cell's own."""
        values = {net: driver.initial for net, driver in self.drivers.items() if isinstance(driver, Flop)}
        for net, value in self.initial.items():
            end = self.follow(net)
            if (held := self.held_by.get(end, end)) in values:
                values[held] = value
        return values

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

    def cone(self, roots: Iterable[str]) -> set[str]:
        """These nets and all that they depend on, in any cycle."""
        found = set(roots)
        waiting = list(found)
        while waiting:
            new = [net for net in sources(self.drivers.get(waiting.pop())) if net not in found]
            found.update(new)
            waiting += new
        return found

    def drop_unread(self, optional: set[str]) -> None:
        """Remove the `optional` drivers and the helpers that nothing reads, and refuse what may not be read."""
        if not optional and not self.unreadable:
            return
        kept = (net for net, x in self.drivers.items() if isinstance(x, Flop) or (isinstance(x, Gate) and not x.helper))
        live = self.cone([*(net for net, _ in self.outputs), *(net for net in kept if net not in optional)])
        for net, error in self.unreadable.items():
            if net in live:
                raise error
        self.drivers = {net: x for net, x in self.drivers.items() if net in live or isinstance(x, Wire | Input)}
