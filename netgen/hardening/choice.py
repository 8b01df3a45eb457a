"""`harden`: from a user's choices to the cheapest core that keeps the promise."""

import dataclasses
import warnings
from typing import Any, Protocol

import numpy as np

from netgen.circuit.framing import after_reset, viewed
from netgen.circuit.netlist import Circuit, Core
from netgen.hardening.accumulator import Accumulator
from netgen.hardening.codes import correcting, short_codes
from netgen.hardening.fabric import Protection
from netgen.hardening.imported import Imported
from netgen.hardening.streaming import Streaming
from netgen.parameters.options import Options
from netgen.sources.maps_and_codes import read_code, read_matrix
from netgen.sources.streams import read_stream
from netgen.support import limits
from netgen.support.errors import InputError, InputWarning, one_of, whole_number
from netgen.transforms.state_space import Machine
from netgen.transforms.transform import Transform

SCHEMES = ("encoded-f", "voting")
_OPTIONS = {
    "a matrix": ("group", "width", "transpose"),
    "a stream": ("width", "whole_words", "frame_bytes"),
    "an imported design": (),
}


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
    coded = []
    if voting.tolerate and scheme != "voting":
        codes = short_codes(voting.tolerate) if code is None else [correcting(code, voting.tolerate)]
        coded = [dataclasses.replace(voting, code=each) for each in codes]
    sizes, refusals = {}, []
    for protection in (*coded, voting):
        try:
            plan.require_size(protection)
            sizes[protection] = plan.estimate(protection)
        except InputError as error:
            refusals.append(error)
    if not any(scheme in (None, x.scheme) or not x.tolerate for x in sizes):
        raise refusals[0]
    cheapest = {x.scheme: x for x in sorted(sizes, key=sizes.__getitem__, reverse=True)}
    estimates = {x: sizes[x] for x in cheapest.values()}
    ranked = sorted(estimates, key=lambda x: (scheme not in (None, x.scheme), estimates[x]))
    recipe = _describe(ranked[0], estimates[ranked[0]])
    if ranked[0].code:
        recipe["code"] = {**ranked[0].code.code.summary(), "copies": 1}
    if len(ranked) > 1:
        recipe["alternative"] = _describe(ranked[1], estimates[ranked[1]])
    return ranked[0], recipe


def _staged(matrix: Any, width: int, transpose: bool, lift: int | None) -> tuple[Plan, int, dict[str, Any]]:
    """Each of these gives the plan, the bits of the widest word, and what the recipe says."""
    transform = read_matrix(matrix, transpose=transpose, lift=lift)
    recipe = {"matrix": transform.name, "group": width + 1}
    if width < transform.inputs:
        return Accumulator(transform, width), transform.outputs, recipe
    step = Transform(np.pad(transform.matrix, ((0, width - transform.inputs), (0, 0))), transform.offset)
    return Streaming(Machine(step, np.zeros(0, np.uint8)), width, False, transform), transform.outputs, recipe


def _streaming(stream: Any, width: Any, whole_words: bool, frame_bytes: int | None) -> tuple[Plan, int, dict[str, Any]]:
    machine, bits = read_stream(stream)
    if width is None:
        raise InputError("a stream needs its width in bits; give it, as --width 64")
    width = whole_number("the width", width, 1, limits.STREAM_WIDTH)
    plan = Streaming(machine, width, not whole_words, None)
    if frame_bytes is not None:
        bits = 8 * whole_number("the length of the frame", frame_bytes, 1)
        if machine.outputs or (whole_words and bits % width):
            raise InputError("that frame is not whole words, or the stream has a result for each beat; leave it out")
    elif not machine.outputs:
        bits = max(2 * width, bits - bits % width if whole_words else bits)
    plan.frame = None if machine.outputs else machine.frame(bits)
    recipe = {"stream": machine.name, "width": width, "whole_words": whole_words}
    return plan, machine.states, recipe


