import os
import subprocess
import sys
from pathlib import Path


def lint(tool, *sources):
    for command in (
        [tool("iverilog"), "-g2005", "-Wall", "-o", "lint.vvp"],
        [tool("verilator"), "--lint-only", "-Wall"],
    ):
        done = subprocess.run([*command, *sources], capture_output=True, text=True, check=False)
        assert (done.returncode, done.stdout + done.stderr) == (0, "")


def make(tool, folder):
    """Run an export's own testbench."""
    tool("iverilog")
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(Path.cwd()),
    }
    return subprocess.run([tool("make")], cwd=folder, env=environment, capture_output=True, text=True, check=False)
