// Yosys's techmap applies these before anything is optimised.

// Cell models ask whether an input floats. No net does here.
(* techmap_celltype = "$eqx" *)
module floating (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  input [A_WIDTH - 1:0] A;
  input [B_WIDTH - 1:0] B;
  output [Y_WIDTH - 1:0] Y;
  wire _TECHMAP_FAIL_ = !(_TECHMAP_CONSTMSK_B_ === 1'b1 && _TECHMAP_CONSTVAL_B_ === 1'bz);
  assign Y = 0;
endmodule

// Yosys takes a released pad for a level that it may choose, so its drivers are hidden from it.
(* techmap_celltype = "$tribuf" *)
module word_driver #(parameter WIDTH = 1) (input [WIDTH - 1:0] A, input EN, output [WIDTH - 1:0] Y);
  genvar n;
  for (n = 0; n < WIDTH; n = n + 1) ws2812_pad_driver driver (.A(A[n]), .EN(EN), .Y(Y[n]));
endmodule

(* techmap_celltype = "$_TBUF_" *)
module bit_driver (input A, E, output Y);
  ws2812_pad_driver driver (.A(A), .EN(E), .Y(Y));
endmodule

// What a latch holds depends on delays, so its value is known only while it is open.
(* techmap_celltype = "$dlatch" *)
module latch #(parameter WIDTH = 1, EN_POLARITY = 1) (input EN, input [WIDTH - 1:0] D, output [WIDTH - 1:0] Q);
  wire [WIDTH - 1:0] held;
  genvar n;
  for (n = 0; n < WIDTH; n = n + 1) a_latch closed (.O(held[n]));
  \$mux #(.WIDTH(WIDTH)) choice (.A(EN_POLARITY ? held : D), .B(EN_POLARITY ? D : held), .S(EN), .Y(Q));
endmodule

// With this, there is one kind of gate fewer to model.
(* techmap_celltype = "$_XNOR_" *)
module same (input A, B, output Y);
  wire differ;
  \$_XOR_ compare (.A(A), .B(B), .Y(differ));
  \$_NOT_ invert (.A(differ), .Y(Y));
endmodule
