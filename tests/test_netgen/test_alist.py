from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import netgen

MATRIX = [[1, 1, 0, 1, 0], [0, 1, 1, 0, 1], [1, 0, 0, 0, 1]]
HEAD, COLUMNS, ROWS = ["5 3", "2 3", "2 2 1 1 2", "3 3 2"], ["1 3", "1 2", "2", "1", "2 3"], ["1 2 4", "2 3 5", "1 5"]


def read(lines):
    Path("H").write_text("\n".join(lines))
    return netgen.read_code("H").parity_checks.toarray().tolist()


@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(0, 20))
def test_round_trip(seed, checks, more):
    matrix = np.random.default_rng(seed).random((checks, checks + more)) < 0.3
    assume(matrix.any())
    netgen.write_code(netgen.Code(matrix), "H")
    assert (netgen.read_code("H").parity_checks.toarray() == matrix).all()


def test_unpadded_with_comments_and_wrapped_degrees():
    assert read(["# a code", "5 3", "2 3", "", "2 2 1", "1 2 % more", "3 3 2", *COLUMNS, *ROWS]) == MATRIX


@pytest.mark.parametrize(
    "lists", [COLUMNS + ROWS[:1], COLUMNS, COLUMNS[1:] + ROWS, ["1 9", *COLUMNS[1:], *ROWS], ["1", *COLUMNS[1:], *ROWS]]
)
def test_one_damaged_half_is_read_with_a_warning(lists):
    with pytest.warns(netgen.InputWarning, match="one half of the alist is damaged"):
        assert read(HEAD + lists) == MATRIX


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            [*HEAD, "1 2", *COLUMNS[1:], *ROWS],
            "H:5: the two halves of the alist disagree on whether column 1 is in row 2",
        ),
        ([*HEAD, "1 2", *COLUMNS[1:]], "the other half is damaged too"),
        ([*HEAD, *COLUMNS[:3]], "the other half is damaged too"),
        ([*HEAD, *COLUMNS, *ROWS, "1 2"], "H:13: more lists than"),
        (HEAD[:3], "expected the degrees of 3 rows"),
        (["1000000000000 3", *HEAD[1:]], "over the limit"),
    ],
)
def test_bad_alists(lines, message):
    with pytest.raises(netgen.InputError, match=message):
        read(lines)
