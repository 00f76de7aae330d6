"""Modules with the parameter CLK_HZ."""

import re
import subprocess
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.boards.export.test_export import exported
from tests.support import frames_on, icarus, needs, run, slow, ws2812
from ws2812 import Timing, TimingError, Transmitter, Window, chips
from ws2812_boards import export_verilog
from ws2812_sim import read_waveforms
from ws2812_sim.tools import command_for

PORTS = {
    "driver": ".i_valid(1'b1), .i_data(24'h12c4e7), .i_last(1'b1)",
    "transmitter": ".i_valid(1'b1), .i_data(24'hc412e7), .i_last(1'b1)",
    "status": ".colours(24'h12c4e7)",
}
# A cycle takes two ticks at every clock, and the line is given its true tick afterwards.
SWEEP = """
module tb;
  reg clk = 0;
  always #1 clk = ~clk;
  wire [{top}:0] dout;
  {cores}
  initial begin $dumpfile("dump.vcd"); $dumpvars(1, dout); #{ticks} $finish; end
endmodule
"""


def solved(clock, chip, tolerance=0):
    try:
        return Timing.solve(clock, chip, tolerance=tolerance)
    except TimingError:
        return None


@slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("core", "chip", "count"),
    [("driver", "ws2812b", 12), ("transmitter", "common", 6), ("status", "ws2812", 4)],
)
def test_one_file_keeps_the_timing_at_clocks_from_8_to_200_mhz(core, chip, count):
    exported(core, "--parametric", "--chip", chip)
    leds = chips.find(chip)
    clocks = [hz for hz in np.geomspace(8e6, 200e6, count).round().astype(int) if solved(hz, leds)]
    lengths = [2 * round(hz * 760e-6) for hz in clocks]
    cores = "".join(
        f"reg on{n} = 1; initial #{length} on{n} = 0; ws2812_{core} #(.CLK_HZ({hz})) core{n} "
        f"(.clk(clk & on{n}), .rst(1'b0), {PORTS[core]}, .dout(dout[{n}]));\n"
        for n, (hz, length) in enumerate(zip(clocks, lengths, strict=True))
    )
    Path("tb.v").write_text(SWEEP.format(top=len(clocks) - 1, cores=cores, ticks=lengths[-1]))
    icarus("tb.v", "core.v")
    assert len(clocks) >= count - 1
    lines = read_waveforms("dump.vcd", signals=["dout"])
    for line, hz, length in zip(lines, clocks, lengths, strict=True):
        edges = line.edges[line.edges < length]
        line = replace(line, tick=Fraction(1, 2 * int(hz)), edges=edges, end=length)
        frames = frames_on(replace(line, from_power_on=True), leds)
        assert frames[0].hex() == "c412e7"
        assert len(frames) > 1


@slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("chip", "tolerance"),
    [("common", "0"), ("ws2812b", "10%"), ("ws2811", "0"), ("sk6812-012", "0"), ("apa106", "1%")],
)
def test_it_compiles_where_the_solver_succeeds_and_has_the_same_margin(chip, tolerance):
    text = exported("transmitter", "--parametric", "--chip", chip, "--tolerance", tolerance)
    # With this module, a clock that is refused compiles too, and says so.
    [refusal] = re.findall(r"the_timing_of_\w+", text)
    clocks = [*range(2_000_000, 30_000_000, 500_000), 33_333_333, 66_666_667, 200_000_000]
    cores = "".join(
        f"ws2812_transmitter #({hz}) c{hz} (); initial "
        f'$display("{hz} %0d %0d %0d %0d", c{hz}.T0H, c{hz}.T1H, c{hz}.PERIOD, c{hz}.RESET);\n'
        for hz in clocks
    )
    stub = f'module {refusal}; initial $display("%m"); endmodule'
    Path("tb.v").write_text(f"module tb;\n{cores}endmodule\n{stub}\n")
    run("iverilog", "-s", "tb", "-o", "tb", "tb.v", "core.v")
    printed = run("vvp", "tb")
    refused = set(map(int, re.findall(r"tb\.c(\d+)\.refused", printed)))
    share = Fraction(tolerance.strip("%")) / 100
    ours = {hz: solved(hz, chips.find(chip), share) for hz in clocks}
    assert refused == {hz for hz in clocks if not ours[hz]} != set()
    rows = [list(map(int, row.split())) for row in re.findall(r"(?m)^\d.*", printed)]
    assert len(rows) == len(clocks)
    for hz, t0h, t1h, period, reset in (row for row in rows if ours[row[0]]):
        theirs = replace(ours[hz], t0h=t0h, t1h=t1h, period=period, reset=reset)
        assert theirs.margin >= 0
        assert theirs.reset == ours[hz].reset
        assert share or theirs.margin == ours[hz].margin
        longest_short_zero = 380 * hz * (1 - share) / 10**9
        assert (theirs.t0h <= longest_short_zero) == (ours[hz].t0h <= longest_short_zero)


