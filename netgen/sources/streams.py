"""What `--stream` accepts: a description such as `crc:CRC-32`, or a `StateSpace` from Python."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import Any

from netgen.formats.matrices import read_matrix_file
from netgen.support import limits
from netgen.support.errors import InputError, one_of, quoted, unknown, whole_number
from netgen.transforms import reed_solomon, scramblers
from netgen.transforms.crc import Crc, crc_machine, parse_crc
from netgen.transforms.state_space import Machine, StateSpace

_USUAL_FRAME_BITS = 512


def _settings(parts: Sequence[str], known: Sequence[str], name: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in parts)
    return {
        one_of(f"setting of {name.partition(':')[0]}", key.strip(), known): value.strip() for key, _, value in pairs
    }


def _number(text: str, name: str) -> int:
    if not re.fullmatch(r"0x[0-9a-f]{1,1100}|0b[01]{1,4100}|0|[1-9]\d{0,1300}", text.strip().lower()):
        raise InputError(f"{name}: cannot read the number {quoted(text)}; write it as 12, 0x0c or 0b1100")
    return int(text, 0)


def polynomial(text: str, name: str) -> int:
    """From x^7+x^6+1, or a number with a bit for every term."""
    terms = re.sub(r"\s", "", text.lower()).replace("**", "^").split("+")
    if len(terms) == 1 and terms[0].startswith(("0x", "0b")):
        value = _number(terms[0], name)
    elif all(re.fullmatch(r"1|x(\^?\d{1,4})?", term) for term in terms):
        powers = [0 if term == "1" else int(term.lstrip("x^") or 1) for term in terms]
        if len(set(powers)) < len(powers):
            raise InputError(f"{name}: the polynomial has a term twice; write each once")
        value = sum(1 << power for power in powers)
    else:
        raise InputError(f"{name}: cannot read the polynomial {quoted(text)}; write it as x^7+x^6+1 or 0xc1")
    if value < 3 or not value & 1:
        raise InputError(f"{name}: the polynomial needs its highest term and its 1, as x^7+x^6+1 or 0xc1")
    limits.require(f"{name}: the degree", value.bit_length() - 1, limits.STREAM_STATES)
    return value


def _plain(name: str) -> str:
    return re.sub(r"[-/_ ]", "", name.lower())


def _scrambler(name: str, role: str, text: str) -> Machine:
    first, *parts = text.split(",")
    given = _settings(parts, ("kind", "seed", "order"), name)
    named = {_plain(key): value for key, value in scramblers.NAMED.items()}
    chosen = named.get(_plain(first)) or named.get(role + _plain(first))
    if chosen is None:
        if not re.match(r"\s*(0[xb]|x\b|x\d|1\s*\+)", first.lower()):
            raise unknown(role, first, scramblers.NAMED)
        if role != "prbs" and "kind" not in given:
            raise InputError(f"{name}: a polynomial does not say the kind; add ,kind=additive or ,kind=self-sync")
        chosen = scramblers.Scrambler(polynomial(first, name))
    if "kind" in given:
        is_additive = one_of("kind of scrambler", given["kind"], ("additive", "self-sync")) == "additive"
        chosen = dataclasses.replace(chosen, is_additive=is_additive)
    if "order" in given:
        msb_first = one_of("bit order", given["order"], ("lsb-first", "msb-first")) == "msb-first"
        chosen = dataclasses.replace(chosen, msb_first=msb_first)
    if "seed" in given:  # an additive sequence never leaves zero
        ends = (int(chosen.is_additive), (1 << chosen.poly.bit_length() - 1) - 1)
        chosen = dataclasses.replace(chosen, seed=whole_number("the seed", _number(given["seed"], name), *ends))
    if role == "prbs" and not chosen.is_additive:
        raise InputError(f"{name}: a self-synchronising scrambler has no sequence of its own; use scrambler:{text}")
    return scramblers.scrambler_machine(chosen, role, name)


def _bch(name: str, _: str, text: str) -> Machine:
    poly = polynomial(text, name)
    return crc_machine(Crc(degree := poly.bit_length() - 1, poly ^ 1 << degree), name)


def _reed_solomon_code(name: str, text: str) -> reed_solomon.ReedSolomon:
    if text.lower() in reed_solomon.NAMED:
        return reed_solomon.NAMED[text.lower()]
    if "," not in text:
        raise unknown("Reed-Solomon code", text, [*reed_solomon.NAMED, "N,K"])
    n, k, *parts = text.split(",")
    given = {key: _number(x, name) for key, x in _settings(parts, ("poly", "first", "step"), name).items()}
    return reed_solomon.ReedSolomon(_number(n, name), _number(k, name), **given)


def _state_space(name: str, _: str, text: str) -> Machine:
    given = _settings(text.split(","), ("F", "B", "C", "D", "initial"), name)
    if not {"F", "B"} <= set(given):
        raise InputError(f"{name}: needs F and B, as state-space:F=f.txt,B=b.txt")
    initial = _number(given.pop("initial", "0"), name)
    matrices = {key: read_matrix_file(path).matrix for key, path in given.items()}
    return Machine.of(StateSpace(**matrices, initial=initial, name=name))


_FAMILIES: dict[str, Callable[[str, str, str], Machine]] = {
    "crc": lambda name, _, text: crc_machine(parse_crc(text), name),
    "scrambler": _scrambler,
    "descrambler": _scrambler,
    "prbs": _scrambler,
    "bch": _bch,
    "rs": lambda name, _, text: reed_solomon.reed_solomon_machine(_reed_solomon_code(name, text), name),
    "state-space": _state_space,
}


def read_stream(source: Any) -> tuple[Machine, int]:
    """The machine, and the bits in a usual frame."""
    if isinstance(source, StateSpace):
        return Machine.of(source), _USUAL_FRAME_BITS
    if not isinstance(source, str) or ":" not in source:
        raise InputError(f"cannot read the stream {quoted(source)}; write KIND:NAME, as crc:CRC-32 or prbs:31")
    family, _, text = source.partition(":")
    family = one_of("kind of stream", family.lower(), _FAMILIES)
    machine = _FAMILIES[family](source, family, text)
    return machine, 8 * _reed_solomon_code(source, text).k if family == "rs" else _USUAL_FRAME_BITS
