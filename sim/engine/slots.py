"""Give each net a memory slot, reusing slots so that the live set stays in cache."""

from collections.abc import Sequence

import numpy as np

from netgen.circuit.block import Block
from netgen.support.bits import Indices
from netgen.support.jit import kernel

NEVER_FREED = np.iinfo(np.int64).max


@kernel
def _assign(
    pins: Indices,
    start: int,
    now: int,
    last_use: Indices,
    home: Indices,
    slot_of: Indices,
    busy: Indices,
    free: Indices,
    tops: Indices,
) -> None:
    """Place one layer's outputs. `tops` holds the sizes of the free stack and of memory, and the bank's."""
    for gate in range(len(pins)):
        for pin in range(pins.shape[1] - 1, -1, -1):
            net = pins[gate, pin]
            if last_use[net] == now + gate:
                last_use[net] = -1
                busy[slot_of[net]] = 0
                if slot_of[net] >= tops[2]:
                    free[tops[0]] = slot_of[net]
                    tops[0] += 1
        net = start + gate
        first = slot_of[pins[gate, 0]] if pins.shape[1] else tops[2]
        if home[net] >= 0 and not busy[home[net]]:
            slot = home[net]
        elif first < tops[2] and not busy[first]:
            slot = first  # update a register's value in place
        elif tops[0]:
            tops[0] -= 1
            slot = free[tops[0]]
        else:
            slot = tops[1]
            tops[1] += 1
        slot_of[net], busy[slot] = slot, 1


class Slots:
    """The bank comes first, then the constants and other ports, then gates.

    `reads` has, for each layer that is evaluated, its first net and the nets that each gate reads.
    Nets in `kept` last to the end of the stage. So do nets that nothing reads: they can still be faulty.
    """

    def __init__(self, block: Block, reads: Sequence[tuple[int, Indices]], kept: Sequence[Indices]) -> None:
        bank = len(block.stored)
        self.of_net = np.full(block.net_count, -1, np.int64)
        self.of_net[:2] = bank, bank + 1
        self.count = bank + 2
        last_use, now = np.full(block.net_count, NEVER_FREED), 0
        for _, pins in reads:
            last_use[pins.ravel()] = -1
            np.maximum.at(last_use, pins.ravel(), np.repeat(now + np.arange(len(pins)), pins.shape[1]))
            now += len(pins)
        for nets in (np.arange(2), block.stored, *kept):
            last_use[nets] = NEVER_FREED
        for port in block.ports:
            if port.role == "state":
                self.of_net[port.nets] = np.arange(port.width)
            elif port.role != "rom" or self._is_read(port.nets, reads, (block.stored, *kept)):
                self.of_net[port.nets] = self.reserve(port.width) + np.arange(port.width)

        home = np.full(block.net_count, -1, np.int64)
        home[block.stored[::-1]] = np.arange(bank)[::-1]
        busy, free = np.zeros((2, self.count + block.gate_count), np.int64)
        busy[self.of_net[self.of_net >= 0]] = 1
        tops, now = np.array([0, self.count, bank]), 0
        for start, pins in reads:
            _assign(
                np.ascontiguousarray(pins, np.int64),
                start,
                now,
                last_use,
                home,
                self.of_net,
                busy,
                free,
                tops,
            )
            now += len(pins)
        self.count = int(tops[1])

    def reserve(self, count: int) -> int:
        self.count += count
        return self.count - count

    @staticmethod
    def _is_read(nets: Indices, reads: Sequence[tuple[int, Indices]], kept: Sequence[Indices]) -> bool:
        return any(((x >= nets[0]) & (x <= nets[-1])).any() for x in (*(pins for _, pins in reads), *kept))
