"""The commands that answer a designer's questions."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from encoded_cli import flags, output
from encoded_cli.theory import energy_model

_LISTED = 40


def coverage(
    circuit: flags.CircuitFile,
    patterns: Annotated[Path | None, Option(help="An Atalanta .test or .vec file, or lines of bits.")] = None,
    random: Annotated[int | None, Option(metavar="N", help="Use N random patterns instead. Default: 1024.")] = None,
    first: Annotated[bool, Option("--first", help="Say which pattern first detects each fault.")] = False,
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
        found = sim.coverage(netgen.load(circuit), source, seed=seed, progress=advance, first=first)
    rows: list[output.Row] = [
        ("patterns", found.patterns),
        ("faults", f"{found.faults:,}, collapsed from {found.uncollapsed:,}"),
        ("detected", f"{found.detected:,} ({found.coverage:.3%})"),
        *(("undetected", name) for name in found.undetected[:_LISTED]),
    ]
    if len(found.undetected) > _LISTED:
        rows.append(("", f"and {len(found.undetected) - _LISTED:,} more, which --json lists"))
    rows += [(f"pattern {pattern}", name) for name, pattern in (found.first_detected or {}).items()]
    output.report(as_json, found.summary(), rows)


def prove(
    circuit: flags.CircuitFile,
    matrix: Annotated[str | None, Option(help="The map to compare with. Default: the one it was built for.")] = None,
    transpose: flags.Transpose = False,
    as_json: flags.Json = False,
) -> None:
    """Prove that the fault-free circuit equals s·A for every input."""
    import netgen
    import sim

    with output.progress("proving"):
        proof = sim.prove(netgen.load(circuit), matrix, transpose=transpose)
    summary = proof.summary()
    rows = [(key, summary[key]) for key in ("verdict", "reason", "counterexample") if summary[key]]
    output.report(as_json, summary, rows, passed=proof.proved)


def _report_code(as_json: bool, found: Any) -> None:
    rows: list[output.Row] = [
        (f"{x['errors']} error(s)", f"leave {x['left']} ({'exhaustive' if x['exhaustive'] else 'the worst found'})")
        for x in found.weights
    ]
    if found.counterexample:
        rows.append(
            ("(A.3) fails", f"one round does not reduce errors at bits {' '.join(map(str, found.counterexample))}")
        )
    else:
        bound = "" if found.exhaustive_up_to == len(found.weights) else "at most "
        rows.append(("theta", f"{bound}{found.theta:.4g}"))
    output.report(as_json, found.summary(), rows)


def worst_case(
    circuit: Annotated[Path | None, Argument(metavar="[CIRCUIT]", help="Or give --code.")] = None,
    fraction: Annotated[float, Option(help="The share of wrong outputs to exceed.")] = 0.1,
    max_defects: Annotated[int | None, Option(help="The largest set to look for.")] = None,
    vectors: Annotated[int | None, Option(help="Inputs to try. Default: all up to 10 bits, else 4 to 64.")] = None,
    trials: Annotated[
        int | None, Option(parser=flags.count, metavar="N", help="The budget for sets of defects.")
    ] = None,
    out: Annotated[Path | None, Option("--output", "-o", help="Write the set as a fault list.")] = None,
    all_singles: Annotated[bool, Option("--all-singles", help="List every single defect, not only the worst.")] = False,
    cycles: flags.Cycles = None,
    code: Annotated[str | None, Option(help="Check condition (A.3) for this code instead.")] = None,
    errors: Annotated[int, Option(help="With --code: the most errors to try.")] = 8,
    tie: Annotated[str, Option(help="With --code: keep, or random, which counts every tie as lost.")] = "keep",
    threshold: Annotated[int | None, Option(help="With --code: the checks that flip a bit.")] = None,
    lift: flags.Lift = None,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
) -> None:
    """Rank every single defect, and find a small set that breaks the circuit."""
    import netgen
    import sim

    if (circuit is None) == (code is None):
        raise netgen.InputError("give either a circuit or --code")
    if circuit is None:
        _report_code(as_json, sim.check_code(code, errors=errors, tie=tie, threshold=threshold, lift=lift, seed=seed))
        return
    choices: dict[str, Any] = {"max_defects": max_defects, "vectors": vectors, "trials": trials, "cycles": cycles}
    with output.progress("trying defects") as advance:
        found = sim.worst_case(
            netgen.load(circuit), fraction=fraction, seed=seed, progress=advance, all_singles=all_singles, **choices
        )
    if out is not None:
        sim.write_faults(found.faults, out)
    rows: list[output.Row] = [
        ("single defect", f"{fault}: {wrong} wrong")
        for fault, wrong in found.single_defects[: None if all_singles else 5]
    ]
    rows += [("smallest set", str(fault)) for fault in found.faults[:_LISTED]]
    output.report(as_json, found.summary(), rows + [("", statement) for statement in found.statements])


@flags.with_faults(flags.FLIP_FLAGS)
def rare(
    circuit: flags.CircuitFile,
    model: Any,
    fraction: Annotated[
        float, Option(help="Failure is more than this share of the outputs wrong: 0 is a block error, 0.1 collapse.")
    ] = 0.0,
    method: Annotated[str | None, Option(help="count, tilted or splitting. Default: the best in a trial run.")] = None,
    relative_error: Annotated[float, Option(help="Stop once the interval is this close.")] = 0.1,
    max_seconds: flags.MaxSeconds = 60.0,
    cycles: flags.Cycles = None,
    seed: Annotated[int, Option(help="Runs with different seeds are independent.")] = 0,
    threads: Annotated[int | None, Option(help="For splitting on a large circuit. Default: all cores.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Estimate a failure probability that is too small to count. Exits 1 if it cannot be trusted."""
    import netgen
    import sim

    choices: dict[str, Any] = {"method": method, "relative_error": relative_error, "cycles": cycles, "seed": seed}
    choices |= {"fraction": fraction, "max_seconds": max_seconds, "threads": threads}
    with output.progress("estimating", max_seconds) as advance:
        found = sim.rare(netgen.load(circuit), model[0], progress=advance, **choices)
    rows: list[output.Row] = [
        ("probability", output.with_interval(found.probability, found.interval)),
        ("method", found.method),
        ("trusted", found.trusted),
        *(("doubt", doubt) for doubt in found.doubts),
        *(
            (f"trial run, {name}", output.with_interval(x["probability"], x["interval"]))
            for name, x in found.pilots.items()
        ),
    ]
    output.report(as_json, found.summary(), rows, passed=found.trusted)


