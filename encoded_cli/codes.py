"""`encoded code`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from encoded_cli import flags, output

app = Typer(help="Make and inspect LDPC codes.", no_args_is_help=True)


def degrees(histogram: dict[str, int]) -> str:
    present = list(histogram)
    return present[0] if len(present) == 1 else f"{present[0]} to {present[-1]}"


def _report(as_json: bool, facts: dict[str, Any], *more: output.Row) -> None:
    rows = [
        ("code", facts["name"]),
        *((key.replace("_", " "), facts[key]) for key in ("n", "checks", "rank", "k", "edges", "four_cycles", "girth")),
        ("bit degree", degrees(facts["bit_degrees"])),
        ("check degree", degrees(facts["check_degrees"])),
    ]
    output.report(as_json, facts, [*rows, *more])


@app.command()
@flags.keeping_inputs
def make(
    n: Annotated[int, Option("--n", help="The code's length.")],
    dv: Annotated[int, Option(help="Checks on each bit.")],
    dc: Annotated[int, Option(help="Bits in each check.")],
    out: Annotated[Path, Option("--output", "-o", help="The alist file to write.")],
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
) -> None:
    """Make a regular code with no 4-cycles."""
    import netgen

    code = netgen.regular_code(n, bit_degree=dv, check_degree=dc, seed=seed)
    netgen.write_code(code, out)
    _report(as_json, code.summary(), ("saved to", out))


@app.command()
@flags.keeping_inputs
def info(
    code: Annotated[str, Argument(help=flags.CODE_HELP)],
    lift: flags.Lift = None,
    out: Annotated[Path | None, Option("--output", "-o", help="Also write the code to this alist file.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Show a code's size, rank and short cycles."""
    import netgen

    found = netgen.read_code(code, lift=lift)
    if out is not None:
        netgen.write_code(found, out)
    _report(as_json, found.summary())
