"""Undo the way that programs print a matrix: brackets, wrapped rows, blocks of columns, and variables' names."""

import re
from collections.abc import Iterable, Iterator

from netgen.support.errors import InputError

Line = tuple[int, str]

_OPENING = re.compile(r"""(?:[^=]*=|\s*\{?\s*"[^"]*"\s*:|\s*Out\[\d+\]:)?\s*(?:[\w.]+\()*\s*(?=[\[{])""")
_TRAILER = re.compile(r",?\s*(dtype|shape|device)\s*=.*")
_WORDS = re.compile(r"(?i)[a-z]{2}|\dx\d+\s*\]")
_NUMERIC_WORDS = re.compile(r"(?i)true|false|nan|inf|null|none|0x[0-9a-f_]+|'h[0-9a-f_]+")
_BLOCK = re.compile(r"\s*(?:Columns? (\d+)(?: (?:through|and) \d+)?:?|\[,(\d+)\](?:\s*\[,\d+\])*)\s*")
_NUMPY_WRAPS_AT = 70


def _side_by_side(lines: list[Line], where: object) -> list[Line]:
    """MATLAB, Octave and R print a wide matrix as blocks of columns."""
    head: list[Line] = []
    blocks: list[list[Line]] = []
    for number, text in lines:
        if start := _BLOCK.fullmatch(text):
            if int(start[1] or start[2]) != 1 + sum(len(block[0][1].split()) for block in blocks if block):
                raise InputError(f"{where}:{number}: these columns do not follow those above; keep one whole matrix")
            blocks.append([])
        elif text.strip():
            (blocks[-1] if blocks else head).append((number, re.sub(r"^\s*\[\d+,\]", "", text)))
    if uneven := [block for block in blocks if len(block) != len(blocks[0]) and block]:
        raise InputError(f"{where}:{uneven[0][0][0]}: the blocks of columns differ in height; copy them again")
    return head + [(parts[0][0], " ".join(text for _, text in parts)) for parts in zip(*blocks, strict=False)]


class _Brackets:
    """One outermost pair of brackets. `rows` are the innermost pairs, and `loose` is the text outside those."""

    def __init__(self, line: int, is_named: bool) -> None:
        self.line, self.is_named, self.depth = line, is_named, 0
        self.rows: list[Line] = []
        self.loose: list[Line] = []

    def take(self, number: int, text: str, where: object) -> str:
        """Returns what is left of the line once the brackets have closed."""
        parts = iter(re.split(r"([\[\]{}])", text))
        for part in parts:
            self.depth += (part in ("[", "{")) - (part in ("]", "}"))
            if self.depth > 2:
                raise InputError(f"{where}:{number}: the brackets are three deep, so this is no matrix; keep one")
            if part in ("]", "}") and not self.depth:
                return "".join(parts)
            if part in ("[", "{"):
                self.rows += [(number, "")] * (self.depth == 2)
            elif self.depth == 2:
                self.rows[-1] = (self.rows[-1][0], f"{self.rows[-1][1]} {part}")
            elif part not in ("]", "}") and part.strip():
                self.loose.append((number, part))
        return ""

    def finish(self, where: object) -> list[Line]:
        if self.rows:
            if stray := [number for number, text in self.loose if text.strip(" \t,;")]:
                raise InputError(f"{where}:{stray[0]}: has an entry outside its row's brackets; correct it")
            return self.rows
        texts = [text.strip() for _, text in self.loose]
        if all(text.endswith(",") for text in texts[:-1]):  # one list, however it is wrapped
            self.loose = [(self.line, " ".join(texts))]
        elif not self.is_named and len(texts[0]) >= _NUMPY_WRAPS_AT and ";" not in texts[0]:
            raise InputError(
                f"{where}:{self.line}: this could be one wrapped row or several rows; end each row with ; or put "
                "each in brackets of its own"
            )
        return [(number, row) for number, text in self.loose for row in text.split(";") if row.strip()]


def _unbracketed(lines: list[Line], where: object) -> Iterator[Line]:
    group, has_matrix, has_rows = None, False, False
    for number, text in lines:
        while text.strip(" \t,;)}" if has_rows and group is None else " \t"):
            if group is None and has_rows and _TRAILER.match(text.strip()):
                break
            if group is None:
                start = _OPENING.match(text := text.lstrip(" \t,;") if has_rows else text)
                if not start or _WORDS.search(_NUMERIC_WORDS.sub("", _TRAILER.sub("", text[start.end() :]))):
                    yield number, text
                    break
                group, text = _Brackets(number, "=" in start[0]), text[start.end() :]
            text = group.take(number, text, where)
            if not group.depth:
                rows = group.finish(where)
                is_matrix = len(rows) > 1 or bool(group.rows)
                if has_matrix or (has_rows and (is_matrix or group.is_named)):
                    raise InputError(f"{where}:{group.line}: a second matrix starts here; keep one in a file")
                group, has_matrix, has_rows = None, is_matrix, True
                yield from ((line, row.strip(" \t,")) for line, row in rows)
    if group is not None:
        raise InputError(f"{where}:{group.line}: this bracket is never closed; check that the file is whole")


def plain_lines(lines: Iterable[Line], text: str, where: object) -> Iterable[Line]:
    """One row on each line. `lines` are those of `text`, without their comments."""
    if "Column" in text or "[,1]" in text:
        lines = list(lines)
        lines = _side_by_side(lines, where) if any(_BLOCK.fullmatch(line) for _, line in lines) else lines
    if "[" not in text and "{" not in text:
        return lines
    joined: list[Line] = []
    for number, line in lines:
        if re.search(r"\.\.\.\s*[,\]\d]|^\s*\.\.\.,?\s*$", line):
            raise InputError(f"{where}:{number}: the printout leaves entries out; save the matrix with numpy.savetxt")
        if joined and joined[-1][1].rstrip().endswith("..."):  # MATLAB's continuation
            joined[-1] = (joined[-1][0], joined[-1][1].rstrip()[:-3] + " " + line)
        else:
            joined.append((number, re.sub(r"^\s*\{\s*$", "", line) if re.match(r'\s*\{\s*"', text) else line))
    return _unbracketed(joined, where)


def octave_variable(text: str, wanted: str | None, usual_name: str, where: object) -> str | None:
    """One variable of a file from Octave's `save`, on the lines where it stood. None if it is no such file."""
    marks = list(re.finditer(r"^[#%] name: (\w+)\s*\n[#%] type: (.*)", text, re.MULTILINE))
    if not marks:
        return None
    names = [mark[1] for mark in marks]
    name = wanted or (names[0] if len(names) == 1 else usual_name)
    if name not in names:
        raise InputError(f"{where}: holds {', '.join(names[:10])}; choose one, as {where}:{names[0]}")
    place = names.index(name)
    if marks[place][2].strip() not in ("matrix", "bool matrix", "float matrix", "scalar", "bool"):
        raise InputError(f"{where}: {name} is a {marks[place][2][:40]}; save full(double({name})) instead")
    start, end = marks[place].start(), marks[place + 1].start() if place + 1 < len(marks) else len(text)
    return "\n" * text.count("\n", 0, start) + text[start:end]
