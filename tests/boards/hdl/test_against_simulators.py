"""A generated driver's pin is the same in our netlist as under a simulator, cycle by cycle.

`WS2812_SEEDS=200` tries that many designs in each language.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from tests.boards.hdl import generated
from tests.boards.hdl.generated import CYCLES
from tests.support import needs, run, slow
from ws2812 import InputError
from ws2812_boards import Verilog, elaborate

SEEDS = range(int(os.environ.get("WS2812_SEEDS", 8)))

VERILOG_BENCH = f"""module bench; reg clk = 0; wire dout; leds leds (.clk(clk), .dout(dout));
  initial begin
    repeat ({CYCLES}) begin #40 clk = 1; #40 clk = 0; $write("%b", dout); end
    $display; $finish;
  end
endmodule"""
VHDL_BENCH = f"""library ieee; use ieee.std_logic_1164.all; use std.textio.all;
entity bench is generic (LAST : natural := 0; FAST : boolean := false); end;
architecture a of bench is signal clk, dout : std_logic := '0'; begin
  leds : entity work.leds generic map (LAST, FAST) port map (clk, dout);
  process variable text : line; begin
    for n in 1 to {CYCLES} loop
      wait for 40 ns; clk <= '1'; wait for 40 ns; clk <= '0'; write(text, dout);
    end loop;
    writeline(output, text); wait;
  end process;
end;"""


def assert_same(design, printed):
    theirs = re.search(rf"(?m)^\w{{{CYCLES}}}$", printed)[0]
    line = elaborate(None, design, clock=12e6).simulate((CYCLES + 2) / 12e6, engine="wasm")["dout"]
    # The first rising edge comes one cycle in.
    times = (np.arange(CYCLES) + 1.25) / 12e6 / float(line.tick)
    ours = "".join(map(str, (np.searchsorted(line.edges, times) + line.initial) % 2))
    assert theirs.count("01") > 10
    differences = [cycle for cycle in range(CYCLES) if ours[cycle] != theirs[cycle]]
    assert differences[:5] == []


@needs("iverilog")
@pytest.mark.parametrize("seed", SEEDS)
def test_verilog_does_what_it_does_under_icarus(seed):
    path = generated.verilog(seed)
    Path("bench.v").write_text(VERILOG_BENCH)
    run("iverilog", "-g2012", "-o", "bench", path, "bench.v")
    assert_same(Verilog(path), run("vvp", "bench"))


@slow
@needs("verilator")
@pytest.mark.parametrize("seed", SEEDS[::8])
def test_an_interface_does_what_it_does_under_verilator(seed):
    """Icarus cannot pass an interface through a port, and Verilator mixes no `=` with `<=`."""
    while "own = own" in Path(path := generated.verilog(seed, interface=True)).read_text():
        seed += 1000
    Path("bench.v").write_text(VERILOG_BENCH)
    lenient = ["-Wno-fatal", "-Wno-lint", "-Wno-BLKANDNBLK"]
    run("verilator", "--binary", "-O0", *lenient, "--top", "bench", path, "bench.v")
    assert_same(Verilog(path), run("obj_dir/Vbench"))


@needs("ghdl")
@pytest.mark.parametrize("seed", SEEDS)
def test_vhdl_does_what_it_does_under_ghdl(seed):
    generics = generated.vhdl(seed)
    Path("bench.vhd").write_text(VHDL_BENCH)
    options = [f"-g{name}={value}" for name, value in generics.items()]
    printed = run("ghdl", "-c", "--std=08", "leds.vhd", "bench.vhd", "-r", "bench", *options)
    if re.search(r"real := [24]\.5", Path("leds.vhd").read_text()):
        with pytest.raises(InputError, match="halfway"):
            Verilog("leds.vhd", parameters=generics)
        return
    assert_same(Verilog("leds.vhd", parameters=generics), printed)
