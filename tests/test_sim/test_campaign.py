import contextlib
import csv
import json
import random
import re
import resource
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given
from mutation import mutated

import netgen
import sim
from sim.campaign.plan import read_plan

SWEEP = """seed = 3
[[circuit]]
matrix = "crc:CRC-32:64"
group = [4, 8]
[[circuit]]
matrix = "crc:CRC-32:64"
scheme = "voting"
[faults]
p = [1e-6, 3e-4]
[stop]
max_trials = {trials}
{more}
"""
COMMAND = [sys.executable, "-m", "encoded_cli", "campaign", "plan.toml", "-o"]


def plan(trials, more=""):
    Path("plan.toml").write_text(SWEEP.format(trials=trials, more=more))
    return "plan.toml"


def counts(frame):
    return frame[["trials", "histogram", "errors_by_output", "failing_trials", "trace"]].to_dict("records")


def saved_trials(path):
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as store,
    ):
        return store.execute("SELECT total(trials) FROM chunks").fetchone()[0]
    return 0


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_point_equals_a_plain_simulation(encoded):
    points = encoded.json("campaign -o results", plan(5001))["points"]
    assert [(x["scheme"], x.get("group"), x["p"]) for x in points][1::2] == [
        ("encoded-f", 4, 3e-4), ("encoded-f", 8, 3e-4), ("voting", None, 3e-4)
    ]  # fmt: skip
    alone = sim.simulate(netgen.build("crc:CRC-32:64", group=4), sim.Flips(p=3e-4), trials=5001, seed=3).summary()
    for key in set(alone) - {"seconds", "trials_per_second"}:
        assert points[1][key] == json.loads(json.dumps(alone[key])), key


def test_raising_the_cap_extends_and_running_again_does_nothing():
    whole = sim.run_campaign(plan(20_000), "whole", threads=1)
    for trials in (100, 700, 9000, 20_000):
        steps = sim.run_campaign(plan(trials), "steps", threads=2)
    assert counts(steps) == counts(whole) == counts(sim.read_results("steps"))
    assert list(sim.run_campaign(plan(20_000), "steps").seconds) == pytest.approx(list(steps.seconds))


def test_a_wide_executor_gets_longer_jobs_but_the_same_counts():
    narrow, wide = (sim.run_campaign(plan(10**5, "relative_error = 0.1"), f"on{n}", threads=n) for n in (1, 40))
    assert counts(narrow) == counts(wide) == counts(sim.read_results("on40"))


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("max_block_errors = 100", lambda x: 100 <= x.block_errors < 300),
        ("relative_error = 0.2", lambda x: 0.1 < (x.ber_high - x.ber_low) / (2 * x.ber) <= 0.2),
        ("max_seconds = 0.001", lambda x: x.seconds >= 0.001),
    ],
)
def test_stopping_rules(rule, holds):
    point = sim.run_campaign(plan(10**6, rule), "results").iloc[3]
    assert point.stopped_by == rule.split()[0]
    assert point.trials < 10**6
    assert holds(point)


def test_stores_merge_without_counting_a_batch_twice(encoded):
    for name, trials in (("short", 3000), ("long", 5000)):
        sim.run_campaign(plan(trials), name)
    Path("plan.toml").write_text(Path("plan.toml").read_text().replace("seed = 3", "seed = 4"))
    sim.run_campaign("plan.toml", "other")
    for order in ("short long other short", "long other short"):
        assert [x["trials"] for x in encoded.json(f"merge {order} -o merged{len(order)}")["points"]] == [5000] * 12
        assert counts(sim.read_results(f"merged{len(order)}")) == counts(sim.read_results("long")) + counts(
            sim.read_results("other")
        )


def test_killed_at_20_random_moments():
    source, killed, cap = random.Random(0), 0, 4 * 10**6
    while killed < 20:
        plan(cap, "max_block_errors = 30_000")
        before = saved_trials("killed")
        with subprocess.Popen([*COMMAND, "killed", "--threads", "1"], stdout=subprocess.DEVNULL) as process:
            if source.random() < 0.5:  # die close to a write
                wait_for(lambda before=before: saved_trials("killed") > before or process.poll() is not None)
                time.sleep(source.uniform(0, 0.3))
            else:
                time.sleep(source.uniform(0, 2))
            process.kill()
        assert process.returncode in (0, -signal.SIGKILL)
        killed, cap = (killed + 1, cap) if process.returncode else (killed, cap + 2 * 10**6)
    assert saved_trials("killed") > 0
    assert counts(sim.run_campaign("plan.toml", "killed")) == counts(sim.run_campaign("plan.toml", "alone"))


def test_ctrl_c_saves():
    plan(10**12)
    with subprocess.Popen(
        [*COMMAND, "results"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: saved_trials("results"))
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].startswith("interrupted; finished work is saved")
    assert process.returncode == 130
    assert sim.read_results("results").trials.sum() > 0


def test_a_full_disk_loses_nothing():
    before = sim.run_campaign(plan(2048), "results")
    plan(10**6)
    size = Path("results").stat().st_size
    done = subprocess.run(
        [*COMMAND, "results"], capture_output=True, text=True, check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size + 4096, size + 4096)),
    )  # fmt: skip
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "what was saved is safe" in done.stderr
    assert (sim.read_results("results").trials >= before.trials).all()
    assert counts(sim.run_campaign("plan.toml", "results")) == counts(sim.run_campaign("plan.toml", "alone"))


