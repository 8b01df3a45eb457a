"""Sweeps against the slow evaluator, and on small designs whose answers are known."""

import itertools
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import oracle
import pytest
from circuits import random_netlist
from designs import ACCUMULATOR, TMR_COUNTER, imported
from hypothesis import given, settings
from hypothesis import strategies as st

import netgen
import sim
from netgen.support.bits import to_int

COUNTING = {"rst": [1] + [0] * 19, "enable": [1] * 20}


def slow_class(netlist, rows, hits, cycle, kind):
    """With y observed and z, the last output, as the alarm."""

    def damage(now, site, value):
        if site not in hits or now < cycle or (kind == "flip" and now > cycle):
            return value
        return {"stuck0": 0, "stuck1": 1}.get(kind, 1 - value)

    (right, state), (seen, last) = oracle.clocked(netlist, rows), oracle.clocked(netlist, rows, damage)
    differs = np.array(right) != np.array(seen)
    wrong_at, alarm_at = (int(x.argmax()) if x.any() else -1 for x in (differs[:, :-1].any(axis=1), differs[:, -1]))
    if wrong_at >= 0:
        return "silent" if alarm_at < 0 else "detected", wrong_at, alarm_at
    return "corrected" if alarm_at >= 0 else "masked" if state == last else "latent", wrong_at, alarm_at


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["flip", "stuck0", "stuck1", "invert"]), st.sampled_from([1, 2]))
def test_every_class_equals_the_slow_evaluators(seed, kind, order):
    netlist = random_netlist(seed)
    rows = np.random.default_rng(seed).integers(2, size=(7, netlist.inputs))
    stimulus = {"a": [to_int(row[:-1]) for row in rows], "b": rows[:, -1]}
    found = sim.upsets(
        netlist, stimulus, alarm="z", kind=kind, order=order, at="0:7", sample=200 if order == 2 else None
    )
    frame = found.frame("injection")
    assert len(frame) == found.injections == (min(200, found.population) if order == 2 else 7 * len(netlist.sites))
    for row in frame.itertuples():
        hits = {netlist.sites.number(name) for name in row[1 : 1 + order]}
        assert len(hits) == order
        assert (row.outcome, row.wrong_at, row.alarm_at) == slow_class(netlist, rows, hits, row.cycle, kind)
    assert frame.outcome.value_counts().to_dict().items() <= found.summary().items()
    assert sum(site["failures"] for site in found.sites) == sum(x["failures"] for x in found.modules)
    assert sum(site["failures"] for site in found.sites) == order * found.failures


def test_each_pair_is_run_once():
    frame = sim.upsets(imported(TMR_COUNTER), COUNTING, only="flip-flops", alarm="error", order=2, at="3:5").frame(
        "injection"
    )
    names = sorted({*frame.site, *frame.second_site})
    assert sorted((*sorted(row[1:3]), row.cycle) for row in frame.itertuples()) == [
        (*pair, cycle) for pair in itertools.combinations(names, 2) for cycle in (3, 4)
    ]


def test_the_unprotected_flip_flop_tops_the_ranking():
    found = sim.upsets(imported(TMR_COUNTER), COUNTING, only="flip-flops", alarm="error")
    assert [(x["name"], x["failures"]) for x in found.sites if x["failures"]] == [("running", 18)]
    assert found.sites[0]["name"] == found.frame().name[0] == "running"
    assert (found.injections, found.corrected, found.silent, found.exhaustive) == (13 * 20, 12 * 20, 18, True)
    assert (found.latency["failure"]["histogram"], found.latency["alarm"]["histogram"]) == ({1: 18}, {0: 240})
    assert [(x["name"], x["sites"]) for x in found.modules] == [("(top)", 1), ("a", 4), ("b", 4), ("c", 4)]


def test_an_error_output_that_is_scored_as_data_gets_a_warning():
    with pytest.warns(netgen.InputWarning, match="give --alarm error"):
        assert sim.upsets(imported(TMR_COUNTER), COUNTING, sites="a.q[0]").failures == 20


