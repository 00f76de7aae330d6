// Three LEDs in red, amber and green: the exported driver in a Verilog design.
//
//   ws2812 export driver --clock 12MHz -o ws2812_driver.v
//   iverilog -o traffic_light traffic_light_tb.v traffic_light.v ws2812_driver.v
//   vvp traffic_light
//   ws2812 check traffic_light.vcd --chip common

module traffic_light (
    input  clk,  // 12 MHz
    output dout
);
  reg  [ 1:0] led = 0;
  wire        ready;
  wire        last = led == 2;
  wire [23:0] colour = led == 0 ? 24'h200000 : led == 1 ? 24'h201000 : 24'h002000;

  always @(posedge clk) if (ready) led <= last ? 2'd0 : led + 2'd1;

  ws2812_driver driver (
      .clk(clk),
      .rst(1'b0),
      .i_valid(1'b1),
      .i_ready(ready),
      .i_data(colour),
      .i_last(last),
      .dout(dout),
      .underrun()
  );
endmodule
