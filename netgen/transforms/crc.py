"""CRCs, in the parameter model of the RevEng catalogue."""

import re
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from netgen.support import limits
from netgen.support.bits import from_int, unpack
from netgen.support.errors import InputError, one_of, quoted, unknown, whole_number
from netgen.transforms.crc_catalogue import TABLE
from netgen.transforms.state_space import Machine, product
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


def _catalogue() -> dict[str, Crc]:
    """By every name and alias."""
    found: dict[str, Crc] = {}
    for line in TABLE.splitlines():
        name, *numbers, reflected = line.split()[:5]
        width, (poly, init, xorout) = int(name[4:].partition("/")[0]), (int(x, 16) for x in numbers)
        crc = Crc(width, poly, init, reflected == "both", reflected != "-", xorout)
        found |= dict.fromkeys([name, *line.split()[5:]], crc)
    return found


CATALOGUE = _catalogue()


def _custom_crc(text: str) -> Crc:
    settings: dict[str, Any] = {}
    for setting in re.sub(r'name=("[^"]*"|\S*)', "", text).replace(",", " ").split():
        key, _, value = setting.lower().partition("=")
        one_of("CRC parameter", key, [*(field.name for field in fields(Crc)), "check", "residue"])
        try:
            settings[key] = _TRUTH[value] if key.startswith("ref") else int(value, 0)
        except (KeyError, ValueError):
            form = "true or false" if key.startswith("ref") else "a number such as 0x1021"
            raise InputError(f"cannot read the CRC's {quoted(setting)}; {key} must be {form}") from None
    if not {"width", "poly"} <= set(settings):
        raise InputError("a custom CRC needs width and poly, as crc:width=16,poly=0x1021:64")
    if ("refin" in settings) != ("refout" in settings):
        raise InputError("a custom CRC needs both refin and refout, or neither; give the other too")
    check, _ = settings.pop("check", None), settings.pop("residue", None)
    crc = Crc(**settings)
    if check is not None and check != (found := crc_transform(crc, 9, "")(int.from_bytes(b"123456789", "little"))):
        raise InputError(f"these CRC parameters have the check value {found:#x}, not {check:#x}; copy them again")
    return crc


def parse_crc(name: str) -> Crc:
    """A name from the catalogue, a line of it, or parameters such as `width=16,poly=0x1021`."""
    if "=" in name:
        return _custom_crc(name)
    if name.upper() not in CATALOGUE:
        raise unknown("CRC", name, CATALOGUE)
    return CATALOGUE[name.upper()]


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


def crc_machine(crc: Crc, name: str) -> Machine:
    """A byte a step. The state is the CRC of the bytes so far."""
    modulus, rows = crc.poly | 1 << crc.width, []
    for bit in range(crc.width):
        value = 1 << bit
        for _ in range(8):
            value = value << 1 ^ (modulus if value >> crc.width - 1 else 0)
        rows.append(from_int(value, crc.width))
    order = slice(None, None, -1 if crc.refout else 1)
    shift, xorout = np.array(rows)[order, order], from_int(crc.xorout, crc.width)
    step = Transform(np.vstack([shift, crc_transform(crc, 1, name).matrix]), product(xorout, shift) ^ xorout, name=name)
    return Machine(step, from_int(crc.init, crc.width)[order] ^ xorout)