def test_a_sample_holds_its_margin():
    core = netgen.harden("crc:CRC-8:4", tolerate=0)
    whole = sim.upsets(core, cycles=400)
    whole.write_stimulus("inputs.csv")
    samples = [sim.upsets(core, "inputs.csv", margin=0.02, seed=seed) for seed in range(40)]
    ends = np.array([sample.intervals["failures"] for sample in samples])
    share = whole.failures / whole.injections
    assert not samples[0].exhaustive
    assert np.diff(ends).max() <= 0.04
    assert ((ends[:, 0] <= share) & (share <= ends[:, 1])).sum() >= 32  # 40 at 95% fall short once in 10,000


@pytest.mark.parametrize("kind", ["flip", "stuck1"])
def test_a_failure_is_written_and_replayed(encoded, tool, kind):
    imported(TMR_COUNTER).save("c")
    line = f"upsets c --hold rst=0 --cycles 12 --alarm error --kind {kind} --failure 2"
    found = encoded.json(f"{line} --write-faults f.txt --write-stimulus s.csv --waves w.vcd")
    assert found["replay"]["passed"]
    assert sim.read_faults("f.txt")[0].gate == found["failing"][2]["site"]
    assert encoded.json("simulate c --stimulus s.csv --faults f.txt --observe count --trials 1")["block_errors"] == 1
    assert encoded.json("verify c --stimulus s.csv --faults f.txt")["passed"]
    with pytest.warns(netgen.InputWarning):  # the waveform has the user's ports, and shows the failure
        replayed = sim.upsets(netgen.load("c"), "w.vcd", alarm="error", at=0).summary()["stimulus"]
    first = min(x for x in (found["failing"][2]["wrong_at"], found["failing"][2]["alarm_at"]) if x >= 0)
    assert replayed["first_difference"].startswith(f"cycle {first}:")


def test_the_report_keeps_names_as_text(encoded):
    imported(ACCUMULATOR.replace("xor g", "xor \\=<script>g ")).save("c")
    encoded.json("upsets c --hold rst=0 --report direct -o store")
    encoded.json("report store -o stored")
    for folder in ("direct", "stored"):
        page = Path(folder, "index.html").read_text()
        assert "&lt;script&gt;" in page
        assert "<script>" not in page
        assert "'=<script>" in Path(folder, "sites.csv").read_text()


def totals(found):
    return [found[key] for key in ("injections", "masked", "latent", "silent", "sites", "latency", "failing")]


def test_a_killed_sweep_resumes(encoded):
    netgen.harden("crc:CRC-16/ARC:16", scheme="voting").save("c")
    line = "upsets c --order 2 --cycles 60 --threads 1"
    with subprocess.Popen([sys.executable, "-m", "encoded_cli", *line.split(), "-o", "store"]) as process:
        while process.poll() is None and not (Path("store").exists() and Path("store").stat().st_size > 150_000):
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    seen = []
    resumed = sim.upsets(
        netgen.load("c"), order=2, cycles=60, store="store", progress=lambda done, _: seen.append(done)
    )
    assert resumed.injections_per_second * resumed.seconds < resumed.injections - 1
    assert seen == sorted(seen)
    assert seen[-1] == resumed.injections
    sim.merge_results(["store"], "merged")
    again = encoded.json(f"{line} -o merged")
    assert again["injections_per_second"] == 0
    assert totals(again) == totals(encoded.json(line.replace("--threads 1", "")))


def test_a_cluster_gives_the_same_counts():
    distributed = pytest.importorskip("distributed")
    core, options = netgen.harden("crc:CRC-16/ARC:4"), {"order": 2, "cycles": 30}
    with distributed.Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        found = sim.upsets(core, scheduler=client, **options)
    assert totals(found.summary()) == totals(sim.upsets(core, **options).summary())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sites runing*", 'the pattern "runing*" matches no site; did you mean "running"?'),
        ("--exclude nothing", "matches no site"),
        ("--sites a.* --exclude a.*", "no site is left"),
        ("--at 5:500", "the run has cycles 0 to"),
        ("--at five", "cannot read the cycles"),
        ("--observe cont", 'did you mean "count"?'),
        ("--observe error", "both observed and an alarm"),
        ("--observe count@rst", "rst is never high"),
        ("--sites running --order 2", "pairs need two sites"),
        ("--order 3", "the order"),
        ("--sample 5 --margin 0.1", "not both"),
        ("--kind flop", 'did you mean "flip"?'),
    ],
)
def test_bad_choices(encoded, flags, message):
    imported(TMR_COUNTER).save("c")
    code, out, err = encoded(f"upsets c --hold rst=0 --alarm error {flags} --json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
