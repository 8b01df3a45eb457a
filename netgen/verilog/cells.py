"""The cells: one small module for each shape of gate, marked so that synthesis keeps every instance."""

from netgen.circuit.block import Layer
from netgen.circuit.kinds import KINDS
from netgen.verilog.syntax import bits, module

MASKS = ("flip", "stuck0", "stuck1")
REGISTER_CELL = "reg"
# Yosys reads keep_hierarchy and keep, Vivado keep_hierarchy and dont_touch, and Quartus those on the signal.
KEPT_MODULE = 'keep_hierarchy = "yes", keep = "true", dont_touch = "yes"'
_ON_WIRE = "(* keep = 1 *)"
KEPT_REGISTER = "(* preserve, dont_merge *)"


def cell_name(layer: Layer) -> str:
    return f"{layer.kind}{layer.fan_in}" + (f"_b{layer.threshold}" if layer.threshold else "")


def _faulty(value: str, instrumented: bool) -> str:
    return f"(({value} & ~stuck0) | stuck1) ^ flip" if instrumented else value


def _mask_ports(instrumented: bool) -> list[str]:
    return [f"input wire {mask}" for mask in MASKS] if instrumented else []


def _tally(name: str, votes: list[str], least: int) -> list[str]:
    """A count in unary, which maps to less logic than adders do. It is all ones once `least` votes are in."""
    lines, count = (
        [f"// Bit j of {name}N is set if more than j of the first N votes are {name}."],
        f"{least}'b0",
    )
    for number, vote in enumerate(votes, 1):
        raised = f"({count} << 1) | {least}'b1"
        lines.append(f"wire {bits(least)} {name}{number} = {vote} ? {raised} : {count};")
        count = f"{name}{number}"
    return [*lines, f"wire enough_{name} = &{count};"]


def gate_cell(top: str, layer: Layer, instrumented: bool) -> str:
    kind, pins = KINDS[layer.kind], layer.pins.shape[1]
    body = []
    for name, sign in (("ones", ""), ("zeros", "~")):
        if f"{{{name}}}" in kind.verilog:
            body += _tally(name, [f"{sign}a[{pin}]" for pin in range(kind.own_pins, pins)], layer.threshold)
    # A process waits until all its pins have settled. With `assign`, wide XORs multiply each other's
    # glitches, and Icarus takes four times as long.
    declared, driven = ("reg", "always @*") if layer.kind == "xor" and pins > 2 else ("wire", "assign")
    body += [
        f"{_ON_WIRE} {declared} value;",
        f"{driven} value = {kind.verilog.format(ones='enough_ones', zeros='enough_zeros')};",
        f"assign y = {_faulty('value', instrumented)};",
    ]
    votes = f", of which {layer.threshold} decide" if layer.threshold else ""
    return module(
        f"{top}_{cell_name(layer)}",
        f"One {layer.kind.upper()} gate with {layer.fan_in} {'votes' if votes else 'inputs'}{votes}.",
        [f"input wire {bits(pins)} a", *_mask_ports(instrumented), "output wire y"],
        body,
        parameter=f"{bits(1 << pins)} TABLE = 0" if layer.kind == "lut" else "",
        attributes=KEPT_MODULE,
    )


def register_cell(top: str, instrumented: bool) -> str:
    return module(
        f"{top}_{REGISTER_CELL}",
        "One register.",
        [
            *(f"input wire {pin}" for pin in ("clk", "init", "en", "a")),
            *_mask_ports(instrumented),
            "output wire y",
        ],
        [
            f"{KEPT_REGISTER} reg value;",
            "always @(posedge clk)",
            "  if (init) value <= INIT;",
            f"  else if (en) value <= {_faulty('a', instrumented)};",
            "assign y = value;",
        ],
        parameter="[0:0] INIT = 1'b0",
        attributes=KEPT_MODULE,
    )
