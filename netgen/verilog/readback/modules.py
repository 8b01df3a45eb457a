"""Instances, generate loops, bitwise assignments and plain flip-flops."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

from pyverilog.vparser import ast

from netgen.formats.netlists.hierarchy import MOST_DEPTH, find_top
from netgen.formats.netlists.raw import LOW, Flop, RawNetlist
from netgen.support import limits
from netgen.support.errors import quoted
from netgen.verilog.readback.expressions import Constant, Scope, Signal
from netgen.verilog.readback.parser import plain_name

_MOST_ITERATIONS = 1 << 20


@dataclasses.dataclass(frozen=True)
class Port:
    is_input: bool
    nets: list[str]
    line: int


def descendants(node: Any, kind: Any) -> Iterator[Any]:
    """Declarations or instances, without a look inside expressions."""
    if isinstance(node, kind):
        yield node
    elif isinstance(node, ast.Node) and not isinstance(node, ast.Assign | ast.Always | ast.Instance):
        for child in node.children():
            yield from descendants(child, kind)


class Elaborator:
    def __init__(self, modules: dict[str, Any], raw: RawNetlist) -> None:
        self.modules, self.raw = modules, raw
        self._depth = self._iterations = 0
        self._clocked = False

    def run(self, top: str | None, overrides: dict[str | int, Constant] | None = None) -> None:
        children = {
            name: [plain_name(instance.module) for instance in descendants(module, ast.Instance)]
            for name, module in self.modules.items()
        }
        for port in self.module(find_top(self.raw, children, top), "", overrides or {}).values():
            for net in port.nets:
                self.raw.add_input(net, port.line) if port.is_input else self.raw.outputs.append((net, port.line))

    def module(self, name: str, prefix: str, overrides: dict[str | int, Constant]) -> dict[str, Port]:
        """Add one instance's contents, and return its ports in order."""
        module, scope = self.modules[name], Scope(self.raw, prefix, line=self.modules[name].lineno)
        declared = [item for item in (*module.paramlist.params, *module.items) if isinstance(item, ast.Decl)]
        parameters = [x for item in declared for x in item.list if isinstance(x, ast.Parameter)]
        settable = [plain_name(x.name) for x in parameters if type(x) is ast.Parameter]
        given = {settable[key] if key in range(len(settable)) else key: value for key, value in overrides.items()}  # type: ignore[index]
        if self._depth > MOST_DEPTH or not set(given) <= set(settable):
            raise self.raw.error(
                scope.line, f"module {quoted(name)} is given a parameter that it lacks; correct the instance"
            )
        for parameter in parameters:
            self._declare(scope, parameter, given.get(plain_name(parameter.name)))
        headers = [port.first for port in module.portlist.ports if isinstance(port, ast.Ioport)]
        variables = [*headers, *(x for item in declared for x in item.list)]
        directions = {plain_name(x.name): x for x in variables if isinstance(x, ast.Input | ast.Output | ast.Inout)}
        for variable in directions.values():
            self._declare(scope, variable)
        ports = {}
        for port in module.portlist.ports:
            label = plain_name(port.first.name if isinstance(port, ast.Ioport) else port.name)
            direction = directions.get(label)
            if direction is None or isinstance(direction, ast.Inout):
                raise self.raw.error(
                    scope.line, f"port {quoted(label)} is not an input or an output; declare it as one"
                )
            ports[label] = Port(isinstance(direction, ast.Input), scope.bits(ast.Identifier(label)), direction.lineno)
        self._depth += 1
        self.items(scope, module.items)
        self._depth -= 1
        return ports

    def _declare(self, scope: Scope, item: Any, override: Constant | None = None) -> None:
        name, scope.line = plain_name(item.name), item.lineno or scope.line
        if name in scope.names.maps[0]:
            return
        indices = scope.span(item.width)
        if isinstance(item, ast.Parameter):
            value = override or Constant(scope.number(item.value), scope.width(item.value))
            sized = Constant(value.value & (1 << len(indices)) - 1, len(indices), indices)
            scope.names[name] = value if item.width is None else sized
        elif not isinstance(item, ast.Genvar):
            lengths = item.dimensions.lengths if item.dimensions else [None]
            if len(lengths) > 1:
                raise scope.unsupported("an array of several dimensions")
            words = lengths[0] and scope.span(lengths[0])
            scope.names[name] = Signal(scope.prefix + name, indices, item.width is not None, words)

    def items(self, scope: Scope, items: Iterable[Any]) -> None:
        parts = [part for item in items for part in (item.list if isinstance(item, ast.Decl) else [item])]
        declarations = ast.Variable | ast.Parameter
        for item in sorted(parts, key=lambda part: not isinstance(part, declarations)):
            scope.line = getattr(item, "lineno", 0) or scope.line
            if isinstance(item, declarations):
                self._declare(scope, item)
            elif isinstance(item, ast.Assign):
                self.assign(scope, item)
            elif isinstance(item, ast.InstanceList):
                for instance in item.instances:
                    self.instances(scope, instance)
            elif isinstance(item, ast.Always):
                self.always(scope, item)
            else:
                self._generate(scope, item)

    def _generate(self, scope: Scope, item: Any) -> None:
        if isinstance(item, ast.GenerateStatement):
            self.items(scope, item.items)
        elif isinstance(item, ast.ForStatement) and item.pre and item.cond and item.post:
            variable, is_block = plain_name(item.pre.left.var.name), isinstance(item.statement, ast.Block)
            label, value = (
                plain_name((is_block and item.statement.scope) or f"block{scope.line}"),
                scope.number(item.pre.right),
            )
            while True:
                inner = scope.child(f"{label}[{value}]")
                inner.names[variable] = Constant(value)
                if not inner.number(item.cond):
                    break
                self._iterations += 1
                following = inner.number(item.post.right)
                iterations = self._iterations + _MOST_ITERATIONS * (following == value)
                limits.require(
                    f"{self.raw.where}:{scope.line}: the number of loop iterations", iterations, _MOST_ITERATIONS
                )
                self.items(inner, item.statement.statements if is_block else [item.statement])
                value = following
        elif not isinstance(item, ast.Pragma):
            raise scope.unsupported(f"this {type(item).__name__}")

    def connect(self, targets: list[str], sources: list[str], line: int) -> None:
        for target, source in zip(targets, sources, strict=False):
            self.raw.connect(target, source, line)

    def assign(self, scope: Scope, item: Any) -> None:
        targets = self._targets(scope, item.left)
        self.connect(targets, scope.bits(item.right, len(targets)), scope.line)

    def _targets(self, scope: Scope, node: Any) -> list[str]:
        before = len(self.raw.drivers)
        nets = scope.bits(node)
        if len(self.raw.drivers) != before:
            raise self.raw.error(scope.line, "an output is connected to an expression; connect it to a net")
        return nets

    def _effects(self, scope: Scope, statement: Any, before: dict[str, str]) -> dict[str, str]:
        """The value that a statement leaves in each net that it assigns."""
        if statement is None:
            return before
        if isinstance(statement, ast.Block):
            if len(statement.statements) > 1 and not self._clocked:
                raise scope.unsupported("a sequence of assignments")
            for each in statement.statements:
                before = self._effects(scope, each, before)
            return before
        if isinstance(statement, ast.Substitution):
            targets = self._targets(scope, statement.left)
            return before | dict(zip(targets, scope.bits(statement.right, len(targets)), strict=True))
        if not isinstance(statement, ast.IfStatement):
            raise scope.unsupported(f"this {type(statement).__name__}")
        condition = scope.truth(statement.cond)
        taken, other = (self._effects(scope, x, before) for x in (statement.true_statement, statement.false_statement))
        choose = self.raw.select if self._clocked else lambda c, a, b, _: scope.gate("mux", [b, a, c])
        return {net: choose(condition, taken.get(net, net), other.get(net, net), scope.line) for net in taken | other}

    def always(self, scope: Scope, item: Any) -> None:
        edges = {
            scope.truth(x.sig): x.type == "posedge" for x in item.sens_list.list if x.type in ("posedge", "negedge")
        }
        self._clocked, statement = bool(edges), item.statement
        values = self._effects(scope, statement, {})
        if not edges:
            self.connect(list(values), list(values.values()), scope.line)
            return
        if len(edges) > 1:
            raise scope.unsupported("an asynchronous reset")
        ((clock, rising),) = edges.items()
        for net, value in values.items():
            self.raw.drive(net, Flop(net, value, scope.line, clock, not rising))

    def instances(self, scope: Scope, instance: Any) -> None:
        scope.line = next((x.lineno for x in (*instance.portlist, instance) if x.lineno), scope.line)
        if instance.array or not instance.name or not all(x.portname for x in instance.portlist):
            raise scope.unsupported("this form of instance")
        pins = {plain_name(x.portname): scope.bits(x.argname) for x in instance.portlist if x.argname is not None}
        settings: dict[str | int, Constant] = {
            place if x.paramname is None else plain_name(x.paramname): Constant(
                scope.number(x.argname), scope.width(x.argname)
            )
            for place, x in enumerate(instance.parameterlist)
        }
        self.instance(scope, plain_name(instance.module), scope.prefix + plain_name(instance.name), pins, settings)

    def instance(self, scope: Scope, kind: str, name: str, pins: dict[str, list[str]], settings: Any) -> None:
        line = scope.line
        if kind not in self.modules:
            raise self.raw.error(line, f"module {quoted(kind)} is missing")
        ports = self.module(kind, f"{name}.", settings)
        for key, nets in pins.items():
            if key not in ports:
                raise self.raw.error(line, f"module {quoted(kind)} has no port {quoted(key)}; correct the instance")
            targets, sources = (ports[key].nets, nets) if ports[key].is_input else (nets, ports[key].nets)
            self.connect(targets, sources + [LOW] * len(targets), line)
