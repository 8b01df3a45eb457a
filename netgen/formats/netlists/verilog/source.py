"""Parse the files with slang, choose the top module, and elaborate it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyslang
from pyslang import ast, parsing, syntax

from netgen.formats.netlists.cells import is_power
from netgen.formats.netlists.hierarchy import MOST_DEPTH
from netgen.formats.netlists.library import Library
from netgen.formats.netlists.raw import RawNetlist
from netgen.formats.netlists.request import Request
from netgen.support import limits
from netgen.support.errors import InputError, quoted, unknown
from netgen.support.files import note_input

UNSET = "(unset)"
# Some copies of the ISCAS'89 benchmarks define their flip-flop with transistors.
_SWITCH_LEVEL_DFF = re.compile(
    r"module\s+dff\s*\(\s*CK\s*,\s*Q\s*,\s*D\s*\)\s*;(?:(?!endmodule).)*?\btrireg\b.*?endmodule", re.DOTALL
)
_PLAIN_DFF = "module dff(input CK, output reg Q, input D); always @(posedge CK) Q <= D; endmodule"
_SIMULATION_ONLY = re.compile(r"(//|/\*)\s*\w+\s+translate_off.*?translate_on(\s*\*/)?", re.DOTALL)
_DECLARATIONS = ("Port", "Net", "Data", "Parameter", "Specify", "Specparam", "TimeUnits", "Empty")
_NOT_TO_BE_DROPPED = (pyslang.Diags.ParameterDoesNotExist, pyslang.Diags.TooManyParamAssignments)
_LENIENT = ("IgnoreUnknownModules", "AllowUseBeforeDeclare", "AllowMergingAnsiPorts", "AllowHierarchicalConst")


def _same_lines(text: str) -> Any:
    return lambda found: text + "\n" * found[0].count("\n")


def _port_names(module: Any) -> list[str]:
    ports = module.header.ports
    nodes = [node for node in getattr(ports, "ports", ()) if isinstance(node, syntax.SyntaxNode)]
    named = (getattr(node, "declarator", None) or getattr(node, "expr", None) for node in nodes)
    return [getattr(getattr(node, "name", None), "valueText", "") for node in named]


def is_empty(module: Any) -> bool:
    """Whether a module's syntax only declares things."""
    kinds = (member.kind.name for member in module.members)
    return all(kind.startswith(_DECLARATIONS) for kind in kinds) and not any(
        "=" in str(member) for member in module.members if member.kind.name in ("NetDeclaration", "DataDeclaration")
    )


