"""What drives a design's ports: a file, a mapping, held values, our own traffic, or else random bits."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netgen.circuit.core import MONITOR
from netgen.circuit.framing import as_received, driven_block, frame_controls
from netgen.circuit.netlist import Circuit
from netgen.circuit.ports import NamedPort, find_port
from netgen.circuit.sequenced import sequenced
from netgen.circuit.unit import Unit
from netgen.formats.stimuli.columns import Column, as_bits, fitted, ports_by_name
from netgen.formats.stimuli.tables import number, read_table
from netgen.formats.stimuli.waveforms import is_waveform, read_waveform
from netgen.support import limits
from netgen.support.bits import Bits, Indices, pack, to_int, unpack
from netgen.support.errors import InputError, InputWarning, quoted, unknown, whole_number
from netgen.support.files import PathLike, decode, read_unpacked, write_text
from netgen.transforms.random import random_bits
from sim.driving.resets import warn_of_random_resets
from sim.driving.traffic import traffic
from sim.engine.program import DEFAULT_CYCLES
from sim.engine.sweeping.sweep import Sweep

# A file, or for each port its value in every cycle.
StimulusSource = PathLike | Mapping[str, Any] | None
Held = Mapping[str, int] | Iterable[str] | None
_ROWS_AT_ONCE = 4096


@functools.lru_cache(maxsize=4)
def clocked_netlist(circuit: Circuit) -> Circuit:
    """The circuit with every port, as the block after it sees it."""
    if circuit.core:
        return as_received(circuit.core)
    return circuit if circuit.ports else sequenced(circuit)


def has_streams(circuit: Circuit) -> bool:
    """Whether it is one of our own cores."""
    return circuit.core.has_reset if circuit.core else not circuit.ports


def _place(rows: Bits, port: NamedPort, values: Any, total: int) -> None:
    """Set a port's bits in packed rows, a few thousand at a time."""
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = unpack(rows[first : first + _ROWS_AT_ONCE], total)
        part[:, port.bits] = as_bits(values[first : first + len(part)], port.width)
        rows[first : first + len(part)] = pack(part)


