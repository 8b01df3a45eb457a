"""The names of scopes, and of the nets of each signal."""

from collections.abc import Iterator
from typing import Any

from netgen.formats.netlists.raw import RawNetlist
from netgen.formats.netlists.verilog.logic import Value
from netgen.support import limits


def indices(span: Any) -> range:
    """Those of `[left:right]`, from the lowest bit up."""
    return range(span.right, span.left + 1) if span.left >= span.right else range(span.right, span.left - 1, -1)


def fields(struct: Any) -> list[Any]:
    return [member for member in struct if member.kind.name == "Field"]


def suffixes(declared: Any) -> Iterator[str]:
    """What follows a signal's name in the name of each bit."""
    kind = declared.canonicalType
    if kind.isStruct:
        yield from (f".{x.name}{rest}" for x in reversed(fields(kind)) for rest in suffixes(x.type))
    elif kind.isScalar:
        yield ""
    else:
        inner = list(suffixes(kind.arrayElementType)) if kind.isArray else [""]
        yield from (f"[{index}]{rest}" for index in indices(kind.fixedRange) for rest in inner)


class Signals:
    def __init__(self, raw: RawNetlist) -> None:
        self.raw = raw
        self.variables: set[str] = set()  # the nets that hold a value when nothing assigns them
        self._prefixes: dict[Any, str] = {}
        self._nets: dict[Any, Value] = {}

    def declare(self, symbol: Any, prefix: str) -> None:
        self._prefixes[symbol] = prefix

    def nets(self, symbol: Any, line: int) -> Value:
        """The caller must not change the list."""
        if symbol not in self._nets:
            self._nets[symbol] = self._name(symbol, line)
        return self._nets[symbol]

    def _name(self, symbol: Any, line: int) -> Value:
        raw, declared = self.raw, symbol.type
        element = declared.canonicalType
        while element.isUnpackedArray and element.hasFixedRange:
            element = element.arrayElementType.canonicalType
        if not element.isIntegral and not element.isUnpackedStruct:
            raise raw.error(line, f"{symbol.name} is of type {declared}, which is not hardware; use a vector of bits")
        total = len(raw.reserved) + declared.bitstreamWidth
        limits.require(f"{raw.place(line)}: the number of nets, with {symbol.name},", total, limits.IMPORTED_NETS)
        prefix = self._prefixes.get(symbol)
        name = symbol.hierarchicalPath.partition(".")[2] or symbol.name if prefix is None else prefix + symbol.name
        endings = list(suffixes(declared))
        nets = [name + ending for ending in endings]
        while any(net in raw.reserved or net in raw.drivers for net in nets):  # as `\\n[1] ` beside a vector n
            name = f"\\{name}"
            nets = [name + ending for ending in endings]
        raw.reserved.update(nets)
        if symbol.kind.name != "Net":
            self.variables.update(nets)
        return nets
