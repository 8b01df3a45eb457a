"""The output of Yosys's `write_json`."""

import json
import re
from collections.abc import Callable
from typing import Any

from netgen.formats.netlists.cells import Cell
from netgen.formats.netlists.hierarchy import find_top
from netgen.formats.netlists.library import Library
from netgen.formats.netlists.raw import HIGH, LOW, DeclaredPort, RawNetlist, Wire
from netgen.support.errors import InputError, quoted

Module = dict[str, Any]


def parameter(value: Any) -> int | str:
    """A number is a string of bits. Text that would look like one ends with a space."""
    if isinstance(value, str) and re.fullmatch("[01xz]+", value):
        return int(re.sub("[xz]", "0", value), 2)
    return value if isinstance(value, int) else str(value)


def has_attribute(item: dict[str, Any], name: str) -> bool:
    return bool(parameter(item.get("attributes", {}).get(name, 0)))


def _bit_names(name: str, signal: dict[str, Any]) -> list[str]:
    width, offset = len(signal["bits"]), signal.get("offset", 0)
    indices = range(offset, offset + width)[:: -1 if signal.get("upto") else 1]
    return [name] if width == 1 else [f"{name}[{index}]" for index in indices]


class Flattener:
    def __init__(
        self, modules: dict[str, Module], raw: RawNetlist, library: Library, line_of: Callable[[str], int] = lambda _: 0
    ) -> None:
        self.raw, self.library, self.line_of = raw, library, line_of
        self.modules = {
            name: module
            for name, module in modules.items()
            if not has_attribute(module, "blackbox") and not has_attribute(module, "whitebox")
        }
        self._names: dict[str, dict[Any, str]] = {}

    def run(self, top: str | None) -> None:
        marked = [name for name, module in self.modules.items() if has_attribute(module, "top")]
        children = {
            name: [x["type"] for x in module.get("cells", {}).values()] for name, module in self.modules.items()
        }
        top = find_top(self.raw, children, top or (marked[0] if len(marked) == 1 else None))
        for name, port in self.modules[top]["ports"].items():
            line = self.line_of(name)
            for label, net in zip(_bit_names(name, port), self.nets(top, "", port["bits"]), strict=True):
                if self._is_input(name, port):
                    self.raw.add_input(net, line)
                else:
                    self.raw.outputs.append((label if label == net else self.raw.drive(label, Wire(net, line)), line))
            width, low = len(port["bits"]), port.get("offset", 0)
            span = None if width == 1 else (low, low + width - 1) if port.get("upto") else (low + width - 1, low)
            nets = self.raw.inputs[-width:] if self._is_input(name, port) else _bit_names(name, port)
            self.raw.ports += [DeclaredPort(name, self._is_input(name, port), nets, span)] if width else []
        self.expand(top, "")

    def _is_input(self, name: str, port: dict[str, Any]) -> bool:
        if port["direction"] == "inout":
            raise self.raw.error(
                self.line_of(name), f"port {quoted(name)} is inout; split it into an input and an output"
            )
        return bool(port["direction"] == "input")

    def nets(self, module: str, prefix: str, bits: list[Any]) -> list[str]:
        """Each bit by its best name: an input's, an output's, or one that the designer gave."""
        if module not in self._names:
            ports, signals = self.modules[module]["ports"], self.modules[module].get("netnames", {})
            ranked = sorted(signals.items(), key=lambda item: not item[1].get("hide_name"))
            ranked += sorted(ports.items(), key=lambda item: item[1]["direction"] == "input")
            self._names[module] = {
                bit: label for name, x in ranked for bit, label in zip(x["bits"], _bit_names(name, x), strict=True)
            }
        names = self._names[module]
        return [
            prefix + names.get(bit, f"${bit}") if isinstance(bit, int) else HIGH if bit == "1" else LOW for bit in bits
        ]

    def expand(self, module: str, prefix: str) -> None:
        for signal in self.modules[module].get("netnames", {}).values():
            initial = signal.get("attributes", {}).get("init", "")
            digits = f"{initial:b}" if isinstance(initial, int) else initial
            for net, digit in zip(
                self.nets(module, prefix, signal["bits"] if digits else []), digits[::-1], strict=False
            ):
                if digit in "01":
                    self.raw.initial[net] = int(digit)
        if self.modules[module].get("processes"):
            raise self.raw.error(0, f"module {quoted(module)} has processes; import the design's Verilog instead")
        for name, cell in self.modules[module].get("cells", {}).items():
            pins = {pin: self.nets(module, prefix, bits) for pin, bits in cell["connections"].items()}
            settings = {key: parameter(value) for key, value in cell.get("parameters", {}).items()}
            self.add(Cell(cell["type"], prefix + name, pins, settings, self.line_of(name)))

    def add(self, cell: Cell) -> None:
        if cell.kind not in self.modules:
            self.library.add(self.raw, cell)
            return
        for pin, nets in cell.pins.items():
            port = self.modules[cell.kind]["ports"][pin]
            for inner, outer in zip(self.nets(cell.kind, f"{cell.name}.", port["bits"]), nets, strict=False):
                target, source = (inner, outer) if self._is_input(pin, port) else (outer, inner)
                self.raw.drive(target, Wire(source, cell.line))
        self.expand(cell.kind, f"{cell.name}.")


def parse_yosys_json(text: str, raw: RawNetlist, top: str | None, library: Library) -> None:
    lines: dict[str, int] = {}
    for line, content in enumerate(text.split("\n"), 1):
        if key := re.match(r'\s*"(.*)": \{\s*$', content[:1000]):
            lines.setdefault(key[1].replace("\\\\", "\\"), line)
    try:
        Flattener(json.loads(text)["modules"], raw, library, lambda name: lines.get(name, 1)).run(top)
    except json.JSONDecodeError as error:
        raise raw.error(error.lineno, f"damaged JSON ({error.msg}); write it again with Yosys") from None
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise raw.error(
            0, f"not a netlist from Yosys ({type(error).__name__}: {str(error)[:60]}); make one with `write_json`"
        ) from None
