"""Random circuits with every kind of gate, port and schedule."""

import numpy as np

from netgen.circuit.block import Block
from netgen.circuit.kinds import KINDS
from netgen.circuit.netlist import Circuit
from netgen.circuit.sketch import Sketch
from netgen.circuit.unit import Unit
from netgen.support.bits import pack
from sim import Fault


def _random_settings(kind, count, random, most_pins):
    shape = KINDS[kind]
    pins = int(random.integers(shape.min_pins, min(shape.max_pins, most_pins) + 1))
    threshold = int(random.integers(1, pins - shape.own_pins + 1)) if shape.family == "maj" else 0
    tables = random.integers(1 << (1 << pins), size=count, dtype=np.uint64) if kind == "lut" else None
    return pins, {"threshold": threshold, "tables": tables}


def _add_random_layer(block, name, random):
    kind, count = str(random.choice(list(KINDS))), int(random.integers(1, 7))
    pins, settings = _random_settings(kind, count, random, 11)
    return block.gates(name, kind, random.integers(block.net_count, size=(count, pins)), **settings)


def _add_products(block, rom, random):
    """The pattern that the engine fuses, unless a later gate happens to read a product."""
    count, factors = int(random.integers(1, 20)), random.integers(block.net_count, size=random.integers(1, 6))
    others = random.integers(block.net_count, size=(count, random.integers(3)))
    products = [block.scale(f"product{j}", factor, random.choice(rom, count)) for j, factor in enumerate(factors)]
    return block.xor("sum", random.permutation(np.column_stack([others, *products]), axis=1))


def random_circuit(seed, *, coins=False, sequential=False):
    random = np.random.default_rng(seed)
    width, units, stage = int(random.integers(1, 6)), [], 0
    for number in range(1 if sequential else random.integers(1, 4)):
        block, size = Block(f"block{number}"), int(random.integers(1, 9))
        stages = range(stage, stage + (1 if sequential else int(random.integers(1, 4))))
        has_state = sequential or random.random() < 0.7
        if has_state:
            block.port("state", "state", size)
        offset = int(random.integers(width))
        block.port("s", "input", width - offset)
        rom = block.port("rows", "rom", int(random.integers(1, 12)))
        links = tuple(link for link in range(number) if link == number - 1 or random.random() < 0.5)
        for link in links:
            block.port(f"link{link}", "link", len(units[link].block.stored))
        if coins:
            block.port("coin", "coin", 3)
        for layer in range(random.integers(4)):
            _add_random_layer(block, f"layer{layer}", random)
        visible = np.concatenate([np.arange(block.net_count), np.repeat(_add_products(block, rom, random), 3)])
        if random.random() < 0.5:
            visible = np.concatenate([visible, np.repeat(_add_random_layer(block, "last", random), 5)])
        block.taps = int(random.integers(3))
        block.probes["inside"] = random.choice(visible, 3)
        block.store(random.choice(visible, size + block.taps), probe="bank")
        initial = random.integers(2, size=size, dtype=np.uint8) if has_state else None
        rows = pack(random.integers(2, size=(len(stages), len(rom)), dtype=np.uint8))
        units.append(Unit(f"unit{number}", block, stages, links, offset, rows, initial))
        stage = stages.stop
    outputs = random.permutation(len(units[-1].block.stored))
    return Circuit(tuple(units), stage * width, width, outputs, sequential=sequential)


def random_netlist(seed, *, registers=True):
    """A clocked netlist with the ports a, b, y and z."""
    random, sketch = np.random.default_rng(seed), Sketch()
    sketch.clock("clk")
    state = sketch.registers("state", count := int(random.integers(1, 12)) * registers, random.integers(2, size=count))
    nets = [0, 1, *sketch.input("a", int(random.integers(1, 5))), *sketch.input("b"), *state]
    for number in range(random.integers(1, 12)):
        kind = str(random.choice([name for name in KINDS if name not in ("vote", "toss")]))
        pins, settings = _random_settings(kind, count := int(random.integers(1, 7)), random, 4)
        nets += list(sketch.gates(f"part{number % 3}.{kind}", kind, random.choice(nets, (count, pins)), **settings))
    sketch.connect(state, random.choice(nets[-12:], len(state)))
    sketch.output("y", random.choice(nets, random.integers(1, 10)))
    sketch.output("z", random.choice(nets, 1), scalar=True)
    return sketch.finish("netlist", {})[0]


def random_faults(circuit, seed, count):
    random, faults = np.random.default_rng(seed), {}
    for site in random.integers(len(circuit.sites), size=count).tolist():
        stages = circuit.units[circuit.sites.range_of(site).unit].stages
        stage = int(random.choice(stages)) if random.random() < 0.5 else None
        kind = str(random.choice(["stuck0", "stuck1", "invert"]))
        faults[site, stage] = Fault(circuit.sites.name(site), kind, stage)
    return list(faults.values())


# Small circuits that between them use every scheme and option.
SMALL = "regular:3,6:26"
VARIANTS = {
    "f": {"code": SMALL},
    "f-algorithm-1": {"code": SMALL, "group": 2},
    "f-options": {"code": "regular:4,8:64", "tie": "random", "max_fanin": 4, "final_decoder": True, "threshold": 4},
    "f-irregular": {"code": [[1, 1, 0, 1, 1, 0, 0, 0], [1, 0, 1, 1, 0, 1, 0, 0], [0, 1, 1, 1, 0, 0, 1, 0]]},
    "t": {"scheme": "encoded-t", "code": SMALL},
    "t-options": {"scheme": "encoded-t", "code": SMALL, "branch": 3, "iterations": 2, "tie": "random", "max_fanin": 3},
    "t-decoded": {"scheme": "encoded-t", "code": "regular:2,4", "final_decoder": True, "threshold": 1},
    "v": {"scheme": "encoded-v", "code": SMALL, "group": 3, "p_tar": 3e-4},
    "v-own": {"scheme": "encoded-v", "code": SMALL, "supply": [0.5, 0.1], "final_decoder": True},
    "voting": {"scheme": "voting"},
    "voting-options": {"scheme": "voting", "copies": 4, "tie": "random", "final_decoder": True, "max_fanin": 4},
    "uncoded": {"scheme": "uncoded", "max_fanin": 2},
}


PLAIN = ["f", "t", "v", "voting", "uncoded"]

CORES = {
    "plain": {"tolerate": 0},
    "voting": {"scheme": "voting"},
    "five copies": {"scheme": "voting", "tolerate": 2, "error_output": True},
    "coded": {"code": "complete:4"},
    "two faults": {"scheme": "encoded-f", "tolerate": 2},
    "any code": {"code": SMALL, "error_output": True},
    "coded outputs": {"code": "complete:5", "coded_outputs": True},
    "copied outputs": {"scheme": "voting", "coded_outputs": True},
}
