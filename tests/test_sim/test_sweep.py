import numpy as np
import pytest
from circuits import random_netlist
from hypothesis import given
from hypothesis import strategies as st
from oracle import clocked

import netgen
from netgen.support.bits import pack
from sim.engine.sweeping import batches, right_values
from sim.engine.sweeping.records import DIFFERS
from sim.engine.sweeping.sweep import Sweep, injections


def first(flags):
    return int(flags.argmax()) if flags.any() else -1


# Whole clocks only; sparse ones until they are too much; sparse ones only, with the trials sorted.
budgets = st.sampled_from([0, 25, 10**6])


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans(), st.booleans(), budgets)
def test_every_outcome_equals_the_slow_evaluators(seed, order, lasting, plain, budget):
    netlist, random = random_netlist(seed), np.random.default_rng(seed)
    cycles, count = int(random.integers(1, 60)), int(random.choice([20, 1500]))
    stimulus = random.integers(2, size=(cycles, netlist.inputs), dtype=np.uint8)
    observed, alarms = (
        random.random((cycles, netlist.outputs)) < 0.1,
        np.flatnonzero(random.random(netlist.outputs) < 0.2),
    )
    sweep = Sweep(netlist, pack(stimulus))
    sweep.watch(pack(observed), alarms)
    sweep.budget = budget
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


def shown(found):
    """The last state matters only where no output was wrong."""
    return found.wrong_at.tolist(), found.alarm_at.tolist(), (found.state * (found.wrong_at < 0)).tolist()


def every_flip(netlist, cycles):
    count = len(netlist.sites)
    return injections(np.tile(np.arange(count), len(cycles)), 1, np.repeat(cycles, count)[:, None], lasting=False)


@given(st.integers(0, 10**6), budgets)
def test_what_is_remembered_between_calls_changes_nothing(seed, budget):
    netlist, random = random_netlist(seed), np.random.default_rng(seed)
    sweep = Sweep(netlist, pack(random.integers(2, size=(300, netlist.inputs), dtype=np.uint8)))
    sweep.budget = budget
    for share in (0.002, 0.05):
        alarms = np.flatnonzero(random.random(netlist.outputs) < 0.1)
        sweep.watch(pack(random.random((300, netlist.outputs)) < share), alarms)
        for first in (0, 3, 150, 40, 290):
            faults = every_flip(netlist, np.arange(first, first + 10))
            assert shown(sweep.inject(faults)) == shown(sweep.inject(faults, plain=True))


def memory(words, width):
    """Registers that keep what they hold, and a shift register, which spreads an error over all its bits."""
    builder = netgen.Builder()
    read, kept, spread = builder.input("read"), builder.registers("kept", words), builder.registers("spread", width)
    builder.connect(kept, ~~kept)
    builder.connect(spread, spread | builder.join(spread[-1], spread[:-1]) if width > 1 else spread)
    builder.output("y", builder.join(kept[0] & read, spread[0] & read))
    return builder.finish()


@pytest.mark.parametrize("budget", [0, 10**6])
def test_trials_with_too_many_errors_for_a_key_are_kept_apart(budget):
    netlist, read = memory(3, 200), np.arange(1200)[:, None] % 170 == 169
    sweep = Sweep(netlist, pack(read))
    sweep.budget, faults = budget, every_flip(netlist, np.arange(0, 400, 7))
    assert shown(sweep.inject(faults)) == shown(sweep.inject(faults, plain=True))


def test_errors_that_stay_are_followed_once(monkeypatch):
    netlist, followed, inject = memory(40, 1), [], batches.inject
    monkeypatch.setattr(batches, "inject", lambda *given: followed.append(len(given[0].faults.sites)) or inject(*given))
    sweep = Sweep(netlist, pack(np.zeros((1000, 1), np.uint8)))
    assert (sweep.inject(every_flip(netlist, np.arange(5, 9))).state == DIFFERS).sum() == 4 * (3 * 40 + 1)
    assert followed[-1] == 41
    followed.clear()
    sweep.inject(every_flip(netlist, np.arange(9, 13)))
    assert len(followed) < 5


def test_fault_free_values_that_were_dropped_are_worked_out_again(monkeypatch):
    monkeypatch.setattr(right_values, "_MOST_BYTES", 0)
    random = np.random.default_rng(0)
    for netlist in (*map(random_netlist, range(5)), memory(600, 3)):
        sweep = Sweep(netlist, pack(random.random((2100, netlist.inputs)) < 0.03))
        cycles = np.sort(random.integers(2100, size=3000))[:, None]
        sweep.budget, faults = (
            10**6,
            injections(random.integers(len(netlist.sites), size=3000), 1, cycles, lasting=False),
        )
        assert shown(sweep.inject(faults)) == shown(sweep.inject(faults, plain=True))
