"""Put faults that are near each other, in the design and in time, in one batch. They wake the same gates."""

import numpy as np

from netgen.circuit.block import Block
from netgen.support.bits import Indices
from netgen.support.jit import jit
from sim.engine.sweeping.records import Injections, Numbers, Outcomes
from sim.engine.sweeping.wiring import node_of_net


def neighbourhoods(block: Block) -> Numbers:
    """For each site, the first bit of the bank that it reaches."""
    bits = len(block.stored)
    reached = np.full(block.net_count, bits)
    np.minimum.at(reached, block.stored, np.arange(bits))
    for layer in reversed(block.layers):
        np.minimum.at(reached, layer.pins.ravel(), np.repeat(reached[layer.nets], layer.pins.shape[1]))
    by_node = np.empty(block.net_count, np.int32)
    by_node[node_of_net(block)] = reached
    return by_node[: block.gate_count + block.registers]


@jit
def _sorted_by(keys: Numbers, rows: Indices) -> Indices:
    """A stable counting sort of the rows, whose keys are given in the same order."""
    starts, result = np.zeros(keys.max() + 2, np.int32), np.empty_like(rows)
    for key in keys:
        starts[key + 1] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    for i, key in enumerate(keys):
        result[starts[key]] = rows[i]
        starts[key] += 1
    return result


def batch_order(faults: Injections, near: Numbers, period: int) -> Indices:
    """By the period in which a trial's one fault starts, and then by its neighbourhood."""
    rows = _sorted_by(near.take(faults.sites[:, 0]), np.arange(len(faults.sites)))
    periods = (faults.cycles[:, 0] + (period - 1)) // period
    return _sorted_by((periods - periods.min()).take(rows), rows)


def unsorted(found: Outcomes, order: Indices) -> Outcomes:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return Outcomes._make(values.take(places) for values in found)
