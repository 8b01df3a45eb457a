"""The commands that answer from theory, without simulating."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from encoded_cli import flags, output

_VERDICTS = {True: "holds", False: "FAILS", None: "assumed"}
_LABELS = {
    "collapses": "collapse predicted",
    "stable_rate": "error rate settles at",
    "unstable_rate": "and runs away above",
    "threshold_p": "threshold, all gates alike",
    "threshold_factor": "threshold, times these rates",
    "theorem1": "Theorem 1",
    "alpha0": "Burshtein's alpha0",
    "flip_limit": "Theorem 3's lambda",
    "expander_gamma": "expander gamma_max",
    "good_code_share": "share of good codes, at least",
}


def _rows(report: dict[str, Any]) -> list[output.Row]:
    rows: list[output.Row] = []
    if report.get("predicted_ber", 0) is None:
        rows.append(("bit error rate", "no formula covers defects; use `simulate`"))
        report = {"theorems": report["theorems"]}
    elif "predicted_ber" in report:
        method = "exact" if report["exact"] else "by density evolution"
        rows.append(("bit error rate", f"{report['predicted_ber']:.4g} ({method})"))
    rows += [(label, report[key]) for key, label in _LABELS.items() if key in report]
    for theorem in report.get("theorems", ()):
        verdict = {True: "promises", False: "does not apply; it would promise", None: "promises, given (A.3),"}
        rows.append((theorem["name"], f"{verdict[theorem['holds']]} {theorem['promise']}"))
        rows += [(f"  {_VERDICTS[x['holds']]}", x["text"]) for x in theorem["conditions"]]
    return rows


@flags.with_faults(flags.FLIP_FLAGS, flags.DEFECT_FLAGS)
def bounds(
    model: Any,
    circuit: Annotated[Path | None, Argument(metavar="[CIRCUIT]", help="Or give --dv and --dc.")] = None,
    theta: Annotated[float | None, Option(help="The share of errors that a round removes. Default: 0.15.")] = None,
    alpha0: Annotated[
        float | None, Option(help="The error fraction up to which it does. Default: Burshtein's.")
    ] = None,
    p_tar: Annotated[float | None, Option(help="The target error. Default: 1e-5.")] = None,
    dv: Annotated[int | None, Option(help="With no circuit: the bit degree.")] = None,
    dc: Annotated[int | None, Option(help="With no circuit: the check degree.")] = None,
    branch: Annotated[int, Option(help="With no circuit: d_T.")] = 2,
    group: Annotated[int, Option(help="With no circuit: d_s.")] = 8,
    n: Annotated[int | None, Option("--n", help="With no circuit: the length for the finite-length bound.")] = None,
    errors: Annotated[int, Option(help="The number of errors for the finite-length bound.")] = 20,
    as_json: flags.Json = False,
) -> None:
    """Say which of the paper's conditions hold, and what they promise."""
    import netgen
    from netgen import theory

    if circuit is not None and dv is None and dc is None:
        report = theory.assess(netgen.load(circuit), *model, theta=theta, alpha0=alpha0, p_tar=p_tar)
    elif circuit is None and dv is not None and dc is not None:
        ensemble: dict[str, Any] = {"bit_degree": dv, "check_degree": dc, "theta": 0.15 if theta is None else theta}
        report = theory.assess_degrees(**ensemble, branch=branch, group=group)
        if n is not None:
            report["good_code_share"] = theory.good_code_share(n, errors=errors, **ensemble)
    else:
        raise netgen.InputError("give either a circuit, or both --dv and --dc")
    output.report(as_json, report, _rows(report))


def energy_model(name: str, constant: float, table: Path | None) -> Any:
    from netgen import theory

    return theory.EnergyModel(name, constant) if table is None else theory.EnergyTable.read(table)


@flags.with_faults(flags.FLIP_FLAGS)
def energy(
    circuit: flags.CircuitFile,
    model: Any,
    name: flags.EnergyName = "exponential",
    constant: flags.EnergyConstant = 1.0,
    table: flags.EnergyTable = None,
    as_json: flags.Json = False,
) -> None:
    """Work out the energy per output bit that these fault rates take."""
    import netgen

    loaded = netgen.load(circuit)
    summary = {
        "energy_per_bit": netgen.theory.energy_per_bit(loaded, model[0], energy_model(name, constant, table)),
        "operations_per_bit": loaded.operations["total"] / loaded.outputs,
        "model": name if table is None else str(table),
    }
    output.report(as_json, summary, [(key.replace("_", " "), value) for key, value in summary.items()])
