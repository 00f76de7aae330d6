"""Finding the line: among made-up signals, and in whole dumps of real designs."""

from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator

from tests.support import QUICK, icarus, lengths_of, needs, picked, run, slow, waveform_of, ws2812
from ws2812 import FrameBuffer
from ws2812_sim import WaveformError, read_waveforms, write_vcd


def bursts(high, low, pulses):
    return [50_000, *([high, low] * (pulses - 1) + [high, 50_000]) * 4]


STEPS = np.random.default_rng(0).integers(1, 5, 400)
OTHERS = {
    "clock": [40] * 999,
    "steady pwm": [400, 850] * 500,
    "pwm that steps": [400, 850] * 300 + [800, 450] * 300,
    "swept pwm": [n for high in range(100, 1100, 5) for n in (high, 1250 - high)],
    "spi": bursts(500, 500, 24),
    "i2c": bursts(1000, 1500, 19),
    "uart": [9000, *STEPS * 500],
    "dshot": [50_000, *[*[625, 1040, 1250, 415] * 3, *[625, 1040] * 9, 1250, 50_000] * 9],
    "a counter that wraps": [360, 540, 720, 540] * 99,
    "idle": [500_000],
}
GOOD = lengths_of("12a5ff" * 4, "000001")
LEDS = {
    "colours": GOOD,
    "black": lengths_of("000000" * 4),
    "a long black frame": lengths_of("000000" * 3000),
    "white": lengths_of("ffffff", one=(800, 450)),
    "slow": lengths_of(*["12a5ff"] * 3, zero=(500, 2000), one=(1200, 1300)),
    "out of tolerance": lengths_of("12a5ff", zero=(120, 900), one=(1000, 150), reset=25_000),
    "four times too fast": [length // 4 for length in GOOD],
    "a bit short": [*lengths_of("12a5ff83c209")[:-3], 400_000],
}


def found(lines):
    """The names that are picked from a dump in which each is a path."""
    text, changes = ["$timescale 1ns $end"], []
    for code, (path, lengths) in enumerate(lines.items()):
        *scopes, name = path.split(".")
        text += [f"$scope module {scope} $end" for scope in scopes]
        text += [f"$var wire 1 c{code} {name} $end", *["$upscope $end"] * len(scopes)]
        times = [0, *accumulate(lengths)]
        changes += [(time, f"{n % 2}c{code}") for n, time in enumerate(times[:-1])]
        changes.append((times[-1], ""))
    text += ["$enddefinitions $end", *(f"#{time}\n{value}" for time, value in sorted(changes))]
    Path("dump.vcd").write_text("\n".join(text) + "\n")
    return [line.name for line in read_waveforms("dump.vcd")]


NAMELESS = {f"q{chr(97 + n)}": lengths for n, lengths in enumerate(OTHERS.values())}


@pytest.mark.parametrize("kind", LEDS)
def test_a_line_is_found_by_its_shape_alone(kind):
    assert found({**NAMELESS, "x": LEDS[kind]}) == ["x"]


@pytest.mark.parametrize("kind", OTHERS)
@pytest.mark.parametrize("name", ["x", "led"])
def test_other_signals_are_refused_even_alone_and_with_a_pins_name(kind, name):
    with pytest.raises(WaveformError, match="`signals`"):
        found({name: OTHERS[kind], "other": OTHERS["idle"]})


def test_an_analysers_channels_are_all_pins():
    lines = OTHERS | LEDS | {"again": GOOD}
    write_vcd(
        "a.vcd",
        [waveform_of(one, f"D{n}", sample_rate=1e8) for n, one in enumerate(lines.values())],
    )
    assert [line.name for line in read_waveforms("a.vcd")] == [f"D{n}" for n in range(10, 19)]


def later(lengths, ns=83):
    return [lengths[0] + ns, *lengths[1:]]


BROKEN = lengths_of("12a5ff" * 4, "000001", one=(1100, 130))
GARBLED = [400_000, *STEPS[:191] * 245, 400_000]
STROBE = lengths_of("000000" * 4, "000000")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ({"tb.pad": later(GOOD), "tb.dut.dout": GOOD, "tb.dut.zero": STROBE}, ["tb.pad"]),
        ({"a": GOOD, "dout": GOOD}, ["dout"]),
        ({"dout0": GOOD, "dout1": GOOD, "dout2": STROBE}, ["dout0", "dout1", "dout2"]),
        ({"left": GOOD, "right": lengths_of("0f0f01" * 4, "a00001")}, ["left", "right"]),
        ({"tb.dout": BROKEN, "tb.dut.dout": GOOD}, ["tb.dout"]),
        ({"tb.led": [0, *GOOD], "tb.dut.dout": GOOD}, ["tb.led"]),
        ({"tb.flag": STROBE, "tb.dut.x": BROKEN}, ["tb.dut.x"]),
    ],
    ids=["echo", "alias", "lanes", "two strips", "broken outside", "inverted outside", "flag"],
)
def test_the_outermost_reading_wins_and_a_net_is_reported_once(lines, expected):
    assert found(lines) == expected


