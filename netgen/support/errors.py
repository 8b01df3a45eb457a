"""The one error type for bad input, and the checks that raise it."""

import difflib
import numbers
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy.

    >>> import netgen
    >>> try:
    ...     netgen.build("random:8x8", scheme="encoded_f")
    ... except InputError as error:
    ...     print(error)
    unknown scheme "encoded_f"; did you mean "encoded-f"?
    """


class InputWarning(UserWarning):
    """Input that can be used, but probably not with the result that was hoped for.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)  # treat doubts as errors
    """


def quoted(text: object) -> str:
    """A user's text, made short and printable for a message."""
    shown = "".join(c if c.isprintable() else "?" for c in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def unknown(what: str, name: object, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among `known`, with the likely spelling."""
    choices = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(str(name)[:200].lower(), choices, n=1)
    if close:
        remedy = f'did you mean "{choices[close[0]]}"?'
    else:
        listed = list(choices.values())
        remedy = "choose from " + ", ".join(listed[:12]) + (", ..." if len(listed) > 12 else "")
    return InputError(f"{where}{': ' if where else ''}unknown {what} {quoted(name)}; {remedy}")


def one_of(what: str, name: Any, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(name, str) or name not in known:
        raise unknown(what, name, known)
    return name


def whole_number(what: str, value: Any, least: int, most: int | None = None) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{what} is {value!r}, but must be a whole number {span}")
    return int(value)


def probability(what: str, value: Any, *, strict: bool = False) -> float:
    """`value` as a float in [0, 1], or in (0, 1) if `strict`."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not (0 < value < 1 if strict else 0 <= value <= 1):
        span = "above 0 and below 1" if strict else "from 0 to 1"
        raise InputError(f"{what} is {value!r}, but must be a probability {span}")
    return float(value)
