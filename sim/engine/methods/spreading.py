"""Follow each trial's errors through the graph, touching only the gates that they reach."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netgen.support.jit import inner, kernel
from sim.engine.kernel import Rates, Tally, Work, count_trials
from sim.engine.methods.drawing import draw_batch
from sim.engine.methods.error_graph import BANK, FLIPPING, MAJORITY, PARITY, Graph
from sim.engine.program import Arrays
from sim.engine.words import LANES

# A node's mark counts its wrong votes in the low bits.
_OWN, _TOUCHED, _FLIPPED = 1 << 16, 1 << 29, 1 << 30
_NEVER = 1 << 30
_MOST_WAITING, _MOST_WRONG_OUTPUTS = 1 << 12, 1 << 18
# The places in `Scratch.sizes`.
_WAITING, _OUTPUTS, _WORK = range(3)
Numbers = NDArray[np.int32]


class Scratch(NamedTuple):
    """`touched` lists each layer's marked nodes from its start. `waiting` has rows of a step and a wrong node.

    `lives` remembers in how many steps a lone flip of a node died out, once that has been seen.
    """

    marks: Numbers
    touched: Numbers
    filled: Numbers
    lives: Numbers
    waiting: Numbers
    wrong_outputs: Numbers
    first_flip: Numbers
    next_flip: Numbers
    sizes: NDArray[np.int64]


def new_scratch(graph: Graph, most_flips: int) -> Scratch:
    nodes, layers = len(graph.layer_of), len(graph.layers)
    shapes = (nodes, nodes, layers, nodes, (_MOST_WAITING, 2), _MOST_WRONG_OUTPUTS, LANES, most_flips)
    return Scratch._make([*(np.zeros(shape, np.int32) for shape in shapes), np.zeros(3, np.int64)])


@inner
def _mark(graph: Graph, scratch: Scratch, node: int) -> int:
    mark = scratch.marks[np.uint32(node)]
    if not mark:
        layer = np.uint32(graph.layer_of[np.uint32(node)])
        scratch.touched[np.uint32(graph.layers[layer].start + scratch.filled[layer])] = node
        scratch.filled[layer] += 1
    return mark | _TOUCHED


@inner
def _is_open(graph: Graph, guard: int, rom: int) -> bool:
    bit = max(0, abs(guard) - 1)
    is_set = graph.rom[rom + (bit >> 3)] >> (bit & 7) & 1 != 0
    return bool(guard == 0 or is_set == (guard > 0))


@inner
def _pass_on(graph: Graph, scratch: Scratch, node: int, rom: int) -> None:
    first, last = np.uint32(graph.first_edge[np.uint32(node)]), np.uint32(graph.first_edge[np.uint32(node + 1)])
    scratch.sizes[_WORK] += 1 + np.int64(last) - np.int64(first)
    for place in range(first, last):
        if rom < 0 or _is_open(graph, graph.guards[place], rom):
            edge = graph.edges[place]
            mark = _mark(graph, scratch, edge >> 1)
            scratch.marks[np.uint32(edge >> 1)] = mark + 1 + (edge & 1) * (_OWN - 1)


@inner
def _is_wrong(layer: Any, mark: int) -> bool:
    votes, own = mark & _OWN - 1, mark & _OWN != 0
    if layer.rule == PARITY or layer.rule == BANK:
        wrong = votes & 1 != 0
    elif layer.rule == MAJORITY:
        wrong = votes >= layer.threshold
    elif layer.rule == FLIPPING:
        wrong = own != (votes >= layer.threshold)
    else:
        wrong = layer.votes - votes < layer.threshold if own else votes >= layer.threshold
    return wrong != (mark & _FLIPPED != 0)


@inner
def _store(graph: Graph, scratch: Scratch, number: int, bit: int) -> None:
    """What does not fit is dropped, and the batch is then given up."""
    step, sizes = graph.steps[number], scratch.sizes
    for place in range(step.first_target, step.last_target):
        target = graph.targets[place]
        if sizes[_WAITING] == len(scratch.waiting):
            sizes[_WORK] += 1 << 40
        elif bit < target.width:
            scratch.waiting[sizes[_WAITING], 0], scratch.waiting[sizes[_WAITING], 1] = target.step, target.start + bit
            sizes[_WAITING] += 1
    if number + 1 == len(graph.steps):
        for place in range(graph.first_output[bit], graph.first_output[bit + 1]):
            if sizes[_OUTPUTS] == len(scratch.wrong_outputs):
                sizes[_WORK] += 1 << 40
                return
            scratch.wrong_outputs[sizes[_OUTPUTS]] = graph.outputs[place]
            sizes[_OUTPUTS] += 1


@inner
def _run_step(graph: Graph, scratch: Scratch, number: int) -> int:
    """Gives the number of wrong bits in the bank."""
    step, waiting, kept, stored = graph.steps[number], scratch.waiting, 0, 0
    scratch.sizes[_WORK] += scratch.sizes[_WAITING] + step.last_layer - step.first_layer
    for row in range(scratch.sizes[_WAITING]):
        if waiting[row, 0] == number:
            _pass_on(graph, scratch, waiting[row, 1], step.rom)
        else:
            waiting[kept, 0], waiting[kept, 1] = waiting[row, 0], waiting[row, 1]
            kept += 1
    scratch.sizes[_WAITING] = kept
    for index in range(step.first_layer, step.last_layer):
        layer = graph.layers[index]
        for place in range(layer.start, layer.start + scratch.filled[index]):
            node = scratch.touched[np.uint32(place)]
            mark, scratch.marks[np.uint32(node)] = scratch.marks[np.uint32(node)], 0
            if not _is_wrong(layer, mark):
                continue
            if layer.rule == BANK:
                _store(graph, scratch, number, node - layer.start)
                stored += 1
            else:
                _pass_on(graph, scratch, node, step.rom)
        scratch.filled[index] = 0
    return stored


@inner
def _run_trial(graph: Graph, scratch: Scratch, flips: NDArray[Any], at: int, budget: int) -> None:
    watched = began = -1
    while (at >= 0 or scratch.sizes[_WAITING]) and scratch.sizes[_WORK] < budget:
        now = flips[at].step if at >= 0 else _NEVER
        if not scratch.sizes[_WAITING]:
            node, following = graph.first_node[flips[at].operation] + flips[at].gate, scratch.next_flip[at]
            alone_until = min(graph.steps[now].until, flips[following].step if following >= 0 else _NEVER)
            if 0 < scratch.lives[node] <= alone_until - now:
                at = following
                continue
            watched = node if graph.steps[now].rom < 0 else -1
            began = now
            spare = 1
        else:
            spare = 0
        for row in range(scratch.sizes[_WAITING]):
            now = min(now, scratch.waiting[row, 0])
        while at >= 0 and flips[at].step == now:
            node = graph.first_node[flips[at].operation] + flips[at].gate
            scratch.marks[node] = _mark(graph, scratch, node) ^ _FLIPPED
            at, spare = scratch.next_flip[at], spare - 1
        watched = watched if spare == 0 and now < graph.steps[began].until else -1
        if not _run_step(graph, scratch, now) and watched >= 0 and scratch.sizes[_WORK] < budget:
            scratch.lives[watched] = now + 1 - began


@inner
def _follow(graph: Graph, scratch: Scratch, flips: NDArray[Any], count: int, wrong: Numbers, budget: int) -> bool:
    """Fill in each lane's number of wrong outputs, unless that takes more than `budget` steps along edges."""
    for lane in range(LANES):
        scratch.first_flip[lane], wrong[lane] = -1, 0
    for at in range(count - 1, -1, -1):
        lane = flips[at].trial & LANES - 1
        scratch.next_flip[at], scratch.first_flip[lane] = scratch.first_flip[lane], at
    sizes = scratch.sizes
    sizes[_WAITING] = sizes[_OUTPUTS] = sizes[_WORK] = 0
    for lane in range(LANES):
        if scratch.first_flip[lane] >= 0:
            before, share = sizes[_OUTPUTS], budget * (lane + 128) // (LANES + 128)
            _run_trial(graph, scratch, flips, scratch.first_flip[lane], share)
            if sizes[_WORK] >= share:
                return False
            wrong[lane] = sizes[_OUTPUTS] - before
    return True


