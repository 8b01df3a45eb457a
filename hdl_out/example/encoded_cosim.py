"""A stream driver, a scoreboard and a fault injector for designs exported by encoded-circuits.

This file needs only cocotb. Each class takes the export folder, and vectors are integers with s[i] in bit i.
"""

import difflib
import itertools
import json
import os
import random
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from cocotb.triggers import Timer

Folder = str | os.PathLike[str]
_VERSION = 2


def read_manifest(folder: Folder) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(Path(folder, "manifest.json").read_text())
    if manifest["version"] > _VERSION:
        raise ValueError(f"{folder}: export version {manifest['version']} is too new; upgrade encoded-circuits")
    return manifest


def known_value(signal: Any) -> int:
    """The value of a signal of any width, which must have no X or Z."""
    text = str(signal.value)
    assert not text.strip("01"), f"{signal._name} has unknown bits: {text[:64]}"
    return int(text, 2)


def decode(value: int, decoding: Sequence[Sequence[Sequence[int]]] | None) -> int:
    """Read a coded port, by its entry in the manifest's `decodings`: each bit is a majority of XORs."""
    if decoding is None:
        return value
    result = 0
    for place, estimates in enumerate(decoding):
        ones = sum(sum(value >> bit & 1 for bit in members) % 2 for members in estimates)
        result |= (2 * ones > len(estimates)) << place
    return result


