"""Stimulus from a testbench's VCD or FST, which wellen reads. Signals are sampled just before each clock edge."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netgen.circuit.ports import NamedPort
from netgen.formats.stimuli.columns import Column
from netgen.support.bits import Indices
from netgen.support.errors import InputError, quoted, unknown

_USUAL_CLOCKS = ("clk", "clock", "CK", "CLK")
_DAMAGED = "the waveform is cut short or damaged; let the simulation finish, and write it again"


def is_waveform(content: bytes) -> bool:
    """An FST file starts with a header block of 329 bytes, or with the block that wraps a packed one."""
    is_fst = content.startswith((b"\0" + (329).to_bytes(8, "big"), b"\xfe\0\0\0"))
    return is_fst or bool(
        re.match(rb"(\xef\xbb\xbf)?\s*\$(date|version|timescale|comment|scope|var)\b", content[:4096])
    )


@contextlib.contextmanager
def _guarded(where: str) -> Iterator[None]:
    """wellen reports a damaged file by a panic, which it prints, and which is no ordinary exception."""
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with tempfile.TemporaryFile() as sink:
            for stream in saved:
                os.dup2(sink.fileno(), stream)
            yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:
        raise InputError(f"{where}: {_DAMAGED}") from None
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


class _Signal:
    def __init__(self, variable: Any) -> None:
        changes = list(variable.signal)
        self.times = np.array([time for time, _ in changes], np.int64)
        self.values = ["x" * variable.bitwidth, *(value for _, value in changes)]

    def before(self, times: Indices) -> list[int | str]:
        return [self.values[place] for place in np.searchsorted(self.times, times).tolist()]

    def edges(self, falling: bool) -> Indices:
        times = np.unique(self.times)
        levels = zip(times.tolist(), self.before(times), self.before(times + 1), strict=True)
        return np.array([time for time, old, new in levels if (old, new) == (falling, not falling)], np.int64)


def _column(port: NamedPort, sampled: list[int | str]) -> Column:
    def split(value: int | str) -> tuple[int, int]:
        if isinstance(value, int):
            return value, 0
        digits = value.lower().replace("h", "1").replace("l", "0")
        return int(re.sub("[^1]", "0", digits), 2), int("".join("10"[digit in "01"] for digit in digits), 2)

    known = {value: split(value) for value in set(sampled)}
    return Column(port, [known[x][0] for x in sampled], [known[x][1] for x in sampled])


def _variables(scope: Any) -> dict[str, Any]:
    return {x.name.removeprefix("\\").strip(): x for x in scope.vars() if x.is_bit_vector}


def _sample(variables: dict[str, Any], ports: Sequence[NamedPort], where: str) -> list[Column]:
    present = [port for port in ports if port.name in variables]
    for port in present:
        if (width := variables[port.name].bitwidth) != port.width:
            raise InputError(
                f"{where}: {port.name} has {width} bit(s), but the design's has {port.width}; check --scope"
            )
    signals = {port: _Signal(variables[port.name]) for port in present}
    if clock := next((port for port in present if port.direction == "clock"), None):
        times = signals[clock].edges(clock.falling)
        if not len(times):
            raise InputError(f"{where}: the clock {clock.name} never ticks; dump a run in which it does")
    else:  # with no clock, each change of the inputs ends a cycle
        changes = [signal.times for port, signal in signals.items() if port.direction == "input"]
        times = np.append(np.unique(np.concatenate([np.arange(0), *changes]))[1:], np.iinfo(np.int64).max)
    return [_column(port, signals[port].before(times)) for port in present if port.direction != "clock"]


def _choose(waveform: Any, ports: Sequence[NamedPort], scope: str | None, where: str) -> tuple[str, list[Column]]:
    scopes = {x.full_name: _variables(x) for x in waveform.all_scopes()}
    if loose := _variables(waveform):
        scopes[""] = loose
    if not scopes:
        raise InputError(f"{where}: has no signals; dump the design's ports with $dumpvars")
    if scope is not None and scope not in scopes:
        raise unknown("scope", scope, scopes, where)

    def fit(name: str) -> tuple[int, ...]:
        found = [port for port in ports if port.name in scopes[name]]
        fitting = [port for port in found if scopes[name][port.name].bitwidth == port.width]
        return sum(port.direction != "output" for port in found), len(fitting)

    best = max(map(fit, scopes))
    names = [scope] if scope is not None else [name for name in scopes if fit(name) == best]
    clocks = [port.name for port in ports if port.direction == "clock"]
    if clocks and not any(name in scopes[names[0]] for name in clocks):
        raise InputError(f"{where}: the scope {quoted(names[0])} has no clock {clocks[0]}; dump it, or give --scope")
    # A testbench often has the design's ports under the same names. That is no ambiguity.
    distinct = {tuple(getattr(scopes[name].get(x.name), "signal_ref", None) for x in ports): name for name in names}
    columns = [_sample(scopes[name], ports, where) for name in distinct.values()]
    if any(other != columns[0] for other in columns[1:]):
        listed = ", ".join(map(quoted, list(distinct.values())[:4]))
        raise InputError(f"{where}: the scopes {listed} all have the design's ports, but differ; name one with --scope")
    return next(iter(distinct.values())), columns[0]


def read_waveform(
    content: bytes, where: str, ports: Sequence[NamedPort], scope: str | None, is_clocked: bool
) -> tuple[str, list[Column]]:
    """The scope that was used, and its ports."""
    import pywellen

    if content[:1] not in (b"\0", b"\xfe"):
        content = content.removeprefix(b"\xef\xbb\xbf")
        if b"$enddefinitions" not in content or not content.rstrip(b" \t").endswith((b"\n", b"$end")):
            raise InputError(f"{where}: {_DAMAGED}")
    if is_clocked and not any(port.direction == "clock" for port in ports):  # the format did not name it
        taken = {port.name for port in ports}
        ports = [*ports, *(NamedPort(name, "clock") for name in _USUAL_CLOCKS if name not in taken)]
    with tempfile.TemporaryDirectory(prefix="encoded-") as folder, _guarded(where):
        Path(folder, "waves").write_bytes(content)
        return _choose(pywellen.Waveform(str(Path(folder, "waves"))), ports, scope, where)
