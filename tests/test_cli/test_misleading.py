"""Commands must not destroy their inputs, nor show a figure that they do not have."""

import json
from pathlib import Path

import pytest

import netgen
import sim
from sim.campaign.store import Store


@pytest.mark.parametrize(
    "line",
    [
        "import d.bench -o d.bench",
        "import d.bench -o link",
        "import top.v -o part.vh",
        "worst-case c.npz -o c.npz",
        "build --matrix A.txt -o ./A.txt",
        "harden d.npz -o d.npz",
        "code info H.txt -o H.txt",
        "upsets d.npz --stimulus s.csv --write-stimulus s.csv",
        "design --matrix A.txt --p 1e-6 --ber 0.1 -o A.txt",
        "export store.csv -o store.csv",
    ],
)
def test_no_command_replaces_its_input(encoded, line):
    files = {
        "d.bench": "INPUT(a)\nOUTPUT(y)\ny = NOT(a)",
        "A.txt": "1 0\n1 1",
        "H.txt": "1 1 0\n0 1 1",
        "s.csv": "a\n1",
    }
    files |= {"top.v": 'module t(input a, output y);\n`include "part.vh"\nendmodule', "part.vh": "assign y = ~a;"}
    for name, text in files.items():
        Path(name).write_text(text)
    Path("link").symlink_to("d.bench")
    netgen.build("random:2x2", scheme="voting").save("c.npz")
    netgen.import_netlist("d.bench").save("d.npz")
    Store("store.csv", create=True).__exit__()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, err = encoded(line)
    assert (code, "is also an input" in err) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("scheme", ["voting", "encoded-f", "encoded-t"])
def test_bounds_gives_no_figure_for_faults_that_it_does_not_cover(encoded, scheme):
    encoded(f"build --matrix crc:CRC-32:4 --scheme {scheme} -o c")
    found = encoded.json("bounds c --defects 2e-2 --p 1e-9 --alpha0 0.5")
    assert (found["predicted_ber"], found["exact"], found.get("collapses")) == (None, False, None)
    assert [x["name"] for x in found["theorems"] if x["holds"] is not False and x["name"] != "Converse"] == []
    assert "no formula covers defects" in encoded("bounds c --defects 2e-2")[1]


def test_theorem_2_promises_nothing_under_flips(encoded):
    encoded("build --matrix crc:CRC-32:4 -o c")
    assert encoded.json("bounds c --defects 1e-9 --alpha0 0.5")["theorems"][0]["holds"] is None
    assert encoded.json("bounds c --p 0.1 --alpha0 0.5")["theorems"][0]["holds"] is False


def test_simulate_says_when_nothing_is_injected(encoded):
    encoded("build --matrix random:8x8 --scheme uncoded -o c")
    Path("empty").write_text("# nothing\n")
    for flags in ("", "--faults empty", "--p-maj 0.1", "--p 1e-20"):
        assert "no fault is injected" in encoded(f"simulate c {flags}")[2]
    _, out, err = encoded("simulate c --p 1e-3")
    assert (err, "collaps" in out) == ("", False)
    assert encoded.json("simulate c --p 1e-3")["collapsed"] > 0


def test_a_point_that_has_not_run_has_no_rate(encoded):
    def stop(*_):
        raise KeyboardInterrupt

    plan = {"circuit": {"matrix": "random:9x9"}, "faults": {"p": [0.01, 0.02, 0.03]}, "stop": {"max_trials": 10**12}}
    with pytest.raises(KeyboardInterrupt):
        sim.run_campaign(plan, "store", threads=1, progress=stop)
    assert "not run" in encoded("export store -o r.json")[1]
    waiting = [x for x in json.loads(Path("r.json").read_text())["points"] if not x["trials"]]
    assert {(x["ber"], x["bler"]) for x in waiting} == {(None, None)}
    assert encoded("report store -o report")[0] == 0


def test_a_campaign_file_in_a_legacy_encoding(encoded):
    plan = '# Grüße\n[[circuit]]\nmatrix = "random:2x2"\nname = "{}"\n[faults]\np = 0.1\n[stop]\nmax_trials = 1'
    Path("plan").write_bytes(plan.format("plain").encode("cp1252"))
    assert encoded("campaign plan -o store")[0] == 0
    Path("plan").write_bytes(plan.format("#1 схема").replace("üß", "u").encode("cp1251"))
    assert "plan:4: is in a legacy encoding" in encoded("campaign plan -o store")[2]