@pytest.mark.parametrize(
    "lines",
    [
        {"good": GOOD, "bad": BROKEN},
        {"tb.dout": [900_000], "tb.dut.level": GOOD},
        {"tb.dout": OTHERS["uart"], "tb.dut.dout": GOOD},
        {"dout0": GOOD, "dout1": GARBLED},
        {"tb.q": GARBLED, "tb.dut.dout": GOOD},
        {"a": STROBE, "b": [400_000, *[400, 850] * 9, *[1100, 150] * 9]},
        {"a": bursts(330, 920, 24), "b": [50_330, *np.array([1, 2, 1, 3, 4, 1, 2, 5]) * 1250, 9]},
    ],
    ids=[
        "tie",
        "dead pin",
        "garbled pin",
        "garbled lane",
        "garbled outside",
        "thin rival",
        "a clock with its data",
    ],
)
def test_competing_or_thin_evidence_gets_a_question(lines):
    with pytest.raises(WaveformError, match="`signals`"):
        found(lines)


CORES = """
`timescale 1ns / 1ps
module tb;
  reg clk = 0;
  always #41.667 clk = ~clk;
  reg [2:0] n = 0, step = 0;
  wire [3:0] taken;
  wire [23:0] colour [0:3];
  wire a, b, c, ack;
  wire [2:0] bus;
  reg [2:0] na = 0, nb = 0;
  always @(posedge clk) begin
    if (taken[0] && na < 2) na <= na + 1;
    if (taken[1] && nb < 2) nb <= nb + 1;
    if (taken[2] && n < 6) n <= n + 1;
    if (ack) step <= step + 1;
  end
  CORE
  initial begin $dumpfile("dump.vcd"); $dumpvars; #800000 $finish; end
endmodule
"""
INSTANCES = {
    "transmitter": (
        ".i_valid(na < 2), .i_ready(taken[0]), .i_data(24'h102030), .i_last(na == 1), .dout(a)",
        {"a": ["102030" * 2]},
    ),
    "driver": (
        ".i_valid(nb < 2), .i_ready(taken[1]), .i_data(24'h0), .i_last(nb == 1), .dout(b)",
        {"b": ["000000" * 2]},
    ),
    "framebuffer --lanes 3 --pixels 2": (
        ".i_valid(n < 6), .i_ready(taken[2]), .i_data(n < 4 ? 24'h31a500 + 24'(n) : 24'h0), "
        ".i_last(n == 5), .w_valid(1'b0), .show(1'b0), .refresh(1'b0), .discard(1'b0), .dout(bus)",
        {"bus[0]": ["a53100a53101"], "bus[1]": ["a53102a53103"], "bus[2]": ["000000" * 2]},
    ),
    "wishbone --pixels 2": (
        ".wb_adr(step == 0 ? 5'd17 : 5'd0), .wb_dat_w(32'h774411), .wb_sel(4'hf), .wb_we(1'b1), "
        ".wb_cyc(step < 2), .wb_stb(1'b1), .wb_ack(ack), .dout(c)",
        {"c": ["000000447711"]},
    ),
}


@slow
@needs("iverilog", "verilator", "c++")
@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
@pytest.mark.parametrize("core", INSTANCES)
def test_each_exported_core_is_found_in_its_whole_dump(core, simulator):
    assert ws2812("export", *core.split(), "--name", "core", "-o", "core.v").status == 0
    ports, expected = INSTANCES[core]
    Path("tb.v").write_text(CORES.replace("CORE", f"core dut (.clk(clk), .rst(1'b0), {ports});"))
    if simulator == "icarus":
        icarus("tb.v", "core.v")
    else:
        quick = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "-Wno-fatal", "-Wno-lint"]
        run("verilator", "--binary", "--trace", *quick, "--top-module", "tb", "tb.v", "core.v")
        run("obj_dir/Vtb")
    verdict, lines = picked("dump.vcd")
    assert (verdict, {name.partition("tb.")[2]: one for name, one in lines.items()}) == (
        "pass",
        expected,
    )


