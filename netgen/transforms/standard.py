"""AES MixColumns, and the encoder of a code."""

import numpy as np

from netgen.codes.code import Code
from netgen.support import limits
from netgen.support.errors import InputError
from netgen.transforms.transform import Transform


def _mix_column(column: int) -> int:
    """FIPS 197: out[i] = 2·a[i] + 3·a[i+1] + a[i+2] + a[i+3] in GF(2^8). Byte 0 is the lowest."""
    a = list(column.to_bytes(4, "little")) * 2
    doubled = [byte << 1 ^ (0x11B if byte & 0x80 else 0) for byte in a]
    mixed = (doubled[i] ^ doubled[i + 1] ^ a[i + 1] ^ a[i + 2] ^ a[i + 3] for i in range(4))
    return int.from_bytes(bytes(mixed), "little")


def mix_columns() -> Transform:
    rows = [[_mix_column(1 << i) >> j & 1 for j in range(32)] for i in range(32)]
    return Transform(rows, name="aes-mixcolumns")


def encoder(code: Code, name: str) -> Transform:
    if code.k == 0:
        raise InputError(f"{name}: the checks have full rank, so there is nothing to encode; use another code")
    limits.require_matrix(name, code.k, code.n)
    return Transform(code.encode(np.eye(code.k, dtype=np.uint8)), name=name)
