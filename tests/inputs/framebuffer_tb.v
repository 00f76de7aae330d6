// Four pixels into the exported frame buffer, with the whole hierarchy dumped.
`timescale 1ns/1ps
module tb;
  reg clk = 0; always #41.667 clk = !clk;
  reg [2:0] n = 0; wire ready, dout;
  ws2812_framebuffer dut(.clk(clk), .rst(1'b0), .i_valid(n < 4), .i_ready(ready), .i_data(24'h20a530 + n), .i_last(n == 3),
    .w_valid(1'b0), .w_index(2'b0), .w_data(24'b0), .show(1'b0), .discard(1'b0), .refresh(1'b0), .dout(dout));
  always @(posedge clk) if (ready && n < 4) n <= n + 1;
  initial begin $dumpfile("framebuffer.vcd"); $dumpvars; #900000 $finish; end
endmodule
