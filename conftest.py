"""Set-up shared by the tests and the examples in docstrings."""

import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(__file__).resolve().parent.parent / "shared" / "data"


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tool():
    return lambda name: shutil.which(name) or missing(name)


@pytest.fixture
def system_file():
    return lambda path: Path(path).is_file() or missing(path)


@pytest.fixture(autouse=True)
def skip_without_system_tools(tool, monkeypatch):
    monkeypatch.setattr("sim.hdl.tools.which", tool)


@pytest.fixture(params=["ice40", "ecp5", "xilinx", "asic"])
def target(request, system_file):
    if request.param == "asic":
        system_file("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
    return request.param


@pytest.fixture
def data():
    if not DATA.is_dir():
        pytest.skip("the folder of public sample files is absent")
    return DATA


@pytest.fixture
def encoded(capfd):
    """Run the command line in this process. `encoded.json(...)` gives the parsed output of a success."""
    from encoded_cli.main import main

    def call(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        return (stop.value.code or 0, *capfd.readouterr())

    def as_json(line, *more):
        code, out, err = call(line, *more, "--json")
        assert code == 0, err
        return json.loads(out)

    call.json = as_json
    return call
