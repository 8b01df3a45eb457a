"""A linear state machine over GF(2), and what it does over many steps."""

from typing import Any

import numpy as np

from netgen.support import limits
from netgen.support.bits import Bits, binary_array, from_int
from netgen.support.errors import InputError, whole_number
from netgen.transforms.transform import Transform


def product(left: Bits, right: Bits) -> Bits:
    """Over GF(2). Floats are exact here, since sums stay under 2^24."""
    return ((left.astype(np.float32) @ right.astype(np.float32)).astype(np.int32) & 1).astype(np.uint8)


def inverse(square: Bits) -> Bits | None:
    size = len(square)
    rows = np.hstack([square, np.eye(size, dtype=np.uint8)])
    for column in range(size):
        pivot = column + int(rows[column:, column].argmax())
        if not rows[pivot, column]:
            return None
        rows[[column, pivot]] = rows[[pivot, column]]
        others = np.flatnonzero(rows[:, column])
        rows[others[others != column]] ^= rows[column]
    return rows[:, size:]


class StateSpace:
    """The machine x' = x·F + u·B, which starts each frame at `initial`. All vectors are rows.

    With C or D, each step also gives y = x·C + u·D. With neither, a frame's result is its last state.
    Bit i of the number `initial` is x[i].

    >>> running_parity = StateSpace(F=[[1]], B=[[1]], C=[[1]], D=[[1]])
    >>> bin(running_parity.transform(4)(0b0101))
    '0b11'
    """

    def __init__(
        self, F: Any, B: Any, C: Any = None, D: Any = None, *, initial: int = 0, name: str = "state space"
    ) -> None:
        given = {"F": F, "B": B, "C": C, "D": D}
        parts = {key: binary_array(x, 2, key) for key, x in given.items() if x is not None or key in "FB"}
        states, inputs = len(parts["F"]), len(parts["B"])
        outputs = next((parts[key].shape[1] for key in "CD" if key in parts), 0)
        limits.require(f"{name}: the number of state bits", states, limits.STREAM_STATES)
        shapes = {"F": (states, states), "C": (states, outputs), "B": (inputs, states), "D": (inputs, outputs)}
        for key, shape in shapes.items():
            if parts.setdefault(key, np.zeros(shape, np.uint8)).shape != shape:
                sizes = "{}x{}, but must be {}x{}".format(*parts[key].shape, *shape)
                raise InputError(f"{name}: {key} is {sizes}; vectors are rows, so you may need its transpose")
        self._step = Transform(np.block([[parts["F"], parts["C"]], [parts["B"], parts["D"]]]), name=name)
        self._initial = from_int(whole_number("the initial state", initial, 0, (1 << states) - 1), states)

    def __repr__(self) -> str:
        return f"<StateSpace {self._step.name}: {len(self._initial)} state bits>"

    def transform(self, bits: int) -> Transform:
        """The map from a frame of this many bits to all its outputs, or to its last state."""
        return Machine(self._step, self._initial).frame(bits)


class Machine:
    """`step` maps the state and then the inputs to the next state and then the outputs. It may be affine."""

    def __init__(self, step: Transform, initial: Bits) -> None:
        self.step, self.initial, self.name = step, initial, step.name
        self.states = len(initial)
        self.inputs, self.outputs = step.inputs - self.states, step.outputs - self.states

    @classmethod
    def of(cls, space: StateSpace) -> "Machine":
        return cls(space._step, space._initial)

    def _idle(self) -> Bits:
        """A step with no input, on the state and a last bit that is always 1."""
        rows = np.vstack([self.step.matrix[: self.states], self.step.offset])
        return np.insert(rows, self.states, np.arange(self.states + 1) == self.states, axis=1)

    def over(self, steps: int) -> "Machine":
        """The machine that takes this many steps at once."""
        states, inputs, outputs, idle = self.states, self.inputs, self.outputs, self._idle()
        limits.require_matrix(self.name, states + steps * inputs, states + steps * outputs)
        matrix = np.zeros((states + 1 + steps * inputs, states + steps * outputs), np.uint8)
        carried, injected = np.eye(states + 1, dtype=np.uint8), self.step.matrix[states:]
        responses = []  # of the outputs to an input, by its age
        for age in range(steps):
            moved = product(carried, idle)
            carried = moved[:, : states + 1]
            matrix[: states + 1, states + age * outputs :][:, :outputs] = moved[:, states + 1 :]
            matrix[states + 1 + (steps - 1 - age) * inputs :][:inputs, :states] = injected[:, :states]
            responses.append(injected[:, states:])
            injected = product(injected[:, :states], self.step.matrix[:states])
        matrix[: states + 1, :states], response = carried[:, :states], np.hstack(responses)
        for at in range(steps if outputs else 0):
            rows = matrix[states + 1 + at * inputs :][:inputs]
            rows[:, states + at * outputs :] = response[:, : (steps - at) * outputs]
        return Machine(Transform(np.delete(matrix, states, axis=0), matrix[states], name=self.name), self.initial)

    def frame(self, bits: int) -> Transform:
        if whole_number("the length of a frame", bits, 1) % self.inputs:
            raise InputError(f"{self.name} takes {self.inputs} bits a step; make the frame a multiple of that")
        whole = self.over(bits // self.inputs).step
        offset = whole.offset ^ product(self.initial, whole.matrix[: self.states])
        shown = slice(self.states, None) if self.outputs else slice(None)
        return Transform(whole.matrix[self.states :, shown], offset[shown], name=self.name)

    def undoing(self, steps: int) -> Transform | None:
        """What takes back this many steps with no input, if anything does."""
        forward = self.over(steps).step
        back = inverse(forward.matrix[: self.states, : self.states])
        return None if back is None else Transform(back, product(forward.offset[: self.states], back))
