"""The greedy search for XORs that several outputs can share."""

from typing import Any

import numpy as np

from netgen.support.jit import jit

_SEEDS = 6


@jit
def _weight(mask: Any) -> int:
    mask -= mask >> np.uint64(1) & np.uint64(0x5555555555555555)
    mask = (mask & np.uint64(0x3333333333333333)) + (mask >> np.uint64(2) & np.uint64(0x3333333333333333))
    mask = (mask + (mask >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(mask * np.uint64(0x0101010101010101) >> np.uint64(56))  # type: ignore[return-value]


@jit
def _grow(masks: Any, levels: Any, active: Any, group: Any) -> tuple[int, int]:
    """Add to the term `group[0]` those that most outputs share with it. Gives the pins saved, and the size."""
    common, saved, size = masks[group[0]], 0, 1
    for place in range(1, len(group)):
        best = -1
        for term in active:
            # Most outputs in common; then the least left over; then the earliest to settle.
            merit = _weight(masks[term] & common) << 24 | 64 - _weight(masks[term]) << 16 | 65535 - levels[term]
            if merit > best and (group[:place] != term).all():
                best, group[place] = merit, term
        if best >> 24 < 2:
            break
        common &= masks[group[place]]
        if place * _weight(common) >= saved:
            saved, size = place * _weight(common), place + 1
    return saved, size


@jit
def share(masks: Any, levels: Any, count: int, gates: Any) -> int:
    """Each of the first `count` terms has a mask of the outputs that need it. Gates, padded with -1, add terms."""
    fan_in, made = gates.shape[1], 0
    group, is_spent = np.zeros(fan_in, np.int64), np.zeros(len(masks), np.bool_)
    weights, active = np.zeros(len(masks), np.int64), np.arange(count)
    for term in active:
        weights[term] = _weight(masks[term])
    while True:
        active = active[weights[active] > 1]
        best, merits = fan_in - 1, np.where(is_spent[active], -1, weights[active] * 65536 - levels[active])
        if not len(active) or merits.max() < 0:
            return made
        for _ in range(_SEEDS):
            seed = merits.argmax()
            if merits[seed] >= 0:
                group[0], merits[seed] = active[seed], -1
                saved, size = _grow(masks, levels, active, group)
                is_spent[active[seed]] = saved <= fan_in - 1
                if saved > best:
                    best, gates[made] = saved, np.where(np.arange(fan_in) < size, group, -1)
        if best > fan_in - 1:
            members, new = gates[made][gates[made] >= 0], count + made
            masks[new], levels[new] = masks[members[0]], levels[members].max() + 1
            for term in members:
                masks[new] &= masks[term]
            for term in members:
                masks[term] ^= masks[new]
                weights[term] = _weight(masks[term])
            weights[new], active, made = _weight(masks[new]), np.append(active, new), made + 1
