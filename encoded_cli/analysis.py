"""The commands that answer a designer's questions."""

from pathlib import Path
from typing import Annotated

from typer import Option

from encoded_cli import flags, output

_LISTED = 40


def coverage(
    circuit: flags.CircuitFile,
    patterns: Annotated[Path | None, Option(help="An Atalanta .test or .vec file, or lines of bits.")] = None,
    random: Annotated[int | None, Option(metavar="N", help="Use N random patterns instead. Default: 1024.")] = None,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
) -> None:
    """Find the single stuck-at faults that test patterns miss."""
    import netgen
    import sim

    if patterns is not None and random is not None:
        raise netgen.InputError("give --patterns or --random, not both")
    source = patterns or (1024 if random is None else random)
    with output.progress("simulating faults") as advance:
        found = sim.coverage(netgen.load(circuit), source, seed=seed, progress=advance)
    rows: list[output.Row] = [
        ("patterns", found.patterns),
        ("faults", f"{found.faults:,}, collapsed from {found.uncollapsed:,}"),
        ("detected", f"{found.detected:,} ({found.coverage:.3%})"),
        *(("undetected", name) for name in found.undetected[:_LISTED]),
    ]
    if len(found.undetected) > _LISTED:
        rows.append(("", f"and {len(found.undetected) - _LISTED:,} more, which --json lists"))
    output.report(as_json, found.summary(), rows)
