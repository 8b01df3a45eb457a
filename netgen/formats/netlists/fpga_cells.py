"""The logic cells that Yosys maps iCE40, ECP5 and Xilinx 7 designs to. Each output is one gate."""

import re

from netgen.formats.netlists.cells import Instance
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Wire, table_of

_MUXES = {
    "PFUMX": ("BLUT ALUT C0", "Z"),
    "L6MUX21": ("D0 D1 SD", "Z"),
    "MUXF7": ("I0 I1 S", "O"),
    "MUXF8": ("I0 I1 S", "O"),
}
_SOURCES = {"GND": ("G", LOW), "VCC": ("P", HIGH), "VLO": ("Z", LOW), "VHI": ("Z", HIGH)}


def _lut(part: Instance) -> bool:
    kind = part.cell.kind
    if kind == "SB_LUT4":
        part.table(part.number("LUT_INIT"), [part.pin(f"I{i}", LOW) for i in range(4)], "O")
    elif kind == "LUT4" and "Z" in part.cell.pins:
        part.table(part.number("INIT"), [part.pin(pin, LOW) for pin in "ABCD"], "Z")
    elif re.fullmatch("LUT[1-6]", kind):
        part.table(part.number("INIT"), [part.pin(f"I{i}") for i in range(int(kind[3]))], "O")
    elif kind in _MUXES:
        part.logic(lambda low, high, select: high if select else low, *_MUXES[kind])
    elif kind == "INV":
        part.logic(lambda a: ~a, *(("A", "Z") if "A" in part.cell.pins else ("I", "O")))
    elif kind in ("BUFG", "IBUF", "OBUF") or kind in _SOURCES:
        out, source = _SOURCES.get(kind) or ("O", part.pin("I"))
        part.raw.drive(part.out(out), Wire(source, part.line))
    else:
        return False
    return True


def _ecp5_carry(part: Instance) -> None:
    carry = part.pin("CIN", LOW)
    for half in (0, 1):
        init, passes = part.number(f"INIT{half}"), int(part.text(f"INJECT1_{half}", "YES") == "NO")
        pins = [*(part.pin(f"{pin}{half}", LOW) for pin in "ABCD"), carry]
        rows = [(init >> row % 16 & 1, init >> row % 4 & passes, row // 16) for row in range(32)]
        total = sum((value ^ carried & passes) << row for row, (value, _, carried) in enumerate(rows))
        onward = sum((carried if value else made) << row for row, (value, made, carried) in enumerate(rows))
        part.table(total, pins, f"S{half}", shared=True)
        carry = part.table(onward, pins, "COUT" if half else "MIDDLE", shared=True)


def _carry(part: Instance) -> bool:
    if part.cell.kind == "SB_CARRY":
        part.logic(lambda *bits: sum(bits) > 1, "I0 I1 CI", "CO")
    elif part.cell.kind == "CCU2C":
        _ecp5_carry(part)
    elif part.cell.kind == "CARRY4":
        carry = part.raw.helper("or", [part.pin("CI", LOW), part.pin("CYINIT", LOW)], part.line)
        for bit, (select, data) in enumerate(zip(part.bus("S", 4), part.bus("DI", 4), strict=True)):
            part.table(0b0110, [select, carry], "O", bit, shared=True)
            carry = part.table(
                table_of(lambda s, c, d: c if s else d, 3), [select, carry, data], "CO", bit, shared=True
            )
    else:
        return False
    return True


def _flop(part: Instance) -> bool:
    kind = part.cell.kind
    if match := re.fullmatch(r"SB_DFF(N?)(E?)(S?)([RS]?)", kind):
        falling, enabled, first, last = match.groups()
        pin, timed = last or first, bool(first and last)
        reset = [(part.pin(pin), 1, CONSTANTS[pin == "S"])] if pin else []
        hold = [(part.pin("E"), 0, None)] if enabled else []  # on iCE40 the enable also gates a synchronous reset
        part.flop((part.pin("C"), not falling), [*reset * timed, *hold], overrides=reset * (not timed))
    elif match := re.fullmatch(r"FD([RSCP])E", kind):
        pin, value = {"R": "R", "S": "S", "C": "CLR", "P": "PRE"}[match[1]], int(match[1] in "SP")
        reset, timed = [(part.pin(pin), 1, CONSTANTS[value])], match[1] in "RS"
        clock, controls = (part.pin("C"), not part.number("IS_C_INVERTED")), [(part.pin("CE"), 0, None), *reset * timed]
        part.flop(clock, controls, overrides=reset * (not timed), initial=part.number("INIT", value) & 1)
    elif kind == "TRELLIS_FF" and part.text("LSRMODE", "LSR") == "LSR":
        value, enable = int(part.text("REGSET", "RESET") == "SET"), part.text("CEMUX", "1")
        reset = [(part.pin("LSR", LOW), int(part.text("LSRMUX", "LSR") != "INV"), CONSTANTS[value])]
        enabling = part.pin("CE") if enable in ("CE", "INV") else CONSTANTS[enable != "0"]
        timed, clock = part.text("SRMODE", "") != "ASYNC", (part.pin("CLK"), part.text("CLKMUX", "CLK") != "INV")
        controls = [(enabling, int(enable == "INV"), None), *reset * timed]
        part.flop(clock, controls, overrides=reset * (not timed), initial=value, data_pin="DI")
    else:
        return False
    return True


def add_fpga_cell(part: Instance) -> bool:
    """False if it is not one."""
    return _lut(part) or _carry(part) or _flop(part)