class StreamDriver:
    """Drives the clock, the reset and both streams, and checks the handshake rules in every cycle.

    Inputs change while the clock is low and outputs are read just before it rises, so no simulator sees a
    race. The functions in `on_drive` and `on_sample` are called at those two moments.

    >>> async def example(dut):
    ...     stream = StreamDriver(dut, "hdl_out")
    ...     await stream.reset()
    ...     first, second = await stream.transfer([0x1234, 0x5678], stall=0.3)
    """

    def __init__(self, dut: Any, folder: Folder = ".", *, seed: int = 0) -> None:
        self.dut, self.manifest = dut, read_manifest(folder)
        self.on_drive: list[Callable[[], None]] = []
        self.on_sample: list[Callable[[], None]] = []
        self.cycles = 0
        self._random = random.Random(seed)
        self._widths = {port["name"]: port["width"] for port in self.manifest.get("ports", ())}

    async def reset(self) -> None:
        """Hold rst for one cycle, which is all that the design needs."""
        await self._drive(rst=1, s_valid=0, r_ready=0, **dict.fromkeys(self._noise(), 0))
        if self.manifest.get("valid_low_in_reset"):
            assert not self._read("r_valid"), "r_valid is high during reset"
        await self._tick()

    async def transfer(
        self, vectors: Sequence[int | bytes], *, stall: float = 0.0, cycles: int | None = None
    ) -> list[int]:
        """Send the vectors and return the results. Each side pauses with probability `stall` in each cycle.

        With `cycles`, stop after that many, even in the middle of a vector. A streaming core takes frames of any
        length as `bytes`. If it has a result for each beat, those of a frame are joined.
        """
        if not 0 <= stall < 1:
            raise ValueError(f"stall is {stall}, but must be at least 0 and below 1")
        frames, chance = [self._beats(vector) for vector in vectors], self._random.random
        beats, ends = list(itertools.chain(*frames)), list(itertools.accumulate(map(len, frames)))
        gathered = filled = 0
        results: list[int] = []
        sent, offered, waiting, quiet, start = 0, False, None, 0, self.cycles
        while len(results) < len(vectors) and self.cycles - start != cycles:
            offered = offered or (sent < len(beats) and chance() >= stall)  # an offer stands until it is taken
            ready = chance() >= stall
            beat = beats[sent] if offered else self._noise()
            await self._drive(rst=0, s_valid=int(offered), r_ready=int(ready), **beat)
            for hook in self.on_sample:
                hook()
            taken, valid, result = map(self._read, ("s_ready", "r_valid", "r_data"))
            assert waiting is None or (valid and result == waiting), "a result changed before it was taken"
            waiting = result if valid and not ready else None
            quiet += ready and (offered or sent == len(beats))
            if offered and taken:
                sent, offered, quiet = sent + 1, False, 0
            if valid and ready:
                size = 8 * self._read("r_keep").bit_count() if "r_keep" in self._widths else self._result_bits()
                gathered, filled, quiet = gathered | (result & (1 << size) - 1) << filled, filled + size, 0
                if "r_last" not in self._widths or self._read("r_last"):
                    assert sent >= ends[len(results)], "a result came before its input"
                    results.append(gathered)
                    gathered = filled = 0
            assert quiet <= self.manifest["stages"] + 4, "the design neither takes a beat nor gives a result"
            await self._tick()
        return results

    def _read(self, port: str) -> int:
        return decode(known_value(getattr(self.dut, port)), self.manifest.get("decodings", {}).get(port))

    def _result_bits(self) -> int:
        decoding = self.manifest.get("decodings", {}).get("r_data")
        return len(decoding) if decoding else int(self._widths.get("r_data", self.manifest["outputs"]))

    def _noise(self) -> dict[str, int]:
        """What is on the pins while no beat is offered."""
        widths = {name: self._widths[name] for name in ("s_last", "s_keep") if name in self._widths}
        return {
            name: self._random.getrandbits(x) for name, x in {"s_data": self.manifest["input_width"], **widths}.items()
        }

    def _beats(self, vector: int | bytes) -> list[dict[str, int]]:
        width, has_last = self.manifest["input_width"], "s_last" in self._widths
        inputs = width if self.manifest.get("own_ports") else self.manifest["inputs"]
        if isinstance(vector, bytes):
            inputs, vector = 8 * len(vector) if has_last else inputs, int.from_bytes(vector, "little")
        if vector < 0 or vector >> inputs:
            raise ValueError(f"{vector:#x} does not fit in the design's {inputs} input bits")
        count = max(1, -(-inputs // width))
        if has_last and "s_keep" not in self._widths and count * width != inputs:
            raise ValueError(f"the design takes whole words of {width} bits, but the frame has {inputs}")
        vector |= self._random.getrandbits(count * width - inputs) << inputs  # these bits must be ignored
        beats = [{"s_data": vector >> beat * width & (1 << width) - 1} for beat in range(count)]
        for number, beat in enumerate(beats if has_last else ()):
            beat["s_last"] = int(number == count - 1)
            if "s_keep" in self._widths:
                beat["s_keep"] = (1 << min(width, inputs - number * width) // 8) - 1
        return beats

    async def _drive(self, **values: int) -> None:
        self.dut.clk.value = 0
        for name, value in values.items():
            getattr(self.dut, name).value = value
        for hook in self.on_drive:
            hook()
        await Timer(1, "step")
        await Timer(4, "step")  # older Verilator shows the effect of a write only at the next time step

    async def _tick(self) -> None:
        self.dut.clk.value = 1
        await Timer(1, "step")
        await Timer(4, "step")
        self.cycles += 1


class Scoreboard:
    """Compares results with s·A, or with `reference` if given. An imported netlist needs a `reference`.

    >>> board = Scoreboard(reference=lambda vector: vector ^ 1)
    >>> board.record(0b110, 0b101), board.vectors, board.mismatches, board.bit_errors
    (1, 1, 1, 1)
    """

    def __init__(self, folder: Folder = ".", *, reference: Callable[[int], int] | None = None) -> None:
        self.vectors = self.mismatches = self.bit_errors = 0
        self.expected = reference or _matrix_product(folder)

    def record(self, vector: int, result: int) -> int:
        """Count one result, and return its number of wrong bits."""
        wrong = (result ^ self.expected(vector)).bit_count()
        self.vectors += 1
        self.mismatches += wrong > 0
        self.bit_errors += wrong
        return wrong


def _matrix_product(folder: Folder) -> Callable[[int], int]:
    stored = json.loads(Path(folder, "reference.json").read_text())
    if "rows" not in stored:
        raise ValueError(f"{folder}: an imported netlist has no matrix; pass reference=your_function")
    rows = [int(row, 16) for row in stored["rows"]]

    def product(vector: int) -> int:
        result = int(stored["offset"], 16)
        for row, bit in zip(rows, reversed(f"{vector:b}"), strict=False):
            result ^= row * (bit == "1")
        return result

    return product


class FaultInjector:
    """Sets the fault masks of an instrumented export by gate name. A fault lasts until it is cleared.

    >>> async def example(dut):
    ...     faults = FaultInjector(dut, "hdl_out")
    ...     faults.inject("stage.check[3]", "stuck1")
    ...     faults.clear()
    """

    def __init__(self, dut: Any, folder: Folder = ".") -> None:
        manifest = read_manifest(folder)
        if not manifest["instrumented"]:
            raise ValueError(f"{folder}: this export has no fault masks; export it with --instrumented")
        self._dut, self._ranges = dut, manifest["sites"]
        self._masks = dict.fromkeys(("flip", "stuck0", "stuck1"), 0)
        self.clear()
        self.set_tie_bits(0)

    def inject(self, gate: str, kind: str = "invert") -> None:
        """`kind` is stuck0, stuck1, or invert (also called flip)."""
        mask = "flip" if kind == "invert" else kind
        if mask not in self._masks:
            raise ValueError(f'unknown fault kind "{kind}"; choose from stuck0, stuck1, invert')
        bit = 1 << self._site(gate)
        self._write({name: value & ~bit | bit * (name == mask) for name, value in self._masks.items()})

    def clear(self, gate: str | None = None) -> None:
        """Repair one gate, or all."""
        kept = 0 if gate is None else ~(1 << self._site(gate))
        self._write({name: value & kept for name, value in self._masks.items()})

    def set_tie_bits(self, value: int) -> None:
        """With random ties, an instrumented export takes its coins from a port instead of an LFSR."""
        if hasattr(self._dut, "tie_bits"):
            self._dut.tie_bits.value = value

    def _write(self, masks: dict[str, int]) -> None:
        self._masks = masks
        for name, value in masks.items() if self._ranges else ():
            getattr(self._dut, f"fault_{name}").value = value

    def _site(self, gate: str) -> int:
        match = re.fullmatch(r"(.*)\[(\d+)\]", gate)
        for part in self._ranges:
            if part["names"] and gate in part["names"]:
                return int(part["start"] + part["names"].index(gate))
            if not part["names"] and match and match[1] == part["name"] and int(match[2]) < part["count"]:
                return int(part["start"] + int(match[2]))
        known = [name for part in self._ranges for name in part["names"] or [f"{part['name']}[0]"]]
        close = difflib.get_close_matches(gate, known, n=1, cutoff=0)
        raise ValueError(f'unknown gate "{gate}"' + "".join(f'; the nearest name is "{name}"' for name in close))
