"""The functions of a Liberty library's cells. libparse, which is Yosys's own parser, reads the syntax."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netgen.formats.netlists.raw import CONSTANTS, HIGH, LATCH_REMEDY, DeclaredPort, Override, RawNetlist, Wire
from netgen.formats.netlists.templates import Template
from netgen.support.errors import InputError, quoted

_STRINGS_AND_COMMENTS = re.compile(r'"[^"]*"|/\*.*?\*/|//[^\n]*|(")', re.DOTALL)
_TOKEN = re.compile(r"[\w.]+(?:\[\d+\])?|\S")
_OPERATORS = (("or", "|+"), ("and", "&*"), ("xor", "^"))  # from the loosest
_UNREAD = {
    "latch": f"is a latch; {LATCH_REMEDY}",
    "latch_bank": f"is a latch; {LATCH_REMEDY}",
    "clock_gating_integrated_cell": "gates the clock; synthesise without clock gating, so that enables are used",
    "statetable": "is described by a state table, which is not read; give its Verilog model with --liberty",
    "memory": "is a memory; give a synthesizable Verilog model of it among the design's files",
}


def _text(word: str) -> str:
    return word.strip().strip('"')


def _children(group: Any, *kinds: str) -> list[Any]:
    return [child for child in group.children if child.id in kinds]


def _attributes(group: Any) -> dict[str, str]:
    return {child.id: _text(child.value) for child in group.children if child.value}


def _parse(text: str, where: str) -> Any:
    try:
        import libparse
    except ImportError:
        raise InputError(f"{where}: reading Liberty needs libparse; run `pip install lln-libparse`") from None
    for found in _STRINGS_AND_COMMENTS.finditer(text):
        if found[1]:  # libparse would never stop
            raise InputError(f"{where}:{text.count(chr(10), 0, found.start()) + 1}: a quote is not closed; close it")
    if not re.search(r"\blibrary\s*\(", _STRINGS_AND_COMMENTS.sub(" ", text)):  # libparse would end the process
        raise InputError(f"{where}: not a Liberty library; give the .lib file of your cells")
    text = re.sub(r"\bpin\s*\(\s*(\w+\[\d+\])\s*\)", r'pin("\1")', text)  # or libparse would drop the index
    with tempfile.TemporaryDirectory(prefix="encoded-") as folder:
        Path(folder, "cells.lib").write_text(text, "ascii", errors="replace")
        try:
            with open(Path(folder, "cells.lib")) as file:
                return libparse.LibertyParser(file)
        except RuntimeError as error:
            line = re.search(r"line (\d+)", str(error))
            raise InputError(f"{where}{f':{line[1]}' if line else ''}: cannot read this Liberty; correct it") from None


class _Function:
    """A Boolean expression. A space between two terms is AND, and both ! before and ' after are NOT."""

    def __init__(self, raw: RawNetlist, text: str, members: dict[str, str]) -> None:
        self.raw, self.members = raw, members
        self.error = raw.error(0, f"cannot read the function {quoted(text)}; correct it")
        self.tokens = ["", *reversed(_TOKEN.findall(text.replace("\\", " ")))]
        self.net = self._terms(0)
        if self.tokens[-1]:
            raise self.error

    def _terms(self, level: int) -> str:
        if level == len(_OPERATORS):
            return self._factor()
        (kind, signs), terms = _OPERATORS[level], [self._terms(level + 1)]
        while (token := self.tokens[-1]) and (token in signs or (kind == "and" and re.match(r"[\w(!]", token))):
            if token in signs:
                self.tokens.pop()
            terms.append(self._terms(level + 1))
        return terms[0] if len(terms) == 1 else self.raw.helper(kind, terms, 0)

    def _factor(self) -> str:
        if not re.match(r"[\w(!]", self.tokens[-1]):
            raise self.error
        token = self.tokens.pop()
        if token == "!":
            return self.raw.helper("not", [self._factor()], 0)
        if token == "(":
            net = self._terms(0)
            if self.tokens[-1] != ")":
                raise self.error
            self.tokens.pop()
        else:
            net = CONSTANTS[int(token)] if token in ("0", "1") else self.members.get(token, token)
        while self.tokens[-1] == "'":
            self.tokens.pop()
            net = self.raw.helper("not", [net], 0)
        return net


