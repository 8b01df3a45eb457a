"""The cells of AMD's 7 series, and the carry chain of UltraScale. Each output is one gate."""

import functools

from netgen.formats.netlists.cells import CellType, Instance, buffer, multiplexer, reader, tie
from netgen.formats.netlists.functions import table_of
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Flop, Override

_PLACEMENT = "LOC XON MSGON"
_ELECTRICAL = f"{_PLACEMENT} IOSTANDARD DRIVE SLEW CAPACITANCE CCIO_EN IBUF_LOW_PWR IBUF_DELAY_VALUE IFD_DELAY_VALUE"
_RESETS = {"R": "R", "S": "S", "C": "CLR", "P": "PRE"}
_RAM_CONTROLS = {
    "A": ("CLKARDCLK", "ENARDEN", "RSTRAMARSTRAM", "ADDRARDADDR"),
    "B": ("CLKBWRCLK", "ENBWREN", "RSTRAMB", "ADDRBWRADDR"),
}
_RAM_INVERTIBLE = (
    "CLKARDCLK",
    "CLKBWRCLK",
    "ENARDEN",
    "ENBWREN",
    "RSTRAMARSTRAM",
    "RSTRAMB",
    "RSTREGARSTREG",
    "RSTREGB",
)
_RAM_FEATURES = {"EN_ECC_READ": "FALSE", "EN_ECC_WRITE": "FALSE", "RAM_EXTENSION_A": "NONE", "RAM_EXTENSION_B": "NONE"}
_RAM_SETTINGS = (
    "DOA_REG DOB_REG INIT_A INIT_B INIT_FILE RAM_MODE READ_WIDTH_A READ_WIDTH_B WRITE_WIDTH_A WRITE_WIDTH_B SRVAL_A "
    "SRVAL_B WRITE_MODE_A WRITE_MODE_B RSTREG_PRIORITY_A RSTREG_PRIORITY_B RDADDR_COLLISION_HWCONFIG "
    f"SIM_COLLISION_CHECK SIM_DEVICE {_PLACEMENT}"
)


def _is_inverted(part: Instance, pin: str) -> int:
    return part.number(f"IS_{pin}_INVERTED") & 1


def _lut(inputs: int, part: Instance) -> None:
    part.table(part.contents("INIT"), [part.pin(f"I{i}") for i in range(inputs)], "O")


def _double_lut(part: Instance) -> None:
    for inputs in (6, 5):
        part.table(part.contents("INIT"), [part.pin(f"I{i}") for i in range(inputs)], f"O{inputs}", shared=True)


def _carry(part: Instance) -> None:
    width = int(part.cell.kind[-1])
    carry = part.raw.helper("or", [part.pin("CI", LOW), part.pin("CYINIT", LOW)], part.line)
    for bit, (select, data) in enumerate(zip(part.bus("S", width), part.bus("DI", width), strict=True)):
        if bit == 4 and part.choice("CARRY_TYPE", "SINGLE_CY8", "DUAL_CY4") == "DUAL_CY4":
            carry = part.pin("CI_TOP")
        part.table(0b0110, [select, carry], "O", bit, shared=True)
        carry = part.table(table_of(lambda s, c, d: c if s else d, 3), [select, carry, data], "CO", bit, shared=True)


def _flop(style: str, falling: bool, part: Instance) -> None:
    pin, value = _RESETS[style], int(style in "SP")
    reset = Override(part.pin(pin), 1 - _is_inverted(part, pin), value)
    controls: list[tuple[str, int, str | None]] = [(part.pin("CE"), 0, None)]
    if style in "RS":
        controls.append((reset.net, reset.level, CONSTANTS[value]))
    part.flop(
        (part.pin("C"), falling == _is_inverted(part, "C")),
        controls,
        overrides=[] if style in "RS" else [reset],
        initial=part.number("INIT", value) & 1,
        data=part.inverted(part.pin("D"), _is_inverted(part, "D")),
    )


def _shift_register(depth: int, part: Instance) -> None:
    """Each bit is a fault site, and the multiplexer that reads them is not."""
    raw, line, name, falling = part.raw, part.line, part.cell.name, bool(_is_inverted(part, "CLK"))
    stages = [f"{name} stage {i}" for i in range(depth)]
    for i, (net, before) in enumerate(zip(stages, [part.pin("D"), *stages], strict=False)):
        data = raw.select(part.pin("CE"), before, net, line)
        raw.drive(net, Flop(f"{name}.bit[{i}]", data, line, part.pin("CLK"), falling, part.number("INIT") >> i & 1))
    if depth == 32:
        part.wire("Q31", stages[-1])
    for select in part.bus("A", 5) if depth == 32 else [part.pin(f"A{i}") for i in range(4)]:
        stages = [raw.select(select, high, low, line) for low, high in zip(stages[::2], stages[1::2], strict=True)]
    part.wire("Q", stages[0])


def _contents(prefix: str, size: int) -> list[str]:
    return [f"{prefix}_{i:02X}" for i in range(size * (8 if prefix == "INITP" else 64))]


