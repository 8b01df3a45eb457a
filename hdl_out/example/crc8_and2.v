// One AND gate with 2 inputs.
(* keep_hierarchy = "yes", keep = "true", dont_touch = "yes" *)
module crc8_and2 (
    input wire [1:0] a,
    output wire y
);
  (* keep = 1 *) wire value;
  assign value = &a;
  assign y = value;
endmodule