def harden(
    matrix: Any = None,
    *,
    stream: Any = None,
    width: int | None = None,
    whole_words: bool = False,
    frame_bytes: int | None = None,
    tolerate: int = 1,
    scheme: str | None = None,
    code: Any = None,
    group: int | None = None,
    transpose: bool = False,
    lift: int | None = None,
    lut_size: int = 4,
    coded_outputs: bool = False,
    error_output: bool = False,
) -> Circuit:
    """A core in which any `tolerate` faults change no handshake and no result.

    Only the clock, the input pins and the boundary, which is the last vote before each output, are trusted.

    matrix: what `read_matrix` takes, for r = s·A; or an imported design, which keeps its ports and its timing.
    stream: instead, a description such as `crc:CRC-32`, or a `StateSpace`. It takes `width` bits in every clock.
    whole_words: a stream has no `s_keep`. `frame_bytes` is the frame that `simulate` gives it.
    tolerate: the number of faulty cells or damaged regions. 0 gives the plain core.
    scheme: encoded-f or voting. The default is the smaller, and the recipe says what the other would cost.
    code: for encoded-f, anything that `read_code` takes. The default is the cheapest short code.
    group, transpose, lift: as for `build`. A matrix's `width` is group - 1; if that is all of it, there is no ROM.
    lut_size: the most inputs of a shared XOR. Give 2 for gates.
    coded_outputs: give the outputs with their redundancy, so that there is no boundary.
    error_output: add the port `error`, which is high in the clock after a correction.

    >>> import sim, zlib
    >>> core = harden("crc:CRC-32:9", scheme="voting")
    >>> sim.run(core, b"123456789") == zlib.crc32(b"123456789"), core.regions
    (True, ('copy0', 'copy1', 'copy2', 'boundary'))
    >>> sim.run(harden(stream="crc:CRC-32", width=32), b"any length") == zlib.crc32(b"any length")
    True
    """
    tolerate = whole_number("tolerate", tolerate, 0, limits.TOLERATE)
    if scheme is not None:
        scheme = one_of("scheme for a hardened core", str(scheme).lower(), SCHEMES)
    for name, flag in (("coded_outputs", coded_outputs), ("error_output", error_output)):
        if not isinstance(flag, bool):
            raise InputError(f"{name} is {flag!r}, but must be true or false")
        if flag and not tolerate:
            raise InputError(f"a core that tolerates 0 faults has no redundancy for {name}; leave one of them out")
    if code is not None and (scheme == "voting" or not tolerate):
        warnings.warn(f"{'voting' if tolerate else 'the plain core'} ignores the code", InputWarning, stacklevel=2)
        code = None

    if (matrix is None) == (stream is None):
        raise InputError("give exactly one of --matrix, --stream and an imported CIRCUIT")
    kind = "a stream" if matrix is None else "an imported design" if isinstance(matrix, Circuit) else "a matrix"
    given = {
        "width": width,
        "whole_words": whole_words,
        "frame_bytes": frame_bytes,
        "group": group,
        "transpose": transpose,
    }
    if stray := [name for name, value in given.items() if value and name not in _OPTIONS[kind]]:
        raise InputError(f"{stray[0]} does not apply to {kind}; leave it out")
    if group is not None and width is not None:
        raise InputError("a matrix's width is its group - 1; give one of the two")
    scheme = scheme if code is None else "encoded-f"

    plan: Plan
    if isinstance(matrix, Circuit):
        plan = imported = Imported(matrix, may_code=bool(tolerate) and scheme != "voting")
        if imported.obstacle and scheme:
            raise InputError(f"the design cannot be coded, since {imported.obstacle}; use --scheme voting")
        bits, recipe = max(matrix.registers, matrix.outputs), {"design": matrix.recipe.get("imported", "netlist")}
        if imported.obstacle:
            scheme, recipe["not_coded"] = "voting", imported.obstacle
    elif matrix is None:
        plan, bits, recipe = _streaming(stream, width, whole_words, frame_bytes)
    else:
        group = Options.group if group is None else group
        beat = Options(group=group if width is None else whole_number("the width", width, 1) + 1).group - 1
        plan, bits, recipe = _staged(matrix, beat, transpose, lift)
    voting = Protection(tolerate, None, coded_outputs, error_output, whole_number("the LUT size", lut_size, 2, 8))
    protection, chosen = _choose(
        plan, voting, scheme, code if code is None else read_code(code, lift=lift, outputs=bits)
    )
    if protection.code:
        chosen["code"]["copies"] = -(-bits // protection.code.code.k)
    core = plan.draw(protection)
    recipe = {**chosen, **recipe, "tolerate": tolerate, "coded_outputs": coded_outputs, "error_output": error_output}
    return viewed(dataclasses.replace(core, netlist=after_reset(core.netlist)) if core.has_reset else core, recipe)
