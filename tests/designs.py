"""Small hand-written designs, as a user would bring them."""

from pathlib import Path

import netgen

ACCUMULATOR = """module t(input clk, input rst, input d, output reg q);
  wire n;
  xor g(n, q, d);
  always @(posedge clk) if (rst) q <= 1'b0; else q <= n;
endmodule
"""

# `running` was left out of the triplication.
TMR_COUNTER = """module copy(input clk, input rst, input step, input [3:0] voted, output reg [3:0] q);
  always @(posedge clk) q <= rst ? 4'd0 : voted + step;
endmodule
module t(input clk, input rst, input enable, output [3:0] count, output error);
  wire [3:0] x, y, z;
  reg running;
  always @(posedge clk) running <= enable;
  copy a(clk, rst, running, count, x), b(clk, rst, running, count, y), c(clk, rst, running, count, z);
  assign count = x & y | x & z | y & z;
  assign error = x != y || y != z;
endmodule
"""


def imported(text, name="design.v"):
    Path(name).write_text(text)
    return netgen.import_netlist(name)