@flags.with_faults(flags.FLIP_FLAGS, flags.DEFECT_FLAGS)
def design(
    matrix: flags.Matrix,
    model: Any,
    out: Annotated[Path | None, Option("--output", "-o", metavar="CIRCUIT", help="Save the winner.")] = None,
    ber: Annotated[float | None, Option(help="Target: this bit error rate.")] = None,
    bler: Annotated[float | None, Option(help="Target: this block error rate.")] = None,
    fraction: Annotated[float | None, Option(help="Target: at most this share of the outputs wrong...")] = None,
    confidence: Annotated[float, Option(help="...with this probability,")] = 0.99,
    tolerate: Annotated[int | None, Option(help="...or whichever gates are defective, up to this many.")] = None,
    tolerate_and: Annotated[float | None, Option(help="...or up to this share of the AND gates,")] = None,
    tolerate_xor: Annotated[float | None, Option(help="...of the XOR gates,")] = None,
    tolerate_maj: Annotated[float | None, Option(help="...and of the MAJ gates.")] = None,
    cost: Annotated[str, Option(help="operations, effective-operations, gates or energy.")] = "operations",
    name: flags.EnergyName = "exponential",
    constant: flags.EnergyConstant = 1.0,
    table: flags.EnergyTable = None,
    max_fanin: Annotated[int, Option(help="No gate gets more inputs than this.")] = 16,
    final_decoder: flags.FinalDecoder = False,
    transpose: flags.Transpose = False,
    max_seconds: flags.MaxSeconds = 240.0,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
) -> None:
    """Find the cheapest circuit that meets a target. Exits 1 if none does."""
    choices = dict(locals())
    for own in ("matrix", "model", "out", "name", "constant", "table", "as_json"):
        del choices[own]
    import sim

    with output.progress("searching", max_seconds) as advance:
        found = sim.design(matrix, model, energy=energy_model(name, constant, table), progress=advance, **choices)
    if found.circuit and out:
        found.circuit.save(out)
    if any(x["trials"] for x in found.front) and not as_json:
        output.table(
            (
                [
                    "*" * (x == found.best),
                    x["cost"],
                    x["predicted"],
                    output.with_interval(x["measured"], x["interval"]),
                    x["arguments"],
                ]
                for x in found.front
            ),
            ["", cost, "predicted", "measured", "circuit"],
        )
    rows: list[output.Row] = []
    if found.best:
        rows += [("winner", found.best["arguments"]), (cost, found.best["cost"]), ("confirmed", found.confirmed)]
    rows += [("note", note) for note in found.notes] + [("saved to", out)] * bool(found.circuit and out)
    output.report(as_json, found.summary(), rows, passed=found.circuit is not None)
