"""The staged core: each beat adds its rows of A to the state, which is the result once the last is in."""

import numpy as np

from netgen.circuit.block import Nets
from netgen.circuit.netlist import Core
from netgen.hardening import area
from netgen.hardening.fabric import Fabric, Protection
from netgen.support import limits
from netgen.support.bits import Bits
from netgen.transforms.transform import Transform


class Accumulator:
    def __init__(self, transform: Transform, width: int) -> None:
        self.transform, self.width = transform, width
        self.beats = -(-transform.inputs // width)
        self.address_bits = max(1, (self.beats - 1).bit_length())

    def estimate(self, protection: Protection) -> int:
        """4-input LUTs, with the ROM as LUTs too."""
        slices, outputs = protection.slice_widths(self.transform.outputs), self.transform.outputs
        adder = -(-self.width // 2) + area.xor(-(-self.width // 2) + 2)
        per_bit = self.width * area.rom_column(self.beats) + adder + area.corrector(protection)
        control = (self.address_bits + 1) * (area.voter(protection) + 1.5) + 2
        gating = sum(min(self.width, bits) for bits in slices)
        return round(sum(slices) * per_bit + len(slices) * control + gating + area.read_out(protection, outputs))

    def require_size(self, protection: Protection) -> None:
        columns = self.width * sum(protection.slice_widths(self.transform.outputs))
        remedy = "split the matrix into several cores, or tolerate fewer faults"
        limits.require("the number of ROM bits", self.beats * columns, limits.HARDENED_ROM_BITS, remedy)
        limits.require("the width of the ROM", columns, limits.HARDENED_ROM_WIDTH, f"use a smaller group, or {remedy}")

    def draw(self, protection: Protection) -> Core:
        return _Drawing(self, Fabric(protection)).finish()


class _Drawing:
    def __init__(self, plan: Accumulator, fabric: Fabric) -> None:
        self.plan, self.fabric, self.sketch = plan, fabric, fabric.sketch
        self.now, self.done = fabric.control("now", plan.address_bits), fabric.control("done", 1)
        self.state = fabric.data("state", plan.transform.outputs)

        sketch = self.sketch
        sketch.clock("clk")
        self.rst, self.s_valid = sketch.input("rst"), sketch.input("s_valid")
        fabric.control_output("s_ready", self.ready)
        self.s_data = sketch.input("s_data", plan.width)
        fabric.control_output("r_valid", self.valid)
        self.r_ready = sketch.input("r_ready")
        fabric.data_output("r_data", self.state)

    def ready(self, region: str) -> Nets:
        return self.sketch.each(f"{region}.ready", "nor", self.rst, self.done.value(region))

    def valid(self, region: str) -> Nets:
        running = self.sketch.each(f"{region}.running", "not", self.rst)
        return self.sketch.each(f"{region}.valid", "and", running, self.done.value(region))

    def count(self, region: str, ready: Nets) -> Nets:
        """The beat that the next clock waits for. It is also the ROM's address, since the ROM takes a clock."""
        now, carries = self.now.value(region), [self.s_valid]
        for bit in now[:-1]:
            carries.append(self.sketch.each(f"{region}.carry", "and", carries[-1], bit))
        counted = self.sketch.each(f"{region}.counted", "xor", now, np.concatenate(carries))
        return self.sketch.each(f"{region}.upcoming", "and", counted, ready)

    def add_rows(self, region: str, rows: Nets, step: Nets) -> Nets:
        """The state plus, if a beat is taken, its rows. `step` gates the beat or the sum, whichever is narrower."""
        sketch, (width, bits), state = self.sketch, rows.shape, self.state.own(region)
        beat = sketch.each(f"{region}.beat", "and", self.s_data, step) if width <= bits else self.s_data
        products = sketch.each(f"{region}.product", "and", beat.repeat(bits), rows.ravel()).reshape(rows.shape)
        if width > bits:
            products = sketch.each(f"{region}.taken", "and", sketch.each(f"{region}.total", "xor", *products), step)[
                None
            ]
        return sketch.each(f"{region}.sum", "xor", *products, state)

    def add_slice(self, region: str, rows: Bits, start: Bits) -> None:
        sketch, plan, done = self.sketch, self.plan, self.done.value(region)
        ready = self.ready(region)
        step = sketch.each(f"{region}.step", "and", ready, self.s_valid)
        read = sketch.each(f"{region}.read", "and", done, self.r_ready)
        restart = sketch.each(f"{region}.restart", "or", self.rst, read)
        upcoming = self.count(region, ready)
        row = self.fabric.rom(region, upcoming, rows.reshape(plan.beats, -1)).reshape(plan.width, -1)
        added = self.add_rows(region, row, step)
        self.state.write(region, sketch.each(f"{region}.next", "mux", added, start, restart))
        if region in self.done.held:
            # The count never passes the last beat's number, so only that number's ones need a look.
            ones = [net for place, net in enumerate(self.now.value(region)) if plan.beats - 1 >> place & 1]
            ending = sketch.each(f"{region}.ending", "and", step, *ones)
            finished = sketch.each(f"{region}.finished", "or", done, ending)
            self.done.write(region, sketch.each(f"{region}.next_done", "mux", finished, 0, restart))
            self.now.write(region, upcoming)

    def finish(self) -> Core:
        plan, transform = self.plan, self.plan.transform
        rows = np.zeros((plan.beats * plan.width + 1, transform.outputs), np.uint8)
        rows[: transform.inputs], rows[-1] = transform.matrix, transform.offset
        for region, share in self.state.shares(rows).items():
            self.add_slice(region, share[:-1], share[-1])
        self.fabric.monitor(self.rst)
        return self.fabric.finish(transform=transform)
