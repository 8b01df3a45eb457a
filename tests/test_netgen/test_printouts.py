"""Matrices and tables as numpy, pandas, scipy, MATLAB and Octave really write them."""

import json
import pprint
from pathlib import Path

import numpy as np
import pandas
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.formats.alist import format_alist
from netgen.formats.supply import read_supply
from netgen.theory import EnergyTable

pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


def saved(text):
    Path("f").write_text(text)
    return "f"


def spaced(matrix, between="\n"):
    return between.join(" ".join(map(str, row)) for row in matrix)


def in_blocks(matrix):
    text = "A =\n\n"
    for first in range(0, matrix.shape[1], 20):
        block = matrix[:, first : first + 20]
        span = f"Columns {first + 1} through {first + block.shape[1]}" if block.shape[1] > 1 else f"Column {first + 1}"
        text += f"  {span}\n\n{spaced(block)}\n\n"
    return text


def numbers(matrix):
    return [sum(int(bit) << place for place, bit in enumerate(row)) for row in matrix]


WRITERS = {
    "json": lambda x: json.dumps(x.tolist(), indent=2),
    "json object": lambda x: json.dumps({"A": x.tolist()}, indent=1),
    "json object on a line": lambda x: json.dumps({"A": x.tolist()}),
    "json lines": lambda x: "\n".join(map(json.dumps, x.tolist())),
    "pprint": lambda x: pprint.pformat(x.tolist()),
    "print": str,
    "print of floats": lambda x: str(x.astype(float)),
    "repr": repr,
    "repr of bytes": lambda x: repr(x.astype(np.uint8)),
    "repr of bools": lambda x: repr(x.astype(bool)),
    "python": lambda x: f"import numpy as np\nA = np.array({x.tolist()})",
    "c": lambda x: "int A[2][3] = {\n" + ",\n".join("{" + ", ".join(map(str, row)) + "}" for row in x) + "\n};",
    "matlab": lambda x: "A = [" + spaced(x, "; ...\n") + "];",
    "matlab lines": lambda x: f"A = [\n{spaced(x)}\n];",
    "matlab blocks": in_blocks,
    "octave": lambda x: f"# name: B\n# type: matrix\n1 1\n\n\n# name: A\n# type: matrix\n# rows: 2\n{spaced(x)}\n",
    "to_csv": lambda x: pandas.DataFrame(x).to_csv(),
    "to_csv with tabs": lambda x: pandas.DataFrame(x).to_csv(sep="\t"),
    "to_csv with names": lambda x: pandas.DataFrame(x).add_prefix("out").to_csv(),
    "to_csv with no index": lambda x: pandas.DataFrame(x).to_csv(index=False),
    "to_csv with no header": lambda x: pandas.DataFrame(x).to_csv(header=False),
    "to_string": lambda x: pandas.DataFrame(x).to_string(),
    "nibbles": lambda x: "\n".join(" ".join("".join(map(str, r[i : i + 4])) for i in range(0, len(r), 4)) for r in x),
    "verilog": lambda x: "\n".join(f"{x.shape[1]}'h{row:x}," for row in numbers(x)),
    "hex": lambda x: f"# width: {x.shape[1]}\n" + "\n".join(map(hex, numbers(x))),
    "hex under sizes": lambda x: "{} {}\n".format(*x.shape) + "\n".join(map(hex, numbers(x))),
    "0b": lambda x: "\n".join(f"0b{row:0{x.shape[1]}b}" for row in numbers(x)),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_matrix_reads_back(writer):
    @given(st.integers(3, 9), st.sampled_from([3, 4, 21, 72, 100]), st.integers(0, 99))
    def check(height, width, seed):
        matrix = np.random.default_rng(seed).integers(2, size=(height, width))
        assert netgen.read_matrix(saved(WRITERS[writer](matrix))).matrix.tolist() == matrix.tolist()

    check()


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("kind", [int, float, np.uint32])
def test_symmetric_matrix_market(form, kind):
    matrix = np.array([[1, 0, 1], [0, 0, 1], [1, 1, 0]], kind)
    scipy.io.mmwrite("f.mtx", form(matrix), symmetry="symmetric")
    assert netgen.read_matrix("f.mtx").matrix.tolist() == matrix.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A = [1 0; 0 1];\nB = [1 1; 0 1];", "f:2: a second matrix"),
        ("A = [1 0];\nB = [1 1];", "f:2: a second matrix"),
        ("A =\n 1 0\nB =\n 1 1", "f:3: a second matrix"),
        ("[[1, 0]]\n[[1, 1]]", "f:2: a second matrix"),
        ("# name: X\n# type: matrix\n1 0\n# name: Y\n# type: matrix\n1 1", "choose one, as f:X"),
        ("# name: X\n# type: sparse matrix\n1 1 1", "save full"),
        ("[[[1, 0]]]", "three deep"),
        ("[[1, 0],\n [1, 1]", "never closed"),
        (str(np.ones((40, 40), int)), "leaves entries out"),
        (str(np.ones(74, int)), "one wrapped row or several"),
        ("Columns 3 through 4\n1 0", "do not follow"),
        ("0xff\n0x01", "does not say how long"),
        ("4'h1f", "not a row of 4 bits"),
        ("1 10\n11 0", "holds only 0 and 1"),
        ("1 0\n1 100%", '"100%", not a whole number'),
    ],
)
def test_what_is_ambiguous_is_named(text, message):
    with pytest.raises(netgen.InputError, match=message):
        netgen.read_matrix(saved(text))


