"""Arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option


def count(text: Any) -> int:
    """A whole number, also as 1e6 or 1_000_000."""
    try:
        return int(text) if str(text).lstrip("-").replace("_", "").isdecimal() else _whole(float(text))
    except (ValueError, OverflowError):
        raise BadParameter(f"{text!r} is not a whole number") from None


def _whole(number: float) -> int:
    if number != int(number):
        raise ValueError
    return int(number)


Plain = Annotated[bool, Option("--plain", help="Take no shortcut. The counts are the same.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]
CircuitFile = Annotated[Path, Argument(metavar="CIRCUIT", help="A file from `build`, `harden` or `import`.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Threads = Annotated[int | None, Option(help="Default: all cores. The result does not depend on it.")]
Cycles = Annotated[int | None, Option(help="Clock cycles in a trial of a design with flip-flops, or of a stimulus.")]
Stimulus = Annotated[Path | None, Option(metavar="FILE", help="The inputs in each cycle: VCD, FST or CSV.")]
Hold = Annotated[list[str] | None, Option(metavar="PORT=VALUE", help="An input that keeps one value.")]
Scope = Annotated[str | None, Option(help="Where the design is in the waveform, if that is not clear.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler on a trusted network.")]
Matrix = Annotated[
    str, Option(help="A file, random:LxK[:SEED], crc:NAME:BYTES, aes-mixcolumns, toeplitz:LxK[:SEED] or encoder:CODE.")
]
CODE_HELP = "A file, regular:DV,DC[:N[:SEED]], array:DV,DC[:PRIME], qc:DV,DC:Z[:SEED], complete:V, eg:S or pg:S."
Lift = Annotated[int | None, Option(metavar="Z", help="The block size, for a file that is a bare base matrix.")]
Transpose = Annotated[bool, Option("--transpose", help="The matrix has a row for each output: y = M·x.")]
FinalDecoder = Annotated[bool, Option("--final-decoder", help="Add fault-free decoding at the end.")]
MaxSeconds = Annotated[float, Option(help="The time limit.")]
EnergyName = Annotated[str, Option("--energy-model", help="exponential, polynomial or sub-exponential.")]
EnergyConstant = Annotated[float, Option("--energy-constant", help="The model's c.")]
EnergyTable = Annotated[Path | None, Option("--energy-table", help="Measured rows of ENERGY PROBABILITY instead.")]

FLIP_FLAGS = {
    "p": Annotated[float | None, Option("--p", help="Flip probability of every kind of gate.")],
    "p_and": Annotated[float | None, Option(help="Flip probability of AND gates.")],
    "p_xor": Annotated[float | None, Option(help="Flip probability of XOR gates.")],
    "p_maj": Annotated[float | None, Option(help="Flip probability of MAJ gates.")],
    "p_reg": Annotated[float | None, Option(help="Flip probability of registers, which --p leaves alone.")],
}
DEFECT_FLAGS = {
    "defects": Annotated[float | None, Option(help="Fraction of gates that are defective through a trial.")],
    "defects_and": Annotated[float | None, Option(help="The same, for AND gates.")],
    "defects_xor": Annotated[float | None, Option(help="The same, for XOR gates.")],
    "defects_maj": Annotated[float | None, Option(help="The same, for MAJ gates.")],
    "defect_kind": Annotated[str | None, Option(help="stuck0, stuck1, invert or mixed (the default).")],
}
LIST_FLAGS = {"faults": Annotated[Path | None, Option(help="A list of faulty gates: NAME KIND [STAGE] a line.")]}

Command = Callable[..., None]


def with_faults(*groups: dict[str, Any]) -> Callable[[Command], Command]:
    """Replace a command's `model` parameter by these groups of fault flags (default: all), and fill it in."""
    flags = {name: hint for group in groups or (FLIP_FLAGS, DEFECT_FLAGS, LIST_FLAGS) for name, hint in group.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_model(**given: Any) -> None:
            from sim.faults import model_from_flags

            model = model_from_flags({name: given.pop(name) for name in flags})
            command(model=model, **given)

        named = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, named, default=None, annotation=hint) for name, hint in flags.items()]
        parameters = []
        for own in inspect.signature(command).parameters.values():
            parameters += added if own.name == "model" else [own.replace(kind=named)]
        with_model.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_model.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_model

    return decorate


def keeping_inputs(command: Command) -> Command:
    """The command may not write over a file that it read."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        from netgen.support.files import guarding_inputs

        with guarding_inputs():
            command(**arguments)

    return guarded