@dataclasses.dataclass(frozen=True, eq=False)
class Stimulus:
    """`rows` has the packed inputs of each cycle. Those that are `free` were left open, and are filled at random.

    `expected` has the outputs that the source also held, and `report` says what was read and how.
    """

    netlist: Circuit
    rows: Bits
    free: Indices
    expected: tuple[Column, ...] = ()
    report: dict[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def cycles(self) -> int:
        return len(self.rows)

    @functools.cached_property
    def sweep(self) -> Sweep:
        return Sweep(self.netlist, self.rows)

    def values(self, port: NamedPort) -> list[int]:
        """In the fault-free run."""
        rows, total = (
            (self.rows, self.netlist.inputs)
            if port.direction == "input"
            else (self.sweep.run.outputs, self.netlist.outputs)
        )
        parts = (unpack(rows[first : first + _ROWS_AT_ONCE], total) for first in range(0, len(rows), _ROWS_AT_ONCE))
        return [to_int(row) for part in parts for row in part[:, port.bits]]

    def outputs(self) -> dict[str, list[int]]:
        return {port.name: self.values(port) for port in self.netlist.ports if port.direction == "output"}

    @functools.cached_property
    def first_difference(self) -> str | None:
        """Where the fault-free run first departs from the outputs in the source."""
        found = []
        for column in self.expected:
            rows = zip(self.values(column.port), column.values, column.unknown or [0] * self.cycles, strict=False)
            wrong = ((cycle, ours, theirs) for cycle, (ours, theirs, x) in enumerate(rows) if (ours ^ theirs) & ~x)
            if first := next(wrong, None):
                found.append((*first, column.port.name))
        if not found:
            return None
        cycle, ours, theirs, name = min(found)
        return f"cycle {cycle}: {name} is {ours:#x} in the fault-free run, but {theirs:#x} in the stimulus"

    def summary(self) -> dict[str, Any]:
        checked = [column.port.name for column in self.expected]
        return {
            "cycles": self.cycles,
            **self.report,
            "outputs_checked": checked,
            "first_difference": self.first_difference,
        }

    def checked(self) -> "Stimulus":
        if self.first_difference:
            message = (
                f"the design does not behave as in its stimulus, so the results may not hold ({self.first_difference})"
            )
            warnings.warn(message, InputWarning, stacklevel=3)
        return self

    def driven(self, observe: Iterable[str] = ()) -> Circuit:
        """A circuit for the engine, in which each trial has its own values on the free inputs only."""
        netlist, old = self.netlist, self.netlist.units[0]
        given = np.setdiff1d(np.arange(netlist.inputs), self.free)
        parts = range(0, self.cycles, _ROWS_AT_ONCE)
        rom = np.vstack([pack(unpack(self.rows[x : x + _ROWS_AT_ONCE], netlist.inputs)[:, given]) for x in parts])
        block = driven_block(old.block, self.free, given)
        unit = Unit(old.name, block, range(1), rom=rom if len(given) else None, initial=old.initial)
        bits = [bit for name in observe for bit in find_port(netlist.ports, name, "output").bits]
        width, outputs = len(self.free) or 1, netlist.output_bits[bits] if bits else netlist.output_bits
        return Circuit((unit,), width, width, outputs, sequential=True)

    def save(self, path: PathLike) -> None:
        """As CSV, with the random inputs as they were drawn."""
        ports = [port for port in self.netlist.ports if port.direction == "input"]
        names = ['"' + port.name.replace('"', '""') + '"' for port in ports]
        rows = zip(range(self.cycles), *map(self.values, ports), strict=True)
        counted = all(port.name != "cycle" for port in self.netlist.ports)
        lines = [",".join(["cycle" * counted, *names])]
        lines += [",".join([str(cycle), *(hex(x) if x > 9 else str(x) for x in row)]) for cycle, *row in rows]
        write_text(path, "".join(f"{line}\n" for line in lines))


def _from_mapping(source: Any, ports: tuple[NamedPort, ...]) -> list[Column]:
    known, columns = ports_by_name(ports), []
    for name, values in source.items():
        if name not in known:
            raise unknown("port", name, [port.name for port in ports], "the stimulus")
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise InputError(f"the stimulus: {name} needs a value for each cycle; for a constant, use hold")
        columns.append(
            Column(known[name], [fitted(x, known[name], f"the stimulus, cycle {i}") for i, x in enumerate(values)])
        )
    if len(lengths := {len(column.values) for column in columns}) > 1:
        raise InputError(f"the stimulus: its ports have {min(lengths)} to {max(lengths)} cycles; make them equal")
    return columns


def _read(source: Any, netlist: Circuit, scope: str | None) -> tuple[list[Column], dict[str, Any]]:
    if hasattr(source, "items"):
        return _from_mapping(source, netlist.ports), {"source": "a mapping"}
    if not isinstance(source, str | os.PathLike):
        raise InputError("a stimulus is a VCD, FST or CSV file, or a mapping from ports to their values by cycle")
    content, report = read_unpacked(source), {"source": str(source)}
    if is_waveform(content):
        report["scope"], columns = read_waveform(content, str(source), netlist.ports, scope, netlist.sequential)
        return columns, report
    return read_table(decode(content, source), str(source), netlist.ports), report


def _held(hold: Held, netlist: Circuit) -> dict[NamedPort, int]:
    known = {name: port for name, port in ports_by_name(netlist.ports).items() if port.direction == "input"}
    if not isinstance(hold, Mapping):
        pairs = [text.rpartition("=") for text in ([hold] if isinstance(hold, str) else hold or ())]
        if wrong := [value for name, _, value in pairs if not name]:
            raise InputError(f"cannot hold {quoted(wrong[0])}; write PORT=VALUE")
        hold = {name.strip(): number(value, f"--hold {name}") for name, _, value in pairs}
    for name in hold:
        if name not in known:
            raise unknown(
                "input port", name, [port.name for port in netlist.ports if port.direction == "input"], "hold"
            )
    return {known[name]: fitted(value, known[name], "hold") for name, value in hold.items()}


def _length(columns: list[Column], cycles: int | None, where: str) -> int:
    available = len(columns[0].values) if columns else 0
    if not available:
        raise InputError(f"{where}: has no cycles of the design's ports; give a header of port names and a row a cycle")
    if cycles is not None and cycles > available:
        raise InputError(f"{where}: has {available:,} cycles, not {cycles:,}; leave cycles out, or lengthen it")
    return cycles or available


def _note_unknowns(columns: list[Column], cycles: int, report: dict[str, Any]) -> None:
    inputs = [x for x in columns if x.port.direction == "input"]
    places = [(cycle, x.port.name) for x in inputs for cycle, bits in enumerate((x.unknown or ())[:cycles]) if bits]
    report["unknown_inputs"] = len(places)
    report["x"] = "x and z read as 0 on inputs, and are not compared on outputs"
    if places:
        cycle, name = min(places)
        first = f"the first is {name} in cycle {cycle}"
        message = f"{report['source']}: {len(places):,} input value(s) have x or z, which read as 0; {first}"
        warnings.warn(message, InputWarning, stacklevel=4)


def resolve(
    circuit: Circuit,
    source: StimulusSource = None,
    hold: Held = None,
    *,
    scope: str | None = None,
    cycles: int | None = None,
    seed: int = 0,
) -> Stimulus:
    """A source must have every input that is not held. With none, our own cores get frames and stalls."""
    netlist = clocked_netlist(circuit)
    held, cycles = _held(hold, netlist), None if cycles is None else whole_number("cycles", cycles, 1, limits.STAGES)
    columns, report = _read(source, netlist, scope) if source is not None else ([], {"source": "random inputs"})
    is_given = np.zeros(netlist.inputs, bool)
    if source is not None:
        cycles = _length(columns, cycles, report["source"])
        _note_unknowns(columns, cycles, report)
    limits.require(
        "the number of input bits in all cycles",
        (cycles or 0) * netlist.inputs,
        limits.STIMULUS_BITS,
        "use fewer cycles",
    )
    limits.require("the number of cycles", cycles or 0, limits.STAGES, "take the first ones with --cycles")
    if source is None and has_streams(circuit):
        rows, report["source"] = pack(traffic(circuit, netlist, cycles, seed)), "frames with stalls"
        is_given[
            [bit for port in netlist.ports if port.direction == "input" and port.name != "s_data" for bit in port.bits]
        ] = True
    else:
        size = -(-netlist.inputs // 8)
        rows = pack(random_bits((cycles or DEFAULT_CYCLES) * size * 8, seed)).reshape(-1, size)
    driving = [(x.port, x.values) for x in columns if x.port.direction == "input"]
    for port, values in [*driving, *((port, [value] * len(rows)) for port, value in held.items())]:
        _place(rows, port, values, netlist.inputs)
        is_given[list(port.bits)] = True
    missing = [x.name for x in netlist.ports if x.direction == "input" and not is_given[list(x.bits)].all()]
    if source is not None and missing:
        where = report["source"] + (f", scope {quoted(report['scope'])}" if "scope" in report else "")
        raise InputError(f"{where}: the input {missing[0]} is missing; add it, or give --hold {missing[0]}=VALUE")
    free = np.flatnonzero(~is_given) if missing else np.arange(0)
    warn_of_random_resets(netlist, tuple(free.tolist()))
    # Once a held value replaces one of the source's, its outputs no longer apply.
    is_changed = any(set(port.bits) & set(other.bits) for port, _ in driving for other in held)
    expected = () if is_changed else tuple(x for x in columns if x.port.direction == "output")
    return Stimulus(
        netlist, rows, free, expected, report | {"held": {port.name: value for port, value in held.items()}}
    )


def as_driven(
    circuit: Circuit, source: StimulusSource, hold: Held, scope: str | None, cycles: int | None, observe: Iterable[str]
) -> tuple[Circuit, int | None, dict[str, Any] | None]:
    """What to simulate, for how many cycles, and the report on the stimulus. With none, it is the circuit itself."""
    observe = [observe] if isinstance(observe, str) else list(observe)
    is_clocked_core = circuit.core and circuit.ports
    if source is None and not hold and not observe and not is_clocked_core:
        if circuit.ports:
            warn_of_random_resets(circuit)
        return circuit, cycles, None
    if source is None and cycles is None and not clocked_netlist(circuit).sequential:
        cycles = 1
    given = resolve(circuit, source, hold, scope=scope, cycles=cycles).checked()
    if not observe and MONITOR in circuit.regions:  # its last port is an alarm, not data
        observe = [port.name for port in given.netlist.ports[:-1] if port.direction == "output"]
    return given.driven(observe), given.cycles, given.summary()


def stream_frame(circuit: Circuit, frame: bytes) -> int:
    """What a streaming core gives for one frame of any length."""
    assert circuit.core is not None
    netlist, bits = clocked_netlist(circuit), 8 * len(frame)
    ports = {port.name: list(port.bits) for port in netlist.ports}
    width = len(ports["s_data"])
    if "s_keep" not in ports and (bits % width or not bits):
        raise InputError(f"the frame has {bits:,} bits, but the core takes whole words of {width}; pad it")
    limits.require("the number of beats", bits // width, limits.STAGES, "use a shorter frame")
    rows = frame_controls(netlist, bits, circuit.core.latency)
    data = np.pad(unpack(np.frombuffer(frame, np.uint8), bits), (0, len(rows) * width - bits))
    rows[:, ports["s_data"]] = data.reshape(-1, width)
    seen = Sweep(netlist, pack(rows)).outputs
    results = seen[seen[:, ports["r_valid"][0]] > 0][:, ports["r_data"]].ravel()
    return to_int(results[:bits] if "r_keep" in ports else results)
