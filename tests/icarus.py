"""Run a design's own source under Icarus, as the judge of what was imported from it."""

import subprocess
from pathlib import Path

import numpy as np

from netgen.support.bits import pack
from sim.engine.sweeping.sweep import Sweep


def _bench(name, top, circuit, cycles, force):
    pins = [
        f".\\{port.name} ("
        + ("clock" if not port.bits else "{" + ", ".join(f"{port.direction}s[{x}]" for x in port.bits[::-1]) + "}")
        + ")"
        for port in circuit.ports
    ]
    return f"""module {name};
  reg clock = {int(any(port.falling for port in circuit.ports))};
  reg [{circuit.inputs - 1}:0] given [0:{cycles - 1}], inputs;
  wire [{circuit.outputs - 1}:0] outputs;
  integer cycle;
  \\{top} dut ({", ".join(pins)});
  initial begin
    $readmemb("{name}.txt", given);
    for (cycle = 0; cycle < {cycles}; cycle = cycle + 1) begin
      #10 inputs = given[cycle];
      {force}
      #10 $display("{name} %b", outputs);
      clock = ~clock;
      #10 clock = ~clock;
    end
  end
endmodule
"""


def icarus_outputs(tool, sources, designs, flags=("-g2012",)):
    """For each (top, circuit, stimulus[, code to run in each cycle]): the outputs by cycle, with 2 for x or z."""
    names = [f"bench{number}" for number in range(len(designs))]
    text = ""
    for name, (top, circuit, stimulus, *force) in zip(names, designs, strict=True):
        Path(f"{name}.txt").write_text("".join("".join(map(str, row[::-1])) + "\n" for row in stimulus))
        text += _bench(name, top, circuit, len(stimulus), "".join(force))
    Path("benches.v").write_text(text)
    tops = [word for name in names for word in ("-s", name)]
    command = [tool("iverilog"), *flags, "-o", "benches.vvp", *tops, *map(str, sources), "benches.v"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-2000:]
    rows = {name: [] for name in names}
    for line in subprocess.run(
        [tool("vvp"), "-n", "benches.vvp"], capture_output=True, text=True, check=True
    ).stdout.splitlines():
        name, _, bits = line.partition(" ")
        rows.get(name, []).append([min(2, "01xz".index(bit)) for bit in bits[::-1]] if name in rows else [])
    return [np.array(rows[name]) for name in names]


def random_stimulus(circuit, cycles=40, seed=0):
    """Each input has its own density in some cycles, so that wide ANDs and long resets are both seen."""
    random = np.random.default_rng(seed)
    density = random.choice([0.5, 0.5, 0.1, 0.9], (cycles, 1))
    return (random.random((cycles, circuit.inputs)) < density).astype(np.uint8)


def our_outputs(circuit, stimulus):
    return Sweep(circuit, pack(stimulus)).outputs


def assert_equals_icarus(tool, sources, top, circuit, stimulus=None, flags=("-g2012",), known=0.5):
    """Where Icarus has x, we have a value of our choice. At least the share `known` must be compared."""
    stimulus = random_stimulus(circuit) if stimulus is None else stimulus
    (seen,) = icarus_outputs(tool, sources, [(top, circuit, stimulus)], flags)
    assert (seen < 2).mean() >= known
    assert np.argwhere((seen < 2) & (seen != our_outputs(circuit, stimulus))).tolist() == []
