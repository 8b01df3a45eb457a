"""Streaming cores in the engine, against published values, other libraries and bit-serial models."""

import dataclasses
import random
import zlib
from pathlib import Path

import numpy as np
import pytest
import reedsolo
from crccheck.crc import ALLCRCCLASSES
from hypothesis import given, settings
from hypothesis import strategies as st

import netgen
import sim
from netgen.circuit.framing import viewed
from netgen.support.bits import from_int, to_int

PROTECTIONS = [
    {"tolerate": 0},
    {"scheme": "voting", "error_output": True},
    {"scheme": "encoded-f"},
    {"code": "complete:5", "coded_outputs": True, "lut_size": 2},
    {"scheme": "encoded-f", "tolerate": 2, "lut_size": 6},
]


def run_bytes(core, frame, size=None):
    return sim.run(core, frame).to_bytes(size or len(frame), "little")


@pytest.mark.parametrize("model", ALLCRCCLASSES, ids=lambda model: model._names[0])
def test_every_catalogue_crc_gives_its_check_value(model):
    width = random.Random(model._poly).choice([8, 16, 24, 32, 64])
    core = netgen.harden(stream=f"crc:{model._names[-1]}", width=width, code="complete:4")
    assert sim.run(core, b"123456789") == model._check_result
    assert sim.run(core, b"") == model.calc(b"")


def test_a_pasted_catalogue_line():
    line = 'width=12  poly=0x80f  init=0x000  refin=false  refout=true  xorout=0x000  check=0xdaf  name="CRC-12/UMTS"'
    assert sim.run(netgen.harden(stream=f"crc:{line}", width=16), b"123456789") == 0xDAF
    with pytest.raises(netgen.InputError, match="have the check value 0xdaf, not 0xdae"):
        netgen.harden(stream="crc:" + line.replace("daf", "dae"), width=16)


def serial(bits, taps, history, kind):
    """history[k] is the bit k + 1 places back."""
    for bit in bits:
        feedback = sum(history[tap - 1] for tap in taps) % 2
        history = [{"additive": feedback, "scrambler": bit ^ feedback, "descrambler": bit}[kind], *history]
        yield bit ^ feedback


@settings(max_examples=25)
@given(st.data(), st.sampled_from(["additive", "scrambler", "descrambler"]), st.sampled_from(PROTECTIONS))
def test_scramblers_equal_a_bit_serial_model(data, kind, protection):
    taps = data.draw(st.sets(st.integers(1, 40), min_size=1, max_size=4))
    seed, frame = data.draw(st.integers(1, 2 ** max(taps) - 1)), data.draw(st.binary(min_size=1, max_size=30))
    poly = "+".join([*(f"x^{tap}" for tap in taps), "1"])
    spec = f"scrambler:{poly},kind=additive" if kind == "additive" else f"{kind}:{poly},kind=self-sync"
    core = netgen.harden(stream=f"{spec},seed={seed}", width=8 * data.draw(st.integers(1, 6)), **protection)
    bits = from_int(int.from_bytes(frame, "little"), 8 * len(frame)).tolist()
    assert sim.run(core, frame) == to_int(np.array(list(serial(bits, taps, from_int(seed, 40).tolist(), kind))))
    assert sim.prove(core).proved


@pytest.mark.parametrize(
    ("spec", "start"),
    [
        ("scrambler:CCSDS", "ff480ec09a0d70bc"),
        ("descrambler:dvb", "03f6083430b8a393"),
        ("scrambler:802.11,order=msb-first", "0ef2c902262eb60c"),
        ("prbs:7,order=msb-first", "020c28f22cea7d0e"),
    ],
)
def test_published_sequences(spec, start):
    assert run_bytes(netgen.harden(stream=spec, width=16), bytes(8)).hex() == start


