// Engine.play for Icarus Verilog. engine.py describes it, and icarus.py the lines that go in and out.
module player;
  reg clk = 0;
  reg [63:0] stimulus = `INIT, triggered = 0, never_low = `CLOCKS;
  wire [`PROBE_BITS - 1:0] probe;
  wire [`SOURCE_BITS - 1:0] sources;
  top top (.clk(clk), .stimulus(stimulus), .probe(probe), .sources(sources) `TRIGGERS);

  // harness.py says why.
  integer round;
  task ripple;
    begin
      #1 never_low = never_low & sources;
      for (round = 0; round < `MAX_RIPPLE && (sources & ~never_low) != triggered; round++) begin
        triggered = sources & ~never_low;
        #1 never_low = never_low & sources;
      end
    end
  endtask

  reg [63:0] cycle = 0, outputs = 0, subcycles = 0, duration;
  integer steps;
  initial begin
    ripple;
    while ($fgetc(32'h8000_0000) != -1) begin
      steps = $fopen("steps.txt", "r");
      while ($fscanf(steps, "%h %h", stimulus, duration) == 2) begin
        ripple;
        repeat ((subcycles + duration) / `SUBCYCLES) begin
          clk = 1;
          ripple;
          clk = 0;
          ripple;
          if (probe !== outputs) $display("%0d %b", cycle, probe);
          outputs = probe;
          cycle = cycle + 1;
        end
        subcycles = (subcycles + duration) % `SUBCYCLES;
      end
      $fclose(steps);
      $display("done %0d", cycle);
      $fflush;
    end
    $finish;
  end
endmodule
