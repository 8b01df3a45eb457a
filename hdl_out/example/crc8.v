// Module crc8 computes r = s*A ^ b over GF(2), from 16 input bits to 8 output bits.
// Made by encoded-circuits with: scheme encoded-f, matrix crc:CRC-8:2, group 5, tie keep
// Code: regular:3,6:26:0
// Cost: 169 gates, 26 registers, 4 stage(s).
//
// A vector is 4 beat(s), and s_data[j] of beat b is s[4*b + j]. r_data[i] is r[i].
// Both streams follow the AXI4-Stream handshake. rst is synchronous and active high.
module crc8 (
    input wire clk,
    input wire rst,
    input wire s_valid,
    output wire s_ready,
    input wire [3:0] s_data,
    output wire r_valid,
    input wire r_ready,
    output wire [7:0] r_data
);
  reg [1:0] now;  // the stage that runs next
  reg done;
  wire last = now == 2'd3;
  assign s_ready = !rst && !done;
  wire step = !done && s_valid;
  wire restart = rst || (done && r_ready);
  // Tables are read a cycle ahead, at this address.
  wire [1:0] upcoming = rst || (step && last) ? 2'd0 : step ? now + 2'd1 : now;
  assign r_valid = done && !rst;
  always @(posedge clk) begin
    now <= upcoming;
    done <= !restart && (done || (step && last));
  end

  wire [25:0] stage_q;
  wire [103:0] stage_row;
  crc8_stage_rom stage_rom (.clk(clk), .address(upcoming), .row(stage_row));
  crc8_stage #(.INIT(26'h0)) stage (
      .clk(clk),
      .init(restart),
      .en(step),
      .s(s_data[3:0]),
      .rows(stage_row),
      .q(stage_q));

  assign r_data = {stage_q[8], stage_q[6:0]};
  wire unused = &{1'b0, stage_q[25:9], stage_q[7]};
endmodule
