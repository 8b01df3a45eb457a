"""The table of schemes, and `build`, which takes a user's choices to one of them."""

import dataclasses
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from netgen.circuit.netlist import Circuit
from netgen.codes.code import Code
from netgen.formats.supply import read_supply
from netgen.parameters.options import Options
from netgen.schemes.embedding import code_copies
from netgen.schemes.encoded_f import encoded_f
from netgen.schemes.encoded_t import encoded_t
from netgen.schemes.encoded_v import encoded_v
from netgen.schemes.uncoded import uncoded
from netgen.schemes.voting import voting
from netgen.sources.maps_and_codes import read_code, read_matrix, sized_code
from netgen.support.errors import InputError, InputWarning, one_of
from netgen.support.files import PathLike
from netgen.theory.prediction import warn_of_collapse
from netgen.transforms.transform import Transform


@dataclasses.dataclass(frozen=True)
class Scheme:
    """`options` are those that it reads. `degrees` are those of its default code, if it has a code."""

    make: Callable[[Transform, Any, Options], Circuit]
    options: tuple[str, ...]
    degrees: tuple[int, int] | None = None
    spare_votes: int = 0  # how many of a bit's checks sit out each vote


_DECODER = ("tie", "threshold", "final_decoder", "max_fanin")
SCHEMES = {
    "encoded-f": Scheme(encoded_f, ("group", *_DECODER), (4, 8)),
    "encoded-t": Scheme(encoded_t, ("branch", "iterations", *_DECODER), (6, 12), spare_votes=1),
    "encoded-v": Scheme(encoded_v, ("group", *_DECODER, "p_tar", "theta", "alpha0", "supply"), (4, 8)),
    "voting": Scheme(voting, ("group", "copies", "tie", "final_decoder", "max_fanin")),
    "uncoded": Scheme(uncoded, ("group", "max_fanin")),
}


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def _check_code(code: Code, scheme: Scheme, options: Options) -> None:
    votes = int(code.bit_degrees.max()) - scheme.spare_votes
    if options.threshold is not None and options.threshold > votes:
        raise InputError(f"the threshold is {options.threshold}, but no bit has more than {votes} votes; lower it")
    if weak := int((code.bit_degrees < 3).sum()):
        _warn(f"{code.name}: {weak} of {code.n} bits are in fewer than 3 checks, too low a degree to protect them")


def _check_circuit(circuit: Circuit, options: Options) -> None:
    widest = max(layer.fan_in for block in circuit.blocks for layer in block.layers if not layer.reliable)
    if options.max_fanin is not None and widest > options.max_fanin:
        _warn(f"a MAJ gate has {widest} votes, over the fan-in limit of {options.max_fanin}; only XORs can be split")
    warn_of_collapse(circuit, None)


def build(
    matrix: Any,
    *,
    code: Any = None,
    scheme: str = "encoded-f",
    transpose: bool = False,
    lift: int | None = None,
    group: int = Options.group,
    copies: int = Options.copies,
    branch: int = Options.branch,
    iterations: int = Options.iterations,
    tie: str = Options.tie,
    threshold: int | None = None,
    final_decoder: bool = False,
    max_fanin: int | None = None,
    p_tar: float = Options.p_tar,
    theta: float = Options.theta,
    alpha0: float = Options.alpha0,
    supply: Sequence[float] | PathLike | None = None,
) -> Circuit:
    """A circuit that computes r = s·A. `matrix` and `code` are anything that `read_matrix` and `read_code` take.

    transpose, lift: as for those two.
    scheme: encoded-f, encoded-t, encoded-v, voting or uncoded.
    group: the paper's d_s. Each stage of a staged scheme takes `group - 1` input bits.
    copies: for voting.
    branch, iterations: the tree's d_T, and the Gallager-B iterations in each node.
    tie: an undecided vote lets the bit `keep` its value, or sets it at `random`.
    threshold: how many votes change a bit. The default is a majority.
    final_decoder: add fault-free decoding at the end.
    max_fanin: wider XORs become trees.
    p_tar, theta, alpha0: for encoded-v, the paper's supply ramp.
    supply: your own ramp instead, as a factor on the fault rates for each of the last stages, or a file of them.

    >>> build("random:2100x2000", code="regular:4,8:4000").operations
    {'and': 8400000, 'xor': 1800000, 'maj': 1200000, 'total': 11400000}
    """
    supply = read_supply(supply) if isinstance(supply, str | os.PathLike) else supply
    given, scheme = locals(), one_of("scheme", str(scheme).lower(), SCHEMES)
    chosen = SCHEMES[scheme]
    options = Options(**{field.name: given[field.name] for field in dataclasses.fields(Options)})
    changed = [name for name, default in vars(Options()).items() if getattr(options, name) != default]
    ignored = [name for name in changed if name not in chosen.options] + ["code"] * (
        code is not None and not chosen.degrees
    )
    if ignored:
        warnings.warn(f"the {scheme} scheme ignores {' and '.join(ignored)}", InputWarning, stacklevel=2)

    transform = read_matrix(matrix, transpose=transpose, lift=lift)
    recipe: dict[str, Any] = {"scheme": scheme, "matrix": transform.name}
    recipe |= {name: getattr(options, name) for name in chosen.options}
    found: Code | None = None
    if chosen.degrees:
        outputs = transform.outputs
        found = sized_code(*chosen.degrees, outputs) if code is None else read_code(code, lift=lift, outputs=outputs)
        recipe["code"] = {**found.summary(), "copies": code_copies(transform, found)}
        _check_code(found, chosen, options)
    circuit = chosen.make(transform, found, options)
    circuit.recipe.update(recipe)
    _check_circuit(circuit, options)
    return circuit