def lifted(text):
    return netgen.read_code(saved(text), lift=5).parity_checks.toarray().tolist()


def test_base_matrices():
    base = pandas.DataFrame([[0, 1, -1, 2], [2, -1, 0, 0]])
    clean = lifted(spaced(base.values))
    assert lifted("0 1 - 2\n2 - 0 0") == lifted(base.to_csv()) == clean
    with pytest.raises(netgen.InputError, match=r"pandas's labels or data.* put the line `3 4` above"):
        lifted(base.to_csv(index=False))
    assert lifted(base.to_csv(index=False, header=False)) == clean
    assert lifted("3 4\n" + base.to_csv(index=False))[5:] == clean


@pytest.mark.parametrize("padding", ["", " 0", " -1"])
def test_an_alist_that_counts_from_0(padding):
    code = netgen.read_code("regular:3,6:26")
    lines = format_alist(code).splitlines()
    lists = [" ".join(str(int(x) - 1) for x in line.split()) + padding for line in lines[4:]]
    assert (netgen.read_code(saved("\n".join(lines[:4] + lists))).parity_checks != code.parity_checks).nnz == 0


def test_a_dvb_s2_table_is_named():
    rows = np.random.default_rng(0).integers(9000, size=(20, 8)).tolist()
    with pytest.raises(netgen.InputError, match="DVB-S2 table of parity addresses"):
        netgen.read_code(saved(spaced(rows[:5] + [row[:3] for row in rows[5:]])), lift=360)


def test_supplies():
    series = pandas.Series([0.5, 0.1])
    for text in (
        series.to_csv(),
        series.rename("factor").to_csv(),
        "50%\n10 %",
        "factor\n.5 % half\n0.1",
        "[0.5,\n0.1]",
    ):
        assert read_supply(saved(text)) == [0.5, 0.1]
    assert read_supply("50%,10%") == [0.5, 0.1]
    for text, message in ((series.to_csv(index=False), "pandas's label"), ("nan\n0.1", "not a number")):
        with pytest.raises(netgen.InputError, match=message):
            read_supply(saved(text))


def test_energy_tables():
    frame = pandas.DataFrame({"probability": [0.5, 0.005], "energy": [1.0, 3.0]})
    for text in (frame.to_csv(), "1,50%\n3,0.5%"):
        assert EnergyTable.read(saved(text)).energy(0.05) == pytest.approx(2)
    for first in ("n/a,0.9", "l.0,0.9", "one,0.9", "#N/A,#N/A", "0.5"):
        with pytest.raises(netgen.InputError, match=r"f:1: .* is not an energy"):
            EnergyTable.read(saved(f"{first}\n1,0.5\n3,0.005"))


def test_header_lines_of_patterns_and_faults():
    circuit = netgen.import_netlist(saved("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(b)\ny = AND(a, n)"))
    clean = sim.coverage(circuit, saved("10")).undetected
    assert sim.coverage(circuit, saved("01")).undetected != clean
    for text in ("a,b\n1,0", "b a\n0 1", "pattern\n10", "Test patterns for y\n10"):
        assert sim.coverage(circuit, saved(text)).undetected == clean
    for head in ("site,fault,stage", "Name;Type", "Faults from the bench"):
        assert sim.read_faults(saved(f"{head}\nn,stuck1,3")) == [sim.Fault("n", "stuck1", 3)]
    assert sim.read_faults(saved("site,kind,cycle\nn,invert,3")) == [sim.Fault("n", "invert", at=3)]
    with pytest.raises(netgen.InputError, match="unknown fault kind"):
        sim.read_faults(saved("n stuk1"))


def test_names_in_another_case():
    assert netgen.build("CRC:crc-8:2", code="EG:2", scheme="ENCODED-F").recipe["scheme"] == "encoded-f"
    assert netgen.harden("AES-MixColumns", scheme="Voting").recipe["scheme"] == "voting"
