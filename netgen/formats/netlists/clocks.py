"""Find the clock of a netlist. There is one, though it may come in on several pins."""

from collections.abc import Sequence

from netgen.formats.netlists.raw import Flop, Gate, RawNetlist
from netgen.support.errors import quoted, unknown


def _named(raw: RawNetlist) -> list[str]:
    found = []
    for name in raw.clocks:
        nets = [name] if name in raw.inputs else raw.inputs_of(name)
        if not nets:
            raise unknown("clock input", name, raw.inputs, raw.where)
        found += nets
    return found


def _origin(raw: RawNetlist, flop: Flop) -> tuple[str, bool]:
    """The net behind any buffers and inverters, and whether its falling edge counts."""
    assert flop.clock is not None
    net, falling, passed = raw.resolve(flop.clock, flop.line), flop.falling, set()
    while isinstance(gate := raw.drivers.get(net), Gate) and gate.kind in ("buf", "not") and net not in passed:
        passed.add(net)
        net, falling = raw.resolve(gate.pins[0], gate.line), falling != (gate.kind == "not")
    return net, falling


def find_clocks(raw: RawNetlist, flops: Sequence[Flop]) -> dict[str, bool]:
    """Each clock input, and whether its falling edge counts."""
    named, origins = _named(raw), dict[tuple[str, bool], Flop]()
    for flop in flops:
        if flop.clock is not None:
            origins.setdefault(_origin(raw, flop), flop)
    first, edge = next(iter(origins), ("", False))
    for (net, falling), flop in origins.items():
        if net not in raw.inputs:
            source = getattr(raw.drivers.get(net), "name", net)
            problem = f"the clock of {quoted(flop.name)} comes from {quoted(source)}, not from an input"
            raise raw.error(flop.line, f"{problem}; replace a gated or divided clock by an enable")
        if net not in (named or [first]):
            both = " ".join(f"--clock {name}" for name in dict.fromkeys([*(raw.clocks or [first]), net]))
            remedy = f"unrelated clocks cannot be simulated, but if they are the same, say {both}"
            raise raw.error(flop.line, f"the clock {quoted(net)} is a second clock; {remedy}")
        if falling != edge:
            problem = f"{quoted(flop.name)} acts on the other edge of the clock {quoted(net)}"
            raise raw.error(flop.line, f"{problem}; use one edge, or import the two parts apart with --top")
    return dict.fromkeys(named or filter(None, [first]), edge)