@needs("iverilog", "verilator")
@pytest.mark.parametrize("tool", ["iverilog", "verilator", "yosys"])
def test_a_clock_that_cannot_be_met_stops_each_tool_with_the_reason(tool):
    exported("transmitter", "--parametric")
    ports = f".clk(clk), .rst(1'b0), {PORTS['driver']}, .dout(dout), .i_ready(), .underrun()"
    command = {
        "iverilog": ["iverilog", "-g2005", "top.v", "core.v"],
        "verilator": [
            "verilator",
            "--lint-only",
            "-Wall",
            "-Wno-PINCONNECTEMPTY",
            "top.v",
            "core.v",
        ],
        "yosys": [*command_for("yosys"), "-qp", "read_verilog top.v core.v; prep -top top"],
    }[tool]
    results = []
    for hz in (50_000_000, 5_000_000):
        core = f"ws2812_transmitter #(.CLK_HZ({hz})) core ({ports});"
        Path("top.v").write_text(f"module top (input clk, output dout);\n{core}\nendmodule\n")
        done = subprocess.run(command, capture_output=True, text=True)
        reason = "the_timing_of_common_cannot_be_met_at_this_CLK_HZ" in done.stdout + done.stderr
        results.append((done.returncode != 0, reason))
    assert results == [(False, False), (True, True)]


@needs("iverilog")
def test_a_reset_that_would_overflow_the_sums_is_refused():
    chip = replace(chips.WS2812B, reset=Window(100_000_000))
    text = export_verilog(Transmitter(Timing.solve(8e6, chip)), parametric=True)
    Path("core.v").write_text(text)
    command = ["iverilog", "-Pws2812_transmitter.CLK_HZ=100000000", "core.v"]
    assert b"cannot_be_met" in subprocess.run(command, capture_output=True).stderr


@slow
@pytest.mark.parametrize(
    ("core", "hz", "clock", "verdict"),
    [
        ("driver", 8_000_000, "8MHz", "proved"),
        ("transmitter", 27_000_000, "27MHz", "proved"),
        ("status", 48_000_000, "48MHz", "proved"),
        ("transmitter", 27_000_000, "12MHz", "counterexample"),
    ],
)
def test_it_is_proved_at_the_clock_of_its_parameter(core, hz, clock, verdict):
    exported(core, "--parametric", "--chip", "ws2812b", "--reset-low")
    options = ["--param", f"CLK_HZ={hz}", "--clock", clock, "--chip", "ws2812b", "--json"]
    assert ws2812("prove", "core.v", *options).json["verdict"] == verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("wishbone", "only the transmitter, the driver and the status core"),
        ("driver --fastest --clock 50MHz", "cannot have the fastest"),
        ("driver --clock 12000000.5", "whole number of Hz"),
    ],
)
def test_what_cannot_have_the_parameter_is_refused(arguments, message):
    outcome = ws2812("export", *arguments.split(), "--parametric", "-o", "core.v")
    assert outcome.status == 2
    assert message in outcome.err
