"""Prove a streaming core equal to its state machine, for frames of every length and stalls of every kind.

The proof is by induction on the clock. Suppose that the registers of each word are a codeword of some value. The
specification below says what each word and each port must then be next. Whenever it asks for a control bit, both
answers are followed, and everything that it does not ask for stays a variable. Each case is then an identity
between affine forms. One clock of reset is shown to give such codewords from any state at all.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from netgen.circuit.affine import AffineForms
from netgen.circuit.evaluate import Evaluator, Words
from netgen.circuit.framing import as_received
from netgen.circuit.netlist import Core
from netgen.circuit.ports import bits_by_port
from netgen.support.bits import Bits, pack_words, unpack
from netgen.transforms.state_space import Machine, product

# The value chosen for some bits, each named by its port or word and its place.
Answers = dict[tuple[str, int], int]


class _Question(Exception):
    """The specification needs a bit that has no value yet."""


def _apply(forms: Bits, matrix: Bits, offset: Bits) -> Bits:
    """Forms are rows here, with the constant first."""
    result = product(matrix.T, forms)
    result[:, 0] ^= offset
    return result


class _Specification:
    def __init__(self, machine: Machine, forms: dict[str, Bits], answers: Answers) -> None:
        self.machine, self.forms, self.answers = machine, forms, answers
        self.stages = sum(name.startswith("padding") for name in forms)

    def ask(self, name: str, place: int = 0) -> int:
        if (name, place) not in self.answers:
            raise _Question(name, place)
        return self.answers[name, place]

    def constant(self, value: int | Bits, like: str) -> Bits:
        result = np.zeros_like(self.forms[like])
        result[:, 0] = value
        return result

    def moves(self) -> bool:
        return not self.ask("rst") and not (self.ask(f"valid{self.stages}") and not self.ask("r_ready"))

    def takes(self) -> bool:
        return bool(self.moves() and self.ask("s_valid"))

    def kept_bytes(self) -> int:
        """Those up to the first that is not kept. The rest of s_keep must be 0."""
        size = len(self.forms["s_keep"])
        kept = next((place for place in range(size) if not self.ask("s_keep", place)), size)
        for place in range(kept + 1, size):
            if ("s_keep", place) not in self.answers:
                raise _Question("s_keep", place, 0)
        return kept

    def run(self, state: Bits, data: Bits) -> tuple[Bits, Bits]:
        """One step of the machine at a time."""
        machine, outputs = self.machine, [data[:0]]
        for part in np.split(data, len(data) // machine.inputs):
            both = _apply(np.vstack([state, part]), machine.step.matrix, machine.step.offset)
            state, outputs = both[: machine.states], [*outputs, both[machine.states :]]
        return state, np.vstack(outputs)

    def held_or(self, name: str, moved: Callable[[], Bits | None]) -> Bits:
        if self.ask("rst") or self.moves():
            value = None if self.ask("rst") else moved()
            return self.constant(0, name) if value is None else value
        return self.forms[name]

    def state_for_beats(self) -> Bits:
        if self.ask("rst") or (self.takes() and self.ask("s_last")):
            return self.constant(self.machine.initial, "state")
        return self.run(self.forms["state"], self.forms["s_data"])[0] if self.takes() else self.forms["state"]

    def state_for_frames(self) -> Bits:
        restarts = self.ask("rst") or (self.moves() and self.ask("valid0"))
        state = self.constant(self.machine.initial, "state") if restarts else self.forms["state"]
        if not self.takes():
            return state
        data = self.forms["s_data"].copy()
        if "s_keep" in self.forms:
            if not (kept := self.kept_bytes()):
                return state
            data[8 * kept :] = 0
        return self.run(state, data)[0]

    def moved(self, name: str) -> Bits | None:
        """What a word takes when the stages move. None is zero."""
        forms, kind = self.forms, name.rstrip("0123456789")
        stage = int(name[len(kind) :] or 0)
        if stage:
            before = forms[f"{kind}{stage - 1}" if (kind, stage) != ("state", 1) else "state"]
            return before[1:] if kind == "padding" else before
        if not self.ask("s_valid"):
            return None
        if kind == "valid":
            return forms["s_valid" if self.machine.outputs else "s_last"]
        if kind == "result":
            return self.run(forms.get("state", forms["s_data"][:0]), forms["s_data"])[1]
        if kind == "padding":
            lacking = -self.kept_bytes() % len(forms["s_keep"])
            return self.constant((lacking >> np.arange(self.stages) & 1).astype(np.uint8), name)
        return forms[f"s_{name}"]

    def demand(self, name: str) -> tuple[Bits, int]:
        """The value of a word or port. It is due after this many more zero bits, which were taken back."""
        ports = {"r_data": "result" if self.machine.outputs else f"state{self.stages or ''}"}
        if name in ("r_data", "r_last", "r_keep"):
            return self.forms[ports.get(name, name[2:])], 0
        if name in ("s_ready", "r_valid"):
            level = self.moves() if name == "s_ready" else not self.ask("rst") and self.ask(f"valid{self.stages}")
            return self.constant(int(level), "rst"), 0
        if name == "state":
            return self.state_for_beats() if self.machine.outputs else self.state_for_frames(), 0
        value, stage = self.held_or(name, lambda: self.moved(name)), name.removeprefix("state")
        is_undone = stage.isdigit() and self.moves() and self.ask(f"padding{int(stage) - 1}")
        return value, 4 << int(stage) if is_undone else 0


class _Induction:
    def __init__(self, core: Core, machine: Machine) -> None:
        self.core, self.machine, self.netlist = core, machine, as_received(core)
        self.pins = bits_by_port(self.netlist.ports, "input")
        self.ports = {x.name: list(x.bits) for x in self.netlist.ports if x.name.startswith(("r_", "s_ready"))}
        del self.ports["r_ready"]
        self.sizes = {name: len(bits) for name, bits in self.pins.items()}
        self.sizes |= {name: len(word.generator) for name, word in core.words.items()}
        self.count = sum(self.sizes.values())

    def forms(self, answers: Answers) -> dict[str, Bits]:
        variables = np.eye(self.count + 1, dtype=np.uint8)[1:]
        forms = dict(zip(self.sizes, np.split(variables, np.cumsum(list(self.sizes.values()))[:-1]), strict=True))
        for (name, place), value in answers.items():
            forms[name][place] = 0
            forms[name][place, 0] = value
        return forms

    def cases(self, name: str) -> Iterator[tuple[Answers, Bits, int]]:
        waiting: list[Answers] = [{}]
        blank = functools.cache(lambda items: self.forms(dict(items)))
        while waiting:
            answers = waiting.pop()
            try:
                yield answers, *_Specification(self.machine, blank(tuple(answers.items())), answers).demand(name)
            except _Question as question:
                port, place, *only = question.args
                rest = {(port, x): 0 for x in range(place, self.sizes[port])}
                waiting += [answers | rest] if only else [answers | {(port, place): value} for value in (0, 1)]

    def clock(self, forms: dict[str, Bits], from_any_state: bool) -> tuple[Words, Words]:
        """The registers after one clock, and the outputs in it."""
        affine, netlist = AffineForms(self.count, thorough=False), self.netlist

        def packed(rows: Bits) -> Words:
            return np.pad(pack_words(rows), ((0, 0), (0, 1)))

        evaluate, pins = Evaluator(netlist, affine.constant, affine.gates), affine.unknown(netlist.inputs)
        evaluate.state = affine.unknown(netlist.registers)
        for name, word in () if from_any_state else self.core.words.items():
            evaluate.state[word.registers] = packed(product(word.generator.T, forms[name]))
        for name, bits in self.pins.items():
            pins[bits] = packed(forms[name])
        outputs = evaluate(pins)
        return evaluate.state, outputs

    def holds(self, name: str, answers: Answers, wanted: Bits, zeros: int) -> bool:
        forms, word = self.forms(answers), self.core.words.get(name)
        state, outputs = self.clock(forms, from_any_state=bool(word and answers.get(("rst", 0))))
        found = state[word.registers] if word else outputs[self.ports[name]]
        if found[:, -1].any():
            return False
        value = seen = unpack(found[:, :-1], self.count + 1)
        if word:  # each bit of the value is one of the registers
            value = seen[((word.generator == 1) & (word.generator.sum(axis=0) == 1)).argmax(axis=1)]
            if not np.array_equal(product(word.generator.T, value), seen):
                return False
        if zeros:
            value = _Specification(self.machine, forms, answers).run(
                value, np.zeros((zeros, self.count + 1), np.uint8)
            )[0]
        return np.array_equal(value, wanted)


def first_departure(core: Core) -> tuple[str | None, int]:
    """The first case in which the core is not shown to be right, if any, and the number of cases."""
    assert core.machine is not None
    induction, count = _Induction(core, core.machine), 0
    for name in (*induction.ports, *core.words):
        for answers, wanted, zeros in induction.cases(name):
            count += 1
            if not induction.holds(name, answers, wanted, zeros):
                given = ", ".join(f"{port}={x}" for (port, _), x in answers.items() if port != "s_keep")
                return f"{name} was not shown to be right" + f" when {given}" * bool(given), count
    return None, count
