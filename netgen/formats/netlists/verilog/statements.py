"""Run procedural code on nets instead of values. Both ways of a branch are followed, and loops are unrolled."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW
from netgen.formats.netlists.verilog.branches import JUMP, NEXT, UNSET, Branches
from netgen.formats.netlists.verilog.cases import run_case
from netgen.formats.netlists.verilog.expressions import Expressions
from netgen.formats.netlists.verilog.logic import Logic, Value, constant, number_of
from netgen.formats.netlists.verilog.memory_files import load_memory
from netgen.formats.netlists.verilog.signals import Signals, indices
from netgen.formats.netlists.verilog.source import Source
from netgen.support import limits

_NO_LOGIC = ("Empty", "ImmediateAssertion", "ConcurrentAssertion", "ProceduralChecker")
_LOOPS = ("ForLoop", "WhileLoop", "DoWhileLoop", "RepeatLoop", "ForeverLoop", "ForeachLoop")
_DEEPEST_CALL = 128
_MOST_OPEN_BRANCHES = 4096


class Process(Expressions):
    """`read` has the nets that were read before this code assigned them, and `reread` those read after."""

    def __init__(self, source: Source, signals: Signals, logic: Logic, *, clocked: bool = False) -> None:
        super().__init__(source, signals, logic)
        self.branches = Branches(logic, clocked=clocked)
        self.read: set[str] = set()
        self.reread: set[str] = set()
        self.temporaries: set[str] = set()  # automatic variables, which never keep a value
        self._labels: list[tuple[Any, str]] = []  # where a jump can go: what ends there, and its flag
        self._functions: list[Any] = []
        self._iterations = 0

    def current(self, nets: Value) -> Value:
        found = []
        for net in nets:
            value = self.branches.values.get(net, UNSET)
            (self.read if value == UNSET else self.reread).add(net)
            found.append(net if value == UNSET else value)
        return found

    def write(self, target: Any, value: Value, *, later: bool = False) -> None:
        branches, first = self.branches, 0
        for alternatives in self.targets(target):
            for condition, nets in alternatives:
                for net, bit in zip(nets, value[first : first + len(nets)], strict=True):
                    if net is None or condition == LOW:
                        continue
                    if not later and NEXT + net in branches.values:
                        raise self.refuse(f"a blocking assignment to {net} after a non-blocking one", "use one kind")
                    key = NEXT + net if later else net
                    old = branches.before(key)
                    branches.values[key] = bit if condition == HIGH else branches.select(condition, bit, old)
            first += len(alternatives[0][1])

    def assign(self, expression: Any) -> Value:
        if expression.kind.name == "UnaryOp":
            name, old = expression.op.name, self.bits(expression.operand)
            new = self.logic.add(old, constant(1 if "increment" in name else -1, len(old)))[:-1]
            self.write(expression.operand, new)
            return old if name.startswith("Post") else new
        self.implied.append(self.bits(expression.left) if expression.isCompound else [])
        value = self.bits(expression.right)
        self.implied.pop()
        self.write(expression.left, value, later=expression.isNonBlocking)
        return value

    def _set(self, symbol: Any, value: Value | None) -> None:
        """Start an automatic variable. Without a value it is x, which reads as 0."""
        nets = self.signals.nets(symbol, self.logic.line)
        self.temporaries.update(nets)
        self.branches.values.update(zip(nets, value or [LOW] * len(nets), strict=True))

    def call(self, expression: Any) -> Value:
        function, values, line = expression.subroutine, self.branches.values, self.logic.line
        limits.require(f"{self.logic.raw.place(line)}: the depth of calls", len(self._functions), _DEEPEST_CALL)
        pairs = list(zip(function.arguments, expression.arguments, strict=True))
        if any(formal.direction.name == "Ref" for formal, _ in pairs):
            raise self.refuse("an argument by reference", "make it an inout")
        given = [
            None if formal.direction.name == "Out" else self.bits(x.left if x.kind.name == "Assignment" else x)
            for formal, x in pairs
        ]
        outer = {net: values[net] for net in self.temporaries if net in values} if function in self._functions else {}
        result = None if function.returnType.isVoid else function.returnValVar
        for formal, value in zip(function.arguments, given, strict=True):
            self._set(formal, value)
        if result is not None:
            self._set(result, None)
        self._functions.append(function)
        with self.logic.deriving():
            self._labelled(function, lambda: self.run(function.body))
        self._functions.pop()
        self.logic.line = line
        returned = [] if result is None else self.current(self.signals.nets(result, line))
        outputs = [
            (x, self.current(self.signals.nets(formal, line))) for formal, x in pairs if "Out" in formal.direction.name
        ]
        values.update(outer)
        for actual, value in outputs:
            self.implied.append(value)
            self.write(actual.left, self.bits(actual.right))
            self.implied.pop()
        return returned

    def _labelled(self, owner: Any, body: Callable[[], object]) -> None:
        flag = f"{JUMP}{len(self._labels)}"
        self._labels.append((owner, flag))
        body()
        self._labels.pop()
        self.branches.values.maps[0].pop(flag, None)

    def _jump(self, owner: Any) -> None:
        flag = next((flag for label, flag in reversed(self._labels) if label is owner), None)
        if flag is None:
            raise self.refuse("a jump to another block")
        self.branches.values[flag] = HIGH

    def _in_turn(self, steps: Iterable[str]) -> None:
        """Each step runs as it is taken from `steps`, and gives the condition for going on. A jump also stops them."""
        branches, logic, opened = self.branches, self.logic, []
        for goes_on in steps:
            flags = [flag for _, flag in self._labels if branches.values.get(flag, LOW) != LOW]
            goes_on = logic.derived("and", goes_on, logic.derived("nor", *(branches.values[flag] for flag in flags)))
            if goes_on == LOW:
                break
            if goes_on != HIGH:
                opened.append(goes_on)
                where = f"{logic.raw.place(logic.line)}: the number of steps that a signal may cut short"
                limits.require(where, len(opened), _MOST_OPEN_BRANCHES, "give the loop a constant bound")
                branches.enter()
                branches.values.update(dict.fromkeys(flags, LOW))
        with logic.deriving():
            for condition in reversed(opened):
                branches.merge(condition, branches.leave(), {})

    def _each(self, statements: Iterable[Any]) -> Iterator[str]:
        for statement in statements:
            self.run(statement)
            yield HIGH

    def _rounds(self, loop: Any, kind: str) -> Iterator[str]:
        """The condition for each round of a loop, with its variables set for that round."""
        if kind == "ForeachLoop":
            dimensions = [x for x in loop.loopDims if x.loopVar is not None]
            for numbers in itertools.product(*(reversed(indices(x.range)) for x in dimensions)):
                for dimension, number in zip(dimensions, numbers, strict=True):
                    self._set(dimension.loopVar, constant(number, 32))
                yield HIGH
        elif kind == "RepeatLoop":
            count = self.bits(loop.count)
            for done in itertools.count():
                fits = done < 1 << len(count) - loop.count.type.isSigned
                yield self.logic.less(constant(done, len(count)), count, loop.count.type.isSigned) if fits else LOW
        else:
            for start in loop.initializers if kind == "ForLoop" else ():
                self.bits(start)
            test = None if kind == "ForeverLoop" else loop.stopExpr if kind == "ForLoop" else loop.cond
            yield from [HIGH] * (kind == "DoWhileLoop")
            while True:
                yield HIGH if test is None else self.truth(test)
                for step in loop.steps if kind == "ForLoop" else ():
                    self.bits(step)

    def _loop(self, loop: Any, kind: str) -> Iterator[str]:
        where = f"{self.logic.raw.place(self.logic.line)}: the number of loop iterations"
        for condition in self._rounds(loop, kind):
            yield condition
            self._iterations += 1
            limits.require(where, self._iterations, limits.LOOP_ITERATIONS, "check that the loop ends")
            self._labelled("Continue", lambda: self.run(loop.body))
            yield HIGH

    def _branch(self, statement: Any) -> None:
        condition, line = self.condition(statement), self.logic.line
        if condition in CONSTANTS:
            self.run(statement.ifTrue if condition == HIGH else statement.ifFalse)
            return
        taken, other = (self.branches.follow(lambda x=x: self.run(x)) for x in (statement.ifTrue, statement.ifFalse))  # type: ignore[misc]
        self.logic.line = line
        self.branches.merge(condition, taken, other)

    def _declare(self, symbol: Any) -> None:
        if self._functions or symbol.lifetime.name == "Automatic":
            self._set(symbol, None if symbol.initializer is None else self.bits(symbol.initializer))

    def _task(self, expression: Any) -> None:
        """Of the system tasks only these two do anything to the design."""
        if expression.subroutineName in ("$readmemh", "$readmemb"):
            memory, *ends = (x.left if x.kind.name == "Assignment" else x for x in expression.arguments[1:])
            name = self.source.evaluate(expression.arguments[0]).convertToStr().value
            numbers = [number_of(self.bits(end)) or 0 for end in ends]
            path, base = self.source.beside(name, self.logic.line), 16 if expression.subroutineName[-1] == "h" else 2
            self.branches.values.update(load_memory(path, base, memory.type, self.wires(memory), *numbers))

    def run(self, statement: Any) -> None:
        kind = "Empty" if statement is None else statement.kind.name
        if kind in _NO_LOGIC:
            return
        self.logic.line = self.source.line(statement.sourceRange.start) or self.logic.line
        if kind == "ExpressionStatement":
            is_task = statement.expr.kind.name == "Call" and statement.expr.isSystemCall
            self._task(statement.expr) if is_task else self.bits(statement.expr)
        elif kind == "List":
            self._in_turn(self._each(statement.list))
        elif kind == "Block" and statement.blockKind.name == "Sequential":
            self._labelled(statement.blockSymbol, lambda: self.run(statement.body))
        elif kind == "Conditional":
            self._branch(statement)
        elif kind == "Case":
            run_case(statement, self, self.branches, self.run)
        elif kind in _LOOPS:
            with self.logic.deriving():
                self._labelled("Break", lambda: self._in_turn(self._loop(statement, kind)))
        elif kind == "VariableDeclaration":
            self._declare(statement.symbol)
        elif kind == "Return":
            if statement.expr is not None:
                self._set(self._functions[-1].returnValVar, self.bits(statement.expr))
            self._jump(self._functions[-1])
        elif kind in ("Break", "Continue"):
            self._jump(next(label for label, _ in reversed(self._labels) if label == kind))
        elif kind == "Disable":
            self._jump(statement.target.symbol)
        elif kind == "Timed" and statement.timing.kind.name == "Delay" and self.branches.clocked:
            self.run(statement.stmt)
        elif kind == "Timed":
            raise self.refuse(
                "code that waits for a time or an event", "name the design, not its testbench, with --top"
            )
        else:
            raise self.refuse(f"a statement of the kind {kind}")
