import itertools
import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from circuits import CORES
from hypothesis import given, settings
from hypothesis import strategies as st
from linting import lint
from oracle import clocked

import netgen
import sim
from netgen.circuit.core import region_of
from netgen.circuit.framing import as_received
from netgen.circuit.ports import find_port
from netgen.support.bits import to_int
from sim.driving.traffic import handshakes_and_results, traffic

HAMMING = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]


def port(netlist, name, rows):
    direction = "output" if name in ("s_ready", "r_valid", "r_data", "error") else "input"
    return [to_int(row) for row in np.array(rows, np.uint8)[:, list(find_port(netlist.ports, name, direction).bits)]]


@pytest.mark.parametrize("variant", CORES)
def test_a_core_gives_zlibs_crc_also_from_its_file(variant):
    netgen.harden("crc:CRC-32:9", **CORES[variant]).save("core")
    core = netgen.load("core")
    assert (core.inputs, core.outputs) == (72, 32)
    assert sim.run(core, b"123456789") == zlib.crc32(b"123456789")
    assert sim.prove(core).proved


@settings(max_examples=25)
@given(st.integers(1, 20), st.integers(1, 12), st.integers(2, 9), st.sampled_from(sorted(CORES)), st.integers(0, 99))
def test_frames_with_stalls_and_resets_give_the_product(inputs, outputs, group, variant, seed):
    core = netgen.harden(f"random:{inputs}x{outputs}:{seed}", group=group, **CORES[variant])
    netlist = as_received(core.core)
    given = traffic(core, netlist, 60, seed)
    seen = clocked(netlist, given)[0]
    names = ("rst", "s_valid", "s_data", "r_ready")
    columns = [port(netlist, x, given) for x in names] + [
        port(netlist, x, seen) for x in ("s_ready", "r_valid", "r_data")
    ]
    beats, results = [], 0
    for rst, s_valid, s_data, r_ready, s_ready, r_valid, r_data in zip(*columns, strict=True):
        assert not (rst and (r_valid or s_ready))
        if s_valid and s_ready:
            beats.append(s_data)
        if r_valid:
            vector = sum(beat << place * (group - 1) for place, beat in enumerate(beats[: core.beats]))
            assert len(beats) >= core.beats and r_data == core.transform(vector % (1 << inputs))
            results += 1
        beats = [] if rst else beats[core.beats :] if r_valid and r_ready else beats
    assert results


@pytest.mark.parametrize("variant", [name for name in CORES if name != "plain"])
def test_noise_in_any_t_regions_changes_nothing_and_in_one_more_does(variant):
    core = netgen.harden("random:6x5", group=3, **CORES[variant])
    netlist, random, tolerate = as_received(core.core), np.random.default_rng(1), core.summary()["tolerate"]
    given = traffic(core, netlist, 24)
    right = np.array(clocked(netlist, given)[0], np.uint8)
    observed, owners = handshakes_and_results(netlist, right), [region_of(name) for name in netlist.sites]

    def harms(regions):
        seen = clocked(netlist, given, lambda _, site, value: random.integers(2) if owners[site] in regions else value)[
            0
        ]
        return ((right != seen) & observed).any()

    inner = [region for region in core.regions if region != "boundary"]
    sets = list(itertools.combinations(inner, tolerate))
    assert not any(harms(sets[i]) for i in random.permutation(len(sets))[:30])
    assert harms([region_of(name) for name in netlist.sites if name.endswith(".done[0]")][: tolerate + 1])


def test_error_follows_each_upset_and_nothing_else():
    core = netgen.harden("random:6x5", group=3, code="complete:4", error_output=True)
    netlist = core.core.netlist
    given = traffic(core, netlist, 40)
    assert not any(port(netlist, "error", clocked(netlist, given)[0]))
    for site, name in enumerate(netlist.sites):
        if re.search(r"\.(state|now|done)\[", name):
            seen = clocked(netlist, given, lambda cycle, at, value, site=site: value ^ ((cycle, at) == (30, site)))[0]
            assert np.flatnonzero(port(netlist, "error", seen)).tolist() == [31], name


