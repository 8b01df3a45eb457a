"""Block RAMs that are never written, as Yosys maps a ROM to them: helper logic and an output register."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from netgen.circuit.kinds import LUT_INPUTS
from netgen.errors import quoted
from netgen.formats.netlists.cells import Instance
from netgen.formats.netlists.raw import CONSTANTS, HIGH, LOW, Flop


@dataclass(frozen=True)
class _Port:
    """`outputs` maps each data net to its content: the bit that it shows for a given address."""

    clock: str
    enables: list[str]
    reset: str
    address: list[str]
    outputs: dict[str, Callable[[int], int]]


def _content(part: Instance, names: Sequence[str], width: int) -> str:
    """All the bits of these parameters, lowest first."""
    values = (part.cell.parameters.get(name, 0) for name in names)
    return "".join(f"{int(x, 16) if isinstance(x, str) else x:0{width}b}"[::-1][:width] for x in values)


def _reader(content: str, place: Callable[[int], int]) -> Callable[[int], int]:
    return lambda address: int(content[place(address)])


def _ice40(part: Instance) -> _Port | None:
    if LOW not in (part.pin("WE", LOW), part.pin("WCLKE", HIGH)):
        return None
    content, span = _content(part, [f"INIT_{i:X}" for i in range(16)], 256), 1 << part.number("READ_MODE")
    shown = max(0, span // 2 - 1)  # in the narrow modes, one pin in each span carries data
    outputs = {
        net: _reader(content, lambda at, pin=pin: 16 * (at % 256) + pin - shown + at // 256)  # type: ignore[misc]
        for pin, net in enumerate(part.bus("RDATA"))
        if pin % span == shown
    }
    enables = [part.pin("RE", HIGH), part.pin("RCLKE", HIGH)]
    return _Port(part.pin("RCLK"), enables, LOW, part.bus("RADDR", 7 + span.bit_length()), outputs)


def _ecp5(part: Instance) -> _Port | None:
    side = "B" if part.pin("CEB", LOW) != LOW else "A"
    writes = (LOW not in (part.pin(f"WE{x}", LOW), part.pin(f"CE{x}", LOW)) for x in "AB")
    if any(writes) or part.text(f"REGMODE_{side}", "NOREG") != "NOREG":
        return None
    slots, width = _content(part, [f"INITVAL_{i:02X}" for i in range(64)], 320), part.number(f"DATA_WIDTH_{side}", 18)
    words = [slots[at : at + 18] for at in range(0, len(slots), 20)]
    content = "".join(word if width >= 9 else word[:8] + word[9:17] for word in words)
    pins = [f"DO{x}{i}" for x in ("AB" if width == 36 else side) for i in range(18)][:width]
    outputs = {part.out(pin): _reader(content, lambda at, i=i: at * width + i) for i, pin in enumerate(pins)}  # type: ignore[misc]
    address = [part.pin(f"AD{side}{i}", LOW) for i in range(width.bit_length() - 1, 14)]
    return _Port(part.pin(f"CLK{side}"), [part.pin(f"CE{side}")], part.pin(f"RST{side}", LOW), address, outputs)


def _xilinx(part: Instance) -> _Port | None:
    pins, is_large = part.cell.pins, part.cell.kind == "RAMB36E1"
    side = "A" if part.number("READ_WIDTH_A") else "B"
    names = (
        ("CLKARDCLK", "ENARDEN", "RSTRAMARSTRAM", "ADDRARDADDR")
        if side == "A"
        else ("CLKBWRCLK", "ENBWREN", "RSTRAMB", "ADDRBWRADDR")
    )
    if set(pins.get("WEA", []) + pins.get("WEBWE", [])) - {LOW} or part.number(f"DO{side}_REG"):
        return None
    width, sides = part.number(f"READ_WIDTH_{side}"), "AB" if part.text("RAM_MODE", "TDP") == "SDP" else side
    outputs: dict[str, Callable[[int], int]] = {}
    for suffix, count, rows in (("", width - width // 9, 64), ("P", width // 9, 8)):
        content = _content(part, [f"INIT{suffix}_{i:02X}" for i in range(rows << is_large)], 256)
        nets = [net for x in sides for net in pins.get(f"DO{suffix}{x}DO{suffix}", [])][:count]
        outputs |= {net: _reader(content, lambda at, i=i, n=count: at * n + i) for i, net in enumerate(nets)}  # type: ignore[misc]
    address = part.bus(names[3], 14 + is_large)[width.bit_length() - 1 :]
    return _Port(part.pin(names[0]), [part.pin(names[1])], part.pin(names[2], LOW), address, outputs)


_MODELS = {"SB_RAM40_4K": _ice40, "DP16KD": _ecp5, "RAMB18E1": _xilinx, "RAMB36E1": _xilinx}


def add_block_ram(part: Instance) -> bool:
    """False if it is not one."""
    if part.cell.kind not in _MODELS:
        return False
    raw, line, port = part.raw, part.line, _MODELS[part.cell.kind](part)
    if port is None or port.reset != LOW:
        raise raw.error(line, f"block RAM {quoted(part.cell.name)} is not a plain ROM; map it to logic first")
    live = [net for net in port.address if net not in CONSTANTS]
    addresses = [sum(1 << place for place, net in enumerate(port.address) if net == HIGH)]
    for place in (place for place, net in enumerate(port.address) if net not in CONSTANTS):
        addresses += [address | 1 << place for address in addresses]

    @functools.cache
    def logic(table: int, pins: int) -> str:
        if table in (0, (1 << (1 << pins)) - 1):
            return CONSTANTS[table & 1]
        if pins <= LUT_INPUTS:
            return raw.helper("lut", live[:pins], line, table)
        upper, lower = divmod(table, 1 << (1 << pins - 1))
        return raw.select(live[pins - 1], logic(upper, pins - 1), logic(lower, pins - 1), line)

    for number, (net, read) in enumerate(port.outputs.items()):
        data = logic(sum(read(address) << row for row, address in enumerate(addresses)), len(live))
        for enable in port.enables:
            data = raw.select(enable, data, net, line)
        raw.drive(net, Flop(f"{part.cell.name}.data[{number}]", data, line, port.clock))
    return True
