"""`ws2812 prove`: the four cores, its limits, and twins that it must catch."""

from dataclasses import replace

import pytest
from amaranth import Cat, DomainRenamer, EnableInserter, Module, Mux, Signal
from amaranth.hdl import ClockDomain, ClockSignal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from tests.formal.prover import break_source
from tests.support import QUICK, QUICK_CHIP, ws2812
from ws2812 import Driver, FrameBuffer, ResetCounter, Serializer, Transmitter, Window
from ws2812.core.bit_clock import BitClock
from ws2812.frame.lanes import Lanes
from ws2812_boards import prove
from ws2812_boards.proof import search
from ws2812_sim import check


@pytest.mark.parametrize(
    ("arguments", "pins"),
    [
        ("transmitter", 1),
        ("driver --clock 25MHz --order GRBW --invert --chip sk6812 --tolerance 2%", 1),
        ("framebuffer --lanes 16 --pixels 64 --dither --gamma 2.2 --invert", 16),
        ("wishbone --pixels 3 --pixels 5 --chip ws2816", 2),
    ],
)
def test_each_core_is_proved(arguments, pins):
    outcome = ws2812("prove", *arguments.split(), "--json")
    assert (outcome.status, outcome.json["verdict"], len(outcome.json["covered"])) == (
        0,
        "proved",
        pins,
    )


@pytest.mark.parametrize(
    ("arguments", "chip", "kind"),
    [
        ("driver", "ws2813", "t1l"),
        ("framebuffer --lanes 2 --chip ws2812", "ws2812b-lp50", "reset"),
    ],
)
def test_a_chip_that_the_timing_misses_gives_a_waveform_that_check_fails(arguments, chip, kind):
    outcome = ws2812("prove", *arguments.split(), "--against", chip, "--vcd", "a.vcd", "--json")
    assert (outcome.status, outcome.json["verdict"]) == (1, "counterexample")
    checked = ws2812("check", "a.vcd", "--chip", chip, "--json")
    assert checked.status == 1 and kind in checked.json["lines"][0]["violation_counts"]


@pytest.mark.parametrize(
    ("key", "met", "missed"),
    [
        ("t0h", Window(333, 334), Window(334, 380)),
        ("t0l", Window(916, 917), Window(750, 916)),
        ("t1h", Window(666, 667), Window(650, 666)),
        ("t1l", Window(583, 584), Window(584, 600)),
        ("period", Window(1250, 1250), Window(1251)),
        ("reset", Window(50_083), Window(50_200)),
    ],
)
def test_each_window_is_held_to_the_nanosecond(key, met, missed):
    verdicts = [
        prove(
            Transmitter(QUICK, width=8), QUICK, against=replace(QUICK_CHIP, **{key: window})
        ).verdict
        for window in (met, missed)
    ]
    assert verdicts == ["proved", "counterexample"]


def transmitter():
    return Transmitter(QUICK)


def lanes():
    return FrameBuffer(QUICK, pixels=2, lanes=12)


@pytest.mark.parametrize(
    ("make", "component", "right", "wrong", "kind"),
    [
        (transmitter, BitClock, "cycles - 1)", "cycles)", "t0h"),
        (transmitter, Serializer, "Divider(self._width)", "Divider(self._width - 1)", "leftover"),
        (transmitter, ResetCounter, "state, self._ticks)", "state, self._ticks - 1)", "pause"),
        (
            lanes,
            Lanes,
            "self.turn & self.pixel_end & self.last",
            "self.turn & self.last",
            "leftover",
        ),
        (lanes, Lanes, "self.wanted & reset.done", "self.wanted", "reset"),
        (lanes, Lanes, "(sending &", "((sending | (lane == 7)) &", "reset"),
    ],
    ids=["long highs", "short pixels", "short reset", "cut pixel", "no reset", "one lane alone"],
)
def test_a_broken_twin_gives_a_counterexample(monkeypatch, make, component, right, wrong, kind):
    break_source(monkeypatch, component, right, wrong)
    proof = prove(make(), QUICK)
    assert proof.verdict == "counterexample"
    assert kind in {group.kind for group in check(proof.waveform, QUICK_CHIP).groups}


def test_a_search_that_does_not_close_is_undecided(monkeypatch):
    monkeypatch.setattr(search, "MAX_STATES", 100)
    outcome = ws2812("prove", "transmitter")
    assert outcome.status == 3 and "Undecided" in outcome.out and "Proved" not in outcome.out


class Mixed(wiring.Component):
    choice: In(1)
    dout: Out(5)

    def elaborate(self, platform):
        m, half, late = Module(), Signal(), Signal()
        m.domains.slow = ClockDomain()
        m.submodules.plain = plain = Driver(QUICK)
        m.submodules.paused = paused = EnableInserter(self.choice)(Driver(QUICK))
        m.submodules.slow = slow = DomainRenamer("slow")(Driver(QUICK))
        m.d.sync += [half.eq(~half), late.eq(plain.dout & half)]
        chosen = Mux(self.choice, half, plain.dout)
        m.d.comb += ClockSignal("slow").eq(half)
        m.d.comb += self.dout.eq(Cat(late, plain.dout, chosen, paused.dout, slow.dout))
        return m


def test_only_pins_that_come_straight_from_a_core_on_the_designs_clock_are_covered():
    proof = prove(Mixed(), QUICK)
    assert (proof.verdict, proof.covered, proof.proved) == ("proved", ["dout1"], False)
    assert proof.uncovered == {
        "dout0": "it does not come straight from one of our cores",
        "dout2": "it does not come straight from one of our cores",
        "dout3": "its core is enabled or reset from outside",
        "dout4": "its core has another clock, or an asynchronous reset",
    }
