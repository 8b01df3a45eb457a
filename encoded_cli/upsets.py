"""The commands that inject upsets into a design, on its own stimulus."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from encoded_cli import flags, output

Sites = Annotated[list[str] | None, Option(metavar="GLOB", help="Hit only the sites with such names.")]
Exclude = Annotated[list[str] | None, Option(metavar="GLOB", help="Leave the sites with such names alone.")]
Observe = Annotated[
    list[str] | None, Option(metavar="PORT[@VALID]", help="An output that counts. Default: all but the alarms.")
]
Alarm = Annotated[list[str] | None, Option(metavar="PORT", help="An output that reports errors.")]
_RANKED = 10


def _rows(found: Any) -> list[output.Row]:
    summary = found.summary()
    extent = "all that were chosen" if found.exhaustive else f"a random sample of {found.population:,}"
    rows = [*output.stimulus_rows(summary["stimulus"]), ("injections", f"{found.injections:,}: {extent}")]
    for name, (low, high) in found.intervals.items():
        margin = "" if found.exhaustive else f", 95%: {low:.3%} to {high:.3%}"
        rows.append((name, f"{summary[name]:,} ({summary[name] / found.injections:.3%}{margin})"))
    for label, latency in found.latency.items():
        if latency:
            rows.append(
                (f"cycles to {label}", f"{latency['min']:,} to {latency['max']:,}, median {latency['median']:,}")
            )
    for label, ranking in (
        ("weakest modules", found.modules if len(found.modules) > 1 else []),
        ("weakest sites", found.sites),
    ):
        for place, x in enumerate(row for row in ranking[:_RANKED] if row["failures"]):
            rows.append(("" if place else label, f"{x['name']}: {x['failures']:,} of {x['injections']:,}"))
    return [*rows, ("speed", f"{found.injections_per_second:,.0f} injections a second")]


def upsets(
    circuit: flags.CircuitFile,
    stimulus: flags.Stimulus = None,
    hold: flags.Hold = None,
    scope: flags.Scope = None,
    cycles: flags.Cycles = None,
    sites: Sites = None,
    exclude: Exclude = None,
    only: Annotated[str, Option(help="all, flip-flops or gates.")] = "all",
    at: Annotated[str | None, Option(metavar="A[:B]", help="Inject in cycle A, or in cycles A to B - 1.")] = None,
    kind: Annotated[str, Option(help="flip; or stuck0, stuck1 or invert, which last.")] = "flip",
    order: Annotated[int, Option(help="2 for pairs of sites, hit in the same cycle.")] = 1,
    sample: Annotated[int | None, Option(parser=flags.count, metavar="N", help="Run N random injections.")] = None,
    margin: Annotated[float | None, Option(help="Sample enough to know each share to this margin, as 0.01.")] = None,
    observe: Observe = None,
    alarm: Alarm = None,
    seed: flags.Seed = 0,
    threads: flags.Threads = None,
    store: Annotated[
        Path | None, Option("--output", "-o", metavar="RESULTS", help="A result store. Running again resumes.")
    ] = None,
    scheduler: flags.Scheduler = None,
    plain: flags.Plain = False,
    report: Annotated[Path | None, Option(metavar="DIR", help="Write an HTML report, and the rankings as CSV.")] = None,
    failure: Annotated[int, Option(metavar="N", help="The failing injection to write or replay, from 0.")] = 0,
    write_faults: Annotated[Path | None, Option(metavar="FILE", help="Write that injection as a fault list.")] = None,
    write_stimulus: Annotated[
        Path | None, Option(metavar="FILE", help="Write the inputs that were used, as CSV.")
    ] = None,
    waves: Annotated[Path | None, Option(help="Replay that injection under Icarus, to this .vcd or .fst.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Inject upsets singly or in pairs, class what each does, and rank the sites."""
    import netgen
    import sim

    with output.interruptible(store), output.progress("injecting") as advance:
        found = sim.upsets(
            netgen.load(circuit),
            stimulus,
            hold=hold,
            scope=scope,
            cycles=cycles,
            sites=sites,
            exclude=exclude,
            only=only,
            at=at,
            kind=kind,
            order=order,
            sample=sample,
            margin=margin,
            observe=observe,
            alarm=alarm,
            seed=seed,
            threads=threads,
            store=store,
            scheduler=scheduler,
            progress=advance,
            plain=plain,
        )
    written: dict[str, Any] = {"report": str(found.write_report(report))} if report else {}
    if write_stimulus:
        found.write_stimulus(write_stimulus)
    if (write_faults or waves) and not found.failures:
        output.tell("warning: no injection failed, so none was written or replayed")
    elif write_faults:
        sim.write_faults(found.faults(failure), write_faults)
    passed, rows = True, _rows(found) + list(written.items())
    if waves and found.failures:
        verdict = found.replay(failure, waves=waves)
        passed, written["replay"] = verdict.passed, {"passed": verdict.passed, "problems": verdict.problems}
        outcome = "Icarus agrees with the engine" if passed else verdict.problems[0]
        rows.append(("replay", f"{', '.join(map(str, found.faults(failure)))}: {outcome}"))
    output.report(as_json, found.summary() | written, rows, passed=passed)