def test_the_lanes_are_found_in_amaranths_own_dump():
    design = FrameBuffer(QUICK, pixels=1, lanes=2, order="RGB", dimmable=True)

    async def bench(ctx):
        ctx.set(design.i.valid, 1)
        for red, last in ((0x12, 0), (0xC5, 1)):
            ctx.set(design.i.payload, {"red": red, "blue": 3, "last": last})
            await ctx.tick().until(design.i.ready)
        ctx.set(design.i.valid, 0)
        await ctx.tick().until(design.done)

    simulator = Simulator(design)
    simulator.add_clock(1 / 12e6)
    simulator.add_testbench(bench)
    with simulator.write_vcd("dump.vcd"):
        simulator.run()
    lines = {"bench.top.dout[0]": ["120003"], "bench.top.dout[1]": ["c50003"]}
    assert picked("dump.vcd") == ("pass", lines)


@slow
def test_litexs_core_is_found_in_migens_flat_dump():
    from litex.soc.cores.led import WS2812
    from migen import Signal, run_simulation

    core = WS2812(Signal(name="pad"), 2, 20e6, init=[0x102030, 0xA5FF01])
    run_simulation(core, (None for _ in range(9000)), clocks={"sys": 50}, vcd_name="dump.vcd")
    _, lines = picked("dump.vcd", "--timescale", "1ns")
    assert {name: frames[0] for name, frames in lines.items()} == {"pad": "102030a5ff01"}


NO_LEDS = """
`timescale 1ns / 1ps
module tb;
  reg clk = 0;
  always #HALF clk = ~clk;
  reg [15:0] count = 0, noise = 1;
  reg [4:0] wraps = 0, place = 0, duty = 3, ramp = 0;
  reg [9:0] x = 0, y = 0, frame = 0;
  reg [3:0] q = 0;
  reg [7:0] led = 0;
  wire active = count[11:9] == 1;
  wire tick = count[2:0] == 0;
  wire tx = frame[0], pwm = ramp < duty;
  wire sck = active && place < 24 && count[2], mosi = noise[0], cs_n = !active;
  wire scl = !(active && place < 27) || count[2:1] == 1, sda = !active || noise[3];
  wire hsync = x >= 656 && x < 752, vsync = y == 2, red = x < 640 && x[2] ^ y[0];
  always @(posedge clk) begin
    count <= count + 1;
    wraps <= wraps == 22 ? 0 : wraps + 1;
    ramp <= ramp == 9 ? 0 : ramp + 1;
    if (count[9:0] == 0) duty <= duty == 8 ? 1 : duty + 1;
    if (active) led <= led + 1;
    if (tick) begin
      noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
      place <= !active ? 0 : place + (place != 31);
      frame <= frame[9:1] == 0 ? {1'b1, noise[7:0], 1'b0} : frame >> 1;
    end
    x <= x == 799 ? 0 : x + 1;
    if (x == 799) y <= y + 1;
    q <= {pwm, sck, scl, tx};
  end
  initial begin $dumpfile("dump.vcd"); $dumpvars; #(HALF * 26000) $finish; end
endmodule
"""


@needs("iverilog")
@pytest.mark.parametrize("half_cycle", [20, 41.667, 62.5, 78, 156, 312])
def test_counters_uart_spi_i2c_pwm_and_vga_neither_pass_nor_fail_at_any_clock(half_cycle):
    Path("tb.v").write_text(NO_LEDS.replace("HALF", str(half_cycle)))
    icarus("tb.v")
    outcome = ws2812("check", "dump.vcd")
    assert outcome.status == 2, outcome.out
    assert "--signal" in outcome.err, outcome.out


@slow
@needs("iverilog")
def test_picorv32s_own_testbench_has_no_led_line_at_any_speed():
    from pythondata_cpu_picorv32 import data_location

    run("iverilog", "-o", "cpu", f"{data_location}/testbench_ez.v", f"{data_location}/picorv32.v")
    run("vvp", "cpu", "+vcd")
    for picoseconds in (1, 2, 4, 8, 20, 45, 90):
        with pytest.raises(WaveformError, match="`signals`"):
            read_waveforms("testbench.vcd", timescale=Fraction(picoseconds, 10**12))
