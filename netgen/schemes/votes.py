"""Voting gates: how many votes change a bit, and what happens when neither side has that many."""

from dataclasses import dataclass

import numpy as np

from netgen.circuit.block import Block, Nets
from netgen.theory.density import votes_needed


@dataclass(frozen=True)
class Rule:
    tie: str = "keep"
    threshold: int | None = None

    def needed(self, votes: int) -> int:
        return votes_needed(votes, self.threshold)

    def tosses(self, votes: int) -> bool:
        return self.tie == "random" and 2 * self.needed(votes) > votes + 1

    def coins(self, block: Block, vote_counts: Nets) -> Nets:
        """A coin for each gate with these numbers of votes. The port exists only if one can be tossed."""
        if any(self.tosses(votes) for votes in np.unique(vote_counts).tolist()):
            return block.port("coin", "coin", vote_counts.size).reshape(vote_counts.shape)
        return np.zeros_like(vote_counts)

    def flip(self, block: Block, name: str, bits: Nets, checks: Nets, coins: Nets) -> Nets:
        """Invert each bit that has enough unsatisfied checks."""
        votes = checks.shape[1]
        kind, own = ("toss", [bits, coins]) if self.tosses(votes) else ("flip", [bits])
        return block.gates(name, kind, np.column_stack([*own, checks]), threshold=self.needed(votes))

    def elect(self, block: Block, name: str, bits: Nets, ballots: Nets, coins: Nets) -> Nets:
        """Replace each bit by the value that enough of its ballots have."""
        votes = ballots.shape[1]
        needed = self.needed(votes)
        if 2 * needed == votes + 1:
            return block.gates(name, "maj", ballots, threshold=needed)
        fallback = coins if self.tosses(votes) else bits
        return block.gates(name, "vote", np.column_stack([fallback, ballots]), threshold=needed)
