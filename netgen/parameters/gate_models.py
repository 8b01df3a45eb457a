"""The paper's two models of an unreliable gate. The theory and the simulator both take them."""

from dataclasses import dataclass, fields

from netgen.support.errors import one_of, probability

DEFECT_KINDS = ("stuck0", "stuck1", "invert")


@dataclass(frozen=True, kw_only=True)
class Flips:
    """Gate Model I: every use of a gate inverts its output with some probability.

    `p` is for each kind of gate that has no rate of its own. Registers fail only with `p_reg`.

    >>> Flips(p=1e-4, p_xor=1e-3).rate("maj")
    0.0001
    """

    p: float = 0.0
    p_and: float | None = None
    p_xor: float | None = None
    p_maj: float | None = None
    p_reg: float = 0.0

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            if getattr(self, name) is not None or name in ("p", "p_reg"):
                probability(name, getattr(self, name))

    def rate(self, family: str) -> float:
        own = getattr(self, f"p_{family}", None)
        return float(self.p if own is None else own)

    def scaled(self, factor: float) -> "Flips":
        """Every rate times `factor`, up to 1."""
        return Flips(**{name: min(1.0, p * factor) for name, p in vars(self).items() if p is not None})


@dataclass(frozen=True, kw_only=True)
class Defects:
    """Gate Model II: in each trial every gate is defective with probability `fraction`, and stays so.

    `kind` is stuck0, stuck1, invert, or mixed, which gives each defect one of the three at random.

    >>> Defects(fraction=1e-3, fraction_and=0, kind="stuck1").rate("xor")
    0.001
    """

    fraction: float = 0.0
    fraction_and: float | None = None
    fraction_xor: float | None = None
    fraction_maj: float | None = None
    kind: str = "mixed"

    def __post_init__(self) -> None:
        probability("the fraction of defects", self.fraction)
        for family in ("and", "xor", "maj"):
            if (own := getattr(self, f"fraction_{family}")) is not None:
                probability(f"the fraction of defective {family.upper()} gates", own)
        one_of("defect kind", self.kind, [*DEFECT_KINDS, "mixed"])

    def rate(self, family: str) -> float:
        own = getattr(self, f"fraction_{family}", None)
        return 0.0 if family == "reg" else float(self.fraction if own is None else own)
