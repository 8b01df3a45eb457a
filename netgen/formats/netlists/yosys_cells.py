"""Yosys's own cells: simple gates, words of them, and flip-flops."""

import functools
import re
from collections.abc import Callable

from netgen.formats.netlists.cells import CellType, Instance
from netgen.formats.netlists.raw import CONSTANTS, LOW, Override

_SIMPLE: dict[str, tuple[str, Callable[..., int]]] = {
    "andnot": ("A B", lambda a, b: a & ~b),
    "ornot": ("A B", lambda a, b: a | ~b),
    "nmux": ("A B S", lambda a, b, s: ~(b if s else a)),
    "aoi3": ("A B C", lambda a, b, c: ~(a & b | c)),
    "oai3": ("A B C", lambda a, b, c: ~((a | b) & c)),
    "aoi4": ("A B C D", lambda a, b, c, d: ~(a & b | c & d)),
    "oai4": ("A B C D", lambda a, b, c, d: ~((a | b) & (c | d))),
    "mux4": ("A B C D S T", lambda a, b, c, d, s, t: (a, b, c, d)[s + 2 * t]),
}
_PINS = {"not": "A", "buf": "A", "mux": "ABS"} | dict.fromkeys(("and", "nand", "or", "nor", "xor", "xnor"), "AB")
_REDUCTIONS = {"reduce_and": "and", "reduce_or": "or", "reduce_bool": "or", "reduce_xor": "xor", "reduce_xnor": "xnor"}
_REDUCTIONS |= {"logic_not": "nor"}
_SIZES = "A_SIGNED A_WIDTH B_SIGNED B_WIDTH Y_WIDTH WIDTH"
_FLOP = re.compile(r"([as]?)dff(c?e)?(?:_([pn])(?:([pn])([01]))?([pn])?)?")
_FLOP_SETTINGS = "WIDTH CLK_POLARITY EN_POLARITY ARST_POLARITY ARST_VALUE SRST_POLARITY SRST_VALUE"


def _word(kind: str, part: Instance) -> None:
    outputs = part.cell.pins.get("Y") or [part.out("Y")]
    buses = [part.bus(pin) * len(outputs) if pin == "S" else part.bus(pin, len(outputs)) for pin in _PINS[kind]]
    for bit, out in enumerate(outputs):
        part.raw.gate(kind, [bus[bit] for bus in buses], part.line, out, part.name("Y", bit, shared=len(outputs) > 1))


def _one_bit(kind: str, part: Instance) -> None:
    raw, line = part.raw, part.line
    if kind in _REDUCTIONS:
        raw.gate(_REDUCTIONS[kind], part.bus("A"), line, part.out("Y"), part.name("Y"))
    elif kind in _SIMPLE:
        part.logic(_SIMPLE[kind][1], _SIMPLE[kind][0], "Y")
    elif kind == "lut":
        if len(part.bus("A")) > 12:
            raise part.refuse("the LUT has over 12 inputs; map the design to smaller ones")
        part.table(part.contents("LUT"), part.bus("A"), "Y")
    else:
        sides = [bus[0] if len(bus) == 1 else raw.helper("or", bus, line) for bus in map(part.bus, "AB")]
        raw.gate(kind.removeprefix("logic_"), sides, line, part.out("Y"), part.name("Y"))
    for bit in range(1, len(part.cell.pins.get("Y", ()))):
        part.wire("Y", LOW, bit)


def _flop(match: re.Match[str], part: Instance) -> None:
    """`$_SDFFE_PN0P_` spells the levels of clock, reset, reset value and enable. `$sdffe` has parameters."""
    style, enabled, *letters = match.groups()
    if letters[0]:
        clock, level, value, enable = (int(letter in ("p", "1")) for letter in letters)
        pins, style = ("C", "R", "E"), style or "a" * bool(letters[1])
    else:
        if not part.cell.parameters:
            raise part.refuse("it has no parameters; for BLIF use Yosys's `write_blif -param`")
        pins = ("CLK", f"{style.upper()}RST", "EN")
        clock, level, enable = (part.number(f"{pin}_POLARITY", 1) & 1 for pin in pins)
        value = part.number(f"{pins[1]}_VALUE")
    for bit in range(len(part.bus("D"))):
        timed = [(part.pin(pins[1]), level, CONSTANTS[value >> bit & 1])] if style == "s" else []
        overrides = [Override(part.pin(pins[1]), level, value >> bit & 1)] if style == "a" else []
        hold: list[tuple[str, int, str | None]] = [(part.pin(pins[2]), 1 - enable, None)] if enabled else []
        controls = [*timed, *hold] if enabled == "ce" else [*hold, *timed]
        part.flop((part.pin(pins[0]), clock), controls, overrides=overrides, bit=bit)


def _set_and_reset(letters: str, part: Instance) -> None:
    clock, setting, resetting, *enable = (int(letter == "p") for letter in letters)
    overrides = [Override(part.pin("S"), setting, 1), Override(part.pin("R"), resetting, 0)]
    part.flop((part.pin("C"), clock), [(part.pin("E"), 1 - level, None) for level in enable], overrides=overrides)


@functools.lru_cache(maxsize=1024)
def yosys_cell(name: str) -> CellType | None:
    kind = name.strip("$_").lower()
    if not name.startswith("$"):
        return None
    if kind == "scopeinfo":
        return CellType(lambda _: None, "", "TYPE")
    if kind in _PINS:
        return CellType(functools.partial(_word, kind), " ".join(_PINS[kind]) + " Y", _SIZES)
    if kind in (*_REDUCTIONS, *_SIMPLE, "logic_and", "logic_or", "lut"):
        return CellType(functools.partial(_one_bit, kind), "A B C D S T Y", f"{_SIZES} LUT")
    if match := _FLOP.fullmatch(kind):
        return CellType(functools.partial(_flop, match), "C R E CLK ARST SRST EN D Q", _FLOP_SETTINGS)
    if match := re.fullmatch(r"dffsr_([pn]{3})|dffsre_([pn]{4})", kind):
        return CellType(functools.partial(_set_and_reset, match[1] or match[2]), "C S R E D Q")
    return None
