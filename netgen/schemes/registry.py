"""The table of schemes, and `build`, which takes a user's choices to one of them."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

from netgen.circuit.netlist import Circuit
from netgen.codes.code import Code
from netgen.errors import InputWarning, one_of
from netgen.schemes.embedding import code_copies
from netgen.schemes.encoded_f import encoded_f
from netgen.schemes.options import Options
from netgen.schemes.uncoded import uncoded
from netgen.schemes.voting import voting
from netgen.sources import read_code, read_matrix, sized_code
from netgen.transforms.transform import Transform


@dataclasses.dataclass(frozen=True)
class Scheme:
    """`options` are those that it reads. `degrees` are those of its default code, if it has a code."""

    make: Callable[[Transform, Any, Options], Circuit]
    options: tuple[str, ...]
    degrees: tuple[int, int] | None = None


SCHEMES = {
    "encoded-f": Scheme(encoded_f, ("group", "tie"), (4, 8)),
    "voting": Scheme(voting, ("group", "copies", "tie")),
    "uncoded": Scheme(uncoded, ("group",)),
}


def build(
    matrix: Any,
    *,
    code: Any = None,
    scheme: str = "encoded-f",
    transpose: bool = False,
    group: int = 8,
    copies: int = 3,
    tie: str = "keep",
) -> Circuit:
    """A circuit that computes r = s·A.

    >>> build("random:2100x2000", code="regular:4,8:4000").operations
    {'and': 8400000, 'xor': 1800000, 'maj': 1200000, 'total': 11400000}
    """
    chosen = SCHEMES[one_of("scheme", scheme, SCHEMES)]
    options = Options(group=group, copies=copies, tie=tie)
    transform = read_matrix(matrix, transpose=transpose)
    recipe: dict[str, Any] = {"scheme": scheme, "matrix": transform.name}
    recipe |= {name: getattr(options, name) for name in chosen.options}
    found: Code | None = None
    if chosen.degrees:
        outputs = transform.outputs
        found = sized_code(*chosen.degrees, outputs) if code is None else read_code(code, outputs=outputs)
        recipe["code"] = {**found.summary(), "copies": code_copies(transform, found)}
    elif code is not None:
        warnings.warn(f"the {scheme} scheme ignores code", InputWarning, stacklevel=2)
    circuit = chosen.make(transform, found, options)
    circuit.recipe.update(recipe)
    return circuit
