"""Run the paper's experiments. Prints the tables of docs/paper.md and draws its figures."""

import argparse
import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

import netgen
import sim
from netgen import theory

STAGED = sim.Flips(p_and=1.25e-4, p_xor=1e-3, p_maj=5e-4)
TREE = sim.Flips(p_and=2e-3, p_xor=2.6e-4, p_maj=1e-3)
AT_THE_LIMIT = sim.Flips(p_and=1.55e-3, p_xor=2.6e-4, p_maj=1e-3)
MATRIX, CODE = "random:2100x2000", "regular:4,8:4000"
MODELS = [theory.EnergyModel("exponential"), theory.EnergyModel("polynomial", 2), theory.EnergyModel("sub-exponential")]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> str:
        return f"{value:,}" if isinstance(value, int) else f"{value:.3g}" if isinstance(value, float) else str(value)

    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)


def split(result: sim.Result, fraction: float) -> tuple[str, float | str]:
    """The share of trials with more than `fraction` of their bits wrong, and the error rate of the others."""
    bits = result.bits_per_trial
    sound = {wrong: count for wrong, count in result.histogram.items() if wrong <= fraction * bits}
    rate = sum(wrong * count for wrong, count in sound.items()) / sum(sound.values()) / bits if sound else "-"
    return f"{1 - sum(sound.values()) / result.trials:.2%}", rate


