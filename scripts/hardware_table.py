"""Place a CRC-32 under each scheme on an iCE40, and simulate what was mapped. Prints docs/hardware.md's table."""

import netgen
import sim

MATRIX, GROUP, TRIALS = "crc:CRC-32:64", 4, 2_000_000
FLIPS = sim.Flips(p=1e-5)


def main() -> None:
    print("| scheme | LUTs | flip-flops | block RAMs | MHz | every cell can fail | sequencer trusted |")
    print("| --- " * 7 + "|")
    for scheme in ("uncoded", "voting", "encoded-f"):
        circuit = netgen.build(MATRIX, scheme=scheme, group=GROUP)
        placed = sim.synthesize(circuit, "ice40")
        if not placed.passed:
            raise SystemExit(f"{scheme}: {placed.problems[0]}")
        trusting = sim.synthesize(circuit, "ice40", device=None, trust_control=True)
        rates = [sim.simulate(x.mapped, FLIPS, trials=TRIALS).ber for x in (placed, trusting)]
        sizes = (placed.area, placed.flip_flops, placed.cells_by_type.get("SB_RAM40_4K", 0))
        print(
            f"| {scheme} | {' | '.join(map(str, sizes))} | {placed.clock_mhz:.0f} | {rates[0]:.1e} | {rates[1]:.1e} |"
        )


if __name__ == "__main__":
    main()
