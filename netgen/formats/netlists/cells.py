"""An instance of a library cell, and the pieces that cells are made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from netgen.errors import quoted
from netgen.formats.netlists.raw import CONSTANTS, LOW, Flop, RawNetlist, Wire, table_of


@dataclass(frozen=True)
class Cell:
    """One instance. Each pin has its nets, lowest bit first. A text parameter stays text."""

    kind: str
    name: str
    pins: dict[str, list[str]]
    parameters: Mapping[str, int | str]
    line: int


class Instance:
    """A cell, with the means to add its parts to a netlist."""

    def __init__(self, raw: RawNetlist, cell: Cell) -> None:
        self.raw, self.cell, self.line = raw, cell, cell.line

    def number(self, parameter: str, default: int = 0) -> int:
        value = self.cell.parameters.get(parameter, default)
        if not isinstance(value, int):
            raise self.raw.error(self.line, f"parameter {parameter} of {quoted(self.cell.name)} must be a number")
        return value

    def text(self, parameter: str, default: str) -> str:
        return str(self.cell.parameters.get(parameter, default)).strip()

    def bus(self, pin: str, width: int | None = None) -> list[str]:
        nets = self.cell.pins.get(pin)
        if not nets:
            raise self.raw.error(self.line, f"pin {pin} of {quoted(self.cell.name)} is not connected; connect it")
        signed = self.cell.parameters.get(f"{pin}_SIGNED")
        return nets if width is None else (nets + [nets[-1] if signed else LOW] * width)[:width]

    def pin(self, pin: str, default: str | None = None) -> str:
        return default if default and not self.cell.pins.get(pin) else self.bus(pin)[0]

    def out(self, pin: str, bit: int = 0) -> str:
        """The net that an output drives, which is a new one if it is not connected."""
        nets = self.cell.pins.get(pin, [])
        return nets[bit] if bit < len(nets) else f"{self.cell.name}.{pin}[{bit}]"

    def name(self, pin: str, bit: int = 0, *, shared: bool = False) -> str:
        """Yosys's generated names say little, so such a gate is named after its net."""
        if self.cell.name.rpartition(".")[2].startswith("$") or self.cell.name.startswith("$") or not self.cell.name:
            return self.out(pin, bit)
        return f"{self.cell.name}.{pin}[{bit}]" if shared else self.cell.name

    def table(self, table: int, pins: Sequence[str], pin: str, bit: int = 0, *, shared: bool = False) -> str:
        """A gate for one output. Pins that are tied to a constant are folded into its table."""
        live = [net for net in pins if net not in CONSTANTS]

        def folded(*bits: int) -> int:
            given = iter(bits)
            row = sum((CONSTANTS.index(net) if net in CONSTANTS else next(given)) << i for i, net in enumerate(pins))
            return table >> row

        name = self.name(pin, bit, shared=shared)
        return self.raw.function(table_of(folded, len(live)), live, self.line, self.out(pin, bit), name)

    def logic(self, function: Callable[..., int], pins: str, out: str) -> None:
        nets = [self.pin(pin) for pin in pins.split()]
        self.table(table_of(function, len(nets)), nets, out)

    def flop(
        self,
        clock: tuple[str, int],
        controls: Sequence[tuple[str, int, str | None]],
        *,
        overrides: Sequence[tuple[str, int, str]] = (),
        initial: int = 0,
        bit: int = 0,
        data_pin: str = "D",
    ) -> None:
        """A flip-flop from D to Q. Each control is a net, its active level, and the value that it forces.

        None forces the old value, and later controls win. `overrides` are asynchronous: they show at once.
        """
        raw, out, shared = self.raw, self.out("Q", bit), len(self.bus(data_pin)) > 1
        held, data = f"{out}$held" if overrides else out, self.bus(data_pin, bit + 1)[bit]
        for net, level, value in (*controls, *overrides):
            data = raw.select(net, value or out, data, self.line, level)
        raw.drive(held, Flop(self.name("Q", bit, shared=shared), data, self.line, clock[0], not clock[1], initial))
        if overrides:
            shown = held
            for net, level, value in overrides:
                shown = raw.select(net, value, shown, self.line, level)
            raw.drive(out, Wire(shown, self.line))
            raw.held_by[out] = held
