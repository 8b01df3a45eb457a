"""The trusted modules beside the gates: tables read by stage, and the source of tie bits."""

from netgen.verilog.syntax import bits, literal, module

_BLOCK_RAM_DEPTH = 16  # a shallower table would leave nearly all of a block RAM empty


def rom_module(name: str, comment: str, rows: dict[int, int], width: int, address_bits: int, *, ram: bool) -> str:
    """A case statement with a registered output: FPGA tools infer block RAM, and ASIC tools make logic."""
    style = '(* rom_style = "block" *) ' if ram and len(rows) >= _BLOCK_RAM_DEPTH else ""
    cases = [f"    {address_bits}'d{address}: row <= {literal(value, width)};" for address, value in rows.items()]
    return module(
        name,
        comment,
        ["input wire clk", f"input wire {bits(address_bits)} address", f"output reg {bits(width)} row"],
        [
            "always @(posedge clk)",
            f"  {style}case (address)",
            *cases,
            f"    default: row <= {literal(0, width)};",
            "  endcase",
        ],
    )


def coin_module(name: str, width: int) -> str:
    """Marsaglia's xorshift64 is an LFSR that renews all 64 of its bits in each cycle."""
    count = -(-width // 64)
    return module(
        name,
        f"{width} fresh tie bits in each cycle, from {count} xorshift64 LFSR(s).",
        ["input wire clk", "input wire rst", f"output wire {bits(width)} coins"],
        [
            "function [63:0] following;",
            "  input [63:0] x;",
            "  reg [63:0] y;",
            "  begin",
            "    y = x ^ (x << 13);",
            "    y = y ^ (y >> 7);",
            "    following = y ^ (y << 17);",
            "  end",
            "endfunction",
            "",
            f"reg {bits(64 * count)} lfsr;",
            "integer i;",
            "always @(posedge clk)",
            f"  for (i = 0; i < {count}; i = i + 1)",
            "    lfsr[64 * i +: 64] <= rst ? 64'h9e3779b97f4a7c15 * {SEED, i} : following(lfsr[64 * i +: 64]);",
            f"assign coins = lfsr{bits(width)};",
        ],
        parameter="[31:0] SEED = 1",
    )
