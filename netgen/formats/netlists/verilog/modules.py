"""Walk the elaborated hierarchy, and flatten it into a raw netlist."""

from collections.abc import Iterator
from typing import Any

import pyslang

from netgen.formats.netlists.cells import Cell, is_power, power_level
from netgen.formats.netlists.library import Library
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, DeclaredPort, RawNetlist, Wire
from netgen.formats.netlists.request import Request
from netgen.formats.netlists.templates import Template
from netgen.formats.netlists.verilog.expressions import digits
from netgen.formats.netlists.verilog.logic import Logic, Value
from netgen.formats.netlists.verilog.processes import Processes
from netgen.formats.netlists.verilog.signals import Signals
from netgen.formats.netlists.verilog.source import UNSET, Source, is_empty
from netgen.formats.netlists.verilog.statements import Process
from netgen.formats.netlists.verilog.udp import add_udp
from netgen.support import limits
from netgen.support.errors import InputError, quoted

_GATES = ("and", "nand", "or", "nor", "xor", "xnor", "not", "buf")
_SUPPLIES = {"Supply0": LOW, "Supply1": HIGH}
_PULLS = {"Tri0": LOW, "Tri1": HIGH, "pulldown": LOW, "pullup": HIGH}
_BY_POSITION = pyslang.syntax.SyntaxKind.OrderedPortConnection
_INSTANCES = ("Instance", "PrimitiveInstance", "UninstantiatedDef")


