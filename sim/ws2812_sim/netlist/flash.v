// An SPI flash that starts in deep power-down, wakes on AB, and reads on 03. `cs` is active low.
module top (input cs, clk, copi, output reg cipo);
  (* nomem2reg *) reg [63:0] words [0:`WORDS - 1];
  initial words[0] = 1;  // flash.py gives the contents.
  reg awake = 0;
  reg [31:0] command = 0;
  reg [5:0] received = 0;
  reg [26:0] sent = 0;

  always @(posedge clk) begin
    if (!cs && !received[5]) command <= {command, copi};
    if (!cs && received == 7 && {command[6:0], copi} == 8'hab) awake <= 1;
  end
  always @(posedge clk, posedge cs)
    if (cs) {received, sent} <= 0;
    else if (received[5]) sent <= sent + 1;
    else received <= received + 1;

  wire [26:0] place = (command[23:0] - `START) * 8 + sent;
  wire is_reading = awake && received[5] && command[31:24] == 3 && place[26:6] < `WORDS;
  wire [63:0] word = words[place[26:6]] >> (place[5:0] ^ 7);
  always @(negedge clk) cipo <= is_reading && word[0];
endmodule
