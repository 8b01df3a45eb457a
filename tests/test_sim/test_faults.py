from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim

names = st.text(st.characters(min_codepoint=32, max_codepoint=126), min_size=1)
faults = st.builds(sim.Fault, names, st.sampled_from(["stuck0", "stuck1", "invert"]), st.none() | st.integers(0, 999))


@given(st.lists(faults))
def test_round_trip(listed):
    sim.write_faults(listed, "faults.txt")
    assert sim.read_faults("faults.txt") == listed


def test_a_list_from_a_spreadsheet():
    Path("faults.csv").write_text('gate;kind;stage\r\n"a[1]";Stuck0;\r\n;;\r\nb;invert;3.0 # why\r\n', "utf-16")
    assert sim.read_faults("faults.csv") == [sim.Fault("a[1]", "stuck0"), sim.Fault("b", "invert", 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\na[1]", "faults.txt:2: cannot read"),
        ("a stuck", 'faults.txt:1: unknown fault kind "stuck"'),
        ("a invert soon", "optionally a stage number"),
        ("# encoded fault list, version 99", "version 99 is too new"),
    ],
)
def test_bad_lists(text, message):
    Path("faults.txt").write_text(text)
    with pytest.raises(netgen.InputError, match=message):
        sim.read_faults("faults.txt")