class _Walker:
    def __init__(self, source: Source, raw: RawNetlist, templates: dict[Any, Template]) -> None:
        self.source, self.raw, self.templates = source, raw, templates
        self.signals, self.logic = Signals(raw), Logic(raw)
        self.processes = Processes(source, self.signals, self.logic)
        self.pulled: dict[str, str] = {}
        self.inouts: list[tuple[str, str, int]] = []
        # Bits of a net that is wider than the port which drives it. They are wired last, because an unnamed
        # gate is numbered by the count of nets before it, and those names are promised.
        self.padding: list[tuple[str, str, int]] = []

    def reader(self) -> Process:
        return Process(self.source, self.signals, self.logic)

    def members(self, scope: Any, prefix: str) -> Iterator[tuple[Any, str, str]]:
        """Each member with its scope's prefix and its own full name, generate blocks and arrays unfolded."""
        for member in scope:
            kind = member.kind.name
            if kind == "GenerateBlock":
                if not member.isUninstantiated:
                    is_bare = member.syntax.kind.name != "GenerateBlock"
                    yield from self.members(member, prefix if is_bare else f"{prefix}{self._label(member)}.")
            elif kind == "GenerateBlockArray":
                for entry in member.entries:
                    yield from self.members(entry, f"{prefix}{self._label(member)}[{int(entry.arrayIndex)}].")
            elif kind == "StatementBlock":
                yield from self.members(member, f"{prefix}{member.name}." if member.name else prefix)
            elif kind == "InstanceArray":
                yield from ((element, prefix, name) for element, name in _elements(member, prefix + member.name))
            else:
                yield member, prefix, prefix + member.name if member.name else ""

    def _label(self, block: Any) -> str:
        is_unnamed = block.name in ("", f"genblk{block.constructIndex}")
        return f"block{self.source.manager.getLineNumber(block.syntax.sourceRange.start)}" if is_unnamed else block.name

    def _is_flattened(self, member: Any) -> bool:
        if member.kind.name != "Instance":
            return False
        return member.definition.name not in self.source.cells and not self.source.is_model(member.definition)

    def size(self, body: Any, known: dict[Any, int]) -> int:
        """Nets and instances, counted without unfolding the hierarchy."""
        if body not in known:
            total = 0
            for member, _, _ in self.members(body, ""):
                total += member.type.bitstreamWidth if member.kind.name in ("Net", "Variable") else 1
                if self._is_flattened(member):
                    total += self.size(member.canonicalBody or member.body, known)
            known[body] = total
        return known[body]

    def declare(self, body: Any, prefix: str) -> None:
        for member, scope, name in self.members(body, prefix):
            if member.kind.name in ("Net", "Variable"):
                self.signals.declare(member, scope)
            elif self._is_flattened(member):
                self.declare(member.body, f"{name}.")

    def add_body(self, body: Any, prefix: str) -> None:
        logic = self.logic
        for member, scope, name in self.members(body, prefix):
            kind = member.kind.name
            logic.prefix, logic.line = scope, self.source.line(member.location) or logic.line
            if kind in ("Net", "Variable"):
                self._declaration(member)
            elif kind == "Port" and member.initializer is not None and member.direction.name == "Out":
                self._initialise(self.port_nets(member), member.initializer)
            elif kind == "ContinuousAssign":
                reader, assignment = self.reader(), member.assignment
                self._connect(reader.wires(assignment.left), reader.bits(assignment.right))
            elif kind == "ProceduralBlock" and member.procedureKind.name == "Initial":
                self.processes.add_initial(member.body)
            elif kind == "ProceduralBlock" and member.procedureKind.name != "Final":
                if "Assertion" not in member.syntax.kind.name:
                    self.processes.add_always(member)
            elif kind == "SpecifyBlock":
                self._delayed_signals(member)
            elif kind in _INSTANCES:
                self._instance(member, kind, name)
            elif kind == "NetAlias":
                raise self.reader().refuse("an alias", "use `assign`")

    def _connect(self, targets: list[Any], values: Value) -> None:
        for net, value in zip(targets, values, strict=True):
            if net is not None:
                self.raw.connect(net, value, self.logic.line)

    def _initialise(self, nets: Value, expression: Any) -> None:
        self.processes.set_initial(dict(zip(nets, self.processes.initial_process().bits(expression), strict=True)))

    def _declaration(self, symbol: Any) -> None:
        line, is_net = self.logic.line, symbol.kind.name == "Net"
        if not symbol.type.isIntegral and not symbol.type.isAggregate:
            return  # such as a time for the simulator's messages; reading it is refused
        net_kind = symbol.netType.netKind.name if is_net else ""
        if net_kind in _SUPPLIES or net_kind in _PULLS:
            self.pulled |= dict.fromkeys(self.signals.nets(symbol, line), (_SUPPLIES | _PULLS)[net_kind])
        if symbol.initializer is not None and is_net:
            self._connect(self.signals.nets(symbol, line), self.reader().bits(symbol.initializer))
        elif symbol.initializer is not None and symbol.lifetime.name == "Static":
            self._initialise(self.signals.nets(symbol, line), symbol.initializer)
        for attribute in self.source.compilation.getAttributes(symbol):
            if attribute.name == "init":
                given = zip(
                    self.signals.nets(symbol, line), (digits(attribute.value) or "") + "0" * 2**16, strict=False
                )
                self.raw.initial |= {net: int(digit) for net, digit in given if digit in "01"}

    def _delayed_signals(self, block: Any) -> None:
        """A timing check may drive copies of its clock and its data, which a cell's model then uses."""
        for check in block:
            arguments = list(getattr(check, "arguments", ()))
            for given, delayed in zip(arguments[:2], arguments[7:], strict=False):
                nets = [] if delayed.expr is None else self.reader().wires(delayed.expr)
                if nets and nets[0] not in self.raw.drivers:
                    self._connect(nets, self.reader().bits(given.expr))

    def port_nets(self, port: Any) -> Value:
        if port.kind.name == "MultiPort":
            return [net for part in reversed(port.ports) for net in self.port_nets(part)]
        if port.internalExpr is not None:
            return self.reader().bits(port.internalExpr)
        return [] if port.internalSymbol is None else self.signals.nets(port.internalSymbol, self.logic.line)

    def _instance(self, member: Any, kind: str, name: str) -> None:
        if kind == "PrimitiveInstance":
            self._primitive(member, name)
        elif kind == "UninstantiatedDef":
            used = zip(member.portNames, member.portConnections, strict=True)
            pins = [pin for pin, x in used if getattr(x, "expr", x).kind.name != "EmptyArgument"]
            self.source.library.require_passive(self.raw, member.definitionName, pins, self.logic.line)
        elif member.definition.name in self.source.cells:
            self.source.library.add(self.raw, self._cell(member, name))
        elif self.source.is_model(member.definition):
            self._template(member).add(self.raw, self._cell(member, name))
        else:
            self._module(member, name)

    def _primitive(self, member: Any, name: str) -> None:
        raw, line, reader, kind = self.raw, self.logic.line, self.reader(), member.primitiveType.name
        given = list(member.portConnections)
        outputs = [reader.wires(x)[0] or raw.fresh(kind) for x in given if x.kind.name == "Assignment"]
        pins = [reader.bits(x, 1)[0] for x in given if x.kind.name != "Assignment"]
        if member.primitiveType.primitiveKind.name == "UserDefined":
            add_udp(raw, member.primitiveType, name, outputs[0], pins, line)
        elif kind in _PULLS:
            self.pulled |= dict.fromkeys(outputs, _PULLS[kind])
        elif kind in _GATES:
            for out in outputs:
                raw.gate(kind, pins, line, out, name)
        else:
            raise reader.refuse(f"a {kind} primitive", "replace tri-state drivers and switches by logic gates")

    def _cell(self, member: Any, name: str) -> Cell:
        reader, kind, pins = self.reader(), member.definition.name, {}
        connections = (x for x in member.syntax.connections if isinstance(x, pyslang.syntax.SyntaxNode))
        if kind not in self.source.modules and getattr(next(connections, None), "kind", None) == _BY_POSITION:
            raise reader.refuse(f"a {kind} connected by position", "name its pins, or give its Verilog model too")
        for connection in member.portConnections:
            pin, given = connection.port.name, connection.expression
            if given is None or is_power(pin):
                continue
            if given.kind.name == "Assignment":
                pins[pin] = [net or self.raw.fresh(name) for net in reader.wires(given)]
                continue
            # A connection is as wide as it was written, so that an output is seen to drive nets.
            own = given.operand if given.kind.name == "Conversion" and given.isImplicit else given
            pins[pin] = reader.bits(own if kind.startswith("$") or not own.type.isSigned else given)
        settings = {x.name: _setting(x) for x in member.body.parameters} if kind in self.source.cells else {}
        return Cell(kind, name, pins, {key: x for key, x in settings.items() if x != UNSET}, self.logic.line)

    def _template(self, member: Any) -> Template:
        key = (member.definition.name, *(str(getattr(x, "value", "")) for x in member.body.parameters))
        if key not in self.templates:
            raw = RawNetlist(self.raw.where, files=self.raw.files)
            _Walker(self.source, raw, self.templates).run(member.body, is_cell=True)
            self.templates[key] = Template(raw)
        return self.templates[key]

    def _module(self, member: Any, name: str) -> None:
        raw, reader, line, prefix = self.raw, self.reader(), self.logic.line, self.logic.prefix
        connected = [(x.port, x.expression) for x in member.portConnections if x.port.kind.name != "InterfacePort"]
        connected = [(port, given) for port, given in connected if given is not None]
        if member.isModule and is_empty(member.definition.syntax):
            outputs = [port.name for port, _ in connected if port.direction.name == "Out"]
            self.source.library.require_passive(raw, member.definition.name, outputs, line)
        inputs = {port.name: reader.bits(given) for port, given in connected if port.direction.name == "In"}
        self.add_body(member.body, f"{name}.")
        self.logic.prefix, self.logic.line = prefix, line
        for port, given in connected:
            inner, direction = self.port_nets(port), port.direction.name
            if direction == "In":
                self._connect(inner, inputs[port.name])
            elif direction == "Out":
                reader.implied.append(inner)
                outer, values = reader.wires(given), reader.bits(given.right)
                self._connect(outer[: len(inner)], values[: len(inner)])
                padding = zip(outer[len(inner) :], values[len(inner) :], strict=True)
                self.padding += [(net, value, line) for net, value in padding if net]
                reader.implied.pop()
            else:
                self.inouts += [(a, b, line) for a, b in zip(inner, reader.wires(given), strict=False) if b]

    def _top_ports(self, body: Any, is_cell: bool) -> list[tuple[Any, Value, Value, int]]:
        """Each port with the names of its bits and the nets behind them. They get their names before any other."""
        found = []
        for port in body.portList:
            line = self.logic.line = self.source.line(port.location)
            if port.kind.name == "InterfacePort":
                raise self.reader().refuse(
                    "an interface as a port of the top", "wrap the module in one with plain ports"
                )
            nets = names = self.port_nets(port)
            if getattr(getattr(port, "internalSymbol", None), "name", None) != port.name or port.internalExpr:
                names = [f"{port.name}[{i}]" for i in range(len(nets))] if len(nets) > 1 else [port.name] * len(nets)
                names = [
                    name if name == net or name not in self.raw.reserved else f"\\{name}"
                    for name, net in zip(names, nets, strict=True)
                ]
            if is_power(port.name) and (is_cell or port.direction.name == "InOut"):
                self._connect(nets, [power_level(port.name)] * len(nets))
            elif nets:
                found.append((port, names, nets, line))
        return found

    def _add_port(self, port: Any, names: Value, nets: Value, line: int) -> None:
        raw, direction = self.raw, port.direction.name
        if direction not in ("In", "Out"):
            problem = f"port {quoted(port.name)} is an inout; split it into an input and an output"
            if any(net in raw.drivers for net in nets):
                raise raw.error(line, problem)
            raw.unreadable |= dict.fromkeys(nets, raw.error(line, problem))
            return
        for name, net in zip(names, nets, strict=True):
            if name != net:
                raw.drive(*((net, Wire(name, line)) if direction == "In" else (name, Wire(net, line))))
            raw.add_input(name, line) if direction == "In" else raw.outputs.append((name, line))
        kind = port.type.canonicalType
        is_vector = kind.isPackedArray and kind.arrayElementType.isScalar and names is nets
        span = (kind.fixedRange.left, kind.fixedRange.right) if is_vector else (len(nets) - 1, 0)
        raw.ports.append(
            DeclaredPort(port.name, direction == "In", names, span if is_vector or len(nets) > 1 else None)
        )

    def run(self, body: Any, *, is_cell: bool = False) -> None:
        raw = self.raw
        limits.require(f"{raw.where}: the number of nets and instances", self.size(body, {}), limits.IMPORTED_NETS)
        self.declare(body, "")
        ports = self._top_ports(body, is_cell)
        self.add_body(body, "")
        for net, value, line in self.padding:
            raw.connect(net, value, line)
        for inner, outer, line in self.inouts:
            raw.drive(*((outer, Wire(inner, line)) if inner in raw.drivers else (inner, Wire(outer, line))))
        for port in ports:
            self._add_port(*port)
        constants = {net: CONSTANTS[bit] for net, bit in raw.initial.items() if net in self.signals.variables}
        for net, level in (self.pulled | constants).items():
            if net not in raw.drivers:
                raw.drive(net, Wire(level, 0))
        raw.drop_unread(self.logic.optional)


