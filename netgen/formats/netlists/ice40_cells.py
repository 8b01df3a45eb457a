"""The cells of Lattice's iCE40. Each output is one gate."""

import functools
import itertools

from netgen.formats.netlists.cells import CellType, Instance, buffer
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Override

_CONTENTS = [f"INIT_{i:X}" for i in range(16)]


def _lut(part: Instance) -> None:
    part.table(part.contents("LUT_INIT"), [part.pin(f"I{i}", LOW) for i in range(4)], "O")


def _flop(falling: str, enabled: str, reset: str, part: Instance) -> None:
    """The enable also gates a synchronous reset."""
    value = int(reset.endswith("S"))
    timed = [(part.pin(reset[-1]), 1, CONSTANTS[value])] if len(reset) == 2 else []
    overrides = [Override(part.pin(reset), 1, value)] if len(reset) == 1 else []
    hold = [(part.pin("E", HIGH), 0, None)] if enabled else []
    part.flop((part.pin("C"), not falling), [*timed, *hold], overrides=overrides)


def _rom(part: Instance) -> None:
    part.choice("INIT_FILE", "")
    is_idle = part.raw.follow(part.pin("WCLKE", HIGH)) == LOW
    part.require_rom([] if is_idle else [part.pin("WE", LOW)], [], _CONTENTS)
    content, span = part.memory(_CONTENTS, 256), 1 << part.only_number("READ_MODE", 0, 1, 2, 3)
    shown, outputs = max(0, span // 2 - 1), {}  # in the narrow modes, one pin in each span carries data

    def read(pin: int, address: int) -> int:
        return int(content[16 * (address % 256) + pin - shown + address // 256])

    for pin, net in enumerate(part.bus("RDATA")[:16]):
        if pin % span == shown:
            outputs[net] = (functools.partial(read, pin), 0)
        else:
            part.wire("RDATA", LOW, pin)
    is_falling = "NR" in part.cell.kind
    clock, enables = part.pin("RCLKN" if is_falling else "RCLK"), [part.pin("RE", LOW), part.pin("RCLKE", HIGH)]
    part.rom_port((clock, not is_falling), enables, part.bus("RADDR", 7 + span.bit_length()), outputs)


def _pad(part: Instance) -> None:
    """A plain input, or a plain output."""
    if part.only_number("PIN_TYPE", 0b000001, 0b011001, 0b011000) > 1:
        part.wire("PACKAGE_PIN", part.pin("D_OUT_0"))
    if part.number("PIN_TYPE") & 1:
        part.wire("D_IN_0", part.pin("PACKAGE_PIN"))
    if part.cell.kind == "SB_GB_IO":
        part.wire("GLOBAL_BUFFER_OUTPUT", part.pin("PACKAGE_PIN"))


_PAD_PINS = (
    "PACKAGE_PIN LATCH_INPUT_VALUE CLOCK_ENABLE INPUT_CLK OUTPUT_CLK OUTPUT_ENABLE D_OUT_0 D_OUT_1 D_IN_0 D_IN_1"
)
_PAD_PARAMETERS = "PIN_TYPE PULLUP NEG_TRIGGER IO_STANDARD"
CELLS = {
    "SB_LUT4": CellType(_lut, "I0 I1 I2 I3 O", "LUT_INIT"),
    "SB_CARRY": CellType(lambda part: part.logic(lambda *bits: sum(bits) > 1, "I0 I1 CI", "CO"), "I0 I1 CI CO"),
    "SB_GB": buffer("USER_SIGNAL_TO_GLOBAL_BUFFER", "GLOBAL_BUFFER_OUTPUT"),
    "SB_IO": CellType(_pad, _PAD_PINS, _PAD_PARAMETERS),
    "SB_GB_IO": CellType(_pad, f"{_PAD_PINS} GLOBAL_BUFFER_OUTPUT", _PAD_PARAMETERS),
    **{
        f"SB_DFF{falling}{enabled}{reset}": CellType(
            functools.partial(_flop, falling, enabled, reset), f"C D Q {enabled} {reset[-1:]}"
        )
        for falling, enabled, reset in itertools.product(("", "N"), ("", "E"), ("", "R", "S", "SR", "SS"))
    },
    **{
        f"SB_RAM40_4K{read and 'NR'}{write and 'NW'}": CellType(
            _rom,
            f"RDATA:16 RCLK{read} RCLKE RE RADDR:11 WCLK{write} WCLKE WE WADDR:11 MASK:16 WDATA:16",
            " ".join(["READ_MODE WRITE_MODE INIT_FILE", *_CONTENTS]),
        )
        for read, write in itertools.product(("", "N"), repeat=2)
    },
}
