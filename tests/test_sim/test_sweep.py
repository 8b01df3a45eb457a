import numpy as np
from circuits import random_netlist
from hypothesis import given
from hypothesis import strategies as st
from oracle import clocked

from netgen.support.bits import pack
from sim.engine.sweep import Sweep, injections
from sim.engine.sweep_kernel import DIFFERS


def first(flags):
    return int(flags.argmax()) if flags.any() else -1


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.booleans())
def test_every_outcome_equals_the_slow_evaluators(seed, order, lasting, plain):
    netlist, random = random_netlist(seed), np.random.default_rng(seed)
    cycles, count = int(random.integers(1, 60)), int(random.choice([20, 1500]))
    stimulus = random.integers(2, size=(cycles, netlist.inputs), dtype=np.uint8)
    observed, alarms = (
        random.random((cycles, netlist.outputs)) < 0.1,
        np.flatnonzero(random.random(netlist.outputs) < 0.2),
    )
    sweep = Sweep(netlist, pack(stimulus))
    sweep.watch(pack(observed), alarms)
    right, right_state = clocked(netlist, stimulus)
    assert sweep.outputs.tolist() == right

    sites = random.integers(len(netlist.sites), size=(count, order))
    starts = np.sort(random.integers(cycles, size=count * order)).reshape(sites.shape)
    codes = random.integers(1, 4, size=sites.shape)
    found = sweep.inject(injections(sites, codes, starts, lasting=lasting), plain=plain)
    for row in random.choice(count, 8):

        def damage(cycle, site, value, row=row):
            for at, start, code in zip(sites[row], starts[row], codes[row], strict=True):
                if at == site and (cycle == start or (lasting and cycle > start)):
                    value = [1 - value, 0, 1][code - 1]
            return value

        outputs, state = clocked(netlist, stimulus, damage)
        unlike = np.array(outputs) != right
        wrong_at, alarm_at = first((unlike & observed).any(axis=1)), first(unlike[:, alarms].any(axis=1))
        assert (found.wrong_at[row], found.alarm_at[row]) == (wrong_at, alarm_at)
        assert wrong_at >= 0 or (found.state[row] == DIFFERS) == (state != right_state)
