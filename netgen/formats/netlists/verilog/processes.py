"""`always` and `initial` blocks, as logic, flip-flops and initial values."""

import itertools
import warnings
from typing import Any

from netgen.formats.netlists.raw import CONSTANTS, HIGH, LATCH_REMEDY, LOW, Override, RawNetlist
from netgen.formats.netlists.verilog.branches import NEXT, UNSET
from netgen.formats.netlists.verilog.logic import Logic
from netgen.formats.netlists.verilog.signals import Signals
from netgen.formats.netlists.verilog.source import Source
from netgen.formats.netlists.verilog.statements import Process
from netgen.support.errors import InputError, InputWarning, quoted

_MOST_ASYNCHRONOUS = 4


def _assigned(process: Process) -> dict[str, str]:
    """The value that each variable ends with."""
    values = process.branches.values
    nets = dict.fromkeys(key.removeprefix(NEXT) for key in values)
    return {net: values.get(NEXT + net) or values[net] for net in nets if net not in process.temporaries}


class Processes:
    """A variable that only holds a value within a block, such as a loop's counter, is no flip-flop and no latch."""

    def __init__(self, source: Source, signals: Signals, logic: Logic) -> None:
        self.source, self.signals, self.logic, self.raw = source, signals, logic, logic.raw

    def _scratch(self, *, clocked: bool) -> Process:
        """For a run whose gates are thrown away."""
        logic = Logic(RawNetlist(self.raw.where, files=self.raw.files, reserved=self.raw.reserved))
        logic.line, logic.is_derived, logic.prefix = self.logic.line, True, "scratch "
        return Process(self.source, self.signals, logic, clocked=clocked)

    def set_initial(self, values: dict[str, str]) -> None:
        for net, value in values.items():
            if value in CONSTANTS:
                self.raw.initial[net] = int(value == HIGH)
            else:
                problem = f"the initial value of {quoted(net)} is not a constant; make it one"
                self.raw.unreadable[net] = self.raw.error(self.logic.line, problem)

    def initial_process(self) -> Process:
        process = self._scratch(clocked=False)
        process.branches.values.maps.append(_InitialValues(self.raw.initial))
        return process

    def add_initial(self, statement: Any) -> None:
        process = self.initial_process()
        process.run(statement)
        process.branches.values.maps.pop()
        self.set_initial(_assigned(process))

    def add_always(self, block: Any) -> None:
        body, kind = block.body, block.procedureKind.name
        if kind in ("AlwaysComb", "AlwaysLatch"):
            self._combinational(body, None)
            return
        while body.kind.name == "Block" and body.body.kind.name == "Timed":
            body = body.body
        timing = body.timing if body.kind.name == "Timed" else None
        reader = Process(self.source, self.signals, self.logic)
        if timing is None or timing.kind.name not in ("ImplicitEvent", "SignalEvent", "EventList"):
            raise reader.refuse("an always block with no event", "name the design, not its testbench, with --top")
        events = {"ImplicitEvent": [], "SignalEvent": [timing]}.get(timing.kind.name)
        events = list(timing.events) if events is None else events
        edges = {event.edge.name for event in events}
        if "BothEdges" in edges or ("None_" in edges and len(edges) > 1) or any(x.iffCondition for x in events):
            raise reader.refuse("this list of events", "use one edge of a clock, and test other signals with `if`")
        if edges <= {"None_"}:
            self._combinational(body.stmt, {net for event in events for net in reader.bits(event.expr)} or None)
        else:
            self._clocked(body.stmt, {reader.bits(x.expr, 1)[0]: int(x.edge.name == "PosEdge") for x in events})

    def _is_shared(self, net: str, line: int) -> bool:
        """Several blocks may use one variable for their loops, as long as no value passes between them."""
        if net not in self.raw.drivers:
            return False
        self.raw.unreadable[net] = self.raw.driven_twice(net, line)
        return True

    def _combinational(self, statement: Any, events: set[str] | None) -> None:
        raw, line = self.raw, self.logic.line
        process = Process(self.source, self.signals, self.logic)
        process.run(statement)
        values = _assigned(process)
        if events is not None and (missing := process.read - events - set(values) - set(CONSTANTS) - set(raw.initial)):
            message = f"{quoted(min(missing))} is not in the sensitivity list; the block is read as `always @*`"
            warnings.warn(f"{raw.place(line)}: {message}", InputWarning, stacklevel=2)
        for net, value in values.items():
            if value == UNSET:
                problem = f"{quoted(net)} is a latch, since some path does not assign it; {LATCH_REMEDY}"
                raw.unreadable[net] = raw.error(line, problem)
            elif net in process.read and net in process.branches.values:
                problem = f"{quoted(net)} is read before this block assigns it; assign it first, or use `assign`"
                raise raw.error(line, problem)
            elif net not in process.reread or not self._is_shared(net, line):
                raw.connect(net, value, line)

    def _forced(self, statement: Any, controls: dict[str, int]) -> dict[tuple[int, ...], dict[str, str]]:
        """What the block assigns for each set of active asynchronous controls."""
        found = {}
        for active in list(itertools.product((0, 1), repeat=len(controls)))[1:]:
            process = self._scratch(clocked=True)
            levels = {net: CONSTANTS[level == x] for (net, level), x in zip(controls.items(), active, strict=True)}
            process.branches.values.maps.append(levels)
            process.run(statement)
            process.branches.values.maps.pop()
            found[active] = {net: value for net, value in _assigned(process).items() if value != net}
        return found

    def _overrides(
        self, net: str, controls: dict[str, int], forced: dict[Any, dict[str, str]], line: int
    ) -> list[Override]:
        values = {active: assigned[net] for active, assigned in forced.items() if net in assigned}
        if not set(values.values()) <= set(CONSTANTS):
            problem = f"{quoted(net)} is loaded asynchronously with a value that is not constant; reset it to one"
            self.raw.unreadable[net] = self.raw.error(line, problem)
            return []
        if len(controls) == 1:
            return [Override(*next(iter(controls.items())), int(value == HIGH)) for value in values.values()]
        tables = dict.fromkeys(values.values(), 0)
        for active, value in values.items():
            tables[value] |= 1 << sum(
                (x == level) << i for i, (x, level) in enumerate(zip(active, controls.values(), strict=True))
            )
        return [
            Override(self.raw.helper("lut", list(controls), line, x), 1, int(value == HIGH))
            for value, x in tables.items()
        ]

    def _clocked(self, statement: Any, edges: dict[str, int]) -> None:
        raw, line = self.raw, self.logic.line
        process = Process(self.source, self.signals, self.logic, clocked=True)
        process.run(statement)
        clocks = [net for net in edges if net not in process.read or len(edges) == 1]
        if len(clocks) != 1 or len(edges) > 1 + _MOST_ASYNCHRONOUS:
            raise self._no_clock(line)
        controls = {net: level for net, level in edges.items() if net != clocks[0]}
        forced = self._forced(statement, controls)
        for net, value in _assigned(process).items():
            is_temporary = net in process.reread and NEXT + net not in process.branches.values
            if is_temporary and self._is_shared(net, line):
                continue
            overrides = self._overrides(net, controls, forced, line)
            held = raw.flop(net, net, value, line, (clocks[0], not edges[clocks[0]]), overrides=overrides)
            if is_temporary:
                self.logic.optional.add(held)

    def _no_clock(self, line: int) -> InputError:
        problem = "cannot tell this block's clock from its resets; test each reset with `if`, and not the clock"
        return self.raw.error(line, problem)


class _InitialValues(dict[str, str]):
    """Lets initial code read the values that were set before it."""

    def __init__(self, initial: dict[str, int]) -> None:
        self.initial = initial

    def __contains__(self, net: object) -> bool:
        return net in self.initial

    def __missing__(self, net: str) -> str:
        return HIGH if self.initial[net] else LOW