def _rom(size: int, part: Instance) -> None:
    """`size` is in units of 18 kilobits."""
    pins, is_wide = part.cell.pins, part.choice("RAM_MODE", "TDP", "SDP") == "SDP"
    for feature, off in {"INIT_FILE": "NONE", **_RAM_FEATURES}.items():
        part.choice(feature, off)
    sides = [x for x in "AB"[: 2 - is_wide] if part.only_number(f"READ_WIDTH_{x}", 0, 1, 2, 4, 9, 18, 36, 72)]
    for side in sides:
        part.only_number(f"DO{side}_REG", 0)
        clock, enable, reset, address = _RAM_CONTROLS[side]
        resets = [part.inverted(part.raw.follow(part.pin(reset, LOW)), _is_inverted(part, reset))]
        part.require_rom(pins.get("WEA", []) + pins.get("WEBWE", []), resets, _contents("INIT", size))
        width, outputs = part.number(f"READ_WIDTH_{side}"), {}
        if width > 18 * size * (1 + is_wide):
            raise part.refuse(f"READ_WIDTH_{side} = {width} is too wide for its mode; correct it")
        halves = "AB" if is_wide and width > 18 * size else side
        data_bits, parity_bits = (width - width // 9) // len(halves), width // 9 // len(halves)
        for suffix, count, first in (("", data_bits, 0), ("P", parity_bits, data_bits)):
            content = part.memory(_contents(f"INIT{suffix}", size), 256)
            for number, half in enumerate(halves):
                for i, net in enumerate(pins.get(f"DO{suffix}{half}DO{suffix}", [])[:count]):
                    initial = part.number(f"INIT_{half}") >> first + i & 1
                    outputs[net] = (reader(content, count * len(halves), number * count + i), initial)
        enables = [part.inverted(part.pin(enable), _is_inverted(part, enable))]
        lines = part.bus(address, 13 + size)[width.bit_length() - 1 :]
        label = "data" if side == sides[0] else "data_b"
        part.rom_port((part.pin(clock), not _is_inverted(part, clock)), enables, lines, outputs, label)


def _block_ram(size: int) -> CellType:
    buses = {"DIADI DIBDI DOADO DOBDO": 16, "DIPADIP DIPBDIP DOPADOP DOPBDOP WEA": 2, "WEBWE": 4}
    pins = [f"{pin}:{width * size}" for names, width in buses.items() for pin in names.split()]
    pins += [*_RAM_INVERTIBLE, "REGCEAREGCE REGCEB", f"ADDRARDADDR:{12 + 2 * size} ADDRBWRADDR:{12 + 2 * size}"]
    parameters = [_RAM_SETTINGS, *(f"IS_{pin}_INVERTED" for pin in _RAM_INVERTIBLE)]
    if size == 2:
        pins.append("CASCADEINA CASCADEINB CASCADEOUTA CASCADEOUTB INJECTDBITERR INJECTSBITERR DBITERR SBITERR")
        pins.append("ECCPARITY:8 RDADDRECC:9")
        parameters += _RAM_FEATURES
    parameters += _contents("INIT", size) + _contents("INITP", size)
    return CellType(functools.partial(_rom, size), " ".join(pins), " ".join(parameters))


CELLS = {
    **{
        f"LUT{n}": CellType(
            functools.partial(_lut, n), " ".join(f"I{i}" for i in range(n)) + " O", f"INIT {_PLACEMENT}"
        )
        for n in range(1, 7)
    },
    "LUT6_2": CellType(_double_lut, "I0 I1 I2 I3 I4 I5 O5 O6", f"INIT {_PLACEMENT}"),
    "INV": CellType(lambda part: part.logic(lambda a: ~a, "I", "O"), "I O", _PLACEMENT),
    **dict.fromkeys(("MUXF7", "MUXF8", "MUXF9"), multiplexer("I0 I1 S", "O", _PLACEMENT)),
    "MUXCY": multiplexer("DI CI S", "O", _PLACEMENT),
    "XORCY": CellType(lambda part: part.logic(lambda a, b: a ^ b, "CI LI", "O"), "CI LI O", _PLACEMENT),
    "CARRY4": CellType(_carry, "CI CYINIT DI:4 S:4 O:4 CO:4", _PLACEMENT),
    "CARRY8": CellType(_carry, "CI CI_TOP DI:8 S:8 O:8 CO:8", f"CARRY_TYPE {_PLACEMENT}"),
    "GND": tie("G", LOW),
    "VCC": tie("P", HIGH),
    **dict.fromkeys(("IBUF", "IBUFG", "OBUF", "BUFG", "BUFH"), buffer("I", "O", _ELECTRICAL)),
    **{
        f"FD{style}E{'_1' * falling}": CellType(
            functools.partial(_flop, style, falling),
            f"C CE D Q {reset}",
            f"INIT IS_C_INVERTED IS_D_INVERTED IS_{reset}_INVERTED {_PLACEMENT}",
        )
        for style, reset in _RESETS.items()
        for falling in (False, True)
    },
    "SRL16E": CellType(
        functools.partial(_shift_register, 16), "A0 A1 A2 A3 CE CLK D Q", f"INIT IS_CLK_INVERTED {_PLACEMENT}"
    ),
    "SRLC32E": CellType(
        functools.partial(_shift_register, 32), "A:5 CE CLK D Q Q31", f"INIT IS_CLK_INVERTED {_PLACEMENT}"
    ),
    "RAMB18E1": _block_ram(1),
    "RAMB36E1": _block_ram(2),
}
