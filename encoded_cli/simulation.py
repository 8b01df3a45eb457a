"""The commands that run a circuit in the engine."""

import functools
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from encoded_cli import flags, output


def _run_stimulus(
    circuit: Any, stimulus: Path | None, hold: list[str] | None, scope: str | None, cycles: int | None, as_json: bool
) -> None:
    from netgen.support.bits import to_int
    from sim.driving.stimulus import resolve

    given = resolve(circuit, stimulus, hold, scope=scope, cycles=cycles)
    report, spelled = given.summary(), functools.lru_cache(1 << 16)(hex)  # long runs repeat their values
    ports = {name: list(map(spelled, values)) for name, values in given.outputs().items()}
    if given.first_difference:
        output.tell(f"the design departs from its stimulus: {given.first_difference}")
    if as_json:
        outputs = given.sweep.outputs
        summary = {
            "output": f"0x{to_int(outputs.ravel()):0{-(-outputs.size // 4)}x}",
            "ports": ports,
            "stimulus": report,
        }
        output.report(as_json, summary, [], passed=not given.first_difference)
        return
    output.columns({"cycle": list(map(str, range(given.cycles))), **ports})
    output.report(as_json, {}, output.stimulus_rows(report), passed=not given.first_difference)


def run(
    circuit: flags.CircuitFile,
    vector: Annotated[str | None, Option("--input", metavar="0xHEX", help="Bit i of the number is s[i].")] = None,
    input_file: Annotated[Path | None, Option(help="Raw bytes: the lowest bit of byte j is s[8j].")] = None,
    cycles: flags.Cycles = None,
    stimulus: flags.Stimulus = None,
    hold: flags.Hold = None,
    scope: flags.Scope = None,
    as_json: flags.Json = False,
) -> None:
    """Compute the fault-free output for one input or a stimulus. Exits 1 if the stimulus holds other outputs."""
    import netgen
    import sim
    from netgen.support.errors import quoted
    from netgen.support.files import read_bytes

    if (vector is not None) + (input_file is not None) + bool(stimulus or hold) != 1:
        raise netgen.InputError("give exactly one of --input 0xHEX, --input-file FILE, and --stimulus FILE or --hold")
    if stimulus or hold:
        _run_stimulus(netgen.load(circuit), stimulus, hold, scope, cycles, as_json)
        return
    if vector is not None and not re.fullmatch(r"0[xX][0-9a-fA-F]+(_[0-9a-fA-F]+)*|0[bB][01]+(_[01]+)*|0+|1", vector):
        raise netgen.InputError(f"cannot read --input {quoted(vector)}; write it in hexadecimal, as 0x1f")
    loaded, given = (
        netgen.load(circuit),
        int(vector or "0", 0) if input_file is None else read_bytes(input_file),
    )
    try:
        result = sim.run(loaded, given, cycles=cycles)
    except netgen.InputError as error:
        raise netgen.InputError(f"{input_file or '--input'}: {error}") from None
    text = f"0x{result:0{-(-loaded.outputs * (cycles or 1) // 4)}x}"
    output.report(as_json, {"output": text}, []) if as_json else print(text)


@flags.with_faults()
def simulate(
    circuit: flags.CircuitFile,
    model: Any,
    trials: Annotated[int, Option(parser=flags.count, metavar="N", help="Exactly this many.")] = 10_000,
    seed: flags.Seed = 0,
    threads: flags.Threads = None,
    trace: Annotated[bool, Option("--trace", help="Also give the error rate after each stage.")] = False,
    cycles: flags.Cycles = None,
    stimulus: flags.Stimulus = None,
    hold: flags.Hold = None,
    scope: flags.Scope = None,
    observe: Annotated[list[str] | None, Option(metavar="PORT", help="Score only these outputs.")] = None,
    plain: flags.Plain = False,
    as_json: flags.Json = False,
) -> None:
    """Measure error rates under faults, on random inputs or on a stimulus."""
    import netgen
    import sim
    from sim.result import can_collapse

    loaded = netgen.load(circuit)
    with output.progress("simulating", trials) as advance:
        result = sim.simulate(
            loaded,
            model,
            trials=trials,
            seed=seed,
            threads=threads,
            trace=trace,
            cycles=cycles,
            progress=advance,
            stimulus=stimulus,
            hold=hold,
            scope=scope,
            observe=observe or (),
            plain=plain,
        )
    shows_collapse = can_collapse(result.bits_per_trial)
    rows: list[output.Row] = [
        *output.stimulus_rows(result.stimulus),
        ("trials", result.trials),
        ("bit error rate", output.with_interval(result.ber, result.ber_interval)),
        ("block error rate", output.with_interval(result.bler, result.bler_interval)),
        *[("collapsed", f"{result.collapsed:,} trials with over 10% of their bits wrong")] * shows_collapse,
        ("first failing trials", " ".join(map(str, result.failing_trials[:8])) or None),
        ("seed", str(seed)),
        ("speed", f"{result.trials_per_second:,.0f} trials a second"),
    ]
    points = zip(result.trace_points, result.trace, strict=True)
    rows += [(f"stage {stage}, {label}", f"{rate:.3e}") for (stage, label), rate in points]
    output.report(as_json, result.summary(), rows)
