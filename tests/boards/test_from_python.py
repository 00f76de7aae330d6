"""What the commands do, from Python."""

from pathlib import Path

import numpy as np
import pytest
from amaranth import Elaboratable, Module
from amaranth.build import Pins, Resource
from amaranth_boards.icebreaker import ICEBreakerPlatform
from PIL import Image

from tests.support import QUICK, lengths_of, needs, random_pixels, waveform_of
from ws2812 import StatusLeds, Timing, chips
from ws2812_boards import Animation, Strips, elaborate, ready_made, simulate_frames
from ws2812_sim import Strip, check
from ws2812_sim.engines.stimulus import changes_of


def test_frames_come_off_inverted_lanes_of_different_lengths_as_they_went_in():
    frames = random_pixels(2, 3)
    result = simulate_frames(frames, QUICK, Strips([2, 1], order=["GRB", "BRG"], invert=True))
    assert result.is_exact
    assert np.array_equal(result.seen, frames)
    assert [report.verdict for report in result.reports] == ["pass", "pass"]
    assert [line.initial for line in result.lines] == [True, True]


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([[(1, 2, 3)]], "frame 0 must be 2 pixels of 3 channels"),
        ([[(1, 2, 3)] * 2, [(1, 2, 3, 4)] * 2], "frame 1 must be 2 pixels"),
        ([[(1, 2, -1)] * 2], "from 0 to 255"),
        ([[(1, 2, 0.5)] * 2], "from 0 to 255"),
        ([], "no frame"),
    ],
)
def test_frames_that_do_not_suit_the_strips_are_refused(frames, message):
    with pytest.raises(ValueError, match=message):
        simulate_frames(frames, QUICK, Strips(2))
    with pytest.raises(ValueError, match=message):
        Animation(frames, [0.1] * len(frames), Strips(2))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ready_made("rainbow", "icebreaker", 60), "expected a Strips"),
        (lambda: ready_made("serial", "icestick", Strips(1), baudrate=1), "baudrate"),
        (lambda: ready_made("spi", "icestick", Strips(1), baud=9600), "spi design takes no baud"),
        (lambda: simulate_frames([[(0, 0, 0)]], 12e6, Strips(1)), "expected a Timing"),
        (lambda: Animation([[(0, 0, 0)]], [1], 1), "expected a Strips"),
        (lambda: Animation([[(0, 0, 0)]], [1], Strips(1)).player("icestick"), "expected a Timing"),
        (lambda: Animation([np.zeros((1, 3))], [1], Strips(1)), "integers .* not float64"),
        (lambda: Strips(1, brightness=0.25), "brightness must be a whole number"),
        (lambda: elaborate(StatusLeds, "icebreaker"), "StatusLeds is no subclass of Lattice"),
        (lambda: Strip(1).run({}), "expected one Waveform"),
        (lambda: changes_of("a", (0.1, 1), 1, 1), "a list of"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_a_ready_made_design_that_does_not_fit_says_what_would():
    with pytest.raises(ValueError, match="At most 1 x 1280 would fit"):
        ready_made("serial", "icestick", Strips(2000))


@needs("c++")
def test_a_netlist_judges_its_pin_in_its_polarity_and_across_its_clocks_tolerance():
    def verdict(tolerance):
        timing = Timing.fastest(48e6, chips.WS2812B, tolerance=tolerance)
        leds = StatusLeds(timing, 1, invert=True)
        netlist = elaborate("upduino-v3", lambda _: leds, chip=chips.WS2812B)
        return netlist.check(netlist.simulate(0.001))["dout"].verdict

    assert (verdict(0.1), verdict(0)) == ("pass", "fail")


def test_a_report_draws_itself_in_the_formats_that_it_knows():
    report = check(waveform_of(lengths_of("010203")))
    report.plot("periods.png")
    with Image.open("periods.png") as picture:
        assert picture.size == (1100, 726)
    with pytest.raises(ValueError, match="must end in"):
        report.plot("periods.txt")
    assert not Path("periods.txt").exists()


class RequestsItsPin(Elaboratable):
    def elaborate(self, platform):
        m = Module()
        platform.add_resources([Resource("strip", 0, Pins("4", dir="o"))])
        m.submodules.leds = leds = StatusLeds(QUICK, 1)
        m.d.comb += platform.request("strip").o.eq(leds.dout)
        return m


@pytest.mark.parametrize("board", [ICEBreakerPlatform, ICEBreakerPlatform()])
def test_a_platform_is_a_board_and_a_pin_that_the_design_requests_is_dout(board):
    netlist = elaborate(board, RequestsItsPin)
    assert list(netlist.simulate(0.0005, engine="wasm")) == ["dout"]
    assert netlist.board.name == "icebreaker"
