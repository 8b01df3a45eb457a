"""The command table, and the one place where errors become exit codes."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from encoded_cli import (
    analysis,
    campaigns,
    circuits,
    codes,
    flags,
    hardware,
    output,
    own_packages,
    simulation,
    theory,
    upsets,
)

app = typer.Typer(
    help="Harden hardware against upsets, find out which upsets matter, and simulate LDPC-coded circuits.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(codes.app, name="code")


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(f"encoded-circuits {version('encoded-circuits')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


COMMANDS: dict[str, flags.Command] = {
    "build": circuits.build,
    "harden": circuits.harden,
    "import": circuits.import_netlist,
    "info": circuits.info,
    "run": simulation.run,
    "simulate": simulation.simulate,
    "upsets": upsets.upsets,
    "reliability": upsets.reliability,
    "verilog": hardware.verilog,
    "verify": hardware.verify,
    "synth": hardware.synth,
    "campaign": campaigns.campaign,
    "merge": campaigns.merge,
    "export": campaigns.export,
    "report": campaigns.report,
    "bounds": theory.bounds,
    "energy": theory.energy,
    "design": analysis.design,
    "prove": analysis.prove,
    "worst-case": analysis.worst_case,
    "rare": analysis.rare,
    "coverage": analysis.coverage,
}
for name, command in COMMANDS.items():
    app.command(name)(flags.keeping_inputs(command))


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit 0 is success, 1 a check that failed, and 2 bad input."""
    own_packages.put_first()
    if arguments is None:  # collecting garbage among numba's modules would take a third of a short run
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: output.tell(f"warning: {message}")
            app(arguments, prog_name="encoded")
    except MemoryError:
        output.tell("error: out of memory; use a smaller circuit or fewer threads")
        sys.exit(2)
    except ValueError as error:
        from netgen import InputError

        if not isinstance(error, InputError):
            raise
        output.tell(f"error: {error}")
        sys.exit(2)
