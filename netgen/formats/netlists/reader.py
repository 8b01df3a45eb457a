"""`import_netlist`: from a user's files and choices to a circuit."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from netgen.circuit.netlist import Circuit
from netgen.formats.netlists.capped import read_capped
from netgen.formats.netlists.formats import design_format, read_design
from netgen.formats.netlists.request import Request
from netgen.support.errors import InputError
from netgen.support.files import PathLike, decode, read_text, read_unpacked

Paths = PathLike | Sequence[PathLike]
Settings = Mapping[str, Any] | Sequence[str] | str | None


def _listed(given: Any) -> list[str]:
    if isinstance(given, Mapping):
        return [
            name if value is None else f"{name}={int(value) if isinstance(value, bool) else value}"
            for name, value in given.items()
        ]
    return [os.fspath(given)] if isinstance(given, str | os.PathLike) else [os.fspath(x) for x in given or ()]


def import_netlist(
    path: Paths,
    *,
    top: str | None = None,
    liberty: Paths = (),
    clock: str | Sequence[str] = (),
    include: Paths = (),
    define: Settings = None,
    parameters: Settings = None,
    file_list: Paths = (),
) -> Circuit:
    """A circuit from Verilog or SystemVerilog, BLIF, ISCAS .bench, AIGER or Yosys JSON. No gates are merged.

    path: a file, or for Verilog several. A name that ends in .f is a file list, as is any `file_list`.
    top: the module to take, if that is not clear.
    liberty: cell libraries, in Liberty or as Verilog models. Each instance of their cells is one fault site.
    clock: the inputs that are all the same clock.
    include, define, parameters: folders for `include, macros, and values for the top's parameters.

    >>> import pathlib
    >>> _ = pathlib.Path("half.bench").write_text("INPUT(a)\\nINPUT(b)\\nOUTPUT(s)\\ns = XOR(a, b)")
    >>> import_netlist("half.bench").gates["xor"]
    1
    """
    request = Request(top=top, liberty=_listed(liberty), clocks=_listed(clock), includes=_listed(include))
    for name in _listed(file_list):
        request.add_list(name)
    for name in _listed(path):
        request.add_file(name)
    for macro in _listed(define):
        request.define(macro)
    for setting in _listed(parameters):
        request.set_parameter(setting)
    if not request.files:
        raise InputError("there is no file to import; name one")

    contents = {name: read_unpacked(name) for name in request.files}
    # Latin-1 keeps every byte of the one binary format.
    texts = {name: x.decode("latin-1") if x.startswith(b"aig ") else decode(x, name) for name, x in contents.items()}
    kind = design_format(texts)
    if kind != "Verilog" and (request.parameters or request.defines):
        raise InputError(f"{request.where}: is {kind}, which has no macros or parameters; leave them out")
    libraries = {name: read_text(name) for name in request.liberty}
    return (read_capped if kind == "Verilog" or libraries else read_design)(request, kind, texts, libraries)
