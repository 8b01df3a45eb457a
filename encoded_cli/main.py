"""The command table, and the one place where errors become exit codes."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

import typer

from encoded_cli import analysis, circuits, codes, hardware, output, simulation, theory

app = typer.Typer(
    help="Build, simulate and export circuits that compute r = s·A from unreliable gates.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(codes.app, name="code")
app.command()(circuits.build)
app.command("import")(circuits.import_netlist)
app.command()(circuits.info)
app.command()(simulation.run)
app.command()(simulation.simulate)
app.command()(analysis.coverage)
app.command()(theory.bounds)
app.command()(theory.energy)
app.command()(hardware.verilog)
app.command()(hardware.verify)
app.command()(hardware.synth)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit 0 is success, 1 a check that failed, and 2 bad input."""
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