def reliability(
    circuits: Annotated[list[Path], Argument(metavar="CIRCUIT...", help="Several are compared side by side.")],
    fit_per_mb: Annotated[float | None, Option(help="The upset rate, in 10^9 hours and 10^6 bits.")] = None,
    upsets_per_bit_day: Annotated[float | None, Option(help="Or the upset rate of one bit in a day.")] = None,
    clock_mhz: Annotated[float | None, Option(help="The clock rate.")] = None,
    scrub_seconds: Annotated[
        float | None, Option(help="Upsets last until a scrub, as in an SRAM FPGA, and scrubs are this far apart.")
    ] = None,
    bits_per_site: Annotated[float, Option(help="The bits that can upset one site.")] = 1.0,
    stimulus: flags.Stimulus = None,
    hold: flags.Hold = None,
    scope: flags.Scope = None,
    cycles: flags.Cycles = None,
    sites: Sites = None,
    exclude: Exclude = None,
    only: Annotated[
        str | None, Option(help="all, flip-flops or gates. Default: flip-flops, or all with a scrub.")
    ] = None,
    observe: Observe = None,
    alarm: Alarm = None,
    sample: Annotated[int, Option(parser=flags.count, metavar="N", help="Injections for each fraction.")] = 100_000,
    seed: flags.Seed = 0,
    threads: flags.Threads = None,
    as_json: flags.Json = False,
) -> None:
    """Work out FIT and MTTF from an upset rate."""
    import netgen
    import sim

    with output.progress("measuring", len(circuits)) as advance:
        found = []
        for path in circuits:
            result = sim.reliability(
                netgen.load(path),
                stimulus,
                fit_per_mb=fit_per_mb,
                upsets_per_bit_day=upsets_per_bit_day,
                clock_mhz=clock_mhz,
                scrub_seconds=scrub_seconds,
                bits_per_site=bits_per_site,
                hold=hold,
                scope=scope,
                cycles=cycles,
                sites=sites,
                exclude=exclude,
                only=only,
                observe=observe,
                alarm=alarm,
                sample=sample,
                seed=seed,
                threads=threads,
            )
            found.append({"circuit": str(path), **result.summary()})
            advance(len(found))
    if as_json:
        output.report(as_json, {"circuits": found}, [])
        return
    labels = {
        "sites": "sites",
        "fit_raw": "upsets, in FIT",
        "single_fraction": "share of single upsets that fail",
        "pair_fraction": "share of pairs that fail only together",
        "fit_boundary": "FIT from the boundary",
        "fit_single": "FIT from other single upsets",
        "fit_multiple": "FIT from several upsets",
        "fit": "FIT in all",
        "fit_interval": "its 95% interval",
        "mttf_hours": "MTTF in hours",
    }
    output.table(([label, *(x[key] for x in found)] for key, label in labels.items()), ["", *map(str, circuits)])
    notes = [("note", f"{x['circuit']}: {note}") for x in found for note in x["notes"]]
    output.table([*notes, ("left out", "; ".join(dict.fromkeys(item for x in found for item in x["left_out"])))])
