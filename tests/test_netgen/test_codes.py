import networkx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import netgen


def rank_by_integers(matrix):
    basis = []
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        for other in basis:
            value = min(value, value ^ other)
        basis += [value] * (value > 0)
    return len(basis)


def tanner_graph(matrix):
    return networkx.Graph((f"c{check}", f"b{bit}") for check, bit in np.argwhere(matrix))


@given(st.integers(0, 2**32), st.integers(1, 80), st.integers(1, 150), st.sampled_from([0.02, 0.1, 0.5]))
def test_algebra_and_cycles_of_any_matrix(seed, checks, length, density):
    random = np.random.default_rng(seed)
    matrix = (random.random((checks, length)) < density).astype(int)
    matrix[-1] = (matrix[0] + matrix[checks // 2]) % 2
    assume(matrix.any())
    code = netgen.Code(matrix)
    assert code.rank == rank_by_integers(matrix)
    overlaps = np.triu(matrix @ matrix.T, 1)
    assert code.four_cycles == (overlaps * (overlaps - 1) // 2).sum()
    assert (code.girth or np.inf) == networkx.girth(tanner_graph(matrix))
    if code.k:
        messages = random.integers(2, size=(70, code.k))
        words = code.encode(messages)
        assert not (words @ matrix.T % 2).any()
        assert (words[:, code.message_bits] == messages).all()


@pytest.mark.parametrize(("n", "dv", "dc", "girth"), [(26, 3, 6, 6), (64, 4, 8, 6), (1000, 3, 6, 8), (1200, 6, 12, 6)])
def test_regular_codes(n, dv, dc, girth):
    matrix = netgen.regular_code(n, bit_degree=dv, check_degree=dc, seed=4).parity_checks.toarray()
    assert set(matrix.sum(axis=0)) == {dv}
    assert set(matrix.sum(axis=1)) == {dc}
    assert networkx.girth(tanner_graph(matrix)) == girth


@given(st.integers(1, 7), st.integers(1, 9), st.integers(1, 300))
def test_a_code_is_found_for_any_degrees_when_the_length_is_left_out(dv, more, outputs):
    code = netgen.read_code(f"regular:{dv},{dv + more}", outputs=outputs)
    assert code.four_cycles == 0
    assert code.k >= outputs


def test_the_seed_decides_the_code():
    first, again, other = (netgen.read_code(f"regular:3,6:100:{seed}").parity_checks for seed in (1, 1, 2))
    assert (first != again).nnz == 0 < (first != other).nnz


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("regular:4,8:40", "without 4-cycles can exist: each check must meet 24 others.*use length 84"),
        ("regular:3,6:101", "multiple of 2, as 102 is"),
        ("regular:6,6:100", "no room for a message"),
        ("regular:4,8:1000000000000", "over the limit"),
        ("array:3,6:9", "prime of at least 6, such as 11"),
        ("qc:4,8:7", "found no shifts"),
        ("eg:9", "from 2 to 7"),
        ("regular:4", "write regular:DV,DC"),
        ("reguler:4,8", 'did you mean "regular"'),
        ([[0, 2]], "only 0 and 1"),
        ([[0, 0]], "all zero"),
    ],
)
def test_impossible_codes(code, message):
    with pytest.raises(netgen.InputError, match=message):
        netgen.read_code(code)


@pytest.mark.parametrize(
    ("name", "n", "k", "dv", "dc"),
    [
        ("array:4,11", 121, 80, 4, 11),  # the dimension of an array code is p² - (dv·(p - 1) + 1)
        ("array:3,6:13", 78, 41, 3, 6),
        ("eg:2", 15, 7, 4, 4),  # these four are in Kou, Lin and Fossorier's tables
        ("eg:5", 1023, 781, 32, 32),
        ("pg:3", 73, 45, 9, 9),
        ("pg:4", 273, 191, 17, 17),
    ],
)
def test_algebraic_codes_have_their_known_parameters(name, n, k, dv, dc):
    code = netgen.read_code(name)
    assert (code.n, code.k, set(code.bit_degrees), set(code.check_degrees), code.four_cycles) == (n, k, {dv}, {dc}, 0)


def test_a_quasi_cyclic_code():
    code = netgen.read_code("qc:4,8:16:3")
    blocks = code.parity_checks.toarray().reshape(4, 16, 8, 16)
    assert code.four_cycles == 0
    assert (np.roll(blocks, (1, 1), axis=(1, 3)) == blocks).all()
    assert set(code.bit_degrees) == {4}
