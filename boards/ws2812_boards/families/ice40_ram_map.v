// A techmap from the block that Yosys's memory_libmap chooses to an iCE40's SB_RAM40_4K.
//
// It makes the same cells as Yosys's own map, and a test holds that. Yosys's map reorders the
// contents one bit at a time, which takes almost a second for each block. This one moves all at once.
(* techmap_celltype = "$__ICE40_RAM4K_" *)
module ws2812_block_ram #(
  parameter [4095:0] INIT = 0,
  parameter OPTION_HAS_BE = 1, PORT_W_WR_BE_WIDTH = 16,
  parameter PORT_R_WIDTH = 16, PORT_W_WIDTH = 16, PORT_R_CLK_POL = 1, PORT_W_CLK_POL = 1
) (
  input PORT_R_CLK, PORT_R_RD_EN, PORT_W_CLK, PORT_W_WR_EN,
  input [10:0] PORT_R_ADDR, PORT_W_ADDR,
  output [PORT_R_WIDTH - 1:0] PORT_R_RD_DATA,
  input [PORT_W_WIDTH - 1:0] PORT_W_WR_DATA,
  input [15:0] PORT_W_WR_BE
);
  // Bit n of a word is on the data pin whose number is n with its four binary digits reversed.
  // Words of four bits are one pin higher than that, and words of two bits three pins.
  function integer data_pin(input integer width, input [3:0] n);
    data_pin = {n[0], n[1], n[2], n[3]} + (width == 2 ? 3 : width == 4);
  endfunction

  // The contents need the same reversal in each row of 16 bits: digits 0 and 3 swap, then 1 and 2.
  localparam [4095:0] OUTER = (INIT ^ INIT >> 7) & {256{16'h00aa}};
  localparam [4095:0] HALFWAY = INIT ^ OUTER ^ OUTER << 7;
  localparam [4095:0] INNER = (HALFWAY ^ HALFWAY >> 2) & {256{16'h0c0c}};
  localparam [4095:0] ROWS = HALFWAY ^ INNER ^ INNER << 2;

  // The digits of an address that pick a part of a row go on top, reversed too.
  wire [10:0] RADDR = {PORT_R_ADDR[0], PORT_R_ADDR[1], PORT_R_ADDR[2], PORT_R_ADDR[10:3]};
  wire [10:0] WADDR = {PORT_W_ADDR[0], PORT_W_ADDR[1], PORT_W_ADDR[2], PORT_W_ADDR[10:3]};
  wire [15:0] RDATA, WDATA, MASK;

  genvar n;
  for (n = 0; n < PORT_R_WIDTH; n = n + 1) assign PORT_R_RD_DATA[n] = RDATA[data_pin(PORT_R_WIDTH, n)];
  for (n = 0; n < PORT_W_WIDTH; n = n + 1) assign WDATA[data_pin(PORT_W_WIDTH, n)] = PORT_W_WR_DATA[n];
  if (PORT_W_WIDTH == 16) begin
    wire [15:0] enables;
    for (n = 0; n < 16; n = n + 1) assign enables[data_pin(16, n)] = PORT_W_WR_BE[n];
    assign MASK = ~enables;
  end

  localparam [1:0] READ_MODE = 4 - $clog2(PORT_R_WIDTH), WRITE_MODE = 4 - $clog2(PORT_W_WIDTH);

`define BLOCK(kind, read_clock, write_clock) \
  kind #( \
    .READ_MODE(READ_MODE), .WRITE_MODE(WRITE_MODE), \
    .INIT_0(ROWS[0 * 256 +: 256]), .INIT_1(ROWS[1 * 256 +: 256]), .INIT_2(ROWS[2 * 256 +: 256]), \
    .INIT_3(ROWS[3 * 256 +: 256]), .INIT_4(ROWS[4 * 256 +: 256]), .INIT_5(ROWS[5 * 256 +: 256]), \
    .INIT_6(ROWS[6 * 256 +: 256]), .INIT_7(ROWS[7 * 256 +: 256]), .INIT_8(ROWS[8 * 256 +: 256]), \
    .INIT_9(ROWS[9 * 256 +: 256]), .INIT_A(ROWS[10 * 256 +: 256]), .INIT_B(ROWS[11 * 256 +: 256]), \
    .INIT_C(ROWS[12 * 256 +: 256]), .INIT_D(ROWS[13 * 256 +: 256]), .INIT_E(ROWS[14 * 256 +: 256]), \
    .INIT_F(ROWS[15 * 256 +: 256]) \
  ) _TECHMAP_REPLACE_ ( \
    .read_clock(PORT_R_CLK), .RCLKE(PORT_R_RD_EN), .RE(1'b1), .RADDR(RADDR), .RDATA(RDATA), \
    .write_clock(PORT_W_CLK), .WCLKE(PORT_W_WR_EN), .WE(1'b1), .WADDR(WADDR), .WDATA(WDATA), \
    .MASK(MASK) \
  );

  case ({PORT_R_CLK_POL == 0, PORT_W_CLK_POL == 0})
    2'b00: `BLOCK(SB_RAM40_4K, RCLK, WCLK)
    2'b01: `BLOCK(SB_RAM40_4KNW, RCLK, WCLKN)
    2'b10: `BLOCK(SB_RAM40_4KNR, RCLKN, WCLK)
    2'b11: `BLOCK(SB_RAM40_4KNRNW, RCLKN, WCLKN)
  endcase
endmodule
