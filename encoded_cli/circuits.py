"""The commands that make and describe circuits."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from encoded_cli import flags, output
from encoded_cli.codes import degrees

Output = Annotated[Path, Option("--output", "-o", metavar="CIRCUIT", help="The circuit file to write.")]
_LISTED_PORTS = 40


def _code_line(code: dict[str, Any]) -> str:
    shape = f"({degrees(code['bit_degrees'])}, {degrees(code['check_degrees'])})"
    copies = f", {code['copies']} copies side by side" if code["copies"] > 1 else ""
    return f"{code['name']}: {shape}, N = {code['n']}, room for {code['k']}, girth {code['girth']}{copies}"


def _cost_line(choice: dict[str, Any]) -> str:
    code = f" with {choice['code']}" if "code" in choice else ""
    return f"{choice['scheme']}{code}: an estimated {choice['estimated_luts']:,} 4-input LUTs, any ROM included"


def _spans(names: list[str]) -> str:
    """`a[0]` to `a[7]` as `a[0..7]`."""
    labels = Counter(name.rpartition("[")[0] for name in names)
    return ", ".join(f"{label}[0{f'..{count - 1}' * (count > 1)}]" for label, count in labels.items()) or "none"


def summary_rows(summary: dict[str, Any]) -> list[output.Row]:
    recipe = dict(summary["recipe"])
    rows: list[output.Row] = []
    if "matrix" in recipe:
        sides = f"A's {summary['inputs']} rows are the inputs, and its {summary['outputs']} columns the outputs"
        rows.append(("matrix", f"{recipe.pop('matrix')}: {sides}"))
    if "code" in recipe:
        rows.append(("code", _code_line(recipe.pop("code"))))
    if "estimated_luts" in recipe:
        rows.append(("scheme", _cost_line(recipe)))
        del recipe["scheme"], recipe["estimated_luts"]
    if "alternative" in recipe:
        rows.append(("the other scheme", _cost_line(recipe.pop("alternative"))))
    rows.append(("made with", {key: value for key, value in recipe.items() if value and not key.endswith("_names")}))
    rows += [(key, summary[key]) for key in ("inputs", "outputs", "stages", "registers", "gates", "operations")]
    rows.append(("effective operations", summary["effective_operations"]))
    for direction in ("clock", "input", "output"):
        ports = [x for x in summary["ports"] if x["direction"] == direction]
        shown = [x["name"] + f" ({x['width']})" * (x["width"] > 1) for x in ports[:_LISTED_PORTS]]
        if ports:
            rows.append((f"{direction} ports", shown + ["..."] * (len(ports) > _LISTED_PORTS)))
    if "regions" in summary:
        rows += [("regions", summary["regions"]), ("outside the promise", _spans(summary["boundary"]))]
    elif summary["fault_free_gates"]["total"]:
        rows += [(f"fault-free {key}", summary[f"fault_free_{key}"]) for key in ("gates", "operations")]
    return rows


def _save(circuit: Any, out: Path, as_json: bool) -> None:
    circuit.save(out)
    summary = circuit.summary()
    output.report(as_json, summary, [*summary_rows(summary), ("saved to", out)])


@flags.with_faults(flags.FLIP_FLAGS)
def build(
    matrix: flags.Matrix,
    out: Output,
    transpose: flags.Transpose = False,
    code: Annotated[str | None, Option(help=f"{flags.CODE_HELP} Default: one that fits.")] = None,
    lift: flags.Lift = None,
    scheme: Annotated[str, Option(help="encoded-f, encoded-t, encoded-v, voting or uncoded.")] = "encoded-f",
    group: Annotated[int, Option(help="d_s: each stage takes GROUP - 1 input bits.")] = 8,
    copies: Annotated[int, Option(help="voting: the number of copies.")] = 3,
    branch: Annotated[int, Option(help="encoded-t: the children of a node, d_T.")] = 2,
    iterations: Annotated[int, Option(help="encoded-t: decoder iterations in each node.")] = 1,
    tie: Annotated[str, Option(help="What an undecided vote gives: keep or random.")] = "keep",
    threshold: Annotated[int | None, Option(help="The votes that change a bit. Default: a majority.")] = None,
    final_decoder: flags.FinalDecoder = False,
    max_fanin: Annotated[int | None, Option(help="Wider XORs become trees of gates.")] = None,
    p_tar: Annotated[float, Option(help="encoded-v: the error fraction that the supply ramp aims at.")] = 1e-5,
    theta: Annotated[float, Option(help="encoded-v: the share of errors that a round removes.")] = 0.15,
    alpha0: Annotated[float, Option(help="encoded-v: the error fraction at the start of the ramp.")] = 5.1e-4,
    supply: Annotated[
        str | None, Option(help="encoded-v: your own factors on the fault rates in the last stages: 0.5,0.1 or a file.")
    ] = None,
    model: Any = None,
    as_json: flags.Json = False,
) -> None:
    """Build the circuit that computes r = s·A. Given fault rates, warn if it would collapse."""
    choices = {name: value for name, value in locals().items() if name not in ("out", "model", "as_json")}
    import netgen
    from netgen.theory.prediction import warn_of_collapse

    circuit = netgen.build(**choices)
    warn_of_collapse(circuit, model[0])
    _save(circuit, out, as_json)


def harden(
    out: Output,
    circuit: Annotated[
        Path | None, Argument(metavar="[CIRCUIT]", help="An imported design. It keeps its ports.")
    ] = None,
    matrix: Annotated[str | None, Option(help="Or a matrix, as for `build`.")] = None,
    stream: Annotated[
        str | None,
        Option(
            metavar="SPEC", help="Or a stream: crc:NAME, scrambler:NAME, descrambler:NAME, prbs:N, bch:POLY, rs:N,K."
        ),
    ] = None,
    width: Annotated[int | None, Option(metavar="W", help="The input bits taken in each clock.")] = None,
    whole_words: Annotated[bool, Option("--whole-words", help="A stream has no s_keep.")] = False,
    frame_bytes: Annotated[int | None, Option(help="The frame that `simulate` gives a stream.")] = None,
    tolerate: Annotated[int, Option(metavar="T", help="Faulty cells or regions to survive. 0 is the plain core.")] = 1,
    scheme: Annotated[str | None, Option(help="encoded-f or voting. Default: the smaller.")] = None,
    code: Annotated[str | None, Option(help=f"{flags.CODE_HELP} Default: the cheapest short one.")] = None,
    group: Annotated[int | None, Option(help="Each beat takes GROUP - 1 bits of a matrix. Default: 8.")] = None,
    lut_size: Annotated[int, Option(help="The most inputs of a shared XOR. Give 2 for gates.")] = 4,
    transpose: flags.Transpose = False,
    lift: flags.Lift = None,
    coded_outputs: Annotated[
        bool, Option("--coded-outputs", help="Give the outputs with their redundancy, so that there is no boundary.")
    ] = False,
    error_output: Annotated[
        bool, Option("--error-output", help="Add the port `error`, raised after each correction.")
    ] = False,
    as_json: flags.Json = False,
) -> None:
    """Make a whole core, control and constants included, that has no single point of failure."""
    choices = {name: value for name, value in locals().items() if name not in ("out", "circuit", "as_json")}
    import netgen

    if circuit is not None:
        if matrix is not None:
            raise netgen.InputError("give exactly one of --matrix, --stream and an imported CIRCUIT")
        choices["matrix"] = netgen.load(circuit)
    with output.progress("hardening"):
        core = netgen.harden(**choices)
    _save(core, out, as_json)


def import_netlist(
    out: Output,
    netlist: Annotated[
        list[Path] | None,
        Argument(metavar="FILE...", help="Verilog, SystemVerilog, a .f list, BLIF, .bench, AIGER or Yosys JSON."),
    ] = None,
    top: Annotated[str | None, Option(help="The top module, if that is not clear.")] = None,
    liberty: Annotated[list[Path] | None, Option(help="A cell library, in Liberty or as Verilog models.")] = None,
    clock: Annotated[list[str] | None, Option(metavar="PORT", help="Repeat it to name clocks that are one.")] = None,
    include: Annotated[
        list[Path] | None, Option("--include", "-I", metavar="DIR", help="A folder for `include.")
    ] = None,
    define: Annotated[list[str] | None, Option("--define", "-D", metavar="NAME[=VALUE]", help="A macro.")] = None,
    parameter: Annotated[
        list[str] | None, Option("--parameter", "-P", "-G", metavar="NAME=VALUE", help="A parameter of the top.")
    ] = None,
    file_list: Annotated[list[Path] | None, Option("--file-list", "-f", help="A list of files and flags.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Import a design of your own, as RTL or as a netlist. No gates or registers are merged."""
    import netgen

    with output.progress("importing"):
        circuit = netgen.import_netlist(
            netlist or (),
            top=top,
            liberty=liberty or (),
            clock=clock or (),
            include=include or (),
            define=define,
            parameters=parameter,
            file_list=file_list or (),
        )
    _save(circuit, out, as_json)


def info(
    circuit: flags.CircuitFile,
    sites: Annotated[bool, Option("--sites", help="Also list the names that faults can take.")] = False,
    graph: Annotated[Path | None, Option(help="Write the netlist to this .graphml or .dot file.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Show a circuit's size and how it was made."""
    import netgen
    from netgen.support import limits

    loaded = netgen.load(circuit)
    if graph is not None:
        loaded.save_graph(graph)
    summary = loaded.summary()
    rows = summary_rows(summary)
    if sites:
        limits.require("the number of gates and registers", len(loaded.sites), limits.LISTED_SITES, "leave --sites out")
        listed = [(name, x) for x in loaded.sites.ranges for name in x.own_names or [f"{x.name}[0..{x.count - 1}]"]]
        summary["sites"] = [name for name, _ in listed]
        summary["flip_flops"] = [name for name, part in listed if part.family == "reg"]
        for number, (name, part) in enumerate(listed):
            mark = "  (flip-flop)" if part.family == "reg" else "  (cannot fail at random)" if part.reliable else ""
            rows.append(("" if number else "sites", name + mark))
    output.report(as_json, summary, rows)
