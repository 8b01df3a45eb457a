"""What the staged schemes share: one register bank to which each stage adds `group - 1` rows."""

import numpy as np

from netgen.circuit.block import Block, Nets
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.parameters.options import Options
from netgen.schemes.embedding import Embedding
from netgen.support import limits
from netgen.support.bits import pack
from netgen.transforms.transform import Transform


class Accumulator:
    """Declare any further ports on `block`, call `add_rows`, correct the sum, and `finish`."""

    def __init__(self, transform: Transform, embedding: Embedding, options: Options) -> None:
        self.transform, self.embedding, self.width = transform, embedding, options.group - 1
        self.block = Block("stage", max_fanin=options.max_fanin)
        self._word = self.block.port("state", "state", embedding.length)
        self._beat = self.block.port("s", "input", self.width)
        self._rows = self.block.port("rows", "rom", self.width * embedding.length).reshape(self.width, -1)

    def add_rows(self) -> Nets:
        products = [self.block.scale(f"product{j}", self._beat[j], self._rows[j]) for j in range(self.width)]
        return self.block.xor("sum", np.column_stack([self._word, *products]))

    def finish(self, word: Nets, least_stages: int = 1) -> Circuit:
        """Stages past the last input add zero rows."""
        self.block.store(word, probe="after the stage")
        inputs, embedding = self.transform.inputs, self.embedding
        stages = max(least_stages, -(-inputs // self.width))
        limits.require("the number of ROM bits", stages * self.width * embedding.length, 2 * limits.ROM_BITS)
        rows = np.zeros((stages * self.width, embedding.length), np.uint8)
        rows[:inputs] = embedding.rows
        rom = pack(rows.reshape(stages, -1))
        unit = Unit("stage", self.block, range(stages), rom=rom, initial=embedding.start)
        return Circuit((unit,), inputs, self.width, embedding.output_bits, self.transform)
