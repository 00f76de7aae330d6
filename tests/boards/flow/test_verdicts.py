"""Designs as users write them each get the verdict that their bitstream deserves."""

import re
from pathlib import Path

import pytest

from tests.support import DESIGNS, needs, slow, ws2812

pytestmark = needs("c++", "icebox_vlog")


def judged(name, *options, board="icebreaker"):
    design = f"{DESIGNS}:{name}"
    return ws2812("build", board, "--design", design, "--verify", "--prove", "--json", *options)


def verdicts(outcome):
    return [pin["verdict"] for pin in outcome.json["proof"]["pins"].values()]


@slow
@pytest.mark.parametrize(
    ("arguments", "clock"),
    [
        ("Palette", 12e6),
        ("Member --connect button=button:0 --set button=1@1ms", 12e6),
        ("Request --set button:0=1", 12e6),
        ("PllRight", 24e6),
        ("Registered", 12e6),
        ("SameClock", 12e6),
        ("ByHand", 12e6),
    ],
)
def test_a_right_design_is_verified_and_proved_at_its_real_clock(arguments, clock):
    outcome = judged(*arguments.split())
    result = outcome.json
    assert (outcome.status, result["verified"], verdicts(outcome)) == (0, "bitstream", ["proved"])
    assert result["warnings"] == []
    assert result["verification"]["frames"] >= 8
    assert result["proof"]["pins"]["dout"]["clock"] == result["timing"]["clock"] == clock
    assert result["clocks"][0]["needed_mhz"] == clock / 1e6


@slow
@pytest.mark.parametrize(
    ("arguments", "pulse", "reason"),
    [
        ("Pll", "T0H of 166.7 ns", "cycles at 24 MHz"),
        ("Oscillator", "T0H of 166.7 ns", "cycles at 24 MHz"),
        ("HalfSpeed", "T1L of 1833.3 ns", "22 cycles at 12 MHz, where common needs 450-600 ns"),
        ("Bare --chip sk6812-rgbw", "bits left over (8)", "a GRBW pixel has 32 bits"),
        ("Never --seconds 10ms", "sends no whole frame", "never sends"),
    ],
)
@pytest.mark.usefixtures("without_pin_check")
def test_a_wrong_design_fails_both_ways_and_is_not_programmed(arguments, pulse, reason):
    outcome = judged(*arguments.split(), "--program")
    result = outcome.json
    assert (outcome.status, result["verified"], result["programmed"]) == (1, None, False)
    assert verdicts(outcome) == ["counterexample"]
    assert pulse in result["error"]
    assert reason in result["proof"]["pins"]["dout"]["reason"]


@slow
@pytest.mark.usefixtures("without_pin_check")
def test_an_internal_oscillator_is_timed_at_the_fast_end_of_its_tolerance():
    result = ws2812("build", "icebreaker", "--design", f"{DESIGNS}:Oscillator", "--json").json
    assert (result["clocks"][0]["needed_mhz"], result["timing"]["tolerance"]) == (26.4, 0.1)


@slow
def test_a_design_that_asks_the_platform_gets_the_divided_clock():
    outcome = judged("BoardClock", board="fomu-pvt")
    assert (outcome.status, verdicts(outcome)) == (0, ["proved"])
    assert [(one["name"], one["needed_mhz"]) for one in outcome.json["clocks"]] == [
        ("system", 24),
        ("oscillator", 48),
    ]


@pytest.mark.usefixtures("without_pin_check")
def test_one_bad_pin_is_enough():
    design = f"{DESIGNS}:OneBadPin"
    outcome = ws2812("build", "icebreaker", "--design", design, "--prove", "--program")
    assert outcome.status == 1
    assert "Not programmed" in outcome.out
    assert re.findall(r"(?m)^(Proved|Counterexample) for (\w+)", outcome.out) == [
        ("Proved", "dout0"),
        ("Counterexample", "dout1"),
    ]


@slow
def test_each_pin_has_its_own_polarity_in_every_report():
    result = judged("MixedInvert").json
    assert (result["verified"], result["proof"]["verdict"]) == ("bitstream", "proved")
    simulated = ws2812("sim", "--design", f"{DESIGNS}:MixedInvert", "--json").json
    for pins in (result["leds"], result["proof"]["pins"], simulated["leds"]):
        assert [pin["inverted"] for pin in pins.values()] == [False, True]
    assert simulated["verdict"] == "pass"


