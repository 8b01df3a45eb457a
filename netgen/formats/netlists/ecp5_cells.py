"""The cells of Lattice's ECP5. Each output is one gate."""

import functools

from netgen.formats.netlists.cells import CellType, Instance, buffer, multiplexer, reader, tie
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Override

_CONTENTS = [f"INITVAL_{i:02X}" for i in range(64)]
_RAM_INPUTS = [
    pin
    for x in "AB"
    for pin in (
        *(f"{bus}{x}{i}" for bus, width in (("DI", 18), ("AD", 14), ("CS", 3)) for i in range(width)),
        *(f"{control}{x}" for control in ("CE", "OCE", "CLK", "WE", "RST")),
    )
]
_RAM_OUTPUTS = [f"DO{x}{i}" for x in "AB" for i in range(18)]
_RAM_SETTINGS = (
    "DATA_WIDTH_A DATA_WIDTH_B REGMODE_A REGMODE_B CSDECODE_A CSDECODE_B WRITEMODE_A WRITEMODE_B RESETMODE "
    "ASYNC_RESET_RELEASE WID GSR INIT_DATA"
)


def _lut(pins: str, part: Instance) -> None:
    table = part.contents("init" if "init" in part.cell.parameters else "INIT", width=16)
    part.table(table, [part.pin(pin, LOW) for pin in pins], "Z")


def _carry(part: Instance) -> None:
    carry = part.pin("CIN", LOW)
    for half in (0, 1):
        init, passes = part.contents(f"INIT{half}", width=16), int(part.choice(f"INJECT1_{half}", "YES", "NO") == "NO")
        pins = [*(part.pin(f"{pin}{half}", LOW) for pin in "ABCD"), carry]
        rows = [(init >> row % 16 & 1, init >> row % 4 & passes, row // 16) for row in range(32)]
        total = sum((value ^ carried & passes) << row for row, (value, _, carried) in enumerate(rows))
        onward = sum((carried if value else made) << row for row, (value, made, carried) in enumerate(rows))
        part.table(total, pins, f"S{half}", shared=True)
        carry = part.table(onward, pins, "COUT" if half else "MIDDLE", shared=True)


def _flop(part: Instance) -> None:
    if not part.cell.parameters and part.raw.follow(part.pin("CE", HIGH)) not in CONSTANTS:
        raise part.refuse("CE is connected, but CEMUX is not set; for BLIF use Yosys's `write_blif -param`")
    part.choice("LSRMODE", "LSR")
    value, enable = int(part.choice("REGSET", "RESET", "SET") == "SET"), part.choice("CEMUX", "1", "0", "CE", "INV")
    reset = Override(part.pin("LSR", LOW), int(part.choice("LSRMUX", "LSR", "INV") == "LSR"), value)
    enabling = part.pin("CE") if enable in ("CE", "INV") else CONSTANTS[enable == "1"]
    controls: list[tuple[str, int, str | None]] = [(enabling, int(enable == "INV"), None)]
    is_timed = part.choice("SRMODE", "LSR_OVER_CE", "ASYNC") != "ASYNC"
    if is_timed:
        controls.append((reset.net, reset.level, CONSTANTS[value]))
    clock = (part.pin("CLK"), part.choice("CLKMUX", "CLK", "INV") == "CLK")
    part.flop(clock, controls, overrides=[] if is_timed else [reset], initial=value, data=part.pin("DI"))


def _ram_pin(part: Instance, pin: str) -> str:
    """Each pin has a multiplexer, which can invert it or tie it off."""
    choice = part.choice(f"{pin}MUX", pin, "INV", "0", "1")
    return CONSTANTS[int(choice)] if choice.isdigit() else part.inverted(part.pin(pin, LOW), choice == "INV")


def _rom(part: Instance) -> None:
    pins = {pin: _ram_pin(part, pin) for pin in _RAM_INPUTS}
    for pin in _RAM_OUTPUTS:
        part.choice(f"{pin}MUX", pin)
    part.choice("INIT_DATA", "STATIC")
    used = [x for x in "BA" if part.raw.follow(pins[f"CE{x}"]) != LOW]
    part.require_rom([pins[f"WE{x}"] for x in used], [pins[f"RST{x}"] for x in used], _CONTENTS)
    slots = part.memory(_CONTENTS, 320)
    words = [slots[at : at + 18] for at in range(0, len(slots), 20)]
    for side in used:
        part.choice(f"REGMODE_{side}", "NOREG")
        width, wanted = (
            part.only_number(f"DATA_WIDTH_{side}", 18, 1, 2, 4, 9, 36),
            part.number(f"CSDECODE_{side}", width=3),
        )
        content = "".join(word if width >= 9 else word[:8] + word[9:17] for word in words)
        names = _RAM_OUTPUTS if width == 36 else [f"DO{side}{i}" for i in range(width)]
        outputs = {part.out(pin): (reader(content, width, i), 0) for i, pin in enumerate(names)}
        address = [pins[f"AD{side}{i}"] for i in range(width.bit_length() - 1, 14)]
        selected = [part.inverted(pins[f"CS{side}{i}"], not wanted >> i & 1) for i in range(3)]
        label = "data" if side == used[0] else f"data_{side.lower()}"
        part.rom_port((pins[f"CLK{side}"], True), [pins[f"CE{side}"], *selected], address, outputs, label)
        if width == 36:
            break


def _pad(part: Instance) -> None:
    if part.choice("DIR", "INPUT", "OUTPUT") == "INPUT":
        part.wire("O", part.pin("B"))
    elif part.raw.follow(part.pin("T", LOW)) == LOW:
        part.wire("B", part.pin("I"))
    else:
        raise part.refuse("it is a tri-state driver; bring its data and its enable out as two outputs")


CELLS = {
    "LUT2": CellType(functools.partial(_lut, "AB"), "A B Z", "INIT init"),
    "LUT4": CellType(functools.partial(_lut, "ABCD"), "A B C D Z", "INIT init"),
    "INV": CellType(lambda part: part.logic(lambda a: ~a, "A", "Z"), "A Z"),
    "PFUMX": multiplexer("BLUT ALUT C0", "Z"),
    "L6MUX21": multiplexer("D0 D1 SD", "Z"),
    "VLO": tie("Z", LOW),
    "VHI": tie("Z", HIGH),
    "CCU2C": CellType(_carry, "CIN A0 B0 C0 D0 A1 B1 C1 D1 S0 S1 COUT", "INIT0 INIT1 INJECT1_0 INJECT1_1"),
    "TRELLIS_FF": CellType(_flop, "CLK LSR CE DI M Q", "GSR CEMUX CLKMUX LSRMUX SRMODE REGSET LSRMODE"),
    "TRELLIS_IO": CellType(_pad, "B I T O", "DIR"),
    **dict.fromkeys(("IB", "IBPU", "IBPD", "OB"), buffer("I", "O")),
    "DP16KD": CellType(
        _rom,
        " ".join(_RAM_INPUTS + _RAM_OUTPUTS),
        " ".join([_RAM_SETTINGS, *_CONTENTS, *(f"{pin}MUX" for pin in _RAM_INPUTS + _RAM_OUTPUTS)]),
    ),
}
