"""Synthesise the export with Yosys, and check that its redundancy and its function survived."""

import dataclasses
import json
import re
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

from netgen.circuit.core import region_of
from netgen.circuit.netlist import Circuit
from netgen.formats.netlists.library import Library
from netgen.support import limits
from netgen.support.errors import InputError, InputWarning, one_of
from netgen.support.files import PathLike, read_text, write_folder
from netgen.support.notebook import Shown
from netgen.verilog.export import export_verilog, read_export
from netgen.verilog.flows import LIBERTY_FILE, TARGETS, synthesis_script
from sim.hdl.findings import examine
from sim.hdl.mapped import MappedDesign
from sim.hdl.tools import require_tool, yosys_command

_MOST_SITES = 1 << 20
_MOST_ROUTING_SECONDS = 600  # on a congested design nextpnr never gives up
_LIBERTIES = ("/usr/share/qflow/tech/osu018/osu018_stdcells.lib",)
_LUTS = r"LUT|CCU2C|^INV$|^\$lut$"
_PRODUCTS = ("yosys.log", "nextpnr.log", "placed.asc")


@dataclasses.dataclass(frozen=True)
class Synthesis(Shown):
    """What `synthesize` found. `area` is in LUTs for an FPGA, and in the library's unit for an ASIC.

    A gate or register is kept if its cell is still there, with the same function and wiring; in a hardened
    core, if its region is. `mapped` is the result as a circuit for `simulate`, in which each cell is a gate.

    `single_points` counts the cells outside the `boundary` whose failure alone changed a handshake or a result,
    or is None if a circuit from `build` was too large to try. Where T is 2 or more, `failing_sets` of
    `sets_tried` random sets of T cells did. `region_cells` lists each region's cells, for floorplanning.

    >>> import netgen, sim
    >>> result = sim.synthesize(netgen.build("random:4x2", scheme="voting", group=3), "ecp5")
    >>> result.passed, result.gates_kept, result.mapped.outputs
    (True, 24, 2)
    """

    _too_long = ("region_cells",)

    target: str
    cells: int
    cells_by_type: dict[str, int]
    area: float
    flip_flops: int
    clock_mhz: float | None
    gates_expected: int
    gates_kept: int
    registers_expected: int
    registers_kept: int
    equivalent: bool
    problems: list[str]
    mapped: Circuit = dataclasses.field(repr=False)
    single_points: int | None
    single_point_cells: list[str] = dataclasses.field(repr=False)
    boundary: list[str] = dataclasses.field(repr=False)
    sets_tried: int
    failing_sets: int
    region_cells: dict[str, list[str]] = dataclasses.field(repr=False)

    @property
    def passed(self) -> bool:
        return not self.problems

    def summary(self) -> dict[str, Any]:
        """What `encoded synth --json` prints."""
        return {"passed": self.passed, **{name: value for name, value in vars(self).items() if name != "mapped"}}


