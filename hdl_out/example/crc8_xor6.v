// One XOR gate with 6 inputs.
(* keep_hierarchy = "yes", keep = "true", dont_touch = "yes" *)
module crc8_xor6 (
    input wire [5:0] a,
    output wire y
);
  (* keep = 1 *) reg value;
  always @* value = ^a;
  assign y = value;
endmodule