def test_the_smaller_scheme_is_taken_and_the_other_is_priced(encoded):
    wide = encoded.json("harden --matrix random:256x120 --group 17 -o c")
    assert (wide["scheme"], wide["tolerate"], wide["recipe"]["alternative"]["scheme"]) == ("encoded-f", 1, "voting")
    assert wide["regions"] == len(wide["region_names"])
    assert len(wide["boundary"]) == 124
    narrow = encoded.json("harden --matrix random:16x2 --group 3 -o c")["recipe"]
    assert narrow["scheme"] == "voting"
    assert narrow["estimated_luts"] < narrow["alternative"]["estimated_luts"]
    assert "the other scheme" in encoded("info c")[1]
    assert encoded.json("harden --matrix random:16x2 --coded-outputs -o c")["boundary"] == []


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"tolerate": -1}, "tolerate is -1, but must be a whole number from 0 to 8"),
        ({"tolerate": 10**9}, "from 0 to 8"),
        ({"scheme": "encoded-t"}, 'did you mean "encoded-f"'),
        ({"code": HAMMING}, r"can tolerate 0 fault\(s\), not 1"),
        ({"code": "regular:3,6", "tolerate": 2}, r"can tolerate 1 fault\(s\), not 2.*use --tolerate 1"),
        ({"code": np.ones((4, 8)), "tolerate": 1}, "2 checks that share no other bit, and 1 were found"),
        ({"code": "array:4,8:1009"}, "the number of regions is 12,108, over the limit"),
        ({"tolerate": 0, "error_output": True}, "no redundancy"),
        ({"matrix": "random:8000x8000"}, "the number of ROM bits"),
        ({"matrix": "random:4000x300", "group": 2000}, "use a smaller group"),
    ],
)
def test_what_cannot_be_built_is_refused(choices, message):
    with pytest.raises(netgen.InputError, match=message):
        netgen.harden(**{"matrix": "random:8x8", **choices})


@pytest.mark.parametrize("tolerate", range(1, 9))
def test_there_is_a_code_for_every_t(tolerate):
    assert sim.prove(netgen.harden("random:4x3", group=3, scheme="encoded-f", tolerate=tolerate)).proved


def test_the_theory_makes_no_claim_about_a_core():
    with pytest.raises(netgen.InputError, match="not hardened cores"):
        netgen.theory.predict(netgen.harden("random:8x8", scheme="voting"), sim.Flips(p=1e-3))


@pytest.mark.parametrize("instrumented", [False, True])
@pytest.mark.parametrize("variant", CORES)
def test_no_lint_warning(tool, variant, instrumented):
    core = netgen.harden("random:40x5", group=3, **CORES[variant])
    lint(tool, *netgen.export_verilog(core, ".", instrumented=instrumented)["sources"])


def test_the_manifest_lists_the_regions():
    core = netgen.harden("random:40x5", group=3, scheme="voting")
    manifest = netgen.export_verilog(core, "out", top="mine")
    assert manifest == json.loads(Path("out/manifest.json").read_text())
    assert manifest["regions"]["copy2"] == {"instance": "copy2", "module": "mine_copy2"}
    assert (manifest["input_width"], manifest["beats"], manifest["boundary"]) == (2, 20, core.boundary)


@pytest.mark.parametrize("top", ["bool", "wreal", "process", "s_data", "r_valid", "clk", "unused", "stage", "copy0_q"])
def test_a_top_that_a_simulator_would_trip_on_is_refused(top):
    circuit = netgen.harden("random:9x3", scheme="voting") if "copy" in top else netgen.build("random:9x3")
    with pytest.raises(netgen.InputError, match=f'"{top}"'):
        netgen.export_verilog(circuit, "out", top=top)


def test_a_campaign_hardens_when_it_has_tolerate():
    circuit = {"matrix": "random:16x8", "tolerate": [0, 1], "scheme": "voting"}
    frame = sim.run_campaign({"circuit": circuit, "faults": {"p": 1e-3}, "stop": {"max_trials": 20_000}}, "results")
    assert frame.ber_low[0] > 5 * frame.ber_high[1] > 0
