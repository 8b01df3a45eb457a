"""A script that builds and runs one testbench, as the JSON on its standard input says.

cocotb's runner logs, exits, and reads pytest's variables, so it gets a process of its own. To start quickly, this
imports nothing of ours.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from cocotb_tools.runner import VerilatorControlFile, get_runner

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


def _run(request: dict[str, Any]) -> None:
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


if __name__ == "__main__":
    _run(json.load(sys.stdin))
