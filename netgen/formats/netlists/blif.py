"""The Berkeley Logic Interchange Format. Each `.names` is one gate."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from netgen.circuit.kinds import LUT_INPUTS
from netgen.formats.netlists.cells import Cell
from netgen.formats.netlists.functions import add_function
from netgen.formats.netlists.hierarchy import find_top
from netgen.formats.netlists.library import Library
from netgen.formats.netlists.raw import HIGH, LATCH_REMEDY, LOW, Flop, RawNetlist, Wire
from netgen.support.errors import quoted

# Timing and wire-load annotations, which leave the function alone.
_IGNORED = (
    ".clock_event",
    ".area",
    ".delay",
    ".wire",
    ".input_",
    ".output_",
    ".default_",
    ".max_",
    ".cycle",
)


@dataclass
class _Statement:
    line: int
    words: list[str]
    rows: list["_Statement"] = field(default_factory=list)
    notes: list[list[str]] = field(default_factory=list)


def _lines(text: str) -> Iterator[_Statement]:
    words: list[str] = []
    start = 0
    for line, content in enumerate([*text.split("\n"), ""], 1):
        content = re.sub(r'("[^"]*")|#.*', r"\1", content).rstrip() if "#" in content else content.rstrip()
        start, words = start if words else line, words + content.removesuffix("\\").split()
        if words and not content.endswith("\\"):
            yield _Statement(start, words)
            words = []


def _models(text: str, raw: RawNetlist) -> dict[str, list[_Statement]]:
    models: dict[str, list[_Statement]] = {}
    current: list[_Statement] | None = None
    skipping = False
    for statement in _lines(text):
        keyword = statement.words[0]
        if keyword == ".model" or (current is None and not models and keyword.startswith(".")):
            name = " ".join(statement.words[1:2]) if keyword == ".model" else ""
            if name in models:
                raise raw.error(statement.line, f"model {quoted(name)} is defined twice; remove one")
            current, skipping = models.setdefault(name, []), False
        if keyword == ".end":
            current = None
        elif skipping or keyword in (".model", ".exdc") or keyword.startswith(_IGNORED):
            skipping |= keyword == ".exdc"  # external don't-cares run to the end of the model
        elif keyword in (".attr", ".cname"):
            if current:
                current[-1].notes.append(statement.words)
        elif current is not None and keyword.startswith(".") and keyword != ".param":
            current.append(statement)
        elif current and current[-1].words[0] in ((".subckt", ".gate") if keyword == ".param" else (".names",)):
            current[-1].rows.append(statement)
        else:
            raise raw.error(statement.line, f"{quoted(' '.join(statement.words))} belongs to no statement; remove it")
    return {name: body for name, body in models.items() if all(x.words[0] != ".blackbox" for x in body)}


def _add_cover(raw: RawNetlist, statement: _Statement, pins: list[str], out: str) -> None:
    line, cubes, values = statement.line, [], set()
    for row in statement.rows:
        *parts, value = row.words
        cubes.append("".join(parts))
        values.add(value)
        if len(cubes[-1]) != len(pins) or cubes[-1].strip("01-") or value not in ("0", "1") or len(values) > 1:
            raise raw.error(row.line, f"expected {len(pins)} of 0, 1 or -, and then the same output as the other rows")
    inverted = values == {"0"}
    if len(pins) <= LUT_INPUTS:
        rows = range(1 << len(pins))
        covered = (any(all(c in ("-", str(row >> i & 1)) for i, c in enumerate(x)) for x in cubes) for row in rows)
        add_function(raw, sum((hit != inverted) << row for row, hit in enumerate(covered)), pins, line, out)
        return
    negated = {i: raw.helper("not", [pin], line) for i, pin in enumerate(pins) if any(x[i] == "0" for x in cubes)}
    literals = ([pins[i] if c == "1" else negated[i] for i, c in enumerate(cube) if c != "-"] for cube in cubes)
    terms = [raw.helper("and", term or [HIGH], line) for term in literals]
    while len(terms) > 1024:
        terms = [*terms[1024:], raw.helper("or", terms[:1024], line)]
    raw.gate("nor" if inverted else "or", terms or [LOW], line, out)


def _add_latch(raw: RawNetlist, statement: _Statement, prefix: str) -> None:
    data, out, *rest = [*statement.words[1:], "", ""][: max(2, len(statement.words) - 1)]
    initial = rest.pop() if len(rest) % 2 else "0"
    edge, clock = rest[:2] or ("re", "NIL")
    if edge in ("ah", "al", "as"):
        raise raw.error(statement.line, f"{quoted(out)} is a level-sensitive latch; {LATCH_REMEDY}")
    if not out or len(rest) > 2 or initial not in ("0", "1", "2", "3") or edge not in ("re", "fe"):
        raise raw.error(statement.line, "cannot read this latch; write .latch IN OUT [re CLOCK] [INIT]")
    clocked_by = None if clock == "NIL" else prefix + clock
    raw.drive(
        prefix + out, Flop(prefix + out, prefix + data, statement.line, clocked_by, edge == "fe", int(initial == "1"))
    )


def _ports(body: list[_Statement], keyword: str) -> list[tuple[str, int]]:
    return [(net, x.line) for x in body if x.words[0] == keyword for net in x.words[1:]]


def _parameter(raw: RawNetlist, row: _Statement) -> tuple[str, int | str]:
    """Text is in quotes, and a number is a string of bits."""
    value = " ".join(row.words[2:])
    if not value:
        raise raw.error(row.line, "a parameter has no value; write .param NAME VALUE")
    return row.words[1], int(re.sub("[xz]", "0", value), 2) if re.fullmatch("[01xz]+", value) else value.strip('"')


def _buses(actual: dict[str, str], name: str) -> dict[str, list[str]]:
    """`DI[2]=net` is a bit of the pin DI. A bit that is left out has a net of its own."""
    pins: dict[str, list[str]] = {}
    for formal, net in actual.items():
        match = re.fullmatch(r"(.+)\[(\d{1,4})\]", formal)
        pin, bit = (match[1], int(match[2])) if match else (formal, 0)
        nets = pins.setdefault(pin, [])
        nets += [f"{name}.{pin}[{gap}]" for gap in range(len(nets), bit + 1)]
        nets[bit] = net
    return pins


def _add_instance(
    raw: RawNetlist, models: dict[str, list[_Statement]], library: Library, statement: _Statement, prefix: str
) -> None:
    kind, line, pairs = statement.words[1], statement.line, [word.partition("=") for word in statement.words[2:]]
    actual = {formal: prefix + net for formal, _, net in pairs if net != "unconn"}
    if not all(formal and net for formal, _, net in pairs) or len({formal for formal, _, _ in pairs}) < len(pairs):
        raise raw.error(line, "cannot read the connections; write PIN=NET once for each pin")
    name, settings = f"{prefix}{kind}_{line}", dict(_parameter(raw, row) for row in statement.rows)
    if kind not in models:
        own = [words[1] for words in statement.notes if words[0] == ".cname" and words[1:]]
        name = prefix + own[0] if own and library.is_standard_cell(kind) else name
        library.add(raw, Cell(kind, name, _buses(actual, name), settings, line))
        return
    if settings:
        raise raw.error(line, f"model {quoted(kind)} cannot honour the parameter {min(settings)}; remove it")
    inputs, outputs = (dict(_ports(models[kind], keyword)) for keyword in (".inputs", ".outputs"))
    for formal, net in actual.items():
        if formal not in inputs | outputs:
            raise raw.error(line, f"model {quoted(kind)} has no port {quoted(formal)}; correct the name")
        target, source = (f"{name}.{formal}", net) if formal in inputs else (net, f"{name}.{formal}")
        raw.drive(target, Wire(source, line))
    _expand(raw, models, library, kind, f"{name}.")


def _expand(raw: RawNetlist, models: dict[str, list[_Statement]], library: Library, name: str, prefix: str) -> None:
    for statement in models[name]:
        keyword, nets = statement.words[0], [prefix + word for word in statement.words[1:]]
        if keyword == ".names" and nets:
            _add_cover(raw, statement, nets[:-1], nets[-1])
        elif keyword == ".latch":
            _add_latch(raw, statement, prefix)
        elif keyword in (".subckt", ".gate") and nets:
            _add_instance(raw, models, library, statement, prefix)
        elif keyword in (".conn", ".barbuf") and len(nets) == 2:
            raw.drive(nets[1], Wire(nets[0], statement.line))
        elif keyword not in (".inputs", ".outputs", ".clock"):
            raise raw.error(statement.line, f"{quoted(keyword)} is not supported here; use .names, .latch or .subckt")


def parse_blif(text: str, raw: RawNetlist, top: str | None, library: Library) -> None:
    models = _models(text, raw)
    children = {
        name: [x.words[1] for x in body if x.words[0] in (".subckt", ".gate") and x.words[1:]]
        for name, body in models.items()
    }
    top = find_top(raw, children, next(iter(models), None) if top is None else top)
    for net, line in _ports(models[top], ".inputs"):
        raw.add_input(net, line)
    raw.outputs += _ports(models[top], ".outputs")
    for net, line in _ports(models[top], ".clock"):
        if net not in raw.inputs:
            raw.add_input(net, line)
    _expand(raw, models, library, top, "")
    used = {raw.follow(x.clock) for x in raw.drivers.values() if isinstance(x, Flop) and x.clock}
    declared = [net for net, _ in _ports(models[top], ".clock")]
    listed = dict(_ports(models[top], ".inputs"))
    if len(declared) == 1 and declared[0] not in listed and not used:  # its latches name no clock
        raw.clocks += declared
