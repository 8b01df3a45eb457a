"""The commands that export Verilog and check it."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from encoded_cli import flags, output


def verilog(
    circuit: flags.CircuitFile,
    out: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")] = Path("hdl_out"),
    top: Annotated[str, Option(help="The top module's name, which all others start with.")] = "encoded_top",
    instrumented: Annotated[bool, Option("--instrumented", help="Add ports that inject faults.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Export Verilog-2005, with a testbench and flow scripts."""
    import netgen

    manifest = netgen.export_verilog(netgen.load(circuit), out, top=top, instrumented=instrumented)
    rows = [(key.replace("_", " "), manifest[key]) for key in ("top", "sources", "input_width", "beats")]
    output.report(as_json, manifest, [*rows, ("saved to", out)])


@flags.with_faults()
def verify(
    circuit: flags.CircuitFile,
    model: Any,
    simulator: Annotated[str, Option(help="icarus or verilator.")] = "icarus",
    vectors: Annotated[
        int | None, Option("--vectors", "--trials", help="Default: 16, and fewer for a large circuit.")
    ] = None,
    seed: flags.Seed = 0,
    trial: Annotated[int | None, Option(help="Replay this trial of `simulate` with the same seed.")] = None,
    cycles: flags.Cycles = None,
    hdl: Annotated[Path | None, Option(metavar="DIR", help="Check this export instead of a fresh one.")] = None,
    waves: Annotated[Path | None, Option(help="Write a waveform: .fst (Icarus) or .vcd (Verilator).")] = None,
    as_json: flags.Json = False,
) -> None:
    """Check the Verilog under cocotb. With faults, compare every register with the engine's."""
    import netgen
    import sim

    choices: dict[str, Any] = {"vectors": vectors, "seed": seed, "trial": trial, "cycles": cycles}
    with output.progress("verifying"):
        verdict = sim.verify(netgen.load(circuit), model, simulator=simulator, hdl=hdl, waves=waves, **choices)
    summary = verdict.summary()
    rows = [(key, summary[key]) for key in ("passed", "vectors", "cycles", "mismatches")]
    output.report(as_json, summary, rows + [("problem", text) for text in verdict.problems], passed=verdict.passed)