@pytest.mark.parametrize("degree", [7, 9, 11, 13, 15, 20, 23, 31])
def test_each_prbs_has_the_longest_period(degree):
    machine = netgen.harden(stream=f"prbs:{degree}", width=1, whole_words=True, tolerate=0).core.machine
    period, step = 2**degree - 1, machine.step.matrix[:degree, :degree].astype(int)

    def is_identity(power):
        result = np.eye(degree, dtype=int)
        for digit in f"{power:b}":
            result = result @ result @ (step if digit == "1" else np.eye(degree, dtype=int)) % 2
        return np.array_equal(result, np.eye(degree))

    factors = {x for low in range(1, int(period**0.5) + 1) if period % low == 0 for x in (low, period // low)}
    assert [x for x in factors if is_identity(x)] == [period]


def test_64b66b_is_undone_from_any_state():
    frame = random.Random(0).randbytes(64)
    line = run_bytes(netgen.harden(stream="scrambler:64b/66b,seed=5", width=64), frame)
    bits = from_int(int.from_bytes(frame, "little"), 512).tolist()
    assert line == to_int(np.array(list(serial(bits, (39, 58), [1, 0, 1] + [0] * 55, "scrambler")))).to_bytes(
        64, "little"
    )
    assert run_bytes(netgen.harden(stream="descrambler:64b66b", width=32), line)[8:] == frame[8:]


# CCSDS 131.0-B, annex F: the dual-basis byte for each bit of a conventional one, from the highest.
TO_DUAL = (0x8D, 0xEF, 0xEC, 0x86, 0xFA, 0x99, 0xAF, 0x7B)


def test_reed_solomon_equals_a_library():
    message = random.Random(1).randbytes(223)
    core = netgen.harden(stream="rs:204,188", width=24)
    assert run_bytes(core, message[:188], 16) == reedsolo.RSCodec(16).encode(message[:188])[188:]

    parity = reedsolo.RSCodec(32, fcr=112, prim=0x187, generator=173).encode(message)[223:]  # 173 is α^11
    assert run_bytes(netgen.harden(stream="rs:ccsds-conventional", width=8), message, 32) == parity
    dual = bytes(int(np.bitwise_xor.reduce(from_int(x, 8)[::-1] * np.array(TO_DUAL))) for x in range(256))
    core = netgen.harden(stream="rs:ccsds", width=16)
    assert (core.inputs, run_bytes(core, message.translate(dual), 32)) == (8 * 223, parity.translate(dual))


def test_a_bch_codeword_is_a_multiple_of_its_generator():
    message, generator = random.Random(2).randbytes(7), 0b11000101
    word = int.from_bytes(message, "big") << 7 | sim.run(netgen.harden(stream="bch:x^7+x^6+x^2+1", width=16), message)
    while word >> 7:
        word ^= generator << word.bit_length() - 8
    assert word == 0


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(PROTECTIONS))
def test_a_users_state_space(seed, has_outputs, protection):
    source = np.random.default_rng(seed)
    states, outputs = source.integers(1, 9, 2)
    F, B, C, D = (source.integers(2, size=(x, y)) for y in (states, outputs) for x in (states, 2))
    state, frame = source.integers(2, size=states), source.bytes(3)
    space = netgen.StateSpace(F, B, *[C, D] * has_outputs, initial=to_int(state))
    core, seen = netgen.harden(stream=space, width=6, whole_words=True, **protection), []
    for step in from_int(int.from_bytes(frame, "little"), 24).reshape(-1, 2):
        seen, state = [*seen, *(state @ C + step @ D) % 2], (state @ F + step @ B) % 2
    expected = to_int(np.array(seen) if has_outputs else state)
    assert sim.run(core, frame) == space.transform(24)(int.from_bytes(frame, "little")) == expected
    assert sim.prove(core).proved


def test_from_the_command_line(encoded):
    for name, text in {"f": "1", "b": "1", "frame": "any length at all"}.items():
        Path(name).write_text(text)
    encoded.json("harden --stream state-space:F=f,B=b,initial=1 --width 8 -o parity")
    assert encoded.json("run parity --input-file f")["output"] == "0x0"
    made = encoded.json("harden --stream crc:CRC-32 --width 32 --frame-bytes 9 -o c")
    assert (made["inputs"], made) == (72, encoded.json("info c"))
    assert int(encoded.json("run c --input-file frame")["output"], 16) == zlib.crc32(b"any length at all")
    assert encoded.json("prove c")["proved"]
    encoded.json("harden --stream prbs:7 --width 10 --whole-words -o prbs")
    for name in ("c", "prbs"):
        assert encoded.json(f"simulate {name} --trials 100")["bit_errors"] == 0
        assert encoded.json(f"simulate {name} --trials 100 --p 0.01")["bit_errors"] > 0
        assert encoded.json(f"upsets {name} --exclude boundary.*")["failures"] == 0


@pytest.mark.parametrize("protection", PROTECTIONS)
def test_a_whole_matrix_gives_a_result_in_every_clock(protection):
    core = netgen.harden("aes-mixcolumns", width=32, **protection)
    seen = sim.run_ports(core, {"s_data": [0x455313DB, 0x01010101, 0]}, hold={"rst": 0, "s_valid": 1, "r_ready": 1})
    assert (seen["r_data"][1:], seen["r_valid"], seen["s_ready"]) == ([0xBCA14D8E, 0x01010101], [0, 1, 1], [1] * 3)
    assert (core.core.roms, sim.prove(core).proved) == ((), True)


@pytest.mark.parametrize("spec", ["crc:CRC-5/USB", "scrambler:x^3+x+1,kind=self-sync"])
def test_the_proof_fails_whenever_a_changed_gate_changes_the_behaviour(spec):
    circuit = netgen.harden(stream=spec, width=24, tolerate=0)
    core, unit, changed = circuit.core, circuit.core.netlist.units[0], 0
    assert sim.prove(circuit).proved
    sim.upsets(circuit, cycles=600, at=0).write_stimulus("s.csv")
    right, source = sim.run_ports(circuit, "s.csv"), np.random.default_rng(0)
    for number in source.integers(len(unit.block.layers), size=40):
        layers = list(unit.block.layers)
        pins = layers[number].pins.copy()
        pins.flat[source.integers(pins.size)] = source.integers(layers[number].start)
        layers[number] = dataclasses.replace(layers[number], pins=pins)
        units = (dataclasses.replace(unit, block=dataclasses.replace(unit.block, layers=layers)),)
        mutant = viewed(dataclasses.replace(core, netlist=dataclasses.replace(core.netlist, units=units)), {})
        if sim.run_ports(mutant, "s.csv") != right:
            changed += 1
            assert not sim.prove(mutant).proved
    assert changed > 20


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stream crc:CRC-32", "a stream needs its width"),
        ("--stream crc:CRC-32 --width 12", "takes 8 bits a step"),
        ("--stream crc:CRC-32 --width 1000000", "the width is 1000000"),
        ("--stream crc:JAMCRK --width 8", 'did you mean "JAMCRC"'),
        ("--stream CRC-32 --width 8", "write KIND:NAME"),
        ("--stream crc:width=8,poly=6 --width 16", "cannot be run backwards"),
        ("--stream prbs:7 --width 10", "give --whole-words"),
        ("--stream prbs:8 --width 8", "unknown prbs"),
        ("--stream prbs:7,seed=0 --width 8", "the seed is 0"),
        ("--stream scrambler:x^7+x^4+1 --width 8", "does not say the kind"),
        ("--stream bch:x^7+x^4 --width 8", "needs its highest term and its 1"),
        ("--stream rs:255,223,poly=0x11b --width 8", "not a primitive polynomial"),
        ("--stream rs:10,20 --width 8", "needs 0 < K < N"),
        ("--stream state-space:F=none,B=none --width 8", "none"),
        ("--stream prbs:7 --width 8 --group 3", "group does not apply to a stream"),
        ("--stream prbs:7 --matrix random:2x2", "exactly one of"),
        ("", "exactly one of"),
    ],
)
def test_bad_streams(encoded, flags, message):
    code, out, err = encoded(f"harden {flags} -o c")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
