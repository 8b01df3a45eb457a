"""The slow, obvious evaluator that the engine is tested against. It shares no logic with the product."""


def gate(kind, pins, threshold=0, table=0):
    if kind in ("and", "nand"):
        return int(all(pins) != (kind == "nand"))
    if kind in ("or", "nor"):
        return int(any(pins) != (kind == "nor"))
    if kind in ("xor", "xnor", "buf", "not"):
        return (sum(pins) + (kind in ("xnor", "not"))) % 2
    if kind == "mux":
        return pins[1] if pins[2] else pins[0]
    if kind == "lut":
        return table >> sum(bit << place for place, bit in enumerate(pins)) & 1
    if kind == "maj":
        return int(sum(pins) >= threshold)
    if kind == "vote":
        return pins[0] ^ (sum(vote != pins[0] for vote in pins[1:]) >= threshold)
    if kind == "flip":
        return pins[0] ^ (sum(pins[1:]) >= threshold)
    assert kind == "toss"
    if pins[2:].count(1) >= threshold:
        return 1 - pins[0]
    return pins[0] if pins[2:].count(0) >= threshold else pins[1]


def named_faults(circuit, faults):
    """A `damage` function for `evaluate`. Permanent faults act before those of one stage."""
    ordered = [(circuit.sites.number(x.gate), x) for x in sorted(faults, key=lambda x: x.stage is not None)]

    def damage(unit, stage, site, value):
        for number, fault in ordered:
            if number == circuit.sites.unit_start[unit] + site and fault.stage in (None, stage):
                value = {"stuck0": 0, "stuck1": 1, "invert": 1 - value}[fault.kind]
        return value

    return damage


def evaluate(circuit, vector, damage=lambda *place: place[-1], coins=None, cycles=1, watch=None):
    """The output bits for a list of input bits, stage by stage as the hardware runs."""
    width = circuit.input_width
    stream = [int(bit) for bit in vector] + [0] * (circuit.stages * width)
    banks = [[] if unit.initial is None else unit.initial.tolist() for unit in circuit.units]
    outputs = []
    for stage in range(cycles * circuit.stages):
        scheduled, before = stage % circuit.stages, list(banks)
        for number, unit in enumerate(circuit.units):
            if scheduled not in unit.stages:
                continue
            block, nets, links = unit.block, [0, 1], iter(unit.links)
            for port in block.ports:
                if port.role == "state":
                    nets += before[number][: port.width]
                elif port.role == "link":
                    nets += before[next(links)]
                elif port.role == "input":
                    nets += stream[stage * width + unit.input_offset :][: port.width]
                elif port.role == "coin":
                    nets += coins(number, stage)
                else:
                    row = unit.rom[scheduled - unit.stages.start].tolist()
                    nets += [row[bit // 8] >> bit % 8 & 1 for bit in range(port.width)]
            first = len(nets)
            for layer in block.layers:
                for i, pins in enumerate(layer.pins.tolist()):
                    table = 0 if layer.tables is None else int(layer.tables[i])
                    value = gate(layer.kind, [nets[pin] for pin in pins], layer.threshold, table)
                    nets.append(damage(number, stage, len(nets) - first, value))
            banks[number] = [
                damage(number, stage, len(nets) - first + i, nets[net]) if i < block.registers else nets[net]
                for i, net in enumerate(block.stored.tolist())
            ]
            if watch:
                watch(number, stage, nets, banks[number])
        if scheduled == circuit.stages - 1:
            outputs += [banks[-1][bit] for bit in circuit.output_bits.tolist()]
    return outputs


def clocked(netlist, stimulus, damage=lambda *place: place[-1]):
    """The outputs by cycle, and the last state. `damage(cycle, site, value)` meets a register as a cycle starts."""
    (unit,) = netlist.units
    block, state, outputs = unit.block, [] if unit.initial is None else unit.initial.tolist(), []
    gates = [
        (layer.kind, pins, layer.threshold, 0 if layer.tables is None else int(layer.tables[i]))
        for layer in block.layers
        for i, pins in enumerate(layer.pins.tolist())
    ]
    for cycle, inputs in enumerate([*stimulus, None]):
        state = [int(damage(cycle, len(gates) + i, bit)) for i, bit in enumerate(state)]
        if inputs is None:
            return outputs, state
        nets = [0, 1, *state, *map(int, inputs)]
        for site, (kind, pins, *setting) in enumerate(gates):
            nets.append(int(damage(cycle, site, gate(kind, [nets[pin] for pin in pins], *setting))))
        bank = [nets[net] for net in block.stored.tolist()]
        state = bank[: block.registers]
        outputs.append([bank[bit] for bit in netlist.output_bits.tolist()])
