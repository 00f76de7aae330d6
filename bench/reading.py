"""Reading Verilog and VHDL of two sizes, as whole processes"""

import sys
import tempfile
from pathlib import Path

from ws2812_host.cli.terminal import table

from .process import run, shown

# Each stage is an adder and a register, of four bits.
_VERILOG = """module chain (input clk, input [3:0] a, output dout);
  wire [3:0] taps [0:{stages}];
  assign taps[0] = a;
  for (genvar n = 0; n < {stages}; n++) begin : stage
    reg [3:0] sum = 0;
    always @(posedge clk) sum <= taps[n] + a;
    assign taps[n + 1] = sum;
  end
  assign dout = taps[{stages}][3];
endmodule"""
_VHDL = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity chain is port (clk : in std_logic; a : in unsigned(3 downto 0); dout : out std_logic); end;
architecture rtl of chain is
  type words is array (0 to {stages}) of unsigned(3 downto 0);
  signal taps : words;
begin
  taps(0) <= a;
  stage : for n in 0 to {stages} - 1 generate
    taps(n + 1) <= taps(n) + a when rising_edge(clk);
  end generate;
  dout <= taps({stages})(3);
end;"""
_READ = "import sys, ws2812_boards; ws2812_boards.Verilog(sys.argv[1])"


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, text in ("chain.sv", _VERILOG), ("chain.vhd", _VHDL):
            path, row = Path(folder, name), [name]
            for cells in (2000, 20_000):
                path.write_text(text.format(stages=cells // 2))
                row.append(shown(run(sys.executable, "-c", _READ, path)))
            rows.append(row)
    table(["Read", "2,000 cells", "20,000 cells"], rows, right=(1, 2))
