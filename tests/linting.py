import subprocess


def lint(tool, *sources):
    for command in (
        [tool("iverilog"), "-g2005", "-Wall", "-o", "lint.vvp"],
        [tool("verilator"), "--lint-only", "-Wall"],
    ):
        done = subprocess.run([*command, *sources], capture_output=True, text=True, check=False)
        assert (done.returncode, done.stdout + done.stderr) == (0, "")
