"""Gate and operation counts."""

from collections import Counter

from netgen.circuit.structure import Structure


def count(
    circuit: Structure, *, per_stage: bool = False, per_pin: bool = False, reliable: bool = False
) -> dict[str, int]:
    """Gates by family, with a total.

    `per_stage` counts a gate once for each stage in which it is active (the paper's operations), and
    `per_pin` weighs it by its fan-in (its effective operations). `reliable` counts the fault-free gates
    instead of the others.
    """
    uses: Counter = Counter()
    for unit in circuit.units:
        uses[unit.block] += len(unit.stages) if per_stage else 1
    totals = {"and": 0, "xor": 0, "maj": 0}
    for block, times in uses.items():
        for layer in block.layers:
            if layer.reliable == reliable:
                weight = times * (layer.fan_in if per_pin else 1)
                totals[layer.family] = totals.get(layer.family, 0) + weight * len(layer)
    return {**totals, "total": sum(totals.values())}
