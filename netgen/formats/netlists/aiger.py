"""And-inverter graphs in AIGER, ASCII or binary. Each AND is a gate; the inverters on its edges cannot fail."""

import io
import re

from netgen.formats.netlists.raw import CONSTANTS, Flop, RawNetlist, Wire
from netgen.support import limits
from netgen.support.errors import quoted


class _Reader:
    def __init__(self, data: bytes, raw: RawNetlist) -> None:
        self.file, self.raw, self.line = io.BytesIO(data), raw, 0
        self.is_binary = self.file.read(3) == b"aig"
        self.largest = limits.IMPORTED_NETS
        self.names: dict[int, str] = {}
        self._inverted: dict[int, str] = {}

    def numbers(self, least: int, most: int) -> list[int]:
        self.line += 1
        words = self.file.readline().split()
        if not least <= len(words) <= most or not all(re.fullmatch(rb"\d{1,18}", word) for word in words):
            raise self.raw.error(self.line, f"expected {least} number(s); the file is damaged, so write it again")
        return [int(word) for word in words]

    def delta(self) -> int:
        value = 0
        for shift in range(0, 35, 7):
            byte = self.file.read(1)
            if byte and byte[0] < 128:
                return value | byte[0] << shift
            value |= (byte[0] & 127 if byte else 0) << shift
        raise self.raw.error(0, "the AND gates are cut short or damaged; write the file again")

    def symbols(self) -> dict[str, str]:
        found = {}
        for content in self.file:
            key, _, name = content.decode(errors="replace").strip().partition(" ")
            if key == "c":
                break
            found[key] = "_".join(name.split())
        return found

    def net(self, literal: int, line: int) -> str:
        if not 0 <= literal // 2 <= self.largest:
            raise self.raw.error(line, f"literal {literal} is not among the header's variables; write the file again")
        if literal < 2:
            return CONSTANTS[literal]
        name = self.names.get(literal // 2) or f"n{literal // 2}"
        if literal % 2 and literal not in self._inverted:
            self._inverted[literal] = self.raw.helper("not", [name], line)
        return self._inverted[literal] if literal % 2 else name

    def defined(self, literal: int, line: int) -> str:
        if literal % 2:
            raise self.raw.error(line, f"literal {literal} is inverted, so it cannot be defined; write the file again")
        return self.net(literal, line)

    def run(self) -> None:
        raw, binary = self.raw, self.is_binary
        self.largest, inputs, latches, outputs, ands, *properties = self.numbers(5, 9)
        limits.require(
            f"{raw.where}: the number of nets",
            max(self.largest, inputs + latches + ands, outputs),
            limits.IMPORTED_NETS,
        )
        if any(properties[1:]):
            raise raw.error(1, "has constraints or liveness properties, which are not logic; write it without them")
        given = [(2 * i + 2 if binary else self.numbers(1, 1)[0], self.line) for i in range(inputs)]
        held = [
            ([2 * (inputs + i) + 2] * binary + self.numbers(2 - binary, 3 - binary), self.line) for i in range(latches)
        ]
        shown = [
            (f"{kind}{i}", self.numbers(1, 1)[0], self.line)
            for kind, count in zip("ob", [outputs, *properties], strict=False)
            for i in range(count)
        ]
        gates = []
        for out in range(2 * (inputs + latches) + 2, 2 * (inputs + latches + ands) + 2, 2):
            first = out - self.delta() if binary else 0
            gates.append(([out, first, first - self.delta()], 0) if binary else (self.numbers(3, 3), self.line))

        symbols, taken = self.symbols(), set[str]()

        def name(key: str) -> str:
            wanted = symbols.get(key) or key
            while wanted in taken or re.fullmatch(r"n\d+", wanted):
                wanted += "_"
            taken.add(wanted)
            return wanted

        self.names = {literal // 2: name(f"i{i}") for i, (literal, _) in enumerate(given)}
        ports = [name(key) for key, _, _ in shown]
        self.names |= {numbers[0] // 2: name(f"l{i}") for i, (numbers, _) in enumerate(held)}
        raw.reserved |= taken
        for literal, line in given:
            raw.add_input(self.defined(literal, line), line)
        for (out, following, *start), line in held:
            if start and start[0] not in (0, 1, out):
                raise raw.error(line, f"a latch starts at {quoted(start[0])}; make that 0, 1 or its own literal")
            net = self.defined(out, line)
            raw.drive(net, Flop(net, self.net(following, line), line, initial=int(start == [1])))
        for (out, *pins), line in gates:
            raw.gate("and", [self.net(pin, line) for pin in pins], line, self.defined(out, line))
        for port, (_, literal, line) in zip(ports, shown, strict=True):
            raw.outputs.append((raw.drive(port, Wire(self.net(literal, line), line)), line))


def parse_aiger(data: bytes, raw: RawNetlist) -> None:
    _Reader(data, raw).run()
