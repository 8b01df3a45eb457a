"""Print the table of streaming CRC-32 cores in docs/streams.md, and draw its plot."""

import re
import subprocess
import tempfile
from pathlib import Path

from hardware_table import checked, header, row
from matplotlib.figure import Figure

import netgen
import sim
from sim.hdl.tools import require_tool, yosys_command

WIDTHS = (8, 32, 64, 128, 256, 512)
SCHEMES = {"none": (0, "voting"), "voting": (1, "voting"), "coding": (1, "encoded-f")}
MEASURES = ("LUTs", "flip-flops", "MHz", "single points", "failing pairs, %")
PAIRS = 500_000
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "streams.png"
# A register on every port, so that paths through the ports count and few pins are needed.
HARNESS = """module harness(input clk, input serial, output reg [33:0] seen);
  reg [{width} + 3:0] given;
  wire [33:0] shown;
  always @(posedge clk) {{given, seen}} <= {{given[{width} + 2:0], serial, shown}};
  encoded_top core(.clk(clk), .rst(given[0]), .s_valid(given[1]), .s_last(given[2]), .r_ready(given[3]),
    .s_data(given[{width} + 3:4]), .s_ready(shown[32]), .r_valid(shown[33]), .r_data(shown[31:0]));
endmodule
"""


def clock_mhz(core: netgen.Circuit) -> int:
    """As estimated after placement, since the router does not finish on the widest cores."""
    with tempfile.TemporaryDirectory() as folder:
        sources = netgen.export_verilog(core, folder)["sources"]
        Path(folder, "harness.v").write_text(HARNESS.format(width=core.input_width))
        mapping = [*yosys_command(), "-p", "synth_ice40 -top harness -json mapped.json", "harness.v", *sources]
        placing = "--hx8k --package ct256 --json mapped.json --seed 1 --no-route --log placed.log"
        for command in (mapping, [require_tool("nextpnr-ice40"), *placing.split()]):
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return round(float(re.findall(r"Max frequency.*: ([\d.]+) MHz", Path(folder, "placed.log").read_text())[-1]))


def measure(core: netgen.Circuit) -> list[float]:
    found = checked(core, "lut4")
    pairs = sim.upsets(found.mapped, order=2, exclude="boundary.*", sample=PAIRS)
    share = round(100 * pairs.failures / pairs.injections, 1)
    return [found.area, found.flip_flops, clock_mhz(core), found.single_points or 0, share]


def plot(measured: dict[str, list[list[float]]]) -> None:
    figure = Figure((13, 3), layout="constrained")
    for place, (axes, title) in enumerate(zip(figure.subplots(1, len(MEASURES)), MEASURES, strict=True)):
        for (label, rows), style in zip(measured.items(), (":x", "--s", "-o"), strict=True):
            axes.plot(WIDTHS, [values[place] for values in rows], style, label=label, fillstyle="none")
        axes.set_xscale("log", base=2)
        axes.set_xticks(WIDTHS, map(str, WIDTHS))
        axes.set(title=title, xlabel="bits a clock")
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
    figure.axes[0].legend()
    figure.savefig(FIGURE, dpi=100)


if __name__ == "__main__":
    measured: dict[str, list[list[float]]] = {label: [] for label in SCHEMES}
    header("bits a clock", "scheme", *MEASURES)
    for width in WIDTHS:
        for label, (tolerate, scheme) in SCHEMES.items():
            core = netgen.harden(stream="crc:CRC-32", width=width, whole_words=True, tolerate=tolerate, scheme=scheme)
            measured[label].append(measure(core))
            code = f", `{core.recipe['code']['name']}`" if "code" in core.recipe else ""
            row(width, label + code, *measured[label][-1])
    plot(measured)
