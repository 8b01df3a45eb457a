"""Cores that take a beat in every clock: a linear state machine, or a whole matrix at once."""

import numpy as np

from netgen.circuit.block import Nets
from netgen.circuit.netlist import Core
from netgen.hardening import area
from netgen.hardening.fabric import Fabric, Protection
from netgen.hardening.words import Word
from netgen.support import limits
from netgen.support.bits import Bits
from netgen.support.errors import InputError
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform


def _rows(transform: Transform) -> Bits:
    return np.vstack([transform.matrix, transform.offset])


class Streaming(area.Counted):
    """`frame` is the map that stands for the core in `simulate`, if one result comes of it."""

    def __init__(self, machine: Machine, width: int, has_keep: bool, frame: Transform | None) -> None:
        super().__init__()
        if width % machine.inputs:
            raise InputError(f"{machine.name} takes {machine.inputs} bits a step; make the width a multiple of that")
        if has_keep and width % 8:
            raise InputError(f"s_keep needs whole bytes, but the width is {width}; give --whole-words")
        if has_keep and (8 % machine.inputs or machine.outputs not in (0, machine.inputs)):
            raise InputError(f"{machine.name} does not work a byte at a time, so it has no s_keep; give --whole-words")
        self.machine, self.width, self.has_keep, self.frame = machine, width, has_keep, frame
        self.beat = machine.over(width // machine.inputs).step
        stages = (width // 8 - 1).bit_length() if has_keep and not machine.outputs else 0
        undoings = [machine.undoing((8 << stage) // machine.inputs) for stage in range(stages)]
        self.undoings = [undoing for undoing in undoings if undoing]
        if len(self.undoings) < stages:
            raise InputError(f"{machine.name} cannot be run backwards, which s_keep needs; give --whole-words")

    def require_size(self, protection: Protection) -> None:
        terms = self.beat.inputs * sum(protection.slice_widths(self.beat.outputs))
        limits.require(
            "the number of matrix entries in all regions", terms, limits.XOR_TERMS, "take fewer bits a clock"
        )

    def _draw(self, protection: Protection) -> Core:
        return (_EachBeat if self.machine.outputs else _EachFrame)(self, Fabric(protection)).finish()


class _Drawing:
    """All stages move together. They stand still only while a result waits."""

    def __init__(self, plan: Streaming, fabric: Fabric, valid: Word, result: Word) -> None:
        self.plan, self.fabric, self.sketch, self.valid = plan, fabric, fabric.sketch, valid
        sketch, none = self.sketch, np.arange(0)
        sketch.clock("clk")
        self.rst, self.s_valid, self.r_ready = sketch.input("rst"), sketch.input("s_valid"), sketch.input("r_ready")
        self.s_data = sketch.input("s_data", plan.width)
        self.s_last = sketch.input("s_last") if plan.machine.states else none
        self.s_keep = sketch.input("s_keep", plan.width // 8) if plan.has_keep else none
        fabric.control_output("s_ready", self.move)
        fabric.control_output("r_valid", lambda x: self.unless_reset(f"{x}.valid", valid.value(x)))
        fabric.data_output("r_data", result)

    def unless_reset(self, label: str, nets: Nets) -> Nets:
        return self.sketch.each(label, "mux", nets, 0, self.rst)

    def move(self, region: str) -> Nets:
        free = self.sketch.each(f"{region}.free", "mux", 1, self.r_ready, self.valid.value(region))
        return self.unless_reset(f"{region}.move", free)

    def hold(self, region: str, move: Nets) -> Nets:
        return self.sketch.each(f"{region}.hold", "nor", move, self.rst)

    def load(self, word: Word, region: str, hold: Nets, *choices: tuple[Nets, Nets]) -> None:
        """The word takes the choice that is enabled, or holds, or with neither becomes zero."""
        label, every = f"{region}.{word.name}", (*choices, (hold, word.own(region)))
        chosen = [self.sketch.each(f"{label}_chosen", "and", *choice) for choice in every]
        word.write(region, self.sketch.each(f"{label}_next", "or", *chosen))


class _EachBeat(_Drawing):
    """A result for each beat, one clock later."""

    def __init__(self, plan: Streaming, fabric: Fabric) -> None:
        states = plan.machine.states
        self.state = fabric.data("state", states) if states else None
        self.result = fabric.data("result", plan.beat.outputs - states)
        super().__init__(plan, fabric, fabric.control("valid0", 1), self.result)
        self.passed = {self.valid: self.s_valid}
        for name, pins in (("last", self.s_last), ("keep", self.s_keep)):
            if len(pins):
                self.passed[word := fabric.control(name, len(pins))] = pins
                fabric.control_output(f"r_{name}", word.value, scalar=name == "last")

    def finish(self) -> Core:
        plan, fabric, sketch, state, states = self.plan, self.fabric, self.sketch, self.state, self.plan.machine.states
        results = self.result.shares(_rows(plan.beat)[:, states:])
        following = state.shares(_rows(plan.beat)[:, :states]) if state else {}
        for region in {**results, **following}:
            move = self.move(region)
            hold, step = self.hold(region, move), sketch.each(f"{region}.step", "and", move, self.s_valid)
            known = np.append(state.value(region), self.s_data) if state else self.s_data
            rows = np.hstack([shares[region] for shares in (following, results) if region in shares])
            sums = fabric.sums(f"{region}.sum", known, rows, late=states)
            if state and region in following:
                own, start = state.own(region), state.shares(plan.machine.initial[None])[region][0]
                stepped = sketch.each(f"{region}.stepped", "mux", own, sums[: len(own)], step)
                ended = sketch.each(f"{region}.ended", "and", step, self.s_last)
                restart = sketch.each(f"{region}.restart", "or", ended, self.rst)
                state.write(region, sketch.each(f"{region}.next", "mux", stepped, start, restart))
            if region in results:
                self.load(self.result, region, hold, (step, sums[-results[region].shape[1] :]))
            for word, pins in self.passed.items() if region in self.valid.held else ():
                self.load(word, region, hold, (step, pins))
        fabric.monitor(self.rst)
        return fabric.finish(transform=plan.frame, machine=plan.machine)


class _EachFrame(_Drawing):
    """The state is the result once the last beat is in.

    Bytes that are not kept count as zeros. Stage i then takes back 2^i of those if bit i of their number is set.
    """

    def __init__(self, plan: Streaming, fabric: Fabric) -> None:
        stages = len(plan.undoings)
        self.words = [fabric.data(f"state{stage or ''}", plan.machine.states) for stage in range(stages + 1)]
        self.valids = [fabric.control(f"valid{stage}", 1) for stage in range(stages + 1)]
        self.paddings = [fabric.control(f"padding{stage}", stages - stage) for stage in range(stages)]
        super().__init__(plan, fabric, self.valids[-1], self.words[-1])

    def padding(self, region: str) -> Nets:
        """The number of bytes that are not kept. It is at least j if the j-th byte from the end is not."""
        size, bits = len(self.s_keep), len(self.paddings)
        lacks = np.arange(size)[::-1, None] + 1
        rows = ((lacks % (1 << np.arange(bits)) == 0) & (lacks < size)).astype(np.uint8)
        return self.fabric.sums(f"{region}.lacking", self.s_keep, np.vstack([rows, np.bitwise_xor.reduce(rows)]))

    def accumulate(self, region: str, move: Nets, step: Nets, rows: Bits) -> None:
        sketch, state, initial = self.sketch, self.words[0], self.plan.machine.initial
        leaving = sketch.each(f"{region}.leaving", "and", move, self.valids[0].value(region))
        restart = sketch.each(f"{region}.restart", "or", leaving, self.rst)
        base = sketch.each(f"{region}.base", "mux", state.value(region), initial, restart)
        own = state.own(region)
        from_base = dict(zip(state.value(region).tolist(), base.tolist(), strict=True))
        if own[0] in from_base:
            own = np.array([from_base[net] for net in own.tolist()])
        else:
            own = sketch.each(f"{region}.own_base", "mux", own, state.shares(initial[None])[region][0], restart)
        masked = sketch.each(f"{region}.kept", "and", self.s_data[8 : 8 * len(self.s_keep)], self.s_keep[1:].repeat(8))
        data = np.append(self.s_data[:8], masked) if len(masked) else self.s_data
        sums = self.fabric.sums(f"{region}.sum", np.append(base, data), rows, late=len(base))
        state.write(region, sketch.each(f"{region}.next", "mux", own, sums, step))

    def take_back(self, region: str, stage: int, move: Nets, hold: Nets, rows: Bits) -> None:
        sketch, before, is_due = self.sketch, self.words[stage], self.paddings[stage].value(region, np.arange(1))
        undo = sketch.each(f"{region}.undo", "and", move, is_due)
        copy = sketch.each(f"{region}.copy", "mux", move, 0, is_due)
        undone = self.fabric.sums(f"{region}.undone", before.value(region), rows)
        self.load(self.words[stage + 1], region, hold, (undo, undone), (copy, before.own(region)))

    def finish(self) -> Core:
        plan, sketch, state = self.plan, self.sketch, self.words[0]
        undoings = [state.shares(_rows(undoing)) for undoing in plan.undoings]
        for region, rows in state.shares(_rows(plan.beat)).items():
            move = self.move(region)
            step = sketch.each(f"{region}.step", "and", move, self.s_valid, *self.s_keep[:1])
            self.accumulate(region, move, step, rows)
            if not undoings and region not in self.valid.held:
                continue
            hold = self.hold(region, move)
            for stage, shares in enumerate(undoings):
                self.take_back(region, stage, move, hold, shares[region])
            if region in self.valid.held:
                ending = sketch.each(f"{region}.ending", "and", self.s_valid, self.s_last)
                for word, before in zip(self.valids, [None, *self.valids], strict=False):
                    self.load(word, region, hold, (move, before.value(region) if before else ending))
                for word, before in zip(self.paddings, [None, *self.paddings], strict=False):
                    choice = (move, before.value(region)[1:]) if before else (step, self.padding(region))
                    self.load(word, region, hold, choice)
        self.fabric.monitor(self.rst)
        return self.fabric.finish(transform=plan.frame, machine=plan.machine, latency=len(self.words))
