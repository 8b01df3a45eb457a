// Block stage: 169 gates and 26 registers, which q shows.
// The registers take their initial value on init, and are written on en.
module crc8_stage #(parameter [25:0] INIT = 0) (
    input wire clk,
    input wire init,
    input wire en,
    input wire [3:0] s,
    input wire [103:0] rows,
    output reg [25:0] q
);
  genvar i;
  wire state [0:25];

  wire product0_y [0:25];
  generate for (i = 0; i < 26; i = i + 1) begin : product0
    crc8_and2 g (.a({rows[i], s[0]}), .y(product0_y[i]));
  end endgenerate

  wire product1_y [0:25];
  generate for (i = 0; i < 26; i = i + 1) begin : product1
    crc8_and2 g (.a({rows[i + 26], s[1]}), .y(product1_y[i]));
  end endgenerate

  wire product2_y [0:25];
  generate for (i = 0; i < 26; i = i + 1) begin : product2
    crc8_and2 g (.a({rows[i + 52], s[2]}), .y(product2_y[i]));
  end endgenerate

  wire product3_y [0:25];
  generate for (i = 0; i < 26; i = i + 1) begin : product3
    crc8_and2 g (.a({rows[i + 78], s[3]}), .y(product3_y[i]));
  end endgenerate

  wire sum_y [0:25];
  generate for (i = 0; i < 26; i = i + 1) begin : sum
    crc8_xor5 g (.a({product3_y[i], product2_y[i], product1_y[i], product0_y[i], state[i]}), .y(sum_y[i]));
  end endgenerate

  wire check_y [0:12];
  crc8_xor6 \check[0]  (.a({sum_y[23], sum_y[18], sum_y[10], sum_y[8], sum_y[5], sum_y[3]}), .y(check_y[0]));
  crc8_xor6 \check[1]  (.a({sum_y[22], sum_y[20], sum_y[13], sum_y[11], sum_y[8], sum_y[0]}), .y(check_y[1]));
  crc8_xor6 \check[2]  (.a({sum_y[19], sum_y[18], sum_y[14], sum_y[13], sum_y[6], sum_y[1]}), .y(check_y[2]));
  crc8_xor6 \check[3]  (.a({sum_y[15], sum_y[14], sum_y[9], sum_y[4], sum_y[3], sum_y[0]}), .y(check_y[3]));
  crc8_xor6 \check[4]  (.a({sum_y[24], sum_y[17], sum_y[13], sum_y[5], sum_y[4], sum_y[2]}), .y(check_y[4]));
  crc8_xor6 \check[5]  (.a({sum_y[25], sum_y[24], sum_y[19], sum_y[15], sum_y[12], sum_y[8]}), .y(check_y[5]));
  crc8_xor6 \check[6]  (.a({sum_y[25], sum_y[23], sum_y[11], sum_y[7], sum_y[6], sum_y[4]}), .y(check_y[6]));
  crc8_xor6 \check[7]  (.a({sum_y[25], sum_y[22], sum_y[18], sum_y[16], sum_y[9], sum_y[2]}), .y(check_y[7]));
  crc8_xor6 \check[8]  (.a({sum_y[24], sum_y[20], sum_y[16], sum_y[14], sum_y[10], sum_y[7]}), .y(check_y[8]));
  crc8_xor6 \check[9]  (.a({sum_y[17], sum_y[12], sum_y[11], sum_y[10], sum_y[9], sum_y[1]}), .y(check_y[9]));
  crc8_xor6 \check[10]  (.a({sum_y[22], sum_y[21], sum_y[19], sum_y[17], sum_y[7], sum_y[3]}), .y(check_y[10]));
  crc8_xor6 \check[11]  (.a({sum_y[23], sum_y[21], sum_y[20], sum_y[15], sum_y[2], sum_y[1]}), .y(check_y[11]));
  crc8_xor6 \check[12]  (.a({sum_y[21], sum_y[16], sum_y[12], sum_y[6], sum_y[5], sum_y[0]}), .y(check_y[12]));

  wire vote_y [0:25];
  crc8_flip3_b2 \vote[0]  (.a({check_y[12], check_y[3], check_y[1], sum_y[0]}), .y(vote_y[0]));
  crc8_flip3_b2 \vote[1]  (.a({check_y[11], check_y[9], check_y[2], sum_y[1]}), .y(vote_y[1]));
  crc8_flip3_b2 \vote[2]  (.a({check_y[11], check_y[7], check_y[4], sum_y[2]}), .y(vote_y[2]));
  crc8_flip3_b2 \vote[3]  (.a({check_y[10], check_y[3], check_y[0], sum_y[3]}), .y(vote_y[3]));
  crc8_flip3_b2 \vote[4]  (.a({check_y[6], check_y[4], check_y[3], sum_y[4]}), .y(vote_y[4]));
  crc8_flip3_b2 \vote[5]  (.a({check_y[12], check_y[4], check_y[0], sum_y[5]}), .y(vote_y[5]));
  crc8_flip3_b2 \vote[6]  (.a({check_y[12], check_y[6], check_y[2], sum_y[6]}), .y(vote_y[6]));
  crc8_flip3_b2 \vote[7]  (.a({check_y[10], check_y[8], check_y[6], sum_y[7]}), .y(vote_y[7]));
  crc8_flip3_b2 \vote[8]  (.a({check_y[5], check_y[1], check_y[0], sum_y[8]}), .y(vote_y[8]));
  crc8_flip3_b2 \vote[9]  (.a({check_y[9], check_y[7], check_y[3], sum_y[9]}), .y(vote_y[9]));
  crc8_flip3_b2 \vote[10]  (.a({check_y[9], check_y[8], check_y[0], sum_y[10]}), .y(vote_y[10]));
  crc8_flip3_b2 \vote[11]  (.a({check_y[9], check_y[6], check_y[1], sum_y[11]}), .y(vote_y[11]));
  crc8_flip3_b2 \vote[12]  (.a({check_y[12], check_y[9], check_y[5], sum_y[12]}), .y(vote_y[12]));
  crc8_flip3_b2 \vote[13]  (.a({check_y[4], check_y[2], check_y[1], sum_y[13]}), .y(vote_y[13]));
  crc8_flip3_b2 \vote[14]  (.a({check_y[8], check_y[3], check_y[2], sum_y[14]}), .y(vote_y[14]));
  crc8_flip3_b2 \vote[15]  (.a({check_y[11], check_y[5], check_y[3], sum_y[15]}), .y(vote_y[15]));
  crc8_flip3_b2 \vote[16]  (.a({check_y[12], check_y[8], check_y[7], sum_y[16]}), .y(vote_y[16]));
  crc8_flip3_b2 \vote[17]  (.a({check_y[10], check_y[9], check_y[4], sum_y[17]}), .y(vote_y[17]));
  crc8_flip3_b2 \vote[18]  (.a({check_y[7], check_y[2], check_y[0], sum_y[18]}), .y(vote_y[18]));
  crc8_flip3_b2 \vote[19]  (.a({check_y[10], check_y[5], check_y[2], sum_y[19]}), .y(vote_y[19]));
  crc8_flip3_b2 \vote[20]  (.a({check_y[11], check_y[8], check_y[1], sum_y[20]}), .y(vote_y[20]));
  crc8_flip3_b2 \vote[21]  (.a({check_y[12], check_y[11], check_y[10], sum_y[21]}), .y(vote_y[21]));
  crc8_flip3_b2 \vote[22]  (.a({check_y[10], check_y[7], check_y[1], sum_y[22]}), .y(vote_y[22]));
  crc8_flip3_b2 \vote[23]  (.a({check_y[11], check_y[6], check_y[0], sum_y[23]}), .y(vote_y[23]));
  crc8_flip3_b2 \vote[24]  (.a({check_y[8], check_y[5], check_y[4], sum_y[24]}), .y(vote_y[24]));
  crc8_flip3_b2 \vote[25]  (.a({check_y[7], check_y[6], check_y[5], sum_y[25]}), .y(vote_y[25]));

  generate for (i = 0; i < 26; i = i + 1) begin : register
    crc8_reg #(.INIT(INIT[i])) g (.a(vote_y[i]), .clk(clk), .init(init), .en(en), .y(state[i]));
  end endgenerate
  generate for (i = 0; i < 26; i = i + 1) begin : q_from0
    wire value = state[i];
    always @* q[i] = value;
  end endgenerate
endmodule
