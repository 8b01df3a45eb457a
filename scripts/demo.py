"""Harden a streaming CRC-32, break each of its gates, write its Verilog, and compare the paper's schemes."""

import sys
import zlib
from typing import Any

from rich.console import Console
from rich.table import Table

import netgen
import sim

MESSAGE = b"Any gate of this circuit may fail, and yet the CRC comes right."
WIDTH, FLIPS, TRIALS = 128, sim.Flips(p=1e-4), 1_000_000
CORES: dict[str, dict[str, Any]] = {
    "none": {"tolerate": 0},
    "three copies (TMR)": {"scheme": "voting"},
    "coded": {"scheme": "encoded-f"},
}
SCHEMES: dict[str, dict[str, Any]] = {
    "ENCODED-F": {},
    "5 copies, as many gates": {"scheme": "voting", "copies": 5, "group": 4},
    "3 copies, as many operations": {"scheme": "voting", "group": 12},
}


def hardened_cores() -> Table:
    table = Table("protection", "4-input LUTs, estimated", "upsets tried", "failures", "outside the last vote")
    table.title = f"CRC-32 at {WIDTH} bits a clock"
    for label, choices in CORES.items():
        core = netgen.harden(stream="crc:CRC-32", width=WIDTH, **choices)
        if sim.run(core, MESSAGE) != zlib.crc32(MESSAGE) or not sim.prove(core).proved:
            sys.exit(f"the core with protection {label} is wrong")
        found = sim.upsets(core)
        inside = sum(module["failures"] for module in found.modules if module["name"] != "boundary")
        table.add_row(
            label, *(f"{x:,}" for x in (core.recipe["estimated_luts"], found.injections, found.failures, inside))
        )
    return table


def papers_schemes() -> Table:
    table = Table("scheme", "gates", "operations", "bit error rate", "trials that collapsed")
    table.title = f"CRC-32 of 64 bytes, every gate flipping at {FLIPS.p:g}, in {TRIALS:,} trials"
    for label, choices in SCHEMES.items():
        circuit = netgen.build("crc:CRC-32:64", **choices)
        result, costs = sim.simulate(circuit, FLIPS, trials=TRIALS), (circuit.gates, circuit.operations)
        table.add_row(label, *(f"{x['total']:,}" for x in costs), f"{result.ber:.1e}", f"{result.collapsed:,}")
    return table


def main() -> None:
    console = Console(highlight=False)
    console.print(hardened_cores())
    console.print("Each core gave zlib's CRC, and was proved right for every frame and stall.")
    core = netgen.harden(stream="crc:CRC-32", width=WIDTH)
    netgen.export_verilog(core, "hdl_out/crc32", top="crc32", axi_names=True)
    console.print(f"Wrote the smaller hardened one ({core.recipe['scheme']}) to hdl_out/crc32/.\n")
    console.print(papers_schemes())


if __name__ == "__main__":
    main()
