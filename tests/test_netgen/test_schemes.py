import itertools

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netgen
import sim
from netgen.bits import from_int, to_int
from netgen.schemes.registry import SCHEMES

IRREGULAR = [
    [1, 1, 0, 1, 1, 0, 0, 0],
    [1, 0, 1, 1, 0, 1, 0, 0],
    [0, 1, 1, 1, 0, 0, 1, 0],
    [0] * 8,
    [0, 1, 1, 0, 1, 1, 0, 0],
]
CHOICES = {
    "group": st.integers(2, 20),
    "copies": st.integers(1, 6),
    "tie": st.sampled_from(["keep", "random"]),
}


@pytest.mark.filterwarnings("ignore::netgen.InputWarning")
@pytest.mark.parametrize("scheme", SCHEMES)
@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 20), st.data())
def test_every_scheme_computes_the_map(scheme, seed, inputs, outputs, data):
    random = np.random.default_rng(seed)
    matrix, offset, vector = (random.integers(2, size=size) for size in ((inputs, outputs), outputs, inputs))
    options = {name: data.draw(CHOICES[name]) for name in SCHEMES[scheme].options if name in CHOICES}
    code = data.draw(st.sampled_from([IRREGULAR, "regular:3,6:26", "regular:2,4"]))
    circuit = netgen.build(netgen.Transform(matrix, offset), scheme=scheme, code=code, **options)
    expected = (vector @ matrix + offset) % 2

    def coins(unit, _):
        return random.integers(2, size=circuit.units[unit].block.port_for("coin").width).tolist()

    assert oracle.evaluate(circuit, vector, coins=coins) == expected.tolist()
    assert (from_int(sim.run(circuit, to_int(vector)), outputs) == expected).all()
    assert sim.simulate(circuit, trials=64).bit_errors == 0


@pytest.mark.parametrize("scheme", ["encoded-f", "voting"])
def test_any_one_fault_before_the_last_stage_is_corrected(scheme):
    circuit = netgen.build("random:4x6", scheme=scheme, group=3)
    for name, stage in itertools.product(circuit.sites, (0, 1)):
        if stage == 0 or not ("vote" in name or "register" in name):
            assert sim.simulate(circuit, sim.Fault(name, "invert", stage), trials=16).bit_errors == 0, name


def test_more_outputs_than_the_code_holds_take_several_copies():
    circuit = netgen.build("random:5x40", code="regular:3,6:26")
    assert (circuit.recipe["code"]["copies"], circuit.registers) == (4, 4 * 26)


def test_a_short_last_stage_still_switches_all_its_gates():
    assert netgen.build("random:8x10", scheme="uncoded").operations == {"and": 140, "xor": 20, "maj": 0, "total": 160}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": 1}, "group is 1, but must be a whole number from 2"),
        ({"scheme": "voting", "copies": 0}, "copies is 0"),
        ({"tie": "kep"}, 'did you mean "keep"'),
        ({"code": np.eye(3)}, "holds no message"),
    ],
)
def test_misuse(options, message):
    with pytest.raises(netgen.InputError, match=message):
        netgen.build("random:8x8", **options)
