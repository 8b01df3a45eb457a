"""The values of one port, cycle by cycle."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netgen.circuit.ports import NamedPort
from netgen.support.bits import Bits, unpack
from netgen.support.errors import InputError, quoted


@dataclass(frozen=True)
class Column:
    """`unknown` has, for each value, the bits that were x or z. Those are 0 in the value."""

    port: NamedPort
    values: Sequence[int]
    unknown: Sequence[int] | None = None


def as_bits(values: Sequence[int], width: int) -> Bits:
    size = -(-width // 8)
    packed = np.frombuffer(b"".join(value.to_bytes(size, "little") for value in values), np.uint8)
    return unpack(packed.reshape(len(values), size), width)


def fitted(value: Any, port: NamedPort, where: str) -> int:
    """A negative number is taken in two's complement."""
    is_exact = isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 2**53
    if not is_exact and not isinstance(value, numbers.Integral | np.bool_):
        raise InputError(f"{where}: {port.name} is {quoted(value)}; give an exact whole number")
    value = int(value)
    if not -(1 << port.width - 1) <= value < 1 << port.width:
        shown = f"{value:#x}" if value.bit_length() < 300 else "the value"
        raise InputError(f"{where}: {shown} is too wide for the {port.width} bit(s) of {port.name}; correct it")
    return value % (1 << port.width)


def ports_by_name(ports: Sequence[NamedPort]) -> dict[str, NamedPort]:
    """Each port, and each bit of a vector as a port of its own. Where two share a name, the input is meant."""
    found: dict[str, NamedPort] = {}
    for port in sorted(ports, key=lambda port: port.direction != "output"):
        if port.span is not None:
            pairs = zip(port.bit_names, port.bits, strict=True)
            found |= {name: NamedPort(name, port.direction, (bit,)) for name, bit in pairs}
        found[port.name] = port
    return found
