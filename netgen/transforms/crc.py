"""CRCs of fixed-length messages, in the parameter model of the RevEng catalogue."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from netgen import limits
from netgen.bits import from_int, unpack
from netgen.errors import InputError, one_of, quoted, unknown, whole_number
from netgen.transforms.transform import Transform


@dataclass(frozen=True)
class Crc:
    """`poly` leaves out the top term. `refin` takes each byte lowest bit first; `refout` mirrors the result."""

    width: int
    poly: int
    init: int = 0
    refin: bool = False
    refout: bool = False
    xorout: int = 0

    def __post_init__(self) -> None:
        whole_number("the CRC width", self.width, 1, 1024)
        for name in ("poly", "init", "xorout"):
            if not 0 <= getattr(self, name) < 1 << self.width:
                raise InputError(
                    f"the CRC's {name} {getattr(self, name):#x} does not fit in {self.width} bits; "
                    "write the polynomial without its top term"
                )


_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_ONES32, _ONES64 = (1 << 32) - 1, (1 << 64) - 1
CATALOGUE = {
    "CRC-5/USB": Crc(5, 0x05, 0x1F, True, True, 0x1F),
    "CRC-7/MMC": Crc(7, 0x09),
    "CRC-8/SMBUS": Crc(8, 0x07),
    "CRC-8/AUTOSAR": Crc(8, 0x2F, 0xFF, xorout=0xFF),
    "CRC-8/MAXIM-DOW": Crc(8, 0x31, 0, True, True),
    "CRC-8/SAE-J1850": Crc(8, 0x1D, 0xFF, xorout=0xFF),
    "CRC-10/ATM": Crc(10, 0x233),
    "CRC-11/FLEXRAY": Crc(11, 0x385, 0x01A),
    "CRC-12/UMTS": Crc(12, 0x80F, refout=True),
    "CRC-15/CAN": Crc(15, 0x4599),
    "CRC-16/ARC": Crc(16, 0x8005, 0, True, True),
    "CRC-16/IBM-3740": Crc(16, 0x1021, 0xFFFF),
    "CRC-16/IBM-SDLC": Crc(16, 0x1021, 0xFFFF, True, True, 0xFFFF),
    "CRC-16/KERMIT": Crc(16, 0x1021, 0, True, True),
    "CRC-16/MODBUS": Crc(16, 0x8005, 0xFFFF, True, True),
    "CRC-16/T10-DIF": Crc(16, 0x8BB7),
    "CRC-16/USB": Crc(16, 0x8005, 0xFFFF, True, True, 0xFFFF),
    "CRC-16/XMODEM": Crc(16, 0x1021),
    "CRC-17/CAN-FD": Crc(17, 0x1685B),
    "CRC-21/CAN-FD": Crc(21, 0x102899),
    "CRC-24/BLE": Crc(24, 0x00065B, 0x555555, True, True),
    "CRC-24/LTE-A": Crc(24, 0x864CFB),
    "CRC-24/OPENPGP": Crc(24, 0x864CFB, 0xB704CE),
    "CRC-32/ISO-HDLC": Crc(32, 0x04C11DB7, _ONES32, True, True, _ONES32),
    "CRC-32/AUTOSAR": Crc(32, 0xF4ACFB13, _ONES32, True, True, _ONES32),
    "CRC-32/BZIP2": Crc(32, 0x04C11DB7, _ONES32, xorout=_ONES32),
    "CRC-32/CKSUM": Crc(32, 0x04C11DB7, xorout=_ONES32),
    "CRC-32/ISCSI": Crc(32, 0x1EDC6F41, _ONES32, True, True, _ONES32),
    "CRC-32/MPEG-2": Crc(32, 0x04C11DB7, _ONES32),
    "CRC-64/ECMA-182": Crc(64, 0x42F0E1EBA9EA3693),
    "CRC-64/GO-ISO": Crc(64, 0x1B, _ONES64, True, True, _ONES64),
    "CRC-64/XZ": Crc(64, 0x42F0E1EBA9EA3693, _ONES64, True, True, _ONES64),
}
_ALIASES = {
    "CRC-8": "CRC-8/SMBUS",
    "CRC-8/MAXIM": "CRC-8/MAXIM-DOW",
    "CRC-16": "CRC-16/ARC",
    "CRC-16/CCITT": "CRC-16/KERMIT",
    "CRC-16/CCITT-FALSE": "CRC-16/IBM-3740",
    "CRC-16/X-25": "CRC-16/IBM-SDLC",
    "CRC-24": "CRC-24/OPENPGP",
    "CRC-32": "CRC-32/ISO-HDLC",
    "CRC-32C": "CRC-32/ISCSI",
    "CRC-32/POSIX": "CRC-32/CKSUM",
    "CRC-64": "CRC-64/ECMA-182",
}


def _custom_crc(text: str) -> Crc:
    settings: dict[str, Any] = {}
    for setting in text.replace(",", " ").split():
        key, _, value = setting.lower().partition("=")
        one_of("CRC parameter", key, (field.name for field in fields(Crc)))
        try:
            settings[key] = _TRUTH[value] if key.startswith("ref") else int(value, 0)
        except (KeyError, ValueError):
            form = "true or false" if key.startswith("ref") else "a number such as 0x1021"
            raise InputError(f"cannot read the CRC's {quoted(setting)}; {key} must be {form}") from None
    if not {"width", "poly"} <= set(settings):
        raise InputError("a custom CRC needs width and poly, as crc:width=16,poly=0x1021:64")
    if ("refin" in settings) != ("refout" in settings):
        raise InputError("a custom CRC needs both refin and refout, or neither; give the other too")
    return Crc(**settings)


def parse_crc(name: str) -> Crc:
    """A name from the catalogue, or parameters such as `width=16,poly=0x1021`."""
    if "=" in name:
        return _custom_crc(name)
    key = _ALIASES.get(name.upper(), name.upper())
    if key not in CATALOGUE:
        raise unknown("CRC", name, [*_ALIASES, *CATALOGUE])
    return CATALOGUE[key]


def crc_transform(crc: Crc, message_bytes: int, name: str) -> Transform:
    length = 8 * message_bytes
    limits.require_matrix(name, length, crc.width)
    modulus = crc.poly | 1 << crc.width

    def times_x(value: int) -> int:
        return value << 1 ^ (modulus if value >> crc.width - 1 else 0)

    # The bit that is shifted in i steps before the end adds x^(width + i), modulo the polynomial.
    powers, power, start = [], crc.poly, crc.init
    for _ in range(length):
        powers.append(power.to_bytes(-(-crc.width // 8), "little"))
        power, start = times_x(power), times_x(start)
    rows = unpack(np.frombuffer(b"".join(reversed(powers)), np.uint8).reshape(length, -1), crc.width)
    offset = from_int(start, crc.width)
    if not crc.refin:
        rows = rows.reshape(message_bytes, 8, -1)[:, ::-1].reshape(length, -1)
    if crc.refout:
        rows, offset = rows[:, ::-1], offset[::-1]
    return Transform(rows, offset ^ from_int(crc.xorout, crc.width), name=name)
