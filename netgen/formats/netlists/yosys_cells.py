"""Yosys's own cells: simple gates, words of them, and flip-flops."""

import re
from collections.abc import Callable

from netgen.formats.netlists.cells import Instance
from netgen.formats.netlists.raw import CONSTANTS, LOW, Wire

_SIMPLE: dict[str, tuple[str, Callable[..., int]]] = {
    "ANDNOT": ("A B", lambda a, b: a & ~b),
    "ORNOT": ("A B", lambda a, b: a | ~b),
    "NMUX": ("A B S", lambda a, b, s: ~(b if s else a)),
    "AOI3": ("A B C", lambda a, b, c: ~(a & b | c)),
    "OAI3": ("A B C", lambda a, b, c: ~((a | b) & c)),
    "AOI4": ("A B C D", lambda a, b, c, d: ~(a & b | c & d)),
    "OAI4": ("A B C D", lambda a, b, c, d: ~((a | b) & (c | d))),
    "MUX4": ("A B C D S T", lambda a, b, c, d, s, t: (a, b, c, d)[s + 2 * t]),
}
_PINS = {"not": "A", "buf": "A", "mux": "ABS"} | dict.fromkeys(("and", "nand", "or", "nor", "xor", "xnor"), "AB")
_REDUCTIONS = {"reduce_and": "and", "reduce_or": "or", "reduce_bool": "or", "reduce_xor": "xor", "reduce_xnor": "xnor"}
_REDUCTIONS |= {"logic_not": "nor"}


def _yosys_gate(part: Instance, kind: str) -> bool:
    """A gate of one bit, or a word of them."""
    raw, line, outputs = part.raw, part.line, part.cell.pins.get("Y") or [part.out("Y")]
    if kind in _PINS:
        buses = [part.bus(pin) * len(outputs) if pin == "S" else part.bus(pin, len(outputs)) for pin in _PINS[kind]]
        for bit, out in enumerate(outputs):
            raw.gate(kind, [bus[bit] for bus in buses], line, out, part.name("Y", bit, shared=len(outputs) > 1))
        return True
    if kind in _REDUCTIONS:
        raw.gate(_REDUCTIONS[kind], part.bus("A"), line, outputs[0], part.name("Y"))
    elif kind in ("logic_and", "logic_or"):
        sides = [bus[0] if len(bus) == 1 else raw.helper("or", bus, line) for bus in map(part.bus, "AB")]
        raw.gate(kind.removeprefix("logic_"), sides, line, outputs[0], part.name("Y"))
    elif kind == "lut" and len(part.bus("A")) <= 6:
        part.table(part.number("LUT"), part.bus("A"), "Y")
    elif kind.upper() in _SIMPLE:
        part.logic(_SIMPLE[kind.upper()][1], _SIMPLE[kind.upper()][0], "Y")
    else:
        return False
    for out in outputs[1:]:
        raw.drive(out, Wire(LOW, line))
    return True


def _yosys_flop(part: Instance, kind: str) -> bool:
    """`$_SDFFE_PN0P_` spells the levels of clock, reset, reset value and enable. `$sdffe` has parameters."""
    match = re.fullmatch(r"([as]?)dff(c?e)?(?:_([pn])(?:([pn])([01]))?([pn])?)?", kind)
    if not match:
        return False
    style, enabled, *letters = match.groups()
    if letters[0]:
        clock, level, value, enable = (int(letter in ("p", "1")) for letter in letters)
        pins, style = ("C", "R", "E"), style or "a" * bool(letters[1])
    else:
        pins = ("CLK", f"{style.upper()}RST", "EN")
        clock, level, enable = (part.number(f"{pin}_POLARITY", 1) for pin in pins)
        value = part.number(f"{pins[1]}_VALUE")
    for bit in range(len(part.bus("D"))):
        reset = [(part.pin(pins[1]), level, CONSTANTS[value >> bit & 1])] if style else []
        hold: list[tuple[str, int, str | None]] = [(part.pin(pins[2]), 1 - enable, None)] if enabled else []
        timed = reset if style == "s" else []
        controls = [*timed, *hold] if enabled == "ce" else [*hold, *timed]
        part.flop((part.pin(pins[0]), clock), controls, overrides=reset if style == "a" else (), bit=bit)
    return True


def add_yosys_cell(part: Instance) -> bool:
    """False if it is not one."""
    kind = part.cell.kind.strip("$_").lower()
    return part.cell.kind.startswith("$") and (
        kind == "scopeinfo" or _yosys_gate(part, kind) or _yosys_flop(part, kind)
    )