class Source:
    """`texts` has the design's files and then the cell libraries', which are those in `models`.

    `for_synthesis` leaves out what only a simulator is meant to read: code under translate_off, and any model
    of a cell that we know.
    """

    def __init__(
        self,
        request: Request,
        texts: dict[str, str],
        models: set[str],
        library: Library,
        raw: RawNetlist,
        for_synthesis: bool,
    ) -> None:
        self.request, self.raw, self.library, self.for_synthesis = request, raw, library, for_synthesis
        self.texts = {name: _SWITCH_LEVEL_DFF.sub(_same_lines(_PLAIN_DFF), text) for name, text in texts.items()}
        if for_synthesis:
            self.texts = {name: _SIMULATION_ONLY.sub(_same_lines(" "), text) for name, text in self.texts.items()}
        self._file_numbers: dict[Any, int] = {}
        self._parse()
        self.modules = self._modules()
        self._models = {name for name, module in self.modules.items() if self.file_of(module) in models}
        self.top_name = self._choose_top()
        self.cells: set[str] = set()  # the modules that are stand-ins for the library's cells
        self._stubs = syntax.SyntaxTree.fromText("".join(self._stub_texts()), self.manager, "cells")
        self.compilation = self._compile(self.top_name)
        self._check(self.compilation.getAllDiagnostics())
        (self.top,) = self.compilation.getRoot().topInstances
        settable = [x.name for x in self.top.body.parameters if not x.isLocalParam]
        if wrong := [name for name in request.parameters if name not in settable]:
            if not settable:
                raise raw.error(0, f"module {quoted(self.top_name)} has no parameters; leave {quoted(wrong[0])} out")
            raise unknown(f"parameter of {self.top_name}", wrong[0], settable, raw.where)

    def line(self, location: Any) -> int:
        """As `RawNetlist` numbers them."""
        location = self.manager.getFullyExpandedLoc(location)
        if not location:
            return 0
        buffer = location.buffer.id
        if buffer not in self._file_numbers:
            self._file_numbers[buffer] = self.raw.file_number(self._file_name(location))
        return self._file_numbers[buffer] + self.manager.getLineNumber(location)

    def _file_name(self, location: Any) -> str:
        return self._given_names.get(location.buffer.id) or str(self.manager.getFileName(location))

    def file_of(self, node: Any) -> str:
        return self._file_name(self.manager.getFullyExpandedLoc(node.header.name.location))

    def is_model(self, definition: Any) -> bool:
        """Whether a module is a cell of a library in Verilog."""
        is_apart = definition.cellDefine and self.file_of(definition.syntax) != self.file_of(
            self.modules[self.top_name]
        )
        return bool(is_apart or definition.name in self._models) and definition.name != self.top_name

    def beside(self, name: str, line: int) -> Path:
        """A file that the code at this line names."""
        here = Path(self.raw.place(line).rpartition(":")[0]).parent
        places = [Path(folder, name) for folder in (str(here), ".", *self.request.includes)]
        return next((path for path in places if path.exists()), places[0])

    def evaluate(self, expression: Any) -> Any:
        """Its value if it is a constant, and otherwise an empty one."""
        return expression.constant or expression.eval(ast.EvalContext(self.top))

    def _errors(self, diagnostics: Any) -> list[Any]:
        no_port = pyslang.Diags.PortDoesNotExist
        errors = (x for x in diagnostics if x.isError() or x.code in _NOT_TO_BE_DROPPED)
        return [x for x in errors if not (x.code == no_port and is_power(str(x.args[0])))]

    def _error(self, diagnostic: Any) -> InputError:
        message = pyslang.DiagnosticEngine(self.manager).formatMessage(diagnostic)[:200]
        remedy = "name its folder with --include" if "No such file" in message else "correct it"
        return self.raw.error(self.line(diagnostic.location), f"cannot read this Verilog ({message}); {remedy}")

    def _check(self, diagnostics: Any) -> None:
        if errors := self._errors(diagnostics):
            raise self._error(errors[0])

    def _parse(self) -> None:
        """As SystemVerilog. A file that fails is tried again as Verilog-2005, where `logic` or `do` can be a name."""
        options, older = parsing.PreprocessorOptions(), set[str]()
        options.additionalIncludePaths = list(self.request.includes)
        options.predefines = [f"{name}={value}" for name, value in self.request.defines.items()]
        failures: list[tuple[int, InputError]] = []
        while True:
            self.manager, self._file_numbers = pyslang.SourceManager(), {}
            texts = {
                x: f'`begin_keywords "1364-2005" {text}\n`end_keywords' if x in older else text
                for x, text in self.texts.items()
            }
            buffers = [self.manager.assignText(name, text) for name, text in texts.items()]
            self._given_names = {buffer.id.id: name for buffer, name in zip(buffers, texts, strict=True)}
            self._tree: Any = syntax.SyntaxTree.fromBuffers(buffers, self.manager, pyslang.Bag([options]))
            for buffer in self.manager.getAllBuffers():  # the included files too
                note_input(self.manager.getFullPath(buffer))
            errors = self._errors(self._tree.diagnostics)
            if not errors:
                return
            location = self.manager.getFullyExpandedLoc(errors[0].location)
            name = self._file_name(location)
            failures = [
                *failures[-1:] * (name in older),
                (self.manager.getLineNumber(location), self._error(errors[0])),
            ]
            if name in older or name not in texts or ".sv" in Path(name).suffixes:
                raise max(failures, key=lambda failure: failure[0])[1]
            older.add(name)

    def _modules(self) -> dict[str, Any]:
        modules: dict[str, Any] = {}
        for module in self._tree.root.members:
            if module.kind == syntax.SyntaxKind.ModuleDeclaration:
                name = module.header.name.valueText
                if (
                    name in modules
                    and str(modules[name]).split() != str(module).split()
                    and not is_empty(modules[name])
                ):
                    first, again = (self.line(x.header.name.location) for x in (modules[name], module))
                    problem = f"module {quoted(name)} is defined twice, here and at {self.raw.place(first)}"
                    raise self.raw.error(again, f"{problem}; remove one")
                modules[name] = module
        return modules

    def _compile(self, top: str | None) -> Any:
        options = ast.CompilationOptions()
        options.flags = ast.CompilationFlags(sum(getattr(ast.CompilationFlags, name) for name in _LENIENT))
        options.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ns")
        options.maxInstanceDepth, options.maxGenerateSteps = MOST_DEPTH, limits.GENERATE_STEPS
        options.maxInstanceArray = limits.GENERATE_STEPS
        if top is not None:
            self._top_names = {top}  # slang keeps only a view of the text
            options.topModules = self._top_names
            options.paramOverrides = [f"{name}={value}" for name, value in self.request.parameters.items()]
        compilation = ast.Compilation(pyslang.Bag([options]))
        compilation.addSyntaxTree(self._tree)
        if top is not None:
            compilation.addSyntaxTree(self._stubs)
        return compilation

    def _choose_top(self) -> str:
        if self.request.top is not None:
            if self.request.top not in self.modules:
                raise unknown("module", self.request.top, self.modules, self.raw.where)
            return self.request.top
        if len(self.modules) == 1:
            return next(iter(self.modules))
        compilation = self._compile(None)
        roots = [instance.definition for instance in compilation.getRoot().topInstances]
        for is_likelier in (
            lambda x: x.name not in self._models and not x.cellDefine and self.library.pins(x.name) is None,
            lambda x: x.name != "glbl" and _port_names(x.syntax),
            lambda x: not is_empty(x.syntax),
            lambda x: any(attribute.name == "top" for attribute in compilation.getAttributes(x)),
        ):
            roots = [root for root in roots if is_likelier(root)] or roots
        if len(roots) != 1:
            found = (
                f"several top modules ({', '.join(quoted(x.name) for x in roots[:6])})" if roots else "no top module"
            )
            raise self.raw.error(0, f"has {found}; name one with --top")
        if not _port_names(roots[0].syntax):
            raise self.raw.error(0, f"the top module {quoted(roots[0].name)} has no ports; name the design with --top")
        return str(roots[0].name)

    def _stub_texts(self) -> Iterator[str]:
        """An empty module for each cell of the library that is named, so that slang resolves its parameters.

        Every pin is an input, since a connection is only ever looked at. The design's own module of that name stays,
        unless it is itself empty or a model from another file.
        """
        words: set[str] = set()
        for buffer in self.manager.getAllBuffers():
            if self.manager.isFileLoc(pyslang.SourceLocation(buffer, 0)):
                words.update(re.findall(r"[A-Za-z_$][\w$]*", self.manager.getSourceText(buffer)))
        for name in sorted(words - {self.top_name}):
            pins, own = self.library.pins(name), self.modules.get(name)
            if pins is None:
                continue
            order = [] if own is None else _port_names(own)
            if own is not None:
                is_apart = self.file_of(own) != self.file_of(self.modules[self.top_name])
                if not (is_empty(own) or is_apart or self.for_synthesis) or any(
                    x not in pins and not is_power(x) for x in order
                ):
                    continue
            self.cells.add(name)
            ports = ", ".join(f"input wire [{pins.get(x, 1) - 1}:0] \\{x} " for x in dict.fromkeys([*order, *pins]))
            settings = "".join(f'parameter {x} = "{UNSET}"; ' for x in self.library.parameters(name))
            yield f"module \\{name} ({ports}); {settings}endmodule\n"
