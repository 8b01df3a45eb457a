"""Protect a CRC-32, check it against zlib, compare the schemes under faults, and write Verilog."""

import sys
import zlib

from rich.console import Console
from rich.table import Table

import netgen
import sim

MESSAGE = b"Every gate of this circuit may fail, and yet the CRC comes right"
RATES = (1e-5, 1e-4)
TRIALS = 500_000


def main() -> None:
    console = Console(highlight=False)
    matrix, wanted = f"crc:CRC-32:{len(MESSAGE)}", zlib.crc32(MESSAGE)
    circuits = {scheme: netgen.build(matrix, scheme=scheme) for scheme in ("uncoded", "voting", "encoded-f")}
    console.print(f"zlib gives CRC-32 {wanted:#010x} for a message of {len(MESSAGE)} bytes.")

    table = Table("scheme", "CRC", "gates", title=f"Bit error rate in {TRIALS:,} trials, by gate flip probability")
    for p in RATES:
        table.add_column(f"p = {p:g}", justify="right")
    for scheme, circuit in circuits.items():
        found = sim.run(circuit, MESSAGE)
        if found != wanted:
            sys.exit(f"the {scheme} circuit gave {found:#010x}")
        rates = [sim.simulate(circuit, sim.Flips(p=p), trials=TRIALS, seed=1).ber for p in RATES]
        table.add_row(scheme, f"{found:#010x}", f"{circuit.gates['total']:,}", *(f"{rate:.1e}" for rate in rates))
    console.print(table)
    console.print("No scheme can beat p, the rate at which its own last gate fails.")

    manifest = netgen.export_verilog(circuits["encoded-f"], "hdl_out/crc32", top="crc32")
    console.print(f"Wrote the ENCODED-F circuit to hdl_out/crc32/, with top module {manifest['top']}.")


if __name__ == "__main__":
    main()
