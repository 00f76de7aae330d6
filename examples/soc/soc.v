// PicoRV32, 1 KiB of memory at 0, and the LED peripheral at 0x1000_0000.
module soc (
    input  clk,  // 12 MHz
    input  rst,
    output dout
);
  wire [31:0] adr, dat_w, leds_dat_r;
  wire [3:0] sel;
  wire cyc, stb, we, leds_ack;
  wire is_leds = adr[28];

  reg [7:0] memory[0:1023];
  reg [31:0] memory_dat_r;
  reg memory_ack = 0;
  integer n;
  initial $readmemh("firmware.hex", memory);
  always @(posedge clk) begin
    memory_ack <= cyc && stb && !is_leds && !memory_ack;
    for (n = 0; n < 4; n = n + 1) begin
      memory_dat_r[8*n+:8] <= memory[{adr[9:2], n[1:0]}];
      if (memory_ack && we && sel[n]) memory[{adr[9:2], n[1:0]}] <= dat_w[8*n+:8];
    end
  end

  picorv32_wb cpu (
      .wb_clk_i (clk),
      .wb_rst_i (rst),
      .wbm_adr_o(adr),
      .wbm_dat_o(dat_w),
      .wbm_dat_i(is_leds ? leds_dat_r : memory_dat_r),
      .wbm_sel_o(sel),
      .wbm_cyc_o(cyc),
      .wbm_stb_o(stb),
      .wbm_we_o (we),
      .wbm_ack_i(leds_ack || memory_ack)
  );

  ws2812_wishbone leds (
      .clk(clk),
      .rst(rst),
      .wb_adr(adr[6:2]),  // The CPU counts bytes, and the peripheral words.
      .wb_dat_w(dat_w),
      .wb_dat_r(leds_dat_r),
      .wb_sel(sel),
      .wb_cyc(cyc && is_leds),
      .wb_stb(stb),
      .wb_we(we),
      .wb_ack(leds_ack),
      .irq(),
      .dout(dout)
  );
endmodule
