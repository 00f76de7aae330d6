`timescale 1ns / 1ps

module traffic_light_tb;
  reg  clk = 0;
  wire dout;
  always #41.667 clk = ~clk;

  traffic_light design_under_test (.clk(clk), .dout(dout));

  initial begin
    $dumpfile("traffic_light.vcd");
    $dumpvars;
    #1_000_000 $finish;
  end
endmodule
