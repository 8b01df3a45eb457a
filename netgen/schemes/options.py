"""The choices that shape a circuit."""

from dataclasses import dataclass

from netgen import limits
from netgen.errors import one_of, whole_number

TIES = ("keep", "random")


@dataclass(frozen=True, kw_only=True)
class Options:
    """`netgen.build` documents each."""

    group: int = 8
    copies: int = 3
    tie: str = "keep"

    def __post_init__(self) -> None:
        whole_number("group", self.group, 2, limits.FAN_IN)
        whole_number("copies", self.copies, 1, 255)
        one_of("tie rule", self.tie, TIES)