@kernel
def find_harmless(graph: Graph, scratch: Scratch, number: int, is_harmless: NDArray[np.bool_]) -> None:
    """For each site of this step's block, whether a flip there alone leaves the bank right."""
    first = graph.layers[graph.steps[number].first_layer].start
    for site in range(len(is_harmless)):
        scratch.sizes[_WAITING] = scratch.sizes[_OUTPUTS] = 0
        scratch.marks[first + site] = _mark(graph, scratch, first + site) ^ _FLIPPED
        is_harmless[site] = _run_step(graph, scratch, number) == 0


@kernel
def follow(graph: Graph, scratch: Scratch, flips: NDArray[Any], wrong: Numbers, budget: int) -> bool:
    return _follow(graph, scratch, flips, len(flips), wrong, budget)


@kernel
def run(
    graph: Graph,
    scratch: Scratch,
    flips: NDArray[Any],
    program: Arrays,
    rates: Rates,
    work: Work,
    tally: Tally,
    seed: int,
    first: int,
    end: int,
    budget: int,
) -> int:
    """Gives the first trial of the first batch that was too much work, or `end`."""
    for trial in range(first, end, LANES):
        count = draw_batch(program, rates, work.streams, seed, trial, end, flips, 0)
        if count < 0 or not _follow(graph, scratch, flips, count, work.wrong, budget):
            return trial
        for place in range(scratch.sizes[_OUTPUTS]):
            tally.by_output[scratch.wrong_outputs[place]] += 1
        count_trials(work, tally, trial, min(LANES, end - trial), scratch.sizes[_OUTPUTS])
    return end
