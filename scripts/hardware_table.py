"""Print the two tables of staged cores in docs/hardware.md: one placed on an iCE40, and one in generic LUTs."""

from typing import Any

import netgen
import sim

CRC, GROUP, TRIALS = "crc:CRC-32:64", 4, 2_000_000
FLIPS = sim.Flips(p=1e-5)
RANDOM, RANDOM_GROUP = "random:256x120", 17


def row(*cells: Any) -> None:
    print("| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells) + " |", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def checked(circuit: netgen.Circuit, target: str) -> sim.Synthesis:
    result = sim.synthesize(circuit, target)
    if not result.passed:
        raise SystemExit(f"{circuit.recipe}: {result.problems[0]}")
    return result


def placed_crc() -> None:
    circuits = {
        "`harden`, T = 0": netgen.harden(CRC, group=GROUP, tolerate=0),
        "`harden`, voting": netgen.harden(CRC, group=GROUP, scheme="voting"),
        "`harden`, ENCODED-F, `complete:4`": netgen.harden(CRC, group=GROUP, code="complete:4"),
        "`harden`, ENCODED-F, default code": netgen.harden(CRC, group=GROUP, scheme="encoded-f"),
        "`harden`, voting, T = 2": netgen.harden(CRC, group=GROUP, scheme="voting", tolerate=2),
        "`harden`, ENCODED-F, T = 2": netgen.harden(CRC, group=GROUP, scheme="encoded-f", tolerate=2),
        "`build`, voting": netgen.build(CRC, group=GROUP, scheme="voting"),
        "`build`, ENCODED-F": netgen.build(CRC, group=GROUP),
    }
    header("core", "LUTs", "flip-flops", "block RAMs", "MHz", "single points", "boundary", "bit error rate")
    for label, circuit in circuits.items():
        found = checked(circuit, "ice40")
        sizes = (found.area, found.flip_flops, found.cells_by_type.get("SB_RAM40_4K", 0))
        rate = sim.simulate(found.mapped, FLIPS, trials=TRIALS).ber
        row(label, *sizes, f"{found.clock_mhz:.0f}", found.single_points, len(found.boundary), f"{rate:.1e}")


def generic_luts() -> None:
    header("T", "scheme", "LUTs", "of voting", "estimated", "flip-flops", "single points", "boundary")
    for tolerate, schemes in ((0, ["voting"]), (1, ["voting", "encoded-f"]), (2, ["voting", "encoded-f"])):
        areas = []
        for scheme in schemes:
            circuit = netgen.harden(RANDOM, group=RANDOM_GROUP, tolerate=tolerate, scheme=scheme)
            found, recipe = checked(circuit, "lut4"), circuit.recipe
            areas.append(found.area)
            label = recipe["scheme"] + (f", `{recipe['code']['name']}`" if "code" in recipe else "")
            ratio = f"{found.area / areas[0]:.2f}" if "code" in recipe else ""
            sizes = (found.area, ratio, recipe["estimated_luts"], found.flip_flops)
            row(tolerate, label, *sizes, found.single_points, len(found.boundary))


if __name__ == "__main__":
    placed_crc()
    print()
    generic_luts()
