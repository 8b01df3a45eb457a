"""An instance of a library cell, and the pieces that the cells we know are made of."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from netgen.formats.netlists.functions import add_function, add_helpers, table_of
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Flop, Override, RawNetlist, Wire
from netgen.support.errors import InputError, quoted

_SUPPLY, _GROUND = r"VPWR|VPB|K?APWR|VDD\w*|VCC\w*|VNW", r"VGND|VNB|VSS\w*|GND\w*|VPW"


def is_power(pin: str) -> bool:
    return bool(re.fullmatch(f"{_SUPPLY}|{_GROUND}", pin.upper()))


def power_level(pin: str) -> str:
    return LOW if re.fullmatch(_GROUND, pin.upper()) else HIGH


@dataclass(frozen=True)
class Cell:
    """One instance. Each pin has its nets, lowest bit first. A text parameter may come packed as a number."""

    kind: str
    name: str
    pins: dict[str, list[str]]
    parameters: Mapping[str, int | str]
    line: int


class CellType:
    """`pins` is like "A B DI:4". `parameters` are all that `add` honours or refuses, and those that change no logic."""

    def __init__(self, add: Callable[["Instance"], object], pins: str, parameters: str = "") -> None:
        self.add, self.parameters = add, dict.fromkeys(parameters.split())
        self.pins = {name: int(width or 1) for name, _, width in (pin.partition(":") for pin in pins.split())}


class Instance:
    """A cell, with the means to add its parts to a netlist."""

    def __init__(self, raw: RawNetlist, cell: Cell) -> None:
        self.raw, self.cell, self.line = raw, cell, cell.line

    def refuse(self, problem: str) -> InputError:
        return self.raw.error(self.line, f"{self.cell.kind} {quoted(self.cell.name)}: {problem}")

    def text(self, parameter: str, default: str) -> str:
        value = self.cell.parameters.get(parameter, default)
        if isinstance(value, int) and value > 31:
            packed = value.to_bytes(-(-value.bit_length() // 8), "big")
            value = packed.decode() if re.fullmatch(rb"[ -~]+", packed) else value
        return str(value).strip()

    def choice(self, parameter: str, *allowed: str) -> str:
        """The first that is allowed is the default."""
        value = self.text(parameter, allowed[0])
        if value not in allowed:
            raise self.refuse(
                f"{parameter} = {quoted(value)} is not supported; use {' or '.join(map(quoted, allowed))}"
            )
        return value

    def number(self, parameter: str, default: int = 0, *, width: int | None = None) -> int:
        """Lattice's tools write numbers as text, such as "0x1f". That is told from a number by its `width`."""
        value = self.cell.parameters.get(parameter, default)
        if isinstance(value, int) and (width is None or not value >> width):
            return value
        text = self.text(parameter, "")
        if re.fullmatch(r"0[xX][0-9a-fA-F]+|0[bB][01]+", text):
            return int(text, 0)
        if isinstance(value, str):
            raise self.refuse(f"{parameter} is {quoted(value)}; make it a number")
        return value

    def only_number(self, parameter: str, *allowed: int) -> int:
        value = self.number(parameter, allowed[0])
        if value not in allowed:
            raise self.refuse(f"{parameter} = {value} is not supported; use {' or '.join(map(str, allowed))}")
        return value

    def contents(self, parameter: str, *, width: int | None = None) -> int:
        """A table, which has no default that could be right."""
        if parameter not in self.cell.parameters:
            raise self.refuse(f"the LUT has no table; set {parameter}, or for BLIF use Yosys's `write_blif -param`")
        return self.number(parameter, width=width)

    def bus(self, pin: str, width: int | None = None) -> list[str]:
        nets = self.cell.pins.get(pin)
        if not nets:
            raise self.raw.error(self.line, f"pin {pin} of {quoted(self.cell.name)} is not connected; connect it")
        signed = self.cell.parameters.get(f"{pin}_SIGNED")
        return nets if width is None else (nets + [nets[-1] if signed else LOW] * width)[:width]

    def pin(self, pin: str, default: str | None = None) -> str:
        return default if default and not self.cell.pins.get(pin) else self.bus(pin)[0]

    def inverted(self, net: str, is_inverted: object = True) -> str:
        if not is_inverted:
            return net
        return CONSTANTS[net == LOW] if net in CONSTANTS else self.raw.helper("not", [net], self.line)

    def out(self, pin: str, bit: int = 0) -> str:
        """The net that an output drives, which is a new one if it is not connected."""
        nets = self.cell.pins.get(pin, [])
        return nets[bit] if bit < len(nets) else f"{self.cell.name}.{pin}[{bit}]"

    def wire(self, pin: str, source: str, bit: int = 0) -> None:
        self.raw.drive(self.out(pin, bit), Wire(source, self.line))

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

        table = table if len(live) == len(pins) else table_of(folded, len(live))
        return add_function(self.raw, table, live, self.line, self.out(pin, bit), self.name(pin, bit, shared=shared))

    def logic(self, function: Callable[..., int], pins: str, out: str) -> None:
        nets = [self.pin(pin) for pin in pins.split()]
        self.table(table_of(function, len(nets)), nets, out)

    def flop(
        self,
        clock: tuple[str, int],
        controls: Sequence[tuple[str, int, str | None]],
        *,
        overrides: Sequence[Override] = (),
        initial: int = 0,
        bit: int = 0,
        data: str | None = None,
    ) -> None:
        """A flip-flop from D, or from `data`, to Q. `clock` is a net and whether its rising edge counts.

        Each control is a net, its active level, and the value that it forces. None forces the old value, and
        later controls win. `overrides` are asynchronous.
        """
        raw, out, shared = self.raw, self.out("Q", bit), data is None and len(self.bus("D")) > 1
        data = data or self.bus("D", bit + 1)[bit]
        for net, level, value in (*controls, *((x.net, x.level, CONSTANTS[x.value]) for x in overrides)):
            data = raw.select(net, value or out, data, self.line, level)
        raw.flop(self.name("Q", bit, shared=shared), out, data, self.line, (clock[0], not clock[1]), initial, overrides)

    def rom_port(
        self,
        clock: tuple[str, int],
        enables: Sequence[str],
        address: Sequence[str],
        outputs: Mapping[str, tuple[Callable[[int], int], int]],
        label: str = "data",
    ) -> None:
        """The read port of a block RAM that is never written: helper logic, and a register for each output.

        `outputs` has for each net the bit that it shows for a given address, and its initial value.
        """
        live = [net for net in address if net not in CONSTANTS]
        addresses = [sum(1 << place for place, net in enumerate(address) if net == HIGH)]
        for place in (place for place, net in enumerate(address) if net not in CONSTANTS):
            addresses += [each | 1 << place for each in addresses]
        for number, (net, (read, initial)) in enumerate(outputs.items()):
            data = add_helpers(self.raw, sum(read(x) << row for row, x in enumerate(addresses)), live, self.line)
            for enable in enables:
                data = self.raw.select(enable, data, net, self.line)
            self.raw.drive(
                net, Flop(f"{self.cell.name}.{label}[{number}]", data, self.line, clock[0], not clock[1], initial)
            )

    def memory(self, names: Sequence[str], width: int) -> str:
        """All the bits of these parameters, lowest first."""
        return "".join(f"{self.number(name, width=width):0{width}b}"[::-1][:width] for name in names)

    def require_rom(self, write_pins: Sequence[str], reset_pins: Sequence[str], contents: Sequence[str]) -> None:
        """Each of these pins must be tied low, as far as can be seen yet."""
        if any(self.raw.follow(net) != LOW for net in (*write_pins, *reset_pins)):
            raise self.refuse("it is written or reset, but only ROMs are read; import the design's RTL instead")
        if not any(name in self.cell.parameters for name in contents):
            raise self.refuse(
                f"the ROM has no contents; set {contents[0]}, or for BLIF use Yosys's `write_blif -param`"
            )


def reader(content: str, stride: int, offset: int) -> Callable[[int], int]:
    return lambda address: int(content[address * stride + offset])


def multiplexer(pins: str, out: str, parameters: str = "") -> CellType:
    return CellType(
        lambda x: x.logic(lambda low, high, select: high if select else low, pins, out), f"{pins} {out}", parameters
    )


def buffer(source: str, out: str, parameters: str = "") -> CellType:
    """I/O and clock buffers are wires, not fault sites."""
    return CellType(lambda part: part.wire(out, part.pin(source)), f"{source} {out}", parameters)


def tie(out: str, level: str) -> CellType:
    return CellType(lambda part: part.wire(out, level), out)
