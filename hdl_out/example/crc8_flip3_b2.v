// One FLIP gate with 3 votes, of which 2 decide.
(* keep_hierarchy = "yes", keep = "true", dont_touch = "yes" *)
module crc8_flip3_b2 (
    input wire [3:0] a,
    output wire y
);
  // Bit j of onesN is set if more than j of the first N votes are ones.
  wire [1:0] ones1 = a[1] ? (2'b0 << 1) | 2'b1 : 2'b0;
  wire [1:0] ones2 = a[2] ? (ones1 << 1) | 2'b1 : ones1;
  wire [1:0] ones3 = a[3] ? (ones2 << 1) | 2'b1 : ones2;
  wire enough_ones = &ones3;
  (* keep = 1 *) wire value;
  assign value = a[0] ^ enough_ones;
  assign y = value;
endmodule
