"""Systematic Reed-Solomon encoders on bytes. The state is the parity, with the first byte to be sent lowest."""

import math
from dataclasses import dataclass

import numpy as np

from netgen.support.bits import unpack
from netgen.support.errors import InputError
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform

_ORDER = 255


@dataclass(frozen=True)
class ReedSolomon:
    """The roots are α^(step·j) from j = `first`. With `dual`, bytes are in the basis dual to the powers of α^dual."""

    n: int
    k: int
    poly: int = 0x11D
    first: int = 0
    step: int = 1
    dual: int | None = None


NAMED = {
    "ccsds": ReedSolomon(255, 223, 0x187, 112, 11, dual=117),
    "ccsds-conventional": ReedSolomon(255, 223, 0x187, 112, 11),
    "dvb": ReedSolomon(204, 188),
}


class _Field:
    def __init__(self, poly: int, name: str) -> None:
        self.powers = [1]
        for _ in range(_ORDER - 1):
            self.powers.append(self.powers[-1] << 1 ^ (poly if self.powers[-1] & 0x80 else 0))
        if poly >> 8 != 1 or sorted(self.powers) != list(range(1, 256)):
            raise InputError(f"{name}: {poly:#x} is not a primitive polynomial of degree 8; give one, as poly=0x11d")
        self.logs = {value: power for power, value in enumerate(self.powers)}

    def times(self, a: int, b: int) -> int:
        return a and b and self.powers[(self.logs[a] + self.logs[b]) % _ORDER]

    def trace(self, value: int) -> int:
        total = 0
        for _ in range(8):
            total, value = total ^ value, self.times(value, value)
        return total

    def dual_byte(self, value: int, power: int) -> int:
        return sum(self.trace(self.times(value, self.powers[power * i % _ORDER])) << 7 - i for i in range(8))


def reed_solomon_machine(code: ReedSolomon, name: str) -> Machine:
    if not 0 < code.k < code.n <= _ORDER or math.gcd(code.step, _ORDER) != 1:
        raise InputError(f"{name}: needs 0 < K < N <= 255, and a step that shares no factor with 255; correct them")
    field, generator = _Field(code.poly, name), [1]
    for j in range(code.first, code.first + code.n - code.k):
        root = field.powers[code.step * j % _ORDER]
        generator = [a ^ field.times(b, root) for a, b in zip([*generator, 0], [0, *generator], strict=True)]
    written = [x if code.dual is None else field.dual_byte(x, code.dual) for x in range(256)]
    scaled = [[written[field.times(written.index(1 << bit), x)] for x in generator[1:]] for bit in range(8)]
    states = 8 * (code.n - code.k)
    feedback = unpack(np.array(scaled, np.uint8), states)
    step = np.vstack([feedback, np.eye(states - 8, states, dtype=np.uint8), feedback])
    return Machine(Transform(step, name=name), np.zeros(states, np.uint8))
