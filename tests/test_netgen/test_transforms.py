import binascii
import zlib

import pytest
import scipy.linalg
import scipy.sparse
from crccheck.crc import ALLCRCCLASSES
from hypothesis import given
from hypothesis import strategies as st

import netgen


def crc(name, message):
    return netgen.read_matrix(f"crc:{name}:{len(message)}")(int.from_bytes(message, "little"))


def test_published_check_values():
    checks = {name: model._check_result for model in ALLCRCCLASSES for name in model._names}
    assert {name: crc(name, b"123456789") for name in checks} == checks


@given(st.binary(min_size=1, max_size=200))
def test_against_the_standard_library(message):
    assert crc("crc-32", message) == zlib.crc32(message)
    assert crc("CRC-16/XMODEM", message) == binascii.crc_hqx(message, 0)


def test_random_matrices_are_seeded_and_balanced():
    first, again, other = (netgen.read_matrix(f"random:200x50{seed}").matrix for seed in ("", ":0", ":1"))
    assert first.shape == (200, 50)
    assert (first == again).all()
    assert abs((first != other).sum() - 5000) < 5 * 50


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("crc:CRC32:4", 'did you mean "CRC-32"'),
        ("crc:width=8,poly=0x107:1", "without its top term"),
        ("crc:width=8,polly=7:1", 'did you mean "poly"'),
        ("crc:width=8,poly=7,refin=true:1", "both refin and refout"),
        ("aes-mixcolumn", 'did you mean "aes-mixcolumns"'),
        (abs, "Transform.from_function"),
        ("crc:CRC-32", "write crc:NAME:BYTES"),
        ("crc:CRC-32:0", "needs a row and a column"),
        ("random:1000000x1000000", "over the limit"),
        ("absent.txt", "absent.txt: cannot be read"),
        ([[1, 0], [1]], "rows differ in length"),
        ([[1, 0.5]], r"entry \[0, 1\] is 0.5"),
        ([1, 0], "2-dimensional"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(netgen.InputError, match=message):
        netgen.read_matrix(matrix)


def test_custom_crc_parameters():
    assert crc("width=16,poly=0x8005,init=0xffff,refin=true,refout=true", b"123456789") == 0x4B37


@pytest.mark.parametrize(("column", "mixed"), [("db135345", "8e4da1bc"), ("d4bf5d30", "046681e5")])
def test_mix_columns(column, mixed):
    """The second pair is from the first round of FIPS 197's worked example."""
    result = netgen.read_matrix("aes-mixcolumns")(int.from_bytes(bytes.fromhex(column), "little"))
    assert result.to_bytes(4, "little").hex() == mixed


def test_toeplitz():
    matrix = netgen.read_matrix("toeplitz:30x20:4").matrix
    assert (matrix == scipy.linalg.toeplitz(matrix[:, 0], matrix[0])).all()
    assert 0 < matrix.mean() < 1


def test_an_encoder_spans_its_code():
    code, generator = netgen.read_code("eg:2"), netgen.read_matrix("encoder:eg:2").matrix
    assert not (code.parity_checks @ generator.T % 2).any()
    assert netgen.Code(generator).rank == len(generator) == 7


def test_scipy_arrays():
    assert netgen.read_matrix(scipy.sparse.eye_array(3))(0b101) == 0b101


def test_an_affine_function_is_probed():
    found = netgen.Transform.from_function(lambda s: zlib.crc32(s.to_bytes(9, "little")), inputs=72)
    known = netgen.read_matrix("crc:CRC-32:9")
    assert (found.matrix == known.matrix).all()
    assert (found.offset == known.offset).all()


@pytest.mark.parametrize(
    ("function", "inputs"),
    [(lambda s: s + 1, 64), (lambda s: s ^ (s == 0xBEEF), 16), (lambda s: zlib.adler32(s.to_bytes(9)), 72)],
)
def test_other_functions_are_refused(function, inputs):
    with pytest.raises(netgen.InputError, match="is not affine: at 0x"):
        netgen.Transform.from_function(function, inputs=inputs)
