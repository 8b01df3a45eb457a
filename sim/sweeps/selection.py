"""Which sites are hit, in which cycles, and which outputs are watched."""

import fnmatch
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from netgen.circuit.core import MONITOR, region_of
from netgen.circuit.netlist import Circuit
from netgen.circuit.sequenced import SEQUENCER
from netgen.formats.stimuli.columns import ports_by_name
from netgen.support.bits import Bits, Indices, pack, unpack
from netgen.support.errors import InputError, InputWarning, one_of, quoted, unknown, whole_number
from sim.driving.stimulus import Stimulus, has_streams

Names = str | Iterable[str] | None
KINDS_OF_SITE = ("all", "flip-flops", "gates")
_ALARM_NAMES = re.compile(r"(^|_)(err(or)?|alarm|fault|mismatch)(_|$)", re.IGNORECASE)


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _matching(pattern: str, names: list[str]) -> Any:
    """Brackets stand for themselves, as in `count[3]`. Only if that matches nothing are they a set of characters."""
    for spelling in (pattern.replace("[", "[[]"), pattern):
        matches = re.compile(fnmatch.translate(spelling)).match
        if (found := np.array([bool(matches(name)) for name in names])).any():
            return found
    close = str(unknown("site", pattern.strip("*"), names[:50_000])).partition("; ")[2]
    raise InputError(f"the pattern {quoted(pattern)} matches no site; {close} (`encoded info --sites` lists them)")


def _matching_any(patterns: list[str], names: list[str]) -> Any:
    """Whole names are looked up, so that a long list of them is quick."""
    whole = {pattern for pattern in patterns if not {"*", "?"} & set(pattern)}.intersection(names)
    found = np.array([name in whole for name in names], bool)
    for pattern in patterns:
        if pattern not in whole:
            found |= _matching(pattern, names)
    return found


def choose_sites(circuit: Circuit, netlist: Circuit, patterns: Names, exclude: Names, only: str) -> Indices:
    sites, everything = netlist.sites.unreliable(), list(netlist.sites)
    names = [everything[site] for site in sites.tolist()]
    is_register = sites >= len(netlist.sites) - netlist.registers
    chosen = {"flip-flops": is_register, "gates": ~is_register}.get(
        one_of("kind of site", only, KINDS_OF_SITE), sites >= 0
    )
    if not circuit.ports and not circuit.core:
        chosen = chosen & np.array([region_of(name) != SEQUENCER for name in names])
    if listed(patterns):
        chosen = chosen & _matching_any(listed(patterns), names)
    chosen = chosen & ~_matching_any(listed(exclude), names)
    if not chosen.any():
        raise InputError(f"no {'site' if only == 'all' else only[:-1]} is left to hit; widen the choice of sites")
    return sites[chosen]


def choose_cycles(at: int | str | range | tuple[int, int] | None, cycles: int, lasting: bool) -> range:
    """`A:B` is the cycles A to B - 1. By default a flip is tried in each cycle, and a lasting fault from the first."""
    if at is None:
        return range(1 if lasting else cycles)
    if isinstance(at, str):
        match = re.fullmatch(r"(\d{0,9})(:(\d{0,9}))?", at.strip())
        if not match or not at.strip():
            raise InputError(f"cannot read the cycles {quoted(at)}; write A for one, or A:B for A to B - 1")
        at = (int(match[1] or 0), int(match[3] or cycles)) if match[2] else int(match[1])
    if isinstance(at, range) and at.step == 1:
        at = (at.start, at.stop)
    first, last = at if isinstance(at, tuple) else (whole_number("at", at, 0), whole_number("at", at, 0) + 1)
    if not 0 <= first < last <= cycles:
        raise InputError(
            f"cannot hit cycles {first}:{last}, since the run has cycles 0 to {cycles - 1}; choose among those"
        )
    return range(first, last)


def _own_alarms(circuit: Circuit, netlist: Circuit) -> list[str]:
    """The port that a hardened core's monitor drives, which is its last."""
    return [netlist.ports[-1].name] if MONITOR in circuit.regions else []


def choose_outputs(
    circuit: Circuit, stimulus: Stimulus, observe: Names, alarm: Names
) -> tuple[Bits, Indices, dict[str, Any]]:
    """The packed mask of outputs that count in each cycle, the bits of the alarms, and the names of both."""
    netlist = stimulus.netlist
    outputs = [port for port in netlist.ports if port.direction == "output"]
    known = ports_by_name(outputs)

    def bits_of(name: str) -> list[int]:
        if name not in known:
            raise unknown("output port", name, [port.name for port in outputs])
        return list(known[name].bits)

    alarms, watched = listed(alarm) or _own_alarms(circuit, netlist), listed(observe)
    alarm_bits = [bit for name in alarms for bit in bits_of(name)]
    if not watched:
        names = [x for port in outputs for x in (port.bit_names if set(port.bits) & set(alarm_bits) else [port.name])]
        watched = [name for name in names if not set(bits_of(name)) <= set(alarm_bits)]
        if suspects := [name for name in watched if _ALARM_NAMES.search(name)]:
            warnings.warn(
                f"{suspects[0]} is scored as data; if it reports errors, give --alarm {suspects[0]}",
                InputWarning,
                stacklevel=4,
            )
        if has_streams(circuit):
            watched = [f"{x}@r_valid" if x.startswith("r_") and x != "r_valid" else x for x in watched]
    observed = np.zeros_like(stimulus.sweep.run.outputs)

    def watch(bits: list[int], when: Any = slice(None)) -> None:
        if both := set(bits) & set(alarm_bits):
            raise InputError(
                f"{next(x.name for x in outputs if both & set(x.bits))} is both observed and an alarm; choose one"
            )
        observed[when] |= pack(np.isin(np.arange(netlist.outputs), bits))

    for entry in watched:
        name, _, valid = (entry, "", "") if entry in known else entry.partition("@")
        if not valid:
            watch(bits_of(name))
            continue
        flag = find_flag(stimulus, valid)
        if not flag.any():
            raise InputError(
                f"{valid} is never high in the fault-free run, so {name} is never observed; lengthen the stimulus"
            )
        watch(bits_of(name), flag)
        if valid in known:  # a result that comes at another time is wrong too
            watch(bits_of(valid))
    return observed, np.array(alarm_bits, np.int64), {"observed": watched, "alarms": alarms}


def find_flag(stimulus: Stimulus, name: str) -> Any:
    """The cycles in which a port of one bit is high in the fault-free run."""
    known = {key: port for key, port in ports_by_name(stimulus.netlist.ports).items() if len(port.bits) == 1}
    if name not in known:
        raise unknown("port of one bit", name, known)
    (bit,), run = known[name].bits, stimulus.sweep.run
    rows = run.inputs if known[name].direction == "input" else run.outputs
    return unpack(rows[:, bit // 8 :][:, :1], 8)[:, bit % 8] > 0