def _call(command: list[str], work: Path, seconds: int | None = None) -> str | None:
    """None on success, and otherwise the tool's first complaint."""
    try:
        done = subprocess.run(
            command, cwd=work, capture_output=True, text=True, errors="replace", timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        return f"it had not finished after {seconds} s"
    complaint = re.search(r".*ERROR.*", done.stderr + done.stdout)
    return None if done.returncode == 0 else complaint[0][:300] if complaint else f"exit status {done.returncode}"


def _yosys(work: Path, script: str, log: str) -> None:
    (work / "run.ys").write_text(script)
    if complaint := _call([*yosys_command(), "-q", "-l", log, "run.ys"], work):
        raise InputError(f"Yosys stopped ({complaint}); check the sources, and for an ASIC the Liberty file")


def _clock_rate(work: Path, netlist: str, device: str) -> float | None:
    chip, _, package = device.partition("-")
    try:
        command = [require_tool("nextpnr-ice40"), f"--{chip}", "--package", package, "--json", netlist, "--seed", "1"]
    except InputError as error:
        warnings.warn(f"no clock rate: {error}", InputWarning, stacklevel=3)
        return None
    outputs = ["--asc", "placed.asc", "--report", "report.json", "--log", "nextpnr.log", "--timing-allow-fail"]
    if complaint := _call(command + outputs, work, _MOST_ROUTING_SECONDS):
        message = f"no clock rate: the design was not placed on {device} ({complaint}); a smaller group needs less"
        warnings.warn(message, InputWarning, stacklevel=3)
        return None
    rates = [clock["achieved"] for clock in json.loads((work / "report.json").read_text())["fmax"].values()]
    return round(float(min(rates)), 2) if rates else None


def _liberty(liberty: PathLike | None, work: Path) -> Library:
    path = liberty or next(filter(lambda known: Path(known).is_file(), _LIBERTIES), None)
    if path is None:
        raise InputError("an ASIC needs --liberty FILE; `sudo apt-get install qflow-tech-osu018` gives a free library")
    text = read_text(path)
    (work / LIBERTY_FILE).write_text(text, "utf-8")
    return Library({str(path): text})


def _write_sources(circuit: Circuit, hdl: PathLike | None, work: Path, keep: bool) -> tuple[str, list[str]]:
    """Under names of our own, so that nothing from a manifest reaches the script."""
    folder = work / "export" if hdl is None else Path(hdl)
    manifest = export_verilog(circuit, folder) if hdl is None else read_export(folder, circuit)
    if manifest["instrumented"]:
        raise InputError(f"{folder}: this export is instrumented; export it again without --instrumented")
    names = [f"source{number}.v" for number in range(len(manifest["sources"]))]
    for name, source in zip(names, manifest["sources"], strict=True):
        text = read_text(folder / source)
        (work / name).write_text(text if keep else re.sub(r"\(\* (keep|preserve).*?\*\)", "", text), "utf-8")
    return manifest["top"], names


def synthesize(
    circuit: Circuit,
    target: str = "ice40",
    *,
    liberty: PathLike | None = None,
    device: str | None = "hx8k-ct256",
    hdl: PathLike | None = None,
    keep: bool = True,
    trust_control: bool = False,
    output: PathLike | None = None,
) -> Synthesis:
    """Map the circuit to ice40, ecp5, xilinx, lut4 or asic (with a `liberty` file), and read the result back.

    Every cell is then broken in turn. A hardened core passes only if no single one outside its boundary matters.

    device: the iCE40 chip and package to place and route on. None skips that.
    hdl: an export to use instead of a fresh one.
    keep: False strips the attributes that protect the redundancy, to show what is lost without them.
    trust_control: in `mapped`, the cells outside the netlist's own gates cannot fail.
    output: a folder for the mapped netlist, the placed design and the logs.

    >>> import netgen, sim
    >>> sim.synthesize(netgen.build("random:4x2", scheme="voting"), "ecp5", keep=False).passed
    False
    """
    one_of("target", target, TARGETS)
    if device is not None and not re.fullmatch(r"(lp|hx|up|u)\d+k?-[a-z0-9]+", device):
        raise InputError("the device must be an iCE40 chip and package, as hx8k-ct256 or up5k-sg48")
    if liberty is not None and target != "asic":
        raise InputError("a Liberty file is for the asic target; leave it out, or choose that target")
    if trust_control and circuit.core:
        raise InputError("a hardened core has no trusted sequencer; leave trust_control out")
    limits.require("the number of gates and registers", len(circuit.sites), _MOST_SITES, "synthesise a smaller circuit")
    with tempfile.TemporaryDirectory(prefix="encoded-") as temporary:
        work = Path(temporary)
        top, sources = _write_sources(circuit, hdl, work, keep)
        library = _liberty(liberty, work) if target == "asic" else Library()
        _yosys(work, synthesis_script(top, sources, target), "yosys.log")
        netlist = f"{top}_{target}.json"
        design = MappedDesign(json.loads((work / netlist).read_text())["modules"], library, top, trust_control)
        areas = re.findall(
            r"Chip area for (?:top )?module .*: ([\d.]+)", (work / "yosys.log").read_text(errors="replace")
        )
        clock = _clock_rate(work, netlist, device) if target == "ice40" and device else None
        regions: dict[str, list[str]] = {region: [] for region in circuit.regions}
        for cell in design.cell_names:
            regions.get(region_of(cell), []).append(cell)
        if output is not None:
            files = {name: (work / name).read_bytes() for name in (netlist, *_PRODUCTS) if (work / name).exists()}
            files |= {"regions.json": json.dumps(regions, indent=1).encode()} if regions else {}
            write_folder(
                Path(output), files, "synthesis.json", {"format": "encoded-synthesis", "version": 1, "top": top}
            )

    luts = sum(count * (1 + (kind == "CCU2C")) for kind, count in design.cells.items() if re.search(_LUTS, kind))
    recipe = {"mapped": circuit.recipe.get("scheme", "netlist"), "target": target, "trust_control": trust_control}
    found = examine(circuit, design, recipe)
    weak = found.weaknesses
    return Synthesis(
        target=target,
        cells=design.cells.total(),
        cells_by_type=dict(sorted(design.cells.items())),
        area=float(areas[-1]) if target == "asic" and areas else luts,
        flip_flops=design.flip_flops,
        clock_mhz=clock,
        gates_expected=found.gates_expected,
        gates_kept=found.gates_kept,
        registers_expected=circuit.registers,
        registers_kept=found.registers_kept,
        equivalent=found.equivalent,
        problems=found.problems,
        mapped=found.mapped,
        single_points=len(weak.single_points) if weak else None,
        single_point_cells=weak.single_points if weak else [],
        boundary=weak.boundary if weak else [],
        sets_tried=weak.sets_tried if weak else 0,
        failing_sets=len(weak.failing_sets) if weak else 0,
        region_cells=regions,
    )
