"""The examples, run as their own comments say."""

import os
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT, frames_on, icarus, needs, picked, run, slow, ws2812
from ws2812 import chips
from ws2812_sim import read_waveforms

EXAMPLES = ROOT / "examples"


@slow
@needs("c++")
def test_the_chaser_moves_and_is_drawn():
    options = ["--design", f"{EXAMPLES}/chaser.py:Chaser", "--seconds", "60ms"]
    [line] = ws2812("sim", *options, "--preview", "a.gif", "--json").json["lines"]
    wires = [frame["wire"] for frame in line["frames"]]
    assert wires == ["00ff00" + "000000" * 7, "000000" + "00ff00" + "000000" * 6]
    assert line["verdict"] == "pass"
    assert Path("a.gif").stat().st_size


@slow
@needs("c++")
def test_the_button_changes_the_colour_and_its_press_is_in_the_dump():
    options = ["--design", f"{EXAMPLES}/button.py:Button", "--set", "button=1@10ms"]
    [line] = ws2812("sim", *options, "--vcd", "a.vcd", "--json").json["lines"]
    assert [line["frames"][n]["wire"] for n in (0, -2)] == ["002000" * 8, "200000" * 8]
    [button] = read_waveforms("a.vcd", signals=["button"])
    assert [round(button.seconds(edge), 6) for edge in button.edges] == [0.01]


@slow
def test_amaranths_own_build_works_with_the_tools_from_pip_and_none_on_the_path():
    run(sys.executable, EXAMPLES / "icebreaker_top.py", env={**os.environ, "PATH": os.defpath})
    assert b"\x7e\xaa\x99\x7e" in Path("build/top.bin").read_bytes()[:64]
    assert "set_io strip_0__io 4\n" in Path("build/top.pcf").read_text()


@needs("iverilog")
def test_the_verilog_example_passes_with_its_whole_hierarchy_dumped():
    assert ws2812("export", "driver", "--clock", "12MHz", "-o", "ws2812_driver.v").status == 0
    icarus(EXAMPLES / "traffic_light_tb.v", EXAMPLES / "traffic_light.v", "ws2812_driver.v")
    frames = {"traffic_light_tb.dout": ["002000102000200000"] * 2}
    assert picked("traffic_light.vcd", "--chip", "common") == ("pass", frames)


@slow
@needs("sh", "iverilog", "riscv64-unknown-elf-gcc")
def test_c_on_picorv32_shows_its_frames_and_the_line_is_found_among_the_cpus_signals():
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    run("sh", EXAMPLES / "soc/run.sh", env={**os.environ, "PATH": path})
    frames = ["80ff00" + "000010" * 3, "000008407f00" + "000008" * 2, "000004" * 2 + "203f00000004"]
    assert picked("soc.vcd") == ("pass", {"soc_tb.dout": frames})


LITEX_BENCH = """
`timescale 1ns / 1ps
module tb;
  reg clk = 0, rst = 1;
  always #41.667 clk = ~clk;
  wire ring, bar;
  soc soc (.clk(clk), .rst(rst), .ring(ring), .bar(bar));
  initial begin $dumpfile("litex.vcd"); $dumpvars(1, ring, bar); #1000 rst = 0; #1.1e6 $finish; end
endmodule
"""


@slow
@needs("iverilog", "riscv64-unknown-elf-gcc")
def test_firmware_finds_two_strips_in_a_litex_soc_and_gets_the_interrupt(monkeypatch):
    import pythondata_cpu_picorv32

    run(sys.executable, EXAMPLES / "litex_leds.py")
    assert [path.name for path in Path().iterdir()] == ["build"]
    flags = "-march=rv32i -mabi=ilp32 -O2 -Wall -Werror -ffreestanding -nostdlib -Ttext=0"
    include = "-Ibuild/litex/software/include"
    run("riscv64-unknown-elf-gcc", *flags.split(), include, EXAMPLES / "litex_leds.c")
    run("riscv64-unknown-elf-objcopy", "-O", "binary", "-j", ".text", "a.out", "firmware.bin")
    run(sys.executable, EXAMPLES / "litex_leds.py", "firmware.bin")

    monkeypatch.chdir("build/litex/gateware")
    Path("tb.v").write_text(LITEX_BENCH)
    cpu = pythondata_cpu_picorv32.data_file("picorv32.v")
    icarus("-s", "tb", "tb.v", "soc.v", "ws2812_ring.v", "ws2812_bar.v", cpu)
    ring, bar = read_waveforms("litex.vcd", signals=["ring", "bar"])
    assert frames_on(ring, chips.WS2812B) == [bytes.fromhex("201030ffa501")]
    assert frames_on(bar, chips.SK6812_RGBW) == [bytes.fromhex("00000000" * 2 + "22113344")]
    assert bar.seconds(bar.edges[0] - ring.edges[-1]) > 50e-6


@slow
def test_litex_refuses_a_name_twice_and_a_soc_with_no_build_folder():
    from litex.build.generic_platform import GenericPlatform
    from litex.soc.integration.soc_core import SoCMini
    from migen import Signal

    from ws2812_boards.litex import add_leds

    soc = SoCMini(GenericPlatform("", []), 12e6)
    add_leds(soc, Signal(2), pixels=2)
    for name, message in (("leds", "named leds already"), ("../up", "small letters")):
        with pytest.raises(ValueError, match=message):
            add_leds(soc, Signal(), name=name)
    with pytest.raises(ValueError, match="no build folder"):
        soc.finalize()
    assert not list(Path().iterdir())


@slow
def test_litex_keeps_the_boards_own_leds_and_the_header_lands_beside_mem_h():
    from litex.build.generic_platform import Pins
    from litex.build.sim import SimPlatform
    from litex.soc.integration.builder import Builder
    from litex.soc.integration.soc_core import SoCMini
    from migen import ClockDomain, Signal

    from ws2812_boards.litex import add_leds

    soc = SoCMini(SimPlatform("", [("sys_clk", 0, Pins(1))]), 12e6)
    soc.clock_domains.cd_sys, soc.leds = ClockDomain("sys"), Signal()
    add_leds(soc, Signal(), pixels=2)
    builder = Builder(soc, output_dir="out", software_dir="firmware", compile_software=False)
    soc.build = lambda **_: None  # The FPGA's tools have no part in this.
    builder.build(run=False)
    headers = {path.name for path in Path("firmware/include/generated").iterdir()}
    assert {"mem.h", "ws2812_strip.h"} <= headers
