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
    axi_names: Annotated[
        bool, Option("--axi-names", help="Add the wrapper TOP_axis, with the ports s_axis_tdata and so on.")
    ] = False,
    own_ports: Annotated[
        bool, Option("--own-ports", help="An imported design keeps its own ports and timing.")
    ] = False,
    as_json: flags.Json = False,
) -> None:
    """Export Verilog-2005, with a testbench and flow scripts."""
    import netgen

    manifest = netgen.export_verilog(
        netgen.load(circuit), out, top=top, instrumented=instrumented, own_ports=own_ports, axi_names=axi_names
    )
    rows = [(key.replace("_", " "), manifest[key]) for key in ("top", "input_width", "beats")]
    rows.append(("sources", f"{len(manifest['sources'])} files, listed in files.f"))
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
    stimulus: flags.Stimulus = None,
    hold: flags.Hold = None,
    scope: flags.Scope = None,
    hdl: Annotated[Path | None, Option(metavar="DIR", help="Check this export instead of a fresh one.")] = None,
    waves: Annotated[Path | None, Option(help="Write a waveform: .fst (Icarus) or .vcd (Verilator).")] = None,
    as_json: flags.Json = False,
) -> None:
    """Check the Verilog under cocotb. With faults, compare every register with the engine's."""
    import netgen
    import sim

    choices: dict[str, Any] = {"vectors": vectors, "seed": seed, "trial": trial, "cycles": cycles}
    choices |= {"stimulus": stimulus, "hold": hold, "scope": scope}
    with output.progress("verifying"):
        verdict = sim.verify(netgen.load(circuit), model, simulator=simulator, hdl=hdl, waves=waves, **choices)
    summary = verdict.summary()
    rows = [
        (key.replace("_", " "), summary[key])
        for key in ("passed", "vectors", "cycles", "structure_checked", "mismatches")
    ]
    output.report(as_json, summary, rows + [("problem", text) for text in verdict.problems], passed=verdict.passed)


def synth(
    circuit: flags.CircuitFile,
    target: Annotated[str, Option(help="ice40, ecp5, xilinx, asic, or lut4 for generic 4-input LUTs.")] = "ice40",
    liberty: Annotated[Path | None, Option(help="asic: the cell library. Default: osu018, if installed.")] = None,
    device: Annotated[str, Option(help="ice40: the chip and package.")] = "hx8k-ct256",
    place: Annotated[bool, Option(help="ice40: place and route, for the clock rate.")] = True,
    hdl: Annotated[Path | None, Option(metavar="DIR", help="Synthesise this export instead of a fresh one.")] = None,
    keep: Annotated[bool, Option(help="--no-keep strips the attributes, to show what is lost.")] = True,
    save: Annotated[Path | None, Option(metavar="CIRCUIT", help="Save the mapped netlist for `simulate`.")] = None,
    trust_control: Annotated[
        bool, Option("--trust-control", help="In that circuit, the sequencer's cells cannot fail.")
    ] = False,
    out: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Keep the mapped and placed design, and the logs.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Synthesise with Yosys, check that the redundancy and the function survived, and break every cell."""
    import netgen
    import sim

    choices: dict[str, Any] = {"liberty": liberty, "hdl": hdl, "keep": keep, "trust_control": trust_control}
    with output.progress("synthesising"):
        found = sim.synthesize(netgen.load(circuit), target, device=device if place else None, output=out, **choices)
    if save is not None:
        found.mapped.save(save)
    rows: list[output.Row] = [
        ("passed", found.passed),
        ("gates kept", f"{found.gates_kept:,} of {found.gates_expected:,}"),
        ("registers kept", f"{found.registers_kept:,} of {found.registers_expected:,}"),
        ("function unchanged", found.equivalent),
        ("area", f"{found.area:,.0f}" + " LUTs" * (target != "asic")),
        ("flip-flops", found.flip_flops),
        ("cells", found.cells_by_type),
        *([("clock rate", f"{found.clock_mhz:.1f} MHz")] if found.clock_mhz else []),
    ]
    if found.single_points is None:
        rows.append(("single points of failure", "not counted: the design is too large"))
    else:
        outside = f", outside a boundary of {len(found.boundary):,} cells" if found.boundary else ""
        rows.append(("single points of failure", f"{found.single_points:,}{outside}"))
    if found.sets_tried:
        rows.append(("failing sets of cells", f"{found.failing_sets:,} in a random sample of {found.sets_tried:,}"))
    rows += [("problem", text) for text in found.problems]
    output.report(as_json, found.summary(), rows, passed=found.passed)
