// The constants that stage needs in each stage.
module crc8_stage_rom (
    input wire clk,
    input wire [1:0] address,
    output reg [103:0] row
);
  always @(posedge clk)
    case (address)
      2'd0: row <= 104'hfa104a3d69054e3140abce1095;
      2'd1: row <= 104'h8c904d84e805b93146ba3010d7;
      2'd2: row <= 104'ha302e1f2101c95a02386a8007;
      2'd3: row <= 104'h9c00625f0914773305820c40f0;
      default: row <= 104'h0;
    endcase
endmodule
