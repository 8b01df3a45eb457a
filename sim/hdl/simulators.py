"""Run the export's testbench on a job, under Icarus or Verilator."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from netgen.support.errors import InputError
from netgen.support.files import PathLike, replacing
from netgen.support.processes import PYTHON, own_environment
from netgen.verilog.export import bench_files
from sim.hdl.tools import require_tool

SIMULATORS = {"icarus": ("iverilog", "vvp"), "verilator": ("verilator", "make", "g++")}
_FIRST_VERILATOR_FOR_COCOTB = (5, 36)


def _verilator_flags(widest: int) -> list[str]:
    defines = [f"-DVL_VALUE_STRING_MAX_WORDS={widest // 32 + 64}"]  # or VPI cuts vectors at 2,048 bits
    banner = subprocess.run(["verilator", "--version"], capture_output=True, text=True, check=False).stdout
    version = re.search(r"(\d+)\.(\d+)", banner)
    if version and (int(version[1]), int(version[2])) < _FIRST_VERILATOR_FOR_COCOTB:
        # cocotb's main loop calls three functions for deferred writes, which these versions lack since they
        # write at once. Polling for value changes is a harmless stand-in, given how the driver times its writes.
        defines += [f"-D{name}=callValueCbs" for name in ("clearEvalNeeded", "doInertialPuts", "evalNeeded")]
    flags = ["-Wno-fatal", "-fno-inline", "--no-public-flat-rw", "--output-split", "50000"]
    return [*flags, "-CFLAGS", " ".join(defines)]


def _run_here(request: dict[str, Any]) -> None:
    from cocotb_tools.runner import VerilatorControlFile, get_runner

    folder, work, top = Path(request["folder"]), Path(request["work"]), request["top"]
    sources: list[Any] = [folder / source for source in request["sources"]]
    flags = []
    if request["simulator"] == "verilator":
        flags = _verilator_flags(request["widest"])
        # Only the ports need to be visible. With every net public, compiling takes many times as long.
        (work / "ports.vlt").write_text(f'`verilator_config\npublic_flat_rw -module "{top}" -var "*"\n')
        sources.insert(0, VerilatorControlFile(work / "ports.vlt"))
    runner = get_runner(request["simulator"])
    shared = {"hdl_toplevel": top, "build_dir": work, "waves": request["waves"], "timescale": ("1ns", "1ns")}
    runner.build(sources=sources, build_args=flags, **shared)
    sys.path.insert(0, str(work))
    environment = {"ENCODED_EXPORT": str(folder), "ENCODED_JOB": str(work / "job.json")}
    runner.test(test_module="encoded_testbench", extra_env=environment, **shared)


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
    # cocotb's runner logs, exits, and reads pytest's variables, so it gets a process of its own.
    done = subprocess.run(
        [*PYTHON, "-m", __name__],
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
    return kept | {"MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0"}  # compiling takes far longer than these runs


if __name__ == "__main__":
    _run_here(json.load(sys.stdin))
