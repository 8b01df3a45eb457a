// One XOR gate with 5 inputs.
(* keep_hierarchy = "yes", keep = "true", dont_touch = "yes" *)
module crc8_xor5 (
    input wire [4:0] a,
    output wire y
);
  (* keep = 1 *) reg value;
  always @* value = ^a;
  assign y = value;
endmodule
