"""Run the commands and code of the README and docs/, each page in a folder of its own.

A comment before a block says `file: NAME` to save it, `slow` to run it only with SLOW_DOCS=1, or `not run`.
A block marked `output` is what the one before it prints. UPDATE_DOCS=1 writes those, and the pictures, instead.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
UPDATING = bool(os.environ.get("UPDATE_DOCS"))
TOOLS = {"verify": ["iverilog"], "make -C": ["iverilog"], "iverilog": ["iverilog"], "synth": ["yosys", "nextpnr-ice40"]}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: str(page.relative_to(ROOT))
)
def test_the_samples_run(page, tool):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTEST", "MAKE"))}
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    printed, outputs = "", []
    for mark, language, text in BLOCK.findall(page.read_text()):
        if mark == "output":
            outputs.append(printed)
            assert UPDATING or text == printed
        elif mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(text)
        elif language in ("sh", "python") and (not mark or (mark == "slow" and os.environ.get("SLOW_DOCS"))):
            for needed in (name for word, names in TOOLS.items() if word in text for name in names):
                tool(needed)
            command = ["bash", "-eo", "pipefail", "-c", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
            assert done.returncode == 0, text + done.stdout[-2000:] + done.stderr[-2000:]
            printed = "".join(f"{line.rstrip()}\n" for line in done.stdout.splitlines())
    if UPDATING:
        filled = re.sub(
            r"(?s)(<!-- output -->\n```text\n).*?```", lambda x: f"{x[1]}{outputs.pop(0)}```", page.read_text()
        )
        page.write_text(filled)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, ROOT / "docs" / "figures")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
