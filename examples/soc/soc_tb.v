`timescale 1ns / 1ps

module soc_tb;
  reg clk = 0, rst = 1;
  wire dout;
  always #41.667 clk = ~clk;

  soc soc (.clk(clk), .rst(rst), .dout(dout));

  initial begin
    $dumpfile("soc.vcd");
    $dumpvars;
    #1000 rst = 0;
    #1_700_000 $finish;
  end
endmodule
