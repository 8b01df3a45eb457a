"""Test patterns: Atalanta's .test and .vec, or plain lines of bits. The first bit of a line is input 0."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from netgen.support.bits import Bits
from netgen.support.errors import InputError, InputWarning, quoted
from netgen.support.files import PathLike, read_text

_NUMBERED = re.compile(r"\d+\s*:\s*(\S+)(?:\s+([01]+))?(?:\s.*)?")


@dataclass(frozen=True)
class Patterns:
    """`responses` has the fault-free outputs by line and row, where the file states them."""

    vectors: Bits
    input_names: list[str]
    responses: dict[tuple[int, int], str]


def _header(content: str, width: int, where: str) -> list[str] | None:
    """The names in a line above the patterns, if it is one."""
    words = [word for word in re.split(r'[\s,;"]+', content) if word]
    if _NUMBERED.fullmatch(content) or not content.upper().strip(' \t,;"01X-_.'):
        return None
    if len(words) == width > 1 and len(set(words)) == width and not {"0", "1"} & set(words[1:]):
        return words
    if not re.match(r"[^\W\d]{2}", words[0]) or {"0", "1"} & set(words):
        return None
    warnings.warn(f"{where}: skipped {quoted(content)} as a title", InputWarning, stacklevel=3)
    return []


def read_patterns(path: PathLike, width: int) -> Patterns:
    rows: list[Bits] = []
    names: list[str] = []
    responses, section = {}, ""
    for line, content in enumerate(read_text(path).split("\n"), 1):
        content = re.sub(r"(#|//).*", "", content).strip()
        if content.startswith("*"):
            section = "".join(re.findall(r"primary (inputs|outputs)", content.lower())[:1])
        elif section and not rows and ":" not in content:
            names += content.split() if section == "inputs" else []
        elif not rows and not names and (header := _header(content, width, f"{path}:{line}")) is not None:
            names = header
        elif content.strip(',;"') and content.upper() != "END":
            numbered = _NUMBERED.fullmatch(content)
            bits = numbered[1] if numbered else re.sub(r'\.0+\b|[\s,;"_]', "", content)
            if not bits or bits.strip("01"):
                cause = (
                    "has don't-care bits; fill them"
                    if set(bits.upper()) <= set("01X-")
                    else "is not a pattern; remove it"
                )
                raise InputError(f"{path}:{line}: {quoted(content)} {cause}")
            if len(bits) != width:
                raise InputError(
                    f"{path}:{line}: the pattern has {len(bits)} bits, but the circuit takes {width}; check the file"
                )
            if numbered and numbered[2]:
                responses[line, len(rows)] = numbered[2]
            rows.append(np.frombuffer(bits.encode(), np.uint8) - ord("0"))
    if not rows:
        raise InputError(f"{path}: holds no patterns; give one line of {width} bits for each")
    return Patterns(np.stack(rows), names, responses)
