"""What real boards, tools and hosts need."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import TIMING, needs, run, slow, ws2812
from tests.verilog import driver, saved, simulated
from ws2812 import Transmitter
from ws2812_boards import Strips, elaborate, export_verilog, find_board, ready_made
from ws2812_boards.flow import pip_toolchain
from ws2812_boards.flow.program import program
from ws2812_sim.tools import MissingToolError, command_line


def test_on_windows_a_missing_programmer_is_named_and_commands_have_double_quotes(monkeypatch):
    def start(self, args, *_, **__):
        self._child_created = False
        raise FileNotFoundError(2, "The system cannot find the file specified")

    Path("top.bin").touch()
    monkeypatch.setattr(subprocess.Popen, "__init__", start)
    with pytest.raises(MissingToolError, match="iceprog is not installed; install IceStorm"):
        program(find_board("icebreaker"), Path("top.bin"))
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["-f", r"my leds\top.fs"]) == r'-f "my leds\top.fs"'


def test_a_32_bit_arm_system_is_told_why_it_cannot_build(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "armv7l")
    monkeypatch.setattr(sys, "maxsize", 2**31 - 1)
    assert "does not run on a 32-bit ARM system" in ws2812("build", "icebreaker").error


@slow
@pytest.mark.parametrize(("baud", "warnings"), [(1_000_000, 1), (115_200, 0)])
def test_a_colorlight_doubts_a_high_baud_rate(baud, warnings):
    board = "colorlight-5a75b-v8"
    said = elaborate(board, ready_made("serial", board, Strips(1), baud=baud)).pin_warnings
    assert sum("fall back on 115200" in text for text in said) == warnings


@slow
@pytest.mark.parametrize(("part", "status"), [("GW1NR-9C", 0), ("GW1N-9", 0), ("GW1N-1", 3)])
def test_a_gowins_vco_has_the_ceiling_of_its_part(part, status):
    """This one runs at 960 MHz."""
    settings = f'.FCLKIN("12"), .DEVICE("{part}"), .IDIV_SEL(0), .FBDIV_SEL(0), .ODIV_SEL(80)'
    ports = ".CLKIN(clk), .CLKOUT(fast), .RESET(1'b0), .RESET_P(1'b0)"
    text = driver(before=f"wire fast; rPLL #({settings}) pll ({ports});", clock="posedge fast")
    assert simulated(saved(text)).status == status


WIDE_MEMORY = """
import sys
from amaranth import C, ClockSignal, Instance, Module, Signal
from amaranth.lib import io
from ws2812_boards import find_board, use_pip_toolchain

platform, m, count = find_board("tang-nano-9k").platform, Module(), Signal(40)
m.submodules.led = led = io.Buffer("o", platform.request("led", dir="-"))
ports = dict(i_CLK=ClockSignal(), i_CE=1, i_OCE=1, i_RESET=0, i_BLKSEL=C(0, 3), i_WRE=count[20])
ports |= dict(p_READ_MODE=0, p_WRITE_MODE=0, p_BLK_SEL=0, p_RESET_MODE="SYNC")
m.submodules.memory = Instance(
    "SPX9", p_BIT_WIDTH=36, i_AD=count[:14], i_DI=count[4:], o_DO=(word := Signal(36)), **ports
)
m.d.sync += [count.eq(count + 1), led.o.eq(word.xor())]
use_pip_toolchain()
platform.build(m, nextpnr_opts=f"--freq {sys.argv[1]}")
"""


@slow
def test_a_users_own_gowin_build_survives_false_hold_violations_and_not_a_slow_path():
    environment = {**os.environ, "PATH": os.defpath}
    run(sys.executable, "-c", WIDE_MEMORY, 27, env=environment)
    assert "Hold/min time violation" in Path("build/top.tim").read_text()
    too_fast = [sys.executable, "-c", WIDE_MEMORY, "900"]
    done = subprocess.run(too_fast, env=environment, capture_output=True, text=True)
    assert done.returncode
    assert "timing is not met" in done.stderr


def test_a_users_own_gowin_build_must_state_its_clock(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["nextpnr-gowin", "--json", "top.json"])
    with pytest.raises(SystemExit, match="timing would be checked at 12 MHz"):
        pip_toolchain.nextpnr_gowin()


def test_a_gowin_clock_buffer_that_shares_its_input_is_refused():
    before = "reg half = 0; wire slow; always @(posedge clk) half <= !half;"
    saved(driver(before=f"{before} BUFG buffer (.I(half), .O(slow));", clock="posedge slow"))
    outcome = ws2812("prove", "leds.v", "--clock", "24MHz")
    assert outcome.status == 2
    assert "also goes to other cells" in outcome.error


def test_nothing_that_yosys_reads_gets_the_line_ends_of_windows(monkeypatch):
    def as_on_windows(path, text, *_, **__):
        return path.write_bytes(text.replace("\n", "\r\n").encode())

    monkeypatch.setattr(Path, "write_text", as_on_windows)
    assert "module ws2812_transmitter" in export_verilog(Transmitter(TIMING, width=32))


@needs("verilator")
def test_verilator_takes_an_export_before_a_file_that_has_a_timescale():
    assert ws2812("export", "transmitter", "-o", "core.v").status == 0
    saved("`timescale 1ns / 1ps\nmodule other; endmodule\n", "other.v")
    run("verilator", "--lint-only", "--top-module", "ws2812_transmitter", "core.v", "other.v")
