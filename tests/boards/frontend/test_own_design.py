"""From a user's file to a bitstream, by the command and by the library."""

from pathlib import Path

import pytest

from tests.support import ROOT, needs, picked, slow, ws2812
from ws2812_boards import SerialController, Strips, build, find_board

DESIGNS = """
from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from colours import RED
from ws2812 import Driver, Timing


class Two(wiring.Component):
    strips: Out(2)

    def __init__(self, timing):
        self.timing = timing
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.a = a = Driver(self.timing, order="RGB", invert=True)
        m.submodules.b = b = Driver(self.timing, order="GRBW", invert=True)
        for leds in (a, b):
            pixel = leds.i.payload
            m.d.comb += [leds.i.valid.eq(1), pixel.red.eq(RED), pixel.last.eq(1)]
        m.d.comb += self.strips.eq(Cat(a.dout, b.dout))
        return m


def for_another_clock(timing):
    return Two(Timing.solve(16e6))


def faulty(timing):
    return Two(timing.clok)


def nothing(timing):
    pass


def untimed(timing, pixels):
    pass
"""


@pytest.fixture(autouse=True)
def users_folder():
    Path("mine").mkdir()
    Path("mine/colours.py").write_text("RED = 0xA5")
    Path("mine/leds.py").write_text(DESIGNS)


@slow
def test_sim_runs_it_and_takes_the_orders_and_polarity_from_its_cores():
    outputs = ["--vcd", "a.vcd", "--preview", "a.png", "--json"]
    result = ws2812("sim", "--design", "mine/leds.py:Two", "--seconds", "0.0007", *outputs).json
    assert [(line["order"], line["verdict"]) for line in result["lines"]] == [
        ("RGB", "pass"),
        ("GRBW", "pass"),
    ]
    firsts = {name: frames[0] for name, frames in picked("a.vcd", "--invert")[1].items()}
    assert firsts == {"strips0": "a50000", "strips1": "00a50000"}
    assert Path("a.png").stat().st_size


@slow
@needs("c++", "icebox_vlog")
def test_build_gives_it_pins_and_verifies_and_proves_it():
    options = ["--pin", "pmod_1:1", "--pin", "4", "--verify", "--prove", "--json"]
    result = ws2812("build", "icebreaker", "--design", "mine/leds.py:Two", *options).json
    assert [pin["package"] for pin in result["pins"].values()] == ["43", "4"]
    assert result["verified"] == "bitstream"
    proof = result["proof"]
    assert (proof["verdict"], proof["covered"]) == ("proved", ["dout0", "dout1"])


@slow
@needs("c++", "icebox_vlog")
@pytest.mark.usefixtures("without_pin_check")
def test_a_design_for_another_clock_fails_everywhere_and_is_not_programmed():
    design = ["--design", "mine/leds.py:for_another_clock"]
    assert ws2812("sim", *design, "--seconds", "1ms").status == 1
    outcome = ws2812("build", "icestick", *design, "--verify")
    assert outcome.status == 1
    assert "does not verify" in outcome.err
    outcome = ws2812("build", "icestick", *design, "--prove", "--program")
    assert outcome.status == 1
    assert "Counterexample" in outcome.out
    assert "Not programmed" in outcome.out


@pytest.mark.parametrize("command", [["sim"], ["build", "icebreaker"]])
def test_a_fault_in_the_file_gets_its_own_traceback(command):
    outcome = ws2812(*command, "--design", "mine/leds.py:faulty")
    assert outcome.status == 2
    assert outcome.err.count("File ") == 1
    assert 'leds.py", line 33, in faulty' in outcome.err
    assert "no attribute 'clok'" in outcome.err
    Path("typo.py").write_text("def f(:\n")
    assert 'typo.py", line 1' in ws2812(*command, "--design", "typo.py:f").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sim --design mine/leds.py:Three", "nothing named 'Three'; it defines Two,"),
        ("sim --design mine/leds.py:nothing", "nothing must return a component"),
        ("sim --design mine/leds.py:untimed", "untimed must take a Timing"),
        ("build icestick --design mine/leds.py:Two --lanes 3", "has 2 pins, not 3"),
        ("sim --design mine/leds.py:Two --gamma 2", "--gamma does not apply"),
        ("sim --design mine/leds.py", "Name it: mine/leds.py:Two"),
        ("sim --seconds 1", "--seconds does not apply"),
        ("build icebreaker --design mine/leds.py:Two --pixels 9", "--pixels does not apply"),
        ("build icebreaker --design mine/leds.py:Two --pin 4", "2 lanes need 2 pins, but --pin"),
        ("timing --chip mine/leds.py:Two", "is not a ws2812.Chip"),
    ],
)
def test_a_request_that_cannot_be_gets_one_line(arguments, message):
    outcome = ws2812(*arguments.split())
    assert outcome.status == 2
    assert message in outcome.error


def test_a_users_own_chip_may_have_lows_with_no_maximum():
    Path("chip.py").write_text(
        "from ws2812 import Chip, Window as W\n"
        "MINE = Chip('mine', t0h=W(200, 300), t0l=W(700), t1h=W(700, 800), t1l=W(300), "
        "reset=W(9e4))"
    )
    cycles = ws2812("timing", "--chip", "chip.py:MINE", "--clock", "20MHz", "--json").json["cycles"]
    assert cycles == {"t0h": 5, "t0l": 20, "t1h": 15, "t1l": 10, "period": 25, "reset": 1801}


@slow
@needs("c++", "icebox_vlog")
def test_the_library_builds_a_controller_slows_its_clock_and_verifies_it():
    def design(timing):
        return SerialController(timing, Strips([2, 1], order=["RGB", "BGR"]), baud=2_000_000)

    result = build(find_board("blackice-ii"), design, "out")
    assert (result.timing.clock, list(result.pins)) == (50e6, ["dout0", "dout1", "rx", "tx"])
    assert 300 < result.logic_cells < 1000
    assert result.fmax_mhz > 50
    assert result.bitstream.exists()
    assert result.verify().stage == "bitstream"


def test_prove_takes_a_file_with_the_options_of_build():
    options = ["--led", "strips", "--lanes", 2, "--clock", "16MHz", "--json"]
    result = ws2812("prove", "mine/leds.py:for_another_clock", *options).json
    assert (result["verdict"], [pin["order"] for pin in result["pins"].values()]) == (
        "proved",
        ["RGB", "GRBW"],
    )


def test_sim_takes_a_ready_made_design_and_sends_it_frames():
    result = ws2812("sim", "--design", "serial", "--pixels", 6, "--seconds", "5ms", "--json").json
    [line] = result["lines"]
    assert result["verdict"] == "pass"
    assert len({frame["wire"] for frame in line["frames"]}) > 1


@slow
def test_a_top_level_that_requests_its_own_led_pin_works_in_every_command():
    top = f"{ROOT / 'examples/icebreaker_top.py'}:Top"
    options = ["--board", "icebreaker", "--seconds", "1ms", "--set", "button:0=1", "--json"]
    [line] = ws2812("sim", "--design", top, *options).json["lines"]
    assert line["frames"][0]["wire"] == "002000" * 8
    result = ws2812("build", "icebreaker", "--design", top, "--prove", "--json").json
    assert (result["proof"]["verdict"], result["pins"]["dout0"]["package"]) == ("proved", "4")
    assert "The design's strip:0 is an LED pin." in result["proof"]["assumes"]
    assert "so it needs a --board" in ws2812("prove", top).error
