"""`upsets`: from a user's choices to a sweep, and the sweeps that a store holds."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from netgen.circuit.netlist import Circuit
from netgen.support import limits
from netgen.support.bits import Indices
from netgen.support.errors import InputError, one_of, probability, whole_number
from netgen.support.files import PathLike
from sim.campaign.choice import open_executor
from sim.campaign.store import Store
from sim.driving.stimulus import Held, StimulusSource, resolve
from sim.engine.rates import KIND_CODES
from sim.engine.sweeping.sweep import injections
from sim.simulation import check_seed, thread_count
from sim.sweeps.jobs import Work, complete
from sim.sweeps.outcome import Upsets
from sim.sweeps.selection import Names, choose_cycles, choose_outputs, choose_sites
from sim.sweeps.tally import Space, Tally

KINDS = ("flip", "stuck0", "stuck1", "invert")


def _sample(space: Space, sample: int | None, margin: float | None, seed: int) -> Indices:
    """Without replacement and in order, or nothing if the whole population is no larger."""
    if sample is not None and margin is not None:
        raise InputError("give a sample or a margin, not both")
    if margin is not None:  # at the worst share, a half; the second term allows for the exact interval
        sample = math.ceil((0.98 / max(probability("the margin", margin, strict=True), 1e-9)) ** 2 + 1 / margin)
    if sample is None or whole_number("the sample", sample, 1) >= space.size:
        limits.require(
            "the number of injections", space.size, limits.INJECTIONS, "use --sample, or fewer sites or cycles"
        )
        return np.zeros(0, np.int64)
    limits.require("the size of the sample", sample, limits.SAMPLE, "use a wider margin")
    return np.sort(np.random.default_rng(seed).choice(space.size, sample, replace=False))


def upsets(
    circuit: Circuit,
    stimulus: StimulusSource = None,
    *,
    hold: Held = None,
    scope: str | None = None,
    cycles: int | None = None,
    sites: Names = None,
    exclude: Names = None,
    only: str = "all",
    at: int | str | range | tuple[int, int] | None = None,
    kind: str = "flip",
    order: int = 1,
    sample: int | None = None,
    margin: float | None = None,
    observe: Names = None,
    alarm: Names = None,
    seed: int = 0,
    threads: int | None = None,
    store: PathLike | None = None,
    scheduler: Any = None,
    progress: Callable[[int, int], None] | None = None,
    plain: bool = False,
) -> Upsets:
    """Inject faults one at a time or in pairs, on one stimulus, and class what each injection does.

    stimulus, hold, scope, cycles: as for `simulate`. Inputs that are left open get one random sequence.
    sites, exclude: patterns of names, with * and ?. `only` is all, flip-flops or gates.
    at: a cycle, or a range of them such as "10:20".
    kind: flip, for one cycle; or stuck0, stuck1 or invert, from that cycle to the end.
    order: 2 for pairs of sites that are hit in the same cycle.
    sample, margin: run only this many injections, or enough to know each class's share to this margin.
    observe: the outputs that count, each as PORT or PORT@VALID. The default is all that are not alarms.
    alarm: outputs that report an error. One is raised whenever it differs from the fault-free run.
    store, scheduler: a result store, from which a sweep resumes; and a Dask address or client.
    plain: run every cycle of every injection. The counts are the same.

    >>> import netgen
    >>> found = upsets(netgen.harden("crc:CRC-8:2", scheme="voting"))
    >>> {site["name"].split(".")[0] for site in found.sites if site["failures"]}
    {'boundary'}
    """
    lasting, threads = one_of("kind of fault", kind, KINDS) != "flip", thread_count(threads)
    order, seed = whole_number("the order", order, 1, 2), check_seed(seed)
    given = resolve(circuit, stimulus, hold, scope=scope, cycles=cycles, seed=seed)
    netlist = given.netlist
    chosen, span = choose_sites(circuit, netlist, sites, exclude, only), choose_cycles(at, given.cycles, lasting)
    if len(chosen) < order:
        raise InputError("pairs need two sites, but only one was chosen; widen the choice of sites")
    space = Space(len(chosen), order, span.start, len(span))
    numbers = _sample(space, sample, margin, seed)
    observed, alarms, watched = choose_outputs(circuit, given.checked(), observe, alarm)
    code = KIND_CODES[kind if lasting else "invert"]
    work = Work(
        netlist, given.rows, observed, alarms, chosen.astype(np.int32), numbers, space, code, lasting, given.sweep
    )
    names = list(netlist.sites)
    description = {
        "space": dataclasses.astuple(space),
        "planned": work.count,
        "kind": kind,
        "sites": [names[site] for site in chosen.tolist()],
        "first_register": int(np.searchsorted(chosen, len(names) - netlist.registers)),
        "stimulus": given.summary(),
        **watched,
    }
    with contextlib.ExitStack() as stack:
        executor = stack.enter_context(contextlib.closing(open_executor(scheduler, threads)))
        opened = None if store is None else stack.enter_context(Store(store, create=True))
        if opened:
            opened.add_sweep(work.key, description)
        if scheduler is None:  # load the kernel before the clock starts
            given.sweep.inject(injections(np.arange(0), code, 0, lasting=lasting))
        began = time.perf_counter()
        tally, resumed = complete(work, executor, opened, progress, plain)
        return Upsets(description, tally, time.perf_counter() - began, resumed, (circuit, given))


def stored_sweeps(store: Store) -> list[Upsets]:
    """Finished or not."""
    found = []
    for key, description in store.sweeps().items():
        total = Tally.empty(Space(*description["space"]))
        for _, part in store.sweep_chunks(key, Tally.from_bytes):
            total.add(part)
        found.append(Upsets(description, total))
    return found
