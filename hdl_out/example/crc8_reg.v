// One register.
(* keep_hierarchy = "yes", keep = "true", dont_touch = "yes" *)
module crc8_reg #(parameter [0:0] INIT = 1'b0) (
    input wire clk,
    input wire init,
    input wire en,
    input wire a,
    output wire y
);
  (* preserve, dont_merge *) reg value;
  always @(posedge clk)
    if (init) value <= INIT;
    else if (en) value <= a;
  assign y = value;
endmodule
