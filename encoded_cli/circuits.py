"""The commands that make and describe circuits."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from encoded_cli import flags, output
from encoded_cli.codes import degrees

Output = Annotated[Path, Option("--output", "-o", metavar="CIRCUIT", help="The circuit file to write.")]


def _code_line(code: dict[str, Any]) -> str:
    shape = f"({degrees(code['bit_degrees'])}, {degrees(code['check_degrees'])})"
    copies = f", {code['copies']} copies side by side" if code["copies"] > 1 else ""
    return f"{code['name']}: {shape}, N = {code['n']}, room for {code['k']}, girth {code['girth']}{copies}"


def summary_rows(summary: dict[str, Any]) -> list[output.Row]:
    recipe = dict(summary["recipe"])
    rows: list[output.Row] = []
    if "matrix" in recipe:
        sides = f"its {summary['inputs']} rows are the inputs, its {summary['outputs']} columns the outputs"
        rows.append(("matrix", f"{recipe.pop('matrix')}: {sides}"))
    if "code" in recipe:
        rows.append(("code", _code_line(recipe.pop("code"))))
    rows.append(("made with", {key: value for key, value in recipe.items() if value not in (None, False)}))
    rows += [(key, summary[key]) for key in ("inputs", "outputs", "stages", "registers", "gates", "operations")]
    rows.append(("effective operations", summary["effective_operations"]))
    if summary["fault_free_gates"]["total"]:
        rows += [(f"fault-free {key}", summary[f"fault_free_{key}"]) for key in ("gates", "operations")]
    return rows


def build(
    matrix: flags.Matrix,
    out: Output,
    transpose: flags.Transpose = False,
    code: Annotated[str | None, Option(help="A file or regular:DV,DC[:N[:SEED]]. Default: one that fits.")] = None,
    scheme: Annotated[str, Option(help="encoded-f, voting or uncoded.")] = "encoded-f",
    group: Annotated[int, Option(help="d_s: each stage takes GROUP - 1 input bits.")] = 8,
    copies: Annotated[int, Option(help="Copies, for voting.")] = 3,
    tie: Annotated[str, Option(help="What an undecided vote gives: keep or random.")] = "keep",
    as_json: flags.Json = False,
) -> None:
    """Build the circuit that computes r = s·A."""
    import netgen

    circuit = netgen.build(matrix, transpose=transpose, code=code, scheme=scheme, group=group, copies=copies, tie=tie)
    circuit.save(out)
    summary = circuit.summary()
    output.report(as_json, summary, [*summary_rows(summary), ("saved to", out)])


def info(
    circuit: flags.CircuitFile,
    sites: Annotated[bool, Option("--sites", help="Also list the names that faults can take.")] = False,
    graph: Annotated[Path | None, Option(help="Write the netlist to this .graphml or .dot file.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Show a circuit's size and how it was made."""
    import netgen

    loaded = netgen.load(circuit)
    if graph is not None:
        loaded.save_graph(graph)
    summary = loaded.summary()
    rows = summary_rows(summary)
    if sites:
        summary["sites"] = [
            name for x in loaded.sites.ranges for name in x.own_names or [f"{x.name}[0..{x.count - 1}]"]
        ]
        rows += [("" if number else "sites", name) for number, name in enumerate(summary["sites"])]
    output.report(as_json, summary, rows)