def test_two_campaigns_on_one_store():
    plan(10**6)
    processes = [subprocess.Popen([*COMMAND, "shared"], stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert counts(sim.read_results("shared")) == counts(sim.run_campaign("plan.toml", "alone"))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_cluster_gives_the_same_counts_although_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    plan(3 * 10**6, "max_block_errors = 30_000")
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", *local, "--port", address.rpartition(":")[2]]]
    commands += [[*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]] * 2
    processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            processes.append(subprocess.Popen([*COMMAND, "cluster", "--scheduler", address], stdout=subprocess.DEVNULL))
            wait_for(lambda: saved_trials("cluster") > 10**5)
            processes[1].kill()
            assert processes[-1].poll() is None
            assert processes[-1].wait(timeout=200) == 0
            assert counts(sim.read_results("cluster")) == counts(sim.run_campaign("plan.toml", "threads"))
            assert counts(sim.run_campaign(plan(3000), "client", scheduler=client)) == counts(
                sim.run_campaign(plan(3000), "few")
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_an_unreachable_scheduler(encoded):
    pytest.importorskip("distributed")
    code, _, err = encoded(f"campaign {plan(10)} -o results --scheduler tcp://127.0.0.1:{free_port()}")
    assert (code, err.count("\n")) == (2, 1)
    assert "cannot be reached" in err


def test_paths_are_relative_to_the_file():
    Path("in").mkdir()
    netgen.build("random:4x4").save("in/saved")
    files = {"A.txt": "1 0\n1 1", "n.bench": "INPUT(a)\nOUTPUT(q)\nq = DFF(a)", "stuck": "q stuck1"}
    files["one.toml"] = '[[circuit]]\nmatrix = "A.txt"\n[[circuit]]\nfile = "saved"\n[stop]\nmax_trials = 1e2'
    files["two.toml"] = (
        '[[circuit]]\nnetlist = "n.bench"\ncycles = [2, 9]\n[faults]\nfaults = "stuck"\n[stop]\nmax_trials = 9'
    )
    for name, text in files.items():
        Path("in", name).write_text(text, "utf-16")
    assert list(sim.run_campaign("in/one.toml", "results").trials) == [100, 100]
    assert list(sim.run_campaign("in/two.toml", "results").bits_per_trial) == [2, 9]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_trials", "max_trails", r'plan.toml:11: unknown key in \[stop\] "max_trails"; did you mean "max_trials"'),
        ("[faults]", "[fault]", 'plan.toml:8: .*did you mean "faults"'),
        ("group", "groups", 'did you mean "group"'),
        ('"voting"', '"votng"', r'\[\[circuit\]\] 2: unknown scheme "votng"'),
        ("3e-4", "3", r"\[faults\]: p is 3"),
        ("[4, 8]", "[]", "group is an empty list"),
        ("max_trials = 10", "", "max_trials or max_seconds"),
        ("seed = 3", "seed = ", "not valid TOML.*line 1"),
        ("seed = 3", "version = 2", "version 2 is too new"),
        ('scheme = "voting"', 'file = "x"', "exactly one of matrix"),
    ],
)
def test_the_whole_file_is_checked_before_any_work(old, new, message):
    Path("plan.toml").write_text(SWEEP.format(trials=10, more="").replace(old, new))
    with pytest.raises(netgen.InputError, match=message):
        sim.run_campaign("plan.toml", "results")
    assert not Path("results").exists()


@given(mutated(SWEEP.format(trials=10, more="relative_error = 0.1").replace(":64", ":1").encode()))
def test_damage_never_gives_a_traceback(content):
    Path("plan.toml").write_bytes(content)
    try:
        assert read_plan("plan.toml").points
    except netgen.InputError as error:
        assert "plan.toml" in str(error)


@pytest.mark.parametrize("content", ["x", "my notes, which are not a database"])
def test_another_file_is_not_taken_for_a_store(content):
    Path("results").write_text(content)
    with pytest.raises(netgen.InputError, match="not a result store"):
        sim.run_campaign(plan(10), "results")
    assert Path("results").read_text() == content


NAMES = ["<script>alert(1)</script>", "=1+1", "_$\\bad{$"]


@pytest.mark.parametrize("rates", [[0, 1e-3], [0], None], ids=["names", "no failures", "empty"])
def test_the_report_opens_offline_with_no_error(encoded, tool, rates):
    Path("results").touch()
    if rates:
        circuits = [{"matrix": f"random:20x{8 + i}", "name": name} for i, name in enumerate(NAMES)]
        sim.run_campaign({"circuit": circuits, "faults": {"p": rates}, "stop": {"max_trials": 2000}}, "results")
    assert len(encoded.json("report results -o out")["points"]) == 3 * len(rates or ())
    page = Path("out/index.html").read_text()
    assert "<script" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert len(list(Path("out").glob("*.png"))) == len(list(Path("out").glob("*.svg"))) == page.count("<img")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
    flags += " --disable-component-update --disable-sync --disable-quic --no-first-run"
    command = [tool("chromium"), *flags.split(), f"--user-data-dir={Path.cwd()}/profile", "--enable-logging=stderr"]
    done = subprocess.run(
        [*command, "--dump-dom", Path("out/index.html").absolute().as_uri()], capture_output=True, text=True, check=True
    )
    assert "CONSOLE" not in done.stderr
    assert ("&lt;script&gt;alert(1)" if rates else "no results yet") in done.stdout


def test_exports(encoded):
    sim.run_campaign({"circuit": {"matrix": "random:4x4", "name": "=1+1"}, "stop": {"max_trials": 10}}, "results")
    points = encoded.json("export results -o out.csv")["points"]
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (row["name"], row["trials"], float(row["bler_high"])) == ("'=1+1", "10", points[0]["bler_interval"][1])
    encoded("export results -o out.json")
    assert json.loads(Path("out.json").read_text())["points"] == points
