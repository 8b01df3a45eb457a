"""Run a circuit: once on a given input, or many times under faults."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from netgen.circuit.netlist import Circuit
from netgen.support.bits import from_int, to_int
from netgen.support.errors import InputError, InputWarning, whole_number
from netgen.theory.prediction import warn_of_collapse
from sim.driving.stimulus import Held, StimulusSource, as_driven, resolve, stream_frame
from sim.engine.counts import Counts
from sim.engine.machine import Machine, prepare
from sim.engine.methods.choice import Method, choose
from sim.engine.words import LANES
from sim.faults import FaultModel, Faults, fault_model
from sim.result import Result

MOST_TRIALS = 10**15
_SLICE_SECONDS = 0.05  # long enough to hide Python, short enough for Ctrl-C and the progress bar


def check_seed(seed: int) -> int:
    return whole_number("the seed", seed, 0, (1 << 63) - 1)


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return whole_number("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Queue:
    """Hands out the trials in slices. Which thread runs a batch has no effect on its result."""

    def __init__(self, trials: int, threads: int, progress: Callable[[int], None] | None) -> None:
        self.trials, self.threads, self.progress = trials, threads, progress
        self.next, self.done, self.lock = 0, 0, threading.Lock()

    def take(self, batches: int, finished: int) -> range:
        with self.lock:
            self.done += finished
            if self.progress and finished:
                self.progress(self.done)
            batches = max(1, min(batches, (self.trials - self.next) // (LANES * self.threads)))
            first, self.next = self.next, min(self.trials, self.next + batches * LANES)
            return range(first, self.next)

    def close(self) -> None:
        with self.lock:
            self.next = self.trials


def simulate(
    circuit: Circuit,
    faults: Faults = None,
    *,
    trials: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    trace: bool = False,
    cycles: int | None = None,
    progress: Callable[[int], None] | None = None,
    stimulus: StimulusSource = None,
    hold: Held = None,
    scope: str | None = None,
    observe: Sequence[str] = (),
    plain: bool = False,
) -> Result:
    """Count the errors in `trials` runs, each with a fresh random input and fresh faults.

    `faults` is a `Flips`, a `Defects`, a `Fault`, or a list of them. The counts depend on `seed` but not on
    `threads`, which defaults to all cores. `cycles` is the length of a trial of a sequential netlist (100).
    `progress` is called with the number of trials done. `plain` takes no shortcut, and gives the same counts.

    stimulus: a VCD, FST or CSV file, or a mapping from each input port to its values by cycle. All trials share it.
    hold: inputs that keep one value, as {"rst": 0}. Without a stimulus, the others stay random.
    scope: where the design is in a waveform, if that is not clear.
    observe: the output ports that are scored. The default is all.

    >>> import netgen, sim
    >>> circuit = netgen.build("crc:CRC-32:64", scheme="uncoded")
    >>> result = sim.simulate(circuit, sim.Flips(p=1e-4), trials=20_000, seed=1)
    >>> round(result.ber, 3)
    0.056
    """
    trials, seed = whole_number("trials", trials, 1, MOST_TRIALS), check_seed(seed)
    threads = min(thread_count(threads), -(-trials // LANES))
    model = fault_model(faults)
    circuit, cycles, report = as_driven(circuit, stimulus, hold, scope, cycles, observe)
    program, rates = prepare(circuit, model, cycles, streamed=True)
    warn_of_collapse(circuit, model.flips)
    if faults is not None and not model.named and max(rates.flip_scale.max(), rates.defect_scale.max()) < 0:
        cause = (
            "this circuit has no gate at those rates, or they are under 1e-17" if model.has_faults else "none was given"
        )
        warnings.warn(
            f"no fault is injected, since {cause}; give --p, --defects or --faults", InputWarning, stacklevel=2
        )
    methods = [choose(program, rates, trials, trace=trace, plain=plain) for _ in range(threads)]
    nothing = methods[0].count(seed, range(0))  # loads the kernel before the clock starts
    queue = _Queue(trials, threads, progress)

    def work(method: Method) -> Counts:
        total, batches, part = nothing, 1, range(0)
        while part := queue.take(batches, len(part)):
            began = time.perf_counter()
            total += method.count(seed, part)
            batches = int(len(part) / LANES * min(16, _SLICE_SECONDS / (time.perf_counter() - began)))
        return total

    began = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        try:
            others = [pool.submit(work, method) for method in methods[1:]]
            counts = sum((other.result() for other in others), work(methods[0]))
        finally:
            queue.close()
    return Result(counts, seed, time.perf_counter() - began, program.trace_points if trace else (), report)


def run(circuit: Circuit, vector: int | bytes, *, cycles: int | None = None) -> int:
    """The fault-free output for one input. Bit i of each number is s[i] or r[i]; bytes are little-endian.

    A sequential netlist runs for `cycles` (1), and takes and gives the bits of one cycle after another.
    A streaming core takes a frame of any number of bytes.

    >>> import netgen, sim
    >>> hex(sim.run(netgen.build("crc:CRC-32:9"), b"123456789"))
    '0xcbf43926'
    """
    if (machine := circuit.core and circuit.core.machine) and machine.states and cycles is None:
        if isinstance(vector, bytes | bytearray):
            return stream_frame(circuit, bytes(vector))
        if machine.outputs:
            raise InputError("a number does not say how long the frame is; give its bytes, as with --input-file")
    program, rates = prepare(circuit, FaultModel(), 1 if cycles is None else cycles)
    bits = program.input_bits
    hint = "; a longer input needs more cycles" if circuit.sequential else ""
    if isinstance(vector, bytes | bytearray):
        if len(vector) != -(-bits // 8):
            raise InputError(
                f"the input has {len(vector)} bytes, but the circuit takes {-(-bits // 8)} ({bits} bits){hint}"
            )
        vector = int.from_bytes(vector, "little")
    if (vector := whole_number("the input", vector, 0)) >> bits:
        raise InputError(f"the input has {vector.bit_length()} bits, but the circuit takes {bits}{hint}")
    outputs = Machine(program).evaluate(rates, from_int(vector, bits)[None])
    return to_int(outputs[0])


def run_ports(
    circuit: Circuit,
    stimulus: StimulusSource = None,
    *,
    hold: Held = None,
    scope: str | None = None,
    cycles: int | None = None,
    seed: int = 0,
) -> dict[str, list[int]]:
    """The fault-free value of each output port in each cycle. The arguments are those of `simulate`.

    If the stimulus holds outputs too, a warning names the first that differs.

    >>> import netgen, sim
    >>> core = netgen.harden("crc:CRC-8:1", group=9)
    >>> seen = sim.run_ports(core, {"s_valid": [1, 0], "s_data": [0x31, 0]}, hold={"rst": 0, "r_ready": 1})
    >>> seen["r_valid"], hex(seen["r_data"][1])
    ([0, 1], '0x97')
    """
    return resolve(circuit, stimulus, hold, scope=scope, cycles=cycles, seed=check_seed(seed)).checked().outputs()
