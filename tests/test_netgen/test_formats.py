import contextlib
import io
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from mutation import mutated

import netgen
from netgen.formats.alist import format_alist

H = np.array([[1, 0, 0, 0, 1, 0, 0, 0, 0], [0, 1, 0, 0, 0, 1, 0, 0, 0], [0, 0, 1, 1, 0, 0, 0, 0, 0],
              [0, 0, 1, 0, 0, 0, 1, 0, 0], [1, 0, 0, 0, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0, 0, 0, 1]])  # fmt: skip
SPARSE = scipy.sparse.csr_array(H)


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def pchk():
    numbers = [0x5080, *H.shape, *(x for i, row in enumerate(H) for x in (-i - 1, *np.flatnonzero(row) + 1)), 0]
    return struct.pack(f"<{len(numbers)}i", *numbers)


TEXT = {
    "dense": lines(H),
    "csv": lines(H, ","),
    "unspaced": lines(H, ""),
    "with sizes": "6 9\n" + lines(H),
    "alist": format_alist(netgen.Code(H)),
    "coordinate": written(lambda file: scipy.io.mmwrite(file, SPARSE)).decode(),
    "pattern": written(lambda file: scipy.io.mmwrite(file, SPARSE, field="pattern")).decode(),
    "array": written(lambda file: scipy.io.mmwrite(file, H.astype(float))).decode(),
    "savetxt": written(lambda file: np.savetxt(file, H)).decode(),
    "json": str(H.tolist()),
    "printed": str(H),
    "matlab": "H = [" + ";\n".join(" ".join(map(str, row)) for row in H) + "];",
}
CODE_TEXT = {
    "qc": "3 2 3\n\n0 1 -1\n2 -1 0\n\n1 1 1\n",
    "base": "0 1 -1\n2 -1 0\n",
    "bare lists": lines([np.flatnonzero(row) + 1 for row in (*H, *H.T)]),
    "transposed": lines(H.T),
    "shift table": "Row;Column;Set\n;;0;1;2;3;4;5;6;7\n0;0;9;3;0;0;0;0;0;0\n;1;9;1;0;0;0;0;0;0\n"
    "1;0;9;2;0;0;0;0;0;0\n;2;9;0;0;0;0;0;0;0\n",
}
BINARY = {
    "npy": written(lambda file: np.save(file, H.astype(bool))),
    "npz": written(lambda file: np.savez(file, anything=H, size=9)),
    "csr": written(lambda file: scipy.sparse.save_npz(file, SPARSE, compressed=False)),
    "coo": written(lambda file: scipy.sparse.save_npz(file, SPARSE.tocoo())),
    "mat": written(lambda file: scipy.io.savemat(file, {"M": H, "n": 9, "note": "text"})),
    "sparse mat": written(lambda file: scipy.io.savemat(file, {"M": SPARSE.astype(float)})),
    "pchk": pchk(),
}
ALL = {name: text.encode() for name, text in (TEXT | CODE_TEXT).items()} | BINARY
pytestmark = pytest.mark.filterwarnings("ignore::netgen.InputWarning")


def code(content, lift=None):
    Path("file").write_bytes(content)
    return netgen.read_code("file", lift=lift).parity_checks.toarray().tolist()


def matrix(content, **options):
    Path("file").write_bytes(content)
    return netgen.read_matrix("file", **options).matrix.tolist()


def lift_for(name):
    return 3 if name in ("base", "shift table") else None


@pytest.mark.parametrize("name", ALL)
def test_each_layout_is_recognised_by_content(name):
    assert code(ALL[name], lift_for(name)) == H.tolist()
    if name not in CODE_TEXT:
        assert matrix(ALL[name]) == H.tolist()
        assert matrix(ALL[name], transpose=True) == H.T.tolist()


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n;;\n").encode(),
    "title": lambda text: ("Prüfmatrix 2024\n" + text).encode("cp1252"),
    "semicolons": lambda text: text.replace(" ", ";").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "decimals": lambda text: text.replace(" ", ".0 ").encode(),
    "decimal commas": lambda text: text.replace(" ", ",0;").encode(),
    "comments": lambda text: ("# made by hand\n" + text.replace("\n", "  // row\n")).encode(),
}


@pytest.mark.parametrize("how", RESAVED)
@pytest.mark.parametrize(
    "name", ["dense", "unspaced", "alist", "qc", "base", "bare lists", "shift table", "with sizes"]
)
def test_saved_another_way_it_reads_the_same(name, how):
    assert code(RESAVED[how]((TEXT | CODE_TEXT)[name]), lift_for(name)) == H.tolist()


@pytest.mark.parametrize("name", [name for name in ALL if "mat" not in name.split()])
@given(st.data())
def test_damage_never_gives_a_traceback(name, data):
    content = data.draw(mutated(ALL[name]))
    for read in (matrix, code, lambda content: code(content, 3)):
        try:
            assert set(np.unique(read(content))) <= {0, 1}
        except netgen.InputError as error:
            assert "file" in str(error)


@settings(max_examples=8)
@given(mutated(BINARY["sparse mat"][128:]))
def test_a_damaged_mat_file_cannot_crash_us(body):
    with contextlib.suppress(netgen.InputError):
        assert set(np.unique(code(BINARY["sparse mat"][:128] + body))) <= {0, 1}


def test_boyar_peralta_files_have_a_row_for_each_output():
    assert matrix(("1\n6 9\n" + lines(H)).encode()) == H.T.tolist()


def test_one_of_several_matrices_is_chosen_by_name():
    np.savez("two.npz", left=H, right=H.T)
    with pytest.raises(netgen.InputError, match=r"several matrices \(left, right\); name one, as two.npz:left"):
        netgen.read_matrix("two.npz")
    assert netgen.read_matrix("two.npz:right").inputs == 9


def huge_npy():
    header = {"descr": "|u1", "fortran_order": False, "shape": (3, 10**12)}
    return written(lambda file: np.lib.format.write_array_header_1_0(file, header))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1000000000000 5\n3 6\n3 3\n6 6\n1\n", "over the limit"),
        (b"1000000000000 2 3\n0 1 -1 0\n", "over the limit"),
        (b"3 2 1000000000000\n0 1 -1\n0 0 0\n", "over the limit"),
        (b"%%MatrixMarket matrix coordinate pattern general\n3 1000000000000 1\n1 1\n", "over the limit"),
        (huge_npy(), "more than the file holds"),
        (struct.pack("<5i", 0x5080, 3, 2**31 - 1, -1, 0), "over the limit"),
        (b"4 2 8\n1 2\n1 1 1 1\n2 2\n", r"non-binary code over GF\(8\)"),
        (b"1 0 3 0\n0 2 1 1\n", "file:1: has the entry 3.*--lift Z.*non-binary"),
        (b"%%MatrixMarket matrix coordinate integer general\n2 3 1\n1 1 5\n", "non-binary"),
        (b"%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n", "promises 2 entries, but 1 follow"),
        (b"1,0,,1\n0,1,1,0\n", "file:1: entry 3 is empty"),
        (b"1 0 1\n0 l 1\n", 'file:2: entry 2 is "l"'),
        (b"NaN,0,1\n0,1,1\n", 'file:1: entry 1 is "NaN"'),
        (b"#DIV/0!,0,1\n0,1,1\n", 'file:1: entry 1 is "#DIV/0!"'),
        (b"about 1,0,1\n0,1,1\n", 'file:1: entry 1 is "about 1"'),
        (b"1 0.5 1\n", 'entry 2 is "0.5"'),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"", "holds no rows"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(netgen.InputError, match=message):
        code(content)
