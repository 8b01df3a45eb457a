"""Seeded random Verilog modules. They never make an x, so Icarus's answer for every bit is binding."""

import random

BINARY = "+ - * & | ^ ~^ ^~ && || == != === !== < <= > >= << >> <<< >>> / % **".split()  # noqa: SIM905
UNARY = "+ - ~ ! & ~& | ~| ^ ~^ ^~".split()  # noqa: SIM905


class Signal:
    def __init__(self, name, source, width=None):
        self.name, self.width = name, width or source.choice([1, 1, 2, 3, 4, 5, 8, 9, 17, 34])
        self.signed, self.low, self.rises = (
            source.random() < 0.4,
            source.choice([0, 0, 0, 2, -3]),
            source.random() < 0.2,
        )

    def span(self, low, high):
        return f"[{low}:{high}]" if self.rises else f"[{high}:{low}]"

    def __str__(self):
        return f"{'signed ' * self.signed}{self.span(self.low, self.low + self.width - 1)} {self.name}"


class Module:
    def __init__(self, name, seed):
        self.name, self.source = name, random.Random(seed)
        self.readable, self.constants, self.functions, self.lines, self.others = [], [], [], [], []
        self.names = (f"v{number}" for number in range(1000))

    def pick(self, *choices):
        return self.source.choice(choices)

    def new(self, width=None):
        return Signal(next(self.names), self.source, width)

    def literal(self, sized=False):
        width = self.pick(1, 2, 3, 4, 8, 33)
        value = self.pick(0, 1, (1 << width) - 1, self.source.getrandbits(width), self.source.getrandbits(width))
        forms = [f"{width}'d{value}", f"{width}'sh{value:x}", f"{width}'b{value:b}"]
        return self.pick(*forms, *[str(value % 300), f"'h{value % 4096:x}"] * (not sized))

    def index(self, signal, span, pool):
        """An expression from `signal.low` to `span` above it."""
        return f"{signal.low} + $signed({{1'b0, {self.select(self.pick(*pool), ())} % 8'd{span + 1}}})"

    def select(self, signal, pool):
        count = self.source.randint(1, signal.width)
        low = signal.low + self.source.randint(0, signal.width - count)
        form = self.pick("whole", "whole", "bit", "part", "up", "down", *["moving", "chosen"] * bool(pool))
        if form == "moving":
            return f"{signal.name}[{self.index(signal, signal.width - count, pool)} +: {count}]"
        if form == "chosen":
            return f"{signal.name}[{self.index(signal, signal.width - 1, pool)}]"
        ends = {"bit": f"[{low}]", "part": signal.span(low, low + count - 1), "up": f"[{low} +: {count}]"}
        return signal.name + (ends | {"whole": "", "down": f"[{low + count - 1} -: {count}]"})[form]

    def expression(self, depth, pool, sized=False):
        def inner(sized=sized):
            return self.expression(depth - 1, pool, sized)

        form = self.pick(*["binary"] * 6, "unary", "unary", "choice", "join", "repeat", "cast", "call", "leaf")
        if depth <= 0 or form == "leaf":
            if pool and self.source.random() < 0.75:
                return self.select(self.pick(*pool), pool if depth >= 0 else ())
            return self.pick(self.literal(sized), *self.constants * (not sized))
        if form == "unary":
            return f"({self.pick(*UNARY)}{inner()})"
        if form == "choice":
            return f"({inner()} ? {inner()} : {inner()})"
        if form == "join":
            return f"{{{inner(True)}, {inner(True)}}}"
        if form == "repeat":
            return f"{{{self.pick(1, 2, 3)}{{{inner(True)}}}}}"
        if form == "cast":
            return f"{self.pick('$signed', '$unsigned')}({inner(True)})"
        if form == "call" and self.functions and pool:
            return f"{self.pick(*self.functions)}({inner()}, {inner()})"
        operator = self.pick(*BINARY)
        if operator in "/%":
            return f"({inner()} {operator} ({self.expression(0, pool, True)} | 2'sd1))"
        if operator == "**":  # Icarus 11 gets negative powers wrong unless the base is signed and narrow
            narrow = f"$signed(($signed({self.small(pool)}) | 2'sd1) ** $signed({self.small(pool)}))"
            return self.pick(narrow, f"(({self.expression(0, pool, True)} | 2'sd1) ** $unsigned({self.small(pool)}))")
        return f"({inner()} {operator} {self.small(pool) if operator[:2] in ('<<', '>>') else inner()})"

    def small(self, pool):
        signal = self.pick(*pool) if pool and self.source.random() < 0.6 else None
        if signal is None:
            return self.pick("2'd1", "3'd2", "3'sd5", "6'd33")
        # Without the braces, Icarus 11 takes a shift by all the bits of a signed vector as signed.
        return "{" + signal.name + signal.span(signal.low, signal.low + min(2, signal.width - 1)) + "}"

    def statement(self, depth, targets, pool):
        """`targets` pairs each variable with its kind of assignment."""

        def inner(pool=pool):
            return self.statement(depth - 1, targets, pool)

        form = self.pick("assign", "assign", "if", "else", "case", "for", "block") if depth else "assign"
        if form == "assign":
            target, sign = self.pick(*targets)
            return f"{self.select(target, pool)} {sign} {self.expression(2, pool)};"
        if form in ("if", "else"):
            return f"if ({self.expression(1, pool)}) begin {inner()} end" + f" else {inner()}" * (form == "else")
        if form == "block":
            return f"begin {inner()} {inner()} end"
        if form == "for":
            counter, (target, sign) = next(self.names), self.pick(*targets)
            self.lines.append(f"integer {counter};")
            step = f"{target.name}[{counter} + {target.low}] {sign} {self.expression(1, pool)} >> {counter};"
            bound = min(3, target.width)
            return f"for ({counter} = 0; {counter} < {bound}; {counter} = {counter} + 1) begin {step} {inner()} end"
        keyword, digits = self.pick(("case", "01"), ("casez", "01?"), ("casex", "01x"))
        labels = ["3'b" + "".join(self.source.choices(digits, k=3)) for _ in range(self.pick(1, 2, 3))]
        items = "".join(f"{label}{self.pick('', ', ' + self.small(pool))}: begin {inner()} end " for label in labels)
        return f"{keyword} ({self.small(pool)}) {items}{self.pick('', 'default: ' + inner())} endcase"

    def add_parameter(self):
        signal = self.new()
        declared = self.pick(signal, signal.name, f"integer {signal.name}")
        value = self.expression(2, (), sized=declared == signal.name)
        self.lines.append(f"{self.pick('parameter', 'localparam')} {declared} = {value};")
        self.constants.append(signal.name)

    def add_function(self):
        result, *arguments = self.new(), self.new(), self.new()
        body = f"{result.name} = {self.expression(2, arguments)};"
        first = len(self.lines)
        body += self.statement(2, [(result, "=")], [*arguments, result])
        counters, self.lines = " ".join(self.lines[first:]), self.lines[:first]
        inputs = ", ".join(f"input {argument}" for argument in arguments)
        self.lines.append(f"function {result}({inputs}); {counters} begin {body} end endfunction")
        self.functions.append(result.name)

    def add_wire(self):
        signal = self.new()
        self.lines.append(f"wire {signal} = {self.expression(3, self.readable)};")
        self.readable.append(signal)

    def add_instance(self):
        given, result, wire, name = self.new(), self.new(), self.new(), f"{self.name}_{next(self.names)}"
        operator = self.pick("+", "^", ">>>", "*", "<")
        self.others.append(
            f"module {name} #(parameter P = 1) (input {given}, output {result}); "
            f"assign {result.name} = {given.name} {operator} P; endmodule"
        )
        value = self.new()  # Icarus sizes an expression on a port by itself, against the standard
        self.lines.append(f"wire {value} = {self.expression(1, self.readable)};")
        self.lines.append(f"wire {wire}; {name} #({self.literal()}) {next(self.names)} ({value.name}, {wire.name});")
        self.readable.append(wire)

    def add_combinational(self):
        variables = [self.new(), self.new()]
        starts = "".join(f"{x.name} = {self.expression(1, self.readable)} ^ a; " for x in variables)
        body = self.statement(3, [(x, "=") for x in variables], self.readable + variables)
        self.lines += [*(f"reg {x};" for x in variables), f"always @* begin {starts}{body} end"]
        self.readable += variables

    def add_clocked(self):
        first, second, temporary = self.new(), self.new(), self.new()
        pool = [*self.readable, first, second]
        start = self.pick("", f"{temporary.name} = {self.expression(2, pool)}; ")
        body = self.statement(3, [(first, "<="), (second, "<="), (temporary, "=")], [*pool, temporary])
        body = (
            f"begin {start}{body} {first.name} <= {first.name} + {temporary.name}; end"
            if self.pick(0, 1)
            else f"begin {start}{body} end"
        )
        reset = f"begin {first.name} <= {self.literal()}; {self.pick('', f'{second.name} <= {self.literal()};')} end"
        edge, active, idle = self.pick(
            ("posedge", self.pick("rst", "rst == 1", "rst != 1'b0"), self.pick("!rst", "~rst", "rst == 0")),
            ("negedge", self.pick("!rst", "~rst", "rst == 1'b0"), self.pick("rst", "rst == 1'b1")),
        )
        chain = self.pick(f"if ({active}) {reset} else {body}", f"if ({idle}) {body} else {reset}")
        events = self.pick("posedge clk", f"posedge clk or {edge} rst", f"{edge} rst, posedge clk")
        self.lines += [f"reg {x} = {self.literal()};" for x in (first, second, temporary)]
        self.lines.append(f"always @({events}) {chain}")
        self.readable += [first, second]

    def add_memory(self):
        word, name, depth = self.new(), next(self.names), self.pick(2, 3, 4)
        rows = Signal(name, self.source, depth)
        self.lines += [
            f"reg {str(word).removesuffix(word.name)}{name} {rows.span(rows.low, rows.low + depth - 1)};",
            *(f"initial {name}[{rows.low + row}] = {self.literal()};" for row in range(depth)),
            f"always @(posedge clk) if ({self.expression(1, self.readable)})"
            f" {name}[{self.index(rows, depth - 1, self.readable)}] <= {self.expression(1, self.readable)};",
            f"wire {word} = {name}[{self.index(rows, depth - 1, self.readable)}];",
        ]
        self.readable.append(word)

    def __str__(self):
        self.readable = inputs = [Signal(name, self.source) for name in "abc"]
        ports = ["input clk", "input rst", *(f"input {signal}" for signal in inputs)]
        for _ in range(self.source.randint(2, 6)):
            self.pick(
                self.add_parameter, self.add_function, self.add_wire, self.add_wire, self.add_instance,
                self.add_combinational, self.add_clocked, self.add_clocked, self.add_memory,
            )()  # fmt: skip
        for value in [*(signal.name for signal in self.readable[3:]), self.expression(3, self.readable)]:
            output = self.new()
            ports.append(f"output {output}")
            self.lines.append(f"assign {output.name} = {value};")
        return "\n".join([*self.others, f"module {self.name} ({', '.join(ports)});", *self.lines, "endmodule", ""])
