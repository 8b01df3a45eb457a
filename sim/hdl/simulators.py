"""Run the export's testbench on a job, under Icarus or Verilator."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

from netgen.support.errors import InputError
from netgen.support.files import PathLike, replacing
from netgen.support.processes import PYTHON, own_environment
from netgen.verilog.export import bench_files
from sim.hdl.tools import require_tool

SIMULATORS = {"icarus": ("iverilog", "vvp"), "verilator": ("verilator", "make", "g++")}


def run_job(
    folder: Path,
    manifest: dict[str, Any],
    job: dict[str, Any],
    simulator: str,
    work: Path,
    waves: PathLike | None,
) -> dict[str, Any]:
    """The testbench's report. If the design does not compile, the log's end is the one problem in it."""
    for tool in SIMULATORS[simulator]:
        require_tool(tool)
    for name, text in bench_files().items():
        (work / name).write_text(text, "utf-8")
    report = work / "report.json"
    (work / "job.json").write_text(json.dumps({**job, "report": str(report)}))
    ends = [sum(manifest["units"][-1][key]) for key in ("sites", "registers", "tie_bits") if "units" in manifest]
    ends += [port["width"] for port in manifest.get("ports", ())]
    request = {
        **{key: manifest[key] for key in ("top", "sources")},
        "folder": str(folder.resolve()),
        "work": str(work),
        "simulator": simulator,
        "waves": waves is not None,
        "widest": max(manifest["input_width"], manifest["outputs"], *ends),
    }
    done = subprocess.run(
        [*PYTHON, Path(__file__).with_name("cocotb_runner.py")],
        input=json.dumps(request),
        text=True,
        errors="replace",
        cwd=work,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=_environment(),
        check=False,
    )
    dump = next(work.glob(f"*{Path(waves).suffix}"), None) if waves else None
    if waves and dump:
        with open(dump, "rb") as source, replacing(waves) as target:
            shutil.copyfileobj(source, target)
    if report.exists():
        return dict(json.loads(report.read_text()))
    if "libpython" in done.stdout and "Unable to find" in done.stdout:
        raise InputError("cocotb needs Python's shared library; install it with `sudo apt-get install libpython3-dev`")
    return {"outputs": [], "cycles": 0, "problems": [failure_to_finish(simulator, done.stdout)]}


def failure_to_finish(simulator: str, log: str) -> str:
    lines = [line for line in log.splitlines() if re.search("error", line, re.IGNORECASE)]
    return f"{simulator} did not finish: " + " | ".join(lines[:4])[:800]


def _environment() -> dict[str, str]:
    foreign = ("PYTEST_", "COCOTB_", "ENCODED_", "MAKE", "MFLAGS", "WAVES", "GUI")
    kept = {name: value for name, value in own_environment().items() if not name.startswith(foreign)}
    return kept | {
        "MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0",  # compiling takes far longer than these runs
        "COCOTB_REWRITE_ASSERTION_FILES": "",  # ours have messages, and the hook is slow to set up
    }