CLOCKED = """
from amaranth import *
from amaranth.lib import io
from tests.inputs.designs import Base, fed
from ws2812 import Timing, Transmitter

def on(clock, rate):
    class Design(Base):
        def elaborate(self, platform):
            m = Module()
            m.domains.led = led = ClockDomain(reset_less=True)
            m.d.comb += led.clk.eq(clock(m, platform))
            core = Transmitter(Timing.solve(rate))
            inner = Module()
            m.d.comb += self.dout.eq(fed(inner, core).dout)
            m.submodules.inner = DomainRenamer("led")(inner)
            return m
    return Design

def pll(m, platform, **changes):
    m.domains.fast = fast = ClockDomain(reset_less=True)
    settings = dict(p_DIVF=63, p_DIVQ=4, p_FILTER_RANGE=1, i_RESETB=1, i_BYPASS=0) | changes
    pad = platform.request("clk12", dir="-").io
    m.submodules += Instance("SB_PLL40_PAD", i_PACKAGEPIN=pad, o_PLLOUTGLOBAL=fast.clk, **settings)
    return fast.clk

def inside(m, platform):
    ports = dict(i_CLKHFEN=1, i_CLKHFPU=1, o_CLKHF=(clock := Signal()))
    m.submodules += Instance("SB_HFOSC", p_CLKHF_DIV="0b100", **ports)
    return clock

def third(m, platform):
    pll(m, platform)
    m.d.fast += (ring := Signal(3, init=1)).eq(ring.rotate_left(1))
    return ring[0]

def uneven(m, platform):
    m.d.sync += (ring := Signal(5, init=5)).eq(ring.rotate_left(1))
    return ring[0]

def button(m, platform):
    m.submodules.button = buffer = io.Buffer("i", platform.request("button", dir="-"))
    return buffer.i

def stoppable(m, platform):
    m.d.sync += (half := Signal()).eq(~half | button(m, platform))
    return half

Third, Uneven, Stoppable = on(third, 16e6), on(uneven, 12e6), on(stoppable, 12e6)
Unlocked = on(lambda m, platform: pll(m, platform, p_DIVF=31), 24e6)
Wrapped = on(lambda m, platform: pll(m, platform, p_DIVQ=9), 12e6)
Starved = on(lambda m, platform: pll(m, platform, p_DIVR=1, p_DIVF=127), 48e6)
Inside = on(inside, 12e6)
Bypassed = on(lambda m, platform: pll(m, platform, i_BYPASS=button(m, platform)), 48e6)
"""


@pytest.fixture
def clocked():
    Path("designs.py").write_text(DESIGNS.read_text())
    Path("clocked.py").write_text(CLOCKED)


@slow
def test_a_clock_is_followed_through_a_pll_and_then_a_divider(clocked):
    outcome = ws2812("build", "icebreaker", "--design", "clocked.py:Third", "--verify", "--prove")
    assert outcome.status == 0
    assert "16 MHz, from a PLL on the board's clk12 over 3" in outcome.out


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("Uneven", "not evenly spaced"),
        ("Stoppable", "depends on an input"),
        ("Unlocked", "VCO would run at 384 MHz"),
        ("Wrapped", "DIVQ of SB_PLL40_PAD is 9"),
        ("Starved", "phase detector would run at 6 MHz"),
        ("Inside", "CLKHF_DIV of SB_HFOSC is none of"),
        ("Bypassed", "BYPASS of SB_PLL40_PAD is not tied to 0"),
    ],
)
def test_a_clock_that_cannot_be_worked_out_gives_no_verdict(clocked, name, reason):
    outcome = ws2812("sim", "--board", "icebreaker", "--design", f"clocked.py:{name}")
    assert outcome.status == 3
    assert reason in outcome.error


@slow
def test_such_a_design_builds_with_a_warning_and_is_neither_verified_nor_proved(clocked):
    checks = ["--verify", "--prove", "--program", "--json"]
    outcome = ws2812("build", "icebreaker", "--design", "clocked.py:Stoppable", *checks)
    result = outcome.json
    assert (outcome.status, result["verified"], result["programmed"]) == (3, None, False)
    assert verdicts(outcome) == ["undecided"]
    assert "cannot be worked out" in result["warnings"][0]


ODD = """
from amaranth import *
from amaranth.lib import io
from tests.inputs.designs import Base, fed
from ws2812 import Timing, Transmitter

def pin(m, platform, name, direction):
    m.submodules += (buffer := io.Buffer(direction, platform.request(name, dir="-")))
    return getattr(buffer, direction)

class Falling(Base):
    def elaborate(self, platform):
        m = Module()
        m.domains.sync = sync = ClockDomain(clk_edge="neg", reset_less=True)
        m.d.comb += sync.clk.eq(pin(m, platform, "clk12", "i"))
        m.d.comb += self.dout.eq(fed(m, Transmitter(self.timing)).dout)
        return m

class Stray(Base):
    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.dout.eq(fed(m, Transmitter(self.timing)).dout)
        second = fed(m, Transmitter(Timing.solve(24e6)), name="second")
        m.d.comb += pin(m, platform, "led_r", "o").eq(second.dout)
        m.d.comb += pin(m, platform, "led_g", "o").eq(self.dout)
        return m
"""


def odd_design(name):
    Path("designs.py").write_text(Path(DESIGNS).read_text())
    Path("odd.py").write_text(ODD)
    design = f"odd.py:{name}"
    return ws2812("build", "icebreaker", "--design", design, "--verify", "--prove", "--json")


@slow
def test_a_design_on_the_falling_edge_is_verified_and_proved():
    outcome = odd_design("Falling")
    assert (outcome.status, verdicts(outcome)) == (0, ["proved"])


@slow
def test_a_core_on_a_pin_outside_dout_leaves_the_design_with_no_verdict():
    outcome = odd_design("Stray")
    result = outcome.json
    assert (outcome.status, result["verified"]) == (3, None)
    assert list(result["proof"]["uncovered"]) == ["led_r:0"]
    assert "led_r:0" in result["warnings"][0]
