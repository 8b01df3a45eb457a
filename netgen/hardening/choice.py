"""`harden`: from a user's choices to the cheapest core that keeps the promise."""

import dataclasses
import warnings
from typing import Any, Protocol

from netgen import limits
from netgen.circuit.core import Core
from netgen.circuit.framing import after_reset, framed
from netgen.circuit.netlist import Circuit
from netgen.errors import InputError, InputWarning, one_of, whole_number
from netgen.hardening.accumulator import Accumulator
from netgen.hardening.codes import correcting, short_codes
from netgen.hardening.fabric import Protection
from netgen.options import Options
from netgen.sources import read_code, read_matrix

SCHEMES = ("encoded-f", "voting")


class Plan(Protocol):
    """A core that can be drawn with any protection."""

    def estimate(self, protection: Protection) -> int:
        """Its size in 4-input LUTs."""

    def require_size(self, protection: Protection) -> None:
        """Refuse it if it is past a limit."""

    def draw(self, protection: Protection) -> Core: ...


def _describe(protection: Protection, estimate: int) -> dict[str, Any]:
    code = {"code": protection.code.code.name} if protection.code else {}
    return {"scheme": protection.scheme, **code, "estimated_luts": estimate}


def _choose(plan: Plan, voting: Protection, scheme: str | None, code: Any) -> tuple[Protection, dict[str, Any]]:
    """The protection to use, and what the recipe says of it and of the other scheme."""
    estimates = {voting: plan.estimate(voting)}
    if voting.tolerate and scheme != "voting":
        codes = short_codes(voting.tolerate) if code is None else [correcting(code, voting.tolerate)]
        coded = {x: plan.estimate(x) for x in (dataclasses.replace(voting, code=each) for each in codes)}
        cheapest = min(coded, key=coded.__getitem__)
        estimates[cheapest] = coded[cheapest]
    ranked = sorted(estimates, key=lambda x: (scheme not in (None, x.scheme), estimates[x]))
    recipe = _describe(ranked[0], estimates[ranked[0]])
    if ranked[0].code:
        recipe["code"] = {**ranked[0].code.code.summary(), "copies": 1}
    if len(ranked) > 1:
        recipe["alternative"] = _describe(ranked[1], estimates[ranked[1]])
    return ranked[0], recipe


def harden(
    matrix: Any,
    *,
    tolerate: int = 1,
    scheme: str | None = None,
    code: Any = None,
    group: int = Options.group,
    transpose: bool = False,
    lift: int | None = None,
    coded_outputs: bool = False,
    error_output: bool = False,
) -> Circuit:
    """A core that computes r = s·A, and in which any `tolerate` faults change no handshake and no result.

    Only the clock, the input pins and the boundary, which is the last vote before each output, are trusted.

    tolerate: the number of faulty cells or damaged regions. 0 gives the plain core.
    scheme: encoded-f or voting. The default is the smaller, and the recipe says what the other would cost.
    code: for encoded-f, anything that `read_code` takes. The default is the cheapest short code.
    group, transpose, lift: as for `build`.
    coded_outputs: give the outputs with their redundancy, so that there is no boundary.
    error_output: add the port `error`, which is high in the clock after a correction.

    >>> import sim, zlib
    >>> core = harden("crc:CRC-32:9", scheme="voting")
    >>> sim.run(core, b"123456789") == zlib.crc32(b"123456789"), core.regions
    (True, ('copy0', 'copy1', 'copy2', 'boundary'))
    """
    tolerate = whole_number("tolerate", tolerate, 0, limits.TOLERATE)
    if scheme is not None:
        one_of("scheme for a hardened core", scheme, SCHEMES)
    for name, flag in (("coded_outputs", coded_outputs), ("error_output", error_output)):
        if not isinstance(flag, bool):
            raise InputError(f"{name} is {flag!r}, but must be true or false")
        if flag and not tolerate:
            raise InputError(f"a core that tolerates 0 faults has no redundancy for {name}; leave one of them out")
    if code is not None and (scheme == "voting" or not tolerate):
        warnings.warn(f"{'voting' if tolerate else 'the plain core'} ignores the code", InputWarning, stacklevel=2)
        code = None

    transform = read_matrix(matrix, transpose=transpose, lift=lift)
    plan = Accumulator(transform, Options(group=group).group - 1)
    if code is not None:
        scheme, code = "encoded-f", read_code(code, lift=lift, outputs=transform.outputs)
    protection, chosen = _choose(plan, Protection(tolerate, None, coded_outputs, error_output), scheme, code)
    plan.require_size(protection)
    if protection.code:
        chosen["code"]["copies"] = -(-transform.outputs // protection.code.code.k)
    core = plan.draw(protection)
    recipe = {**chosen, "matrix": transform.name, "group": plan.width + 1, "tolerate": tolerate}
    recipe |= {"coded_outputs": coded_outputs, "error_output": error_output}
    return framed(dataclasses.replace(core, netlist=after_reset(core.netlist)), recipe)
