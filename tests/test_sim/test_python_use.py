"""What a user of Python, a notebook or a crowded folder expects."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from designs import ACCUMULATOR, imported
from linting import make
from matplotlib.figure import Figure

import netgen
import sim

STOP = {"max_trials": np.int64(600)}


def test_a_campaign_takes_arrays_and_ranges():
    given = {"seed": range(2), "circuit": {"matrix": "random:9x4", "group": (3, 5)}, "stop": STOP}
    listed = {"seed": [0, 1], "circuit": {"matrix": "random:9x4", "group": [3, 5]}, "stop": {"max_trials": 600}}
    first = sim.run_campaign(given | {"faults": {"p": np.array([0.01, 0.02])}}, "one")
    second = sim.run_campaign(listed | {"faults": {"p": [0.01, 0.02]}}, "two")
    assert first[["seed", "group", "p", "bit_errors"]].equals(second[["seed", "group", "p", "bit_errors"]])


def test_a_campaign_takes_matrices_and_circuits():
    transform = netgen.read_matrix("random:9x4")
    matrix, circuit = transform.matrix, netgen.build(transform, code="eg:2")
    forms = [matrix, matrix.tolist(), scipy.sparse.csr_array(matrix), transform]
    entries = [*({"matrix": form, "code": netgen.read_code("eg:2")} for form in forms), circuit, {"file": [circuit]}]
    expected = sim.simulate(circuit, sim.Flips(p=0.01), trials=600).bit_errors
    for number, entry in enumerate(entries):
        frame = sim.run_campaign({"circuit": entry, "faults": {"p": 0.01}, "stop": STOP}, f"store{number}")
        assert list(frame.bit_errors) == [expected]
    frame = sim.run_campaign({"circuit": {"matrix": [matrix, 1 - matrix]}, "stop": STOP}, "both")
    assert frame.matrix.nunique() == 2
    assert sim.write_report("both", "report").exists()


def test_a_campaign_hardens_streams_and_designs():
    entries = [
        {"stream": "crc:CRC-8", "width": 8},
        {"file": imported(ACCUMULATOR), "tolerate": [0, 1], "hold": "rst=0"},
    ]
    frame = sim.run_campaign({"circuit": entries, "faults": {"p_reg": 1e-3}, "stop": STOP}, "store")
    assert frame.ber[0] < 1e-3 and frame.ber[2] < frame.ber[1] / 20


def test_results_show_and_plot_themselves():
    circuit = netgen.build("random:20x10", scheme="voting")
    design = imported(ACCUMULATOR.replace("xor g", "xor \\<b>$x$ "))
    result, swept = sim.simulate(circuit, sim.Flips(p=0.01), trace=True), sim.upsets(design, hold={"rst": 0})
    assert f"{result.ber:.4g}" in result._repr_html_()
    assert "&lt;b&gt;$x$" in swept._repr_html_()
    for shown in (circuit, netgen.read_code("eg:2"), sim.prove(circuit), sim.rare(circuit, sim.Flips(p=1e-9))):
        assert shown._repr_html_().count("<tr>") > 2
    assert list(result.plot(Figure().subplots()).lines[0].get_ydata()) == result.trace
    assert sum(sim.simulate(circuit, sim.Flips(p=0.01)).plot(Figure().subplots()).lines[0].get_ydata()) == 10_000
    assert sum(bar.get_width() for bar in swept.plot(Figure().subplots()).patches) == swept.injections


def test_the_version(encoded):
    assert encoded("--version") == (0, f"encoded-circuits {version('encoded-circuits')}\n", "")


@pytest.mark.parametrize("own", ["sim.py", "sim/__init__.py"])
def test_a_users_own_sim_is_no_obstacle(tool, own):
    tool("iverilog")
    Path(own).parent.mkdir(exist_ok=True)
    for name in (own, "netgen.py"):
        Path(name).write_text("raise SystemExit('the wrong one')")
    Path("d.v").write_text(ACCUMULATOR)
    for line in ("import d.v -o c", "simulate c --p 0.1 --hold rst=0", "verify c --vectors 1", "verilog c -o out"):
        command, environment = [sys.executable, "-m", "encoded_cli", *line.split()], {"PYTHONPATH": os.getcwd()}
        done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
    assert make(tool, "out").returncode == 0