def _elements(array: Any, name: str) -> Iterator[tuple[Any, str]]:
    """From the rightmost index, which takes the lowest bits of a connection."""
    numbered = list(enumerate(array.elements, array.range.lower))
    for index, element in numbered if array.range.left >= array.range.right else reversed(numbered):
        label = f"{name}[{index}]"
        yield from _elements(element, label) if element.kind.name == "InstanceArray" else [(element, label)]


def _setting(parameter: Any) -> int | str:
    given = parameter.initializer
    while given is not None and given.kind.name == "Conversion":
        given = given.operand
    bits = digits(parameter.value)
    if bits is None:
        return str(parameter.value).strip('"')
    number = int(bits[::-1].replace("x", "0").replace("z", "0"), 2)
    text = number.to_bytes(-(-len(bits) // 8), "big").lstrip(b"\0").decode("latin-1")
    is_text = given is not None and given.kind.name == "StringLiteral" and parameter.isOverridden
    return text if is_text or text == UNSET else number


def parse_verilog(request: Request, texts: dict[str, str], models: set[str], library: Library) -> RawNetlist:
    """If the design cannot be read as a simulator reads it, it is tried as a synthesis tool does."""

    def attempt(for_synthesis: bool) -> RawNetlist:
        raw = RawNetlist(request.where)
        source = Source(request, texts, models, library, raw, for_synthesis)
        _Walker(source, raw, {}).run(source.top.body)
        return raw

    try:
        return attempt(False)
    except InputError:
        if not any("translate_off" in text or library.is_defined_in(text) for text in texts.values()):
            raise
    return attempt(True)