class LibertyCell:
    def __init__(self, group: Any, where: str, types: dict[str, dict[str, str]]) -> None:
        self.group, self.where = group, where
        self.types = types | {_text(x.args[0]): _attributes(x) for x in _children(group, "type") if x.args}
        self._template: Template | None = None

    def _ports(self) -> Iterator[tuple[str, list[str], dict[str, str], Any]]:
        """Each pin, bus or bundle: its name, its members from the lowest, its attributes and its group."""
        for group in _children(self.group, "pin", "bus", "bundle"):
            attributes = _attributes(group)
            for name in map(_text, group.args):
                members = [_text(x) for listed in _children(group, "members") for x in listed.args] or [name]
                if group.id == "bus":
                    shape = self.types.get(attributes.get("bus_type", ""), {})
                    ends = [shape.get(end, "") for end in ("bit_to", "bit_from")]
                    if not all(re.fullmatch(r"\d{1,4}", end) for end in ends):
                        raise InputError(f"{self.where}: bus {quoted(name)} has no known type; correct the library")
                    low, high = map(int, ends)
                    members = [
                        f"{name}[{i}]" for i in range(low, high + (1 if high >= low else -1), 1 if high >= low else -1)
                    ]
                yield name, members, attributes, group

    @property
    def pins(self) -> dict[str, int]:
        pins: dict[str, int] = {}
        for name, members, _, group in self._ports():
            pins |= {name: len(members)} if group.id == "bus" else dict.fromkeys(members, 1)
        return pins | {_text(name): 1 for group in _children(self.group, "pg_pin") for name in group.args}

    @property
    def supplies(self) -> set[str]:
        return {_text(name) for group in _children(self.group, "pg_pin") for name in group.args}

    def _add_flop(
        self, raw: RawNetlist, settings: dict[str, str], state: str, inverse: str, members: dict[str, str]
    ) -> None:
        if "clocked_on_also" in settings or not {"clocked_on", "next_state"} <= set(settings):
            raise raw.error(0, "is not a flip-flop with one clock; map the design without it")
        nets = {
            key: _Function(raw, settings[key], members).net
            for key in ("clocked_on", "next_state", "clear", "preset")
            if key in settings
        }
        both = [settings.get(f"clear_preset_var{number}", "X") for number in (1, 2)]
        overrides = [Override(nets[key], 1, value) for value, key in enumerate(("clear", "preset")) if key in nets]
        if len(overrides) == 2 and not set(both) <= set("LHX"):
            raise raw.error(0, "holds or toggles when set and cleared at once; map the design without it")
        overrides = overrides if both[0] == "H" else overrides[::-1]
        data = nets["next_state"]
        for override in overrides:
            data = raw.select(override.net, CONSTANTS[override.value], data, 0)
        raw.flop(state, state, data, 0, (nets["clocked_on"], False), 0, overrides)
        opposite = raw.helper("not", [state], 0)
        if len(overrides) == 2 and both[1] != "X":
            at_once = raw.helper("and", [nets["clear"], nets["preset"]], 0)
            opposite = raw.select(at_once, CONSTANTS[both[1] == "H"], opposite, 0)
        raw.drive(inverse, Wire(opposite, 0))

    def _build(self, raw: RawNetlist) -> None:
        if found := [child.id for child in self.group.children if child.id in _UNREAD]:
            raise raw.error(0, _UNREAD[max(found, key=list(_UNREAD).index)])
        ports = list(self._ports())
        groups = {name: members for name, members, _, group in ports if group.id != "pin"}
        flops = [(x, list(map(_text, x.args))) for x in _children(self.group, "ff", "ff_bank")]
        for _, names in flops:
            if len(names) not in (2, 3) or not re.fullmatch(r"\d{1,4}", [*names, "1"][2]):
                raise raw.error(0, "has a flip-flop without the names of its two states; correct the library")
            groups |= {name: [f"{name}[{i}]" for i in range(int(size))] for name in names[:2] for size in names[2:]}

        def members_at(place: int) -> dict[str, str]:
            return {name: members[place] for name, members in groups.items() if place < len(members)}

        for group, names in flops:
            for place in range(int([*names, "1"][2])):
                own_names = members_at(place)
                state, inverse = (own_names.get(name, name) for name in names[:2])
                self._add_flop(raw, _attributes(group), state, inverse, own_names)
        for name, members, shared, group in ports:
            own = {_text(x): _attributes(pin) for pin in _children(group, "pin") for x in pin.args}
            is_input = False
            for place, member in enumerate(members):
                settings = shared | own.get(member, {})
                is_input = "function" not in settings and settings.get("direction") != "output"
                self._add_pin(raw, member, settings, is_input, members_at(place))
                if group.id != "bus" and settings.get("direction") != "internal":
                    raw.ports.append(DeclaredPort(member, is_input, [member], None))
            if group.id == "bus":
                raw.ports.append(DeclaredPort(name, is_input, members, None))

    def _add_pin(
        self, raw: RawNetlist, pin: str, settings: dict[str, str], is_input: bool, members: dict[str, str]
    ) -> None:
        if "three_state" in settings:
            raise raw.error(0, "has a tri-state output; replace it by a multiplexer")
        if is_input:
            raw.add_input(pin, 0)
        elif "function" not in settings:
            raise raw.error(0, f"gives no function for pin {pin}; give its Verilog model with --liberty")
        else:
            raw.drive(pin, Wire(_Function(raw, settings["function"], members).net, 0))
            raw.outputs += [(pin, 0)] * (settings.get("direction") != "internal")

    def template(self, where: str) -> Template:
        """`where` is the first instance, for any message."""
        if self._template is None:
            raw = RawNetlist(f"{where}: cell {quoted(_text(self.group.args[0]))} of {self.where}")
            self._build(raw)
            for supply in self.supplies - set(raw.drivers):
                raw.drive(supply, Wire(CONSTANTS[0] if re.search("GND|VSS|VNB|VPW$", supply.upper()) else HIGH, 0))
            self._template = Template(raw)
        return self._template


def read_liberty(text: str, where: str) -> tuple[dict[str, LibertyCell], Any]:
    """The cells by name, and the parser, which owns their memory. A cell is looked into only when it is used."""
    parser = _parse(text, where)
    library = parser.ast
    if library is None or library.id != "library":
        raise InputError(f"{where}: not a Liberty library; give the .lib file of your cells")
    types = {_text(x.args[0]): _attributes(x) for x in _children(library, "type") if x.args}
    return {_text(x.args[0]): LibertyCell(x, where, types) for x in _children(library, "cell") if x.args}, parser
