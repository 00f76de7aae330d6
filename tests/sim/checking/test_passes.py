"""A pass means that the LEDs would light: at full speed, from a frame that has latched."""

import numpy as np
import pytest
from PIL import Image

from tests.inputs import mistakes
from tests.support import INPUTS, TIMING, lengths_of, waveform_of, ws2812
from tests.verilog import saved
from ws2812 import Driver, Timing, chips
from ws2812_boards import Strips, elaborate, export_verilog, ready_made, simulate_frames
from ws2812_sim import Verdict, check, simulate, write_vcd

MISTAKES = INPUTS / "mistakes.py"


def test_a_line_at_half_speed_fails_unless_its_chip_is_named():
    outcome = ws2812("check", INPUTS / "half_speed.vcd")
    assert outcome.status == 1
    assert "--chip ws2811-400khz" in outcome.out
    assert "a clock twice as fast" in outcome.out
    assert ws2812("check", INPUTS / "half_speed.vcd", "--chip", "ws2811-400khz").status == 0


@pytest.mark.parametrize("frame", ["000000", "ffffff", "00ff00", "a5a5a5a5"])
@pytest.mark.parametrize("chip", [chip for chip in chips.ALL if chip not in chips.FULL_SPEED])
def test_no_slower_chips_line_passes_unnamed_whatever_its_colours(chip, frame):
    timing = Timing.solve(100e6, chip)
    zero, one = (10 * timing.t0h, 10 * timing.t0l), (10 * timing.t1h, 10 * timing.t1l)
    line = waveform_of(lengths_of(frame, frame, zero=zero, one=one))
    assert check(line, chip, order="GRBW"[: len(frame) // 2])
    report = check(line)
    assert not report or report.chip in chips.FULL_SPEED
    assert not report or chip is not chips.WS2811_400KHZ


def test_results_are_true_only_for_a_pass():
    assert [verdict for verdict in Verdict if verdict] == ["pass", "proved"]
    right, wrong = (
        waveform_of(lengths_of("123456", zero=zero)) for zero in [(330, 900), (480, 750)]
    )
    assert check(right, chips.COMMON)
    assert check(right, chips.COMMON).verdict
    assert not check(wrong, chips.COMMON)
    assert not check(wrong, chips.COMMON).verdict
    assert not check(right.sampled_at(2_400_000, "the test"), chips.COMMON)

    netlist = elaborate("icebreaker", mistakes.OtherClock)
    assert not netlist.check(netlist.simulate(0.003, engine="wasm"))
    too_slow = Timing(12e6, chips.COMMON, t0h=8, t1h=16, period=30, reset=3601)
    assert simulate_frames([[(1, 2, 3)]], TIMING, Strips(1))
    assert not simulate_frames([[(1, 2, 3)]], too_slow, Strips(1))


def test_a_design_that_never_ends_its_frame_is_inconclusive_and_lights_nothing():
    outputs = ["--seconds", "2ms", "--engine", "wasm", "--preview", "a.png", "--vcd", "a.vcd"]
    outcome = ws2812("sim", "--design", f"{INPUTS}/no_last.py:Red", *outputs)
    assert outcome.status == 3
    assert "No frame latches" in outcome.out
    red, green, _ = np.array(Image.open("a.png").convert("RGB"), int).T
    assert (red - green).max() < 20
    assert ws2812("check", "a.vcd").status == 3
    assert ws2812("check", "a.vcd", "--expect-pixels", 8).status == 1


def test_a_frame_counts_only_once_a_full_reset_has_followed_it():
    def report(seconds):
        [line] = simulate(Driver(TIMING), 12e6, [[(1, 2, 3)]], seconds=seconds, engine="wasm")
        return check(line, chips.COMMON)

    early, late = report(0.00065), report(0.0007)
    assert (early.verdict, early.frames[0].latched) == ("inconclusive", False)
    assert (late.verdict, late.frames[0].latched) == ("pass", True)


def test_a_preview_leaves_out_the_frame_that_has_not_latched():
    lengths = lengths_of("00ff00", "ff0000")
    write_vcd("a.vcd", [waveform_of([*lengths[:-1], 1000])])
    assert ws2812("check", "a.vcd", "--preview", "a.png").status == 0
    red, green, _ = np.array(Image.open("a.png").convert("RGB"), int).T
    assert (red - green).max() > 200
    assert (green - red).max() < 20


def test_sim_waits_by_itself_for_the_end_of_a_long_frame():
    outcome = ws2812("sim", "--design", "rainbow", "--pixels", 2000, "--engine", "wasm", "--json")
    assert (outcome.status, outcome.json["lines"][0]["frames"][0]["bits"]) == (0, 48000)


def first_violation(*arguments):
    outcome = ws2812("sim", "--design", *arguments, "--engine", "wasm", "--json")
    [first, *_] = outcome.json["lines"][0]["violations"]
    return outcome.status, first["kind"], first["frame"], first["pixel"]


def test_an_underrun_fails_with_its_frame_and_its_pixel():
    slow_producer = [f"{MISTAKES}:SlowProducer", "--seconds", 0.2]
    assert first_violation(*slow_producer) == (1, "underrun", 0, 394)
    stalls = [f"{MISTAKES}:Stalls", "--seconds", "2ms", "--set", "stop=1@0.9ms"]
    assert first_violation(*stalls) == (1, "underrun", 2, 2)


def test_so_does_one_of_a_core_that_was_exported_as_verilog():
    saved(export_verilog(Driver(TIMING, fifo_depth=1), name="core"), "core.v")
    saved("""module leds (input clk, output dout);
      reg [1:0] led = 0;
      wire ready;
      always @(posedge clk) if (ready && led != 3) led <= led + 1;
      core core (.clk(clk), .rst(1'b0), .i_valid(led != 3), .i_ready(ready), .i_data(24'h123456),
                 .i_last(1'b0), .dout(dout), .underrun());
    endmodule""")
    assert first_violation("leds.v", "--source", "core.v") == (1, "underrun", 0, 3)


@pytest.mark.parametrize(
    "arguments",
    [
        "sim --chip common --chip sk6812-rgbw",
        "sim --chip sk6812-rgbw --chip common --design rainbow",
        "export driver --chip ws2812b --chip ws2814 -o a.v",
        "prove transmitter --chip common --chip sk6812-rgbw",
        "sim --chip sk6812-rgbw --order GRB",
    ],
)
def test_pixels_that_may_not_be_the_chips_are_refused(arguments):
    outcome = ws2812(*arguments.split())
    assert outcome.status == 2
    assert "--order" in outcome.error


def test_chips_whose_pixels_differ_work_once_the_order_is_given():
    options = ["--order", "GRBW", "--pixels", 1, "--frames", 1, "--engine", "wasm", "--json"]
    outcome = ws2812("sim", "--chip", "common", "--chip", "sk6812-rgbw", *options)
    assert (outcome.status, outcome.json["lines"][0]["frames"][0]["bits"]) == (0, 32)


def test_a_ready_made_design_refuses_a_chip_with_other_pixels():
    with pytest.raises(ValueError, match="has four colours"):
        ready_made("rainbow", "icebreaker", Strips(8, order="GRB"), chip=chips.SK6812_RGBW)
    design = ready_made("rainbow", "icebreaker", Strips(8))
    with pytest.raises(ValueError, match="Give ready_made and the build the same chip"):
        elaborate("icebreaker", design, chip=chips.SK6812_RGBW)
