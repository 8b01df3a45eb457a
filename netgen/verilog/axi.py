"""A wrapper that gives the streams the port names of AXI4-Stream."""

from typing import Any

from netgen.support.errors import InputError
from netgen.verilog.syntax import bits, instance, module, unused

_NAMES = {"s": "s_axis_t", "r": "m_axis_t"}


def axi_module(manifest: dict[str, Any]) -> str:
    """`tdata` is padded to whole bytes. A design that gives one result for a frame has `m_axis_tlast` high."""
    if manifest["instrumented"] or manifest.get("decodings") or "supply_levels" in manifest:
        raise InputError("AXI names fit no fault masks, coded outputs or supply levels; leave one of them out")
    widths = {"s_data": manifest["input_width"], "r_data": manifest["outputs"]}
    ports = {"clk": "clock", "rst": "input", "s_valid": "input", "s_ready": "output", "s_data": "input"}
    ports |= {"r_valid": "output", "r_ready": "input", "r_data": "output"}
    if "ports" in manifest:
        if not manifest["has_reset"]:
            raise InputError("a design with its own ports has no streams to rename; leave the AXI names out")
        widths = {port["name"]: port["width"] for port in manifest["ports"]}
        ports = {port["name"]: port["direction"] for port in manifest["ports"]}
    declared, body, connections = [], [], {}
    for name, direction in ports.items():
        side, _, signal = name.partition("_")
        outer, width = _NAMES[side] + signal if signal else name, widths.get(name, 1)
        padded = -(-width // 8) * 8 if signal == "data" else width
        span = f"{bits(padded)} " if signal in ("data", "keep") else ""
        declared.append(f"{'output' if direction == 'output' else 'input'} wire {span}{outer}")
        connections[name] = outer if padded == width else f"{outer}{bits(width)}"
        if padded > width:
            rest = f"{outer}[{padded - 1}:{width}]"
            body += [f"assign {rest} = {padded - width}'d0;"] if direction == "output" else unused([rest])
    if "r_last" not in ports:
        declared.append("output wire m_axis_tlast")
        body.append("assign m_axis_tlast = 1'b1;")
    top = manifest["top"]
    body.append(instance(top, "core", connections, tall=True))
    return module(f"{top}_axis", f"{top} with the port names of AXI4-Stream. It adds no logic.", declared, body)