def gallager_code(n: int, bit_degree: int, check_degree: int) -> netgen.Code:
    """A random regular code with its 4-cycles left in, as in the paper's run."""
    random, band = np.random.default_rng(0), np.repeat(np.eye(n // check_degree, dtype=int), check_degree, axis=1)
    return netgen.Code(np.vstack([band[:, random.permutation(n)] for _ in range(bit_degree)]))


def tree(code: Any, iterations: int = 1) -> netgen.Circuit:
    return netgen.build("random:600x600", code=code, scheme="encoded-t", iterations=iterations)


def encoded_t(trials: int, out: Path) -> None:
    short, long = tree("regular:6,12:1200"), tree("regular:6,12:12000")
    cases = [
        ("N=1200, random", tree(gallager_code(1200, 6, 12)), TREE),
        ("N=1200, no 4-cycles", short, TREE),
        ("N=1200, no 4-cycles", short, AT_THE_LIMIT),
        ("N=1200, no 4-cycles, 2 iterations", tree("regular:6,12:1200", 2), TREE),
        ("N=1200, no 4-cycles, all rates halved", short, TREE.scaled(0.5)),
        ("N=12000, no 4-cycles", long, TREE),
    ]
    results = [sim.simulate(c, flips, trials=trials // (4 if c is long else 1), trace=True) for _, c, flips in cases]
    table(
        "ENCODED-T",
        ["code", "p_and", "trials", "over 5% wrong", "rate in the others", "density evolution"],
        (
            [name, flips.rate("and"), result.trials, *split(result, 0.05), theory.predict(circuit, flips).ber]
            for (name, circuit, flips), result in zip(cases, results, strict=True)
        ),
    )
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes, limits = figure.subplots(), theory.tree_limits(bit_degree=6, check_degree=12)
    axes.axhspan(1e-3, limits.bound(1e-3), color="0.88", label="Theorem 1's range after decoding")
    for case in (1, 2, 5):
        steps = np.arange(len(results[case].trace)) / 2 + 0.5
        axes.semilogy(steps, results[case].trace, ".-", label=f"{cases[case][0]}, p_and = {cases[case][2].p_and:g}")
    axes.set(xlabel="tree level (each has a point before decoding and one after)", xticks=range(1, 11))
    axes.set(ylabel="bit error rate, mean of all trials", title="ENCODED-T, (6,12) code, L = K = 600")
    axes.legend(loc="upper left")
    figure.savefig(out / "encoded_t.png", dpi=110)


def encoded_f(trials: int, out: Path) -> None:
    random_ties = netgen.build(MATRIX, code=CODE, tie="random")
    cases = [
        ("uncoded", netgen.build(MATRIX, scheme="uncoded"), STAGED),
        ("voting, 3 copies", netgen.build(MATRIX, scheme="voting"), STAGED),
        ("voting, 4 copies", netgen.build(MATRIX, scheme="voting", copies=4), STAGED),
        ("ENCODED-F, a tie keeps the bit", netgen.build(MATRIX, code=CODE), STAGED),
        ("ENCODED-F, random ties", random_ties, STAGED),
        ("the same, rates divided by 4", random_ties, STAGED.scaled(0.25)),
    ]
    results = [sim.simulate(circuit, flips, trials=trials, trace=True) for _, circuit, flips in cases]
    table(
        "ENCODED-F and voting",
        ["scheme", "trials", "bit error rate", "collapsed", "rate in the others", "theory"],
        (
            [name, result.trials, result.ber, *split(result, 0.1), theory.predict(circuit, flips).ber]
            for (name, circuit, flips), result in zip(cases, results, strict=True)
        ),
    )
    counted = [(name.split(", a tie")[0], circuit.summary()) for name, circuit, _ in cases[:4]]
    table(
        "Operations",
        ["scheme", "AND", "XOR", "MAJ", "total", "effective"],
        ([name, *x["operations"].values(), x["effective_operations"]["total"]] for name, x in counted),
    )
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, _, _), result, style in zip(cases[:5], results, ["-", "-", "--", "-", "-"], strict=False):
        axes.semilogy(range(1, 301), result.trace, style, label=name)
    axes.set(xlabel="stage", ylabel="bit error rate", title="L = 2100, K = 2000, at the paper's fault rates")
    axes.legend(loc=(0.6, 0.48))
    figure.savefig(out / "encoded_f.png", dpi=110)


def rate_that_reaches(circuit: netgen.Circuit, shape: sim.Flips, target: float) -> sim.Flips:
    """Static scaling: the highest multiple of `shape` at which theory gives the target bit error rate."""
    found = brentq(lambda x: math.log(theory.predict(circuit, shape.scaled(math.exp(x))).ber / target), -40, 0)
    return shape.scaled(math.exp(found))


def encoded_v(trials: int) -> None:
    target, static = 1e-5, netgen.build(MATRIX, code=CODE)
    cases = [
        ("ENCODED-F", static, STAGED),
        ("ENCODED-V", netgen.build(MATRIX, code=CODE, scheme="encoded-v", p_tar=target), STAGED),
        ("ENCODED-F, static scaling", static, rate_that_reaches(static, STAGED, target)),
    ]
    table(
        "ENCODED-V: target 1e-5, and energy per output bit",
        ["scheme", "first p_maj", "bit error rate", *(f"{model.name}, c = {model.c:g}" for model in MODELS)],
        (
            [name, flips.rate("maj"), sim.simulate(circuit, flips, trials=8 * trials).ber]
            + [round(theory.energy_per_bit(circuit, flips, model)) for model in MODELS]
            for name, circuit, flips in cases
        ),
    )


def energy(targets: Sequence[float], out: Path) -> None:
    first_phase = sim.Flips(p=3e-4)
    fixed = {
        "uncoded": netgen.build(MATRIX, scheme="uncoded"),
        "ENCODED-T": netgen.build(MATRIX, scheme="encoded-t"),
        "ENCODED-F, static": netgen.build(MATRIX, code=CODE),
    }
    curves = {name: [(c, rate_that_reaches(c, sim.Flips(p=1e-2), x)) for x in targets] for name, c in fixed.items()}
    curves["ENCODED-V"] = [(netgen.build(MATRIX, code=CODE, scheme="encoded-v", p_tar=x), first_phase) for x in targets]
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, model in zip(figure.subplots(1, 3), MODELS, strict=True):
        for name, points in curves.items():
            axes.loglog(targets, [theory.energy_per_bit(*point, model) for point in points], ".-", label=name)
        axes.set(xlabel="target bit error rate", title=f"{model.name}, c = {model.c:g}")
        axes.invert_xaxis()
    figure.axes[0].set_ylabel("energy per output bit")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(out / "energy.png", dpi=110)


def long_codes(trials: int) -> None:
    rows = []
    for scheme, degrees, tie, p in (
        ("encoded-f", "4,8", "keep", 5e-4),
        ("encoded-f", "4,8", "random", 5e-5),
        ("encoded-f", "5,10", "keep", 3e-4),
        ("encoded-t", "6,12", "keep", 6e-4),
        ("encoded-t", "5,10", "keep", 1e-3),
        ("encoded-t", "5,10", "random", 1e-4),
    ):
        inputs = 700 if scheme == "encoded-f" else 32
        circuit = netgen.build(f"random:{inputs}x20000", code=f"regular:{degrees}:40000", scheme=scheme, tie=tie)
        measured, predicted = (
            sim.simulate(circuit, sim.Flips(p=p), trials=trials // 8),
            theory.predict(circuit, sim.Flips(p=p)),
        )
        rows.append([scheme, f"({degrees})", tie, p, measured.ber, predicted.ber])
    table("Density evolution at N = 40,000", ["scheme", "code", "tie", "p", "simulated", "predicted"], rows)


def closed_forms() -> None:
    ensemble: dict[str, Any] = {"bit_degree": 9, "check_degree": 18, "theta": 0.15}
    limits = theory.tree_limits(bit_degree=6, check_degree=12)
    rows: list[list[Any]] = [
        ["Theorem 1's p_thr, p_xor and p_and", f"{limits.p_thr:.5e}, {limits.p_xor:.5e}, {limits.p_and:.5e}"],
        ["expander gamma_max", f"{theory.expander_gamma(bit_degree=16, check_degree=32, epsilon=0.0375):.3e}"],
        ["Burshtein's alpha_0", theory.burshtein_alpha0(**ensemble)],
        ["the same at theta = 0.16", theory.burshtein_alpha0(**{**ensemble, "theta": 0.16})],
        ["good codes at N = 50,000", f"{theory.good_code_share(50_000, errors=20, **ensemble):.1%}"],
    ]
    table("Closed forms", ["figure", "value"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "figures")
    parser.add_argument("--trials", type=int, default=8192)
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", netgen.InputWarning)  # some of the paper's runs are meant to collapse
    encoded_f(arguments.trials, arguments.out)
    encoded_t(arguments.trials, arguments.out)
    encoded_v(arguments.trials)
    energy(np.geomspace(1e-4, 1e-12, 9).tolist(), arguments.out)
    long_codes(arguments.trials)
    closed_forms()


if __name__ == "__main__":
    main()
