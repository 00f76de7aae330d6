"""`ws2812 prove`: the four cores, its limits, and twins that it must catch."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pytest
from amaranth import Cat, DomainRenamer, EnableInserter, Module, Mux, Signal
from amaranth.hdl import ClockDomain, ClockSignal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from tests.formal.prover import break_source
from tests.inputs.designs import fed
from tests.support import QUICK, QUICK_CHIP, TIMING, slow, ws2812
from ws2812 import Driver, FrameBuffer, ResetCounter, Serializer, Timing, Transmitter, Window, chips
from ws2812.core.bit_clock import BitClock
from ws2812.frame.lanes import Lanes
from ws2812_boards import elaborate, prove
from ws2812_boards.flow.synthesis import synthesise
from ws2812_proof.guidance import strategy
from ws2812_proof.prover import prove_netlist
from ws2812_proof.trusted import search
from ws2812_sim import check


@slow
@pytest.mark.parametrize(
    ("arguments", "pins"),
    [
        ("transmitter", 1),
        ("driver --against ws2812b", 1),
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


@slow
@pytest.mark.parametrize(
    ("arguments", "chip", "kind"),
    [
        ("driver", "ws2813", "t1l"),
        ("framebuffer --lanes 2 --chip sk6812", "ws2812b-v5", "reset"),
    ],
)
def test_a_chip_that_the_timing_misses_gives_a_waveform_that_check_fails(arguments, chip, kind):
    outcome = ws2812("prove", *arguments.split(), "--against", chip, "--vcd", "a.vcd", "--json")
    assert (outcome.status, outcome.json["verdict"]) == (1, "counterexample")
    checked = ws2812("check", "a.vcd", "--chip", chip, "--json")
    assert checked.status == 1
    assert kind in checked.json["lines"][0]["violation_counts"]


@cache
def quick_transmitter(tolerance=0):
    timing = replace(QUICK, tolerance=tolerance)
    netlist = elaborate(None, Transmitter, clock=timing)
    return netlist, synthesise(netlist, Path())


@slow
@pytest.mark.parametrize(
    ("window", "verdict"),
    [
        (Window(330, 337), "proved"),
        (Window(331, 337), "counterexample"),
        (Window(330, 336), "counterexample"),
    ],
    ids=["both ends", "too fast", "too slow"],
)
def test_both_ends_of_the_clocks_tolerance_count(window, verdict):
    """At ±1 %, four cycles of 12 MHz take from 330.03 to 336.7 ns."""
    chip = replace(QUICK_CHIP, t0h=window)
    assert prove_netlist(*quick_transmitter(0.01), chip, 60, None).verdict == verdict


@slow
@pytest.mark.parametrize(
    ("key", "met", "missed"),
    [
        ("t0h", Window(333, 334), Window(334, 380)),
        ("t0l", Window(916, 917), Window(750, 916)),
        ("t1h", Window(666, 667), Window(650, 666)),
        ("t1l", Window(583, 584), Window(584, 600)),
        ("period", Window(1250, 1250), Window(1251)),
        ("reset", Window(60_083), Window(60_200)),
    ],
)
def test_each_window_is_held_to_the_nanosecond(key, met, missed):
    netlist, synthesised = quick_transmitter()
    verdicts = [
        prove_netlist(netlist, synthesised, replace(QUICK_CHIP, **{key: window}), 60, None).verdict
        for window in (met, missed)
    ]
    assert verdicts == ["proved", "counterexample"]


def transmitter():
    return Transmitter(QUICK)


def lanes():
    return FrameBuffer(QUICK, pixels=2, lanes=12)


@slow
@pytest.mark.parametrize(
    ("make", "component", "right", "wrong", "kind"),
    [
        (transmitter, BitClock, "cycles - 1)", "cycles)", "t0h"),
        (transmitter, Serializer, "(self._bits_sent)", "(self._bits_sent - 1)", "leftover"),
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


@slow
def test_a_search_that_does_not_close_is_undecided(monkeypatch):
    monkeypatch.setattr(search, "MAX_STATES", 100)
    monkeypatch.setattr(strategy, "_LONG_RUN_WALL_SECONDS", 0.1)
    outcome = ws2812("prove", "transmitter")
    assert outcome.status == 3
    assert "Undecided" in outcome.out
    assert "Proved" not in outcome.out
    assert "more than 100 states. Try" in outcome.out


class Mixed(wiring.Component):
    choice: In(1)
    dout: Out(7)

    def elaborate(self, platform):
        m, half, late = Module(), Signal(), Signal()
        m.domains += [ClockDomain("slow"), ClockDomain("gated")]
        slow = Timing.solve(6e6, chips.WS2812B)
        plain = fed(m, Driver(TIMING), name="plain")
        paused = fed(m, Driver(TIMING), name="paused", wrap=EnableInserter(~self.choice))
        halved = fed(m, Transmitter(slow), name="halved", wrap=DomainRenamer("slow"))
        gated = fed(m, Transmitter(TIMING), name="gated", wrap=DomainRenamer("gated"))
        m.d.sync += [half.eq(~half), late.eq(plain.dout & half)]
        m.d.comb += [
            ClockSignal("slow").eq(half),
            ClockSignal("gated").eq(ClockSignal() | self.choice),
        ]
        chosen = Mux(self.choice, half, plain.dout)
        pins = [late, plain.dout, chosen, paused.dout, halved.dout, gated.dout, ~plain.dout]
        m.d.comb += self.dout.eq(Cat(pins))
        return m


@slow
def test_each_pin_gets_its_own_verdict_at_its_own_clock_and_one_bad_pin_is_enough():
    proof = prove(
        Mixed(), TIMING, against=replace(chips.WS2812B, t1h=Window(650, 950), t1l=Window(300, 600))
    )
    assert [(pin.verdict, pin.clock) for pin in proof.pins.values()] == [
        ("counterexample", 12e6),
        ("proved", 12e6),
        ("counterexample", 12e6),
        ("counterexample", 12e6),
        ("proved", 6e6),
        ("undecided", None),
        ("counterexample", 12e6),
    ]
    assert (proof.verdict, proof.proved, list(proof.uncovered)) == (
        "counterexample",
        False,
        ["dout5"],
    )
    assert "comes out of a gate" in proof.uncovered["dout5"]
    assert "choice was 1 from 0 ns" in proof.pins["dout2"].reason
    assert "idles high" in proof.pins["dout6"].reason
    assert "`invert`" in proof.pins["dout6"].reason


class Custom(wiring.Component):
    """`logic(m, design)` gives the pin."""

    knob: In(16)
    dout: Out(1)

    def __init__(self, logic):
        self.logic = logic
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.dout.eq(self.logic(m, self))
        return m


def registered(m, value, **options):
    m.d.sync += (late := Signal(**options)).eq(value)
    return late


@slow
def test_a_fault_that_needs_one_value_of_an_input_in_65536_is_found_and_replays():
    def logic(m, design):
        return registered(m, fed(m, Transmitter(QUICK)).dout | (design.knob == 0xBEE5))

    pin = prove(Custom(logic), QUICK).pins["dout"]
    assert pin.verdict == "counterexample"
    assert pin.inputs["knob"][0][1] == 0xBEE5
    lines = elaborate(None, lambda _: Custom(logic), clock=QUICK).simulate(
        0.0002, inputs=pin.inputs
    )
    assert not check(lines["dout"], QUICK_CHIP).passed


@slow
def test_a_glitch_after_a_million_cycles_is_found():
    def logic(m, design):
        m.d.sync += (age := Signal(20)).eq(age + 1)
        return registered(m, fed(m, Transmitter(QUICK)).dout ^ age.all())

    pin = prove(Custom(logic), QUICK).pins["dout"]
    assert pin.verdict == "counterexample"
    assert " at 8738" in pin.reason


@slow
def test_output_registers_with_no_reset_may_show_a_cut_pulse_late():
    def logic(m, design):
        line = fed(m, Transmitter(QUICK)).dout
        return registered(m, registered(m, line, reset_less=True), reset_less=True)

    assert prove(Custom(logic), QUICK).proved


@slow
@pytest.mark.parametrize(
    ("valid", "verdict"),
    [
        (lambda m, knob: registered(m, knob == 0x1234), "proved"),
        (lambda m, knob: registered(m, knob[0]) & registered(m, ~knob[0]), "counterexample"),
    ],
    ids=["for one value", "never"],
)
def test_a_pin_must_be_able_to_send(valid, verdict):
    def logic(m, design):
        m.submodules.leds = leds = Transmitter(QUICK)
        m.d.comb += leds.i.valid.eq(valid(m, design.knob))
        return leds.dout

    pin = prove(Custom(logic), QUICK).pins["dout"]
    assert pin.verdict == verdict
    assert ("never sends" in pin.reason) == (verdict != "proved")


@slow
def test_a_bare_serializer_is_proved_if_its_user_keeps_the_frames_apart():
    def logic(m, design, gap):
        m.submodules.serializer = serializer = Serializer(QUICK)
        m.d.sync += (slot := Signal(3)).eq(slot + serializer.i.ready)
        m.d.comb += serializer.i.valid.eq(slot >= gap)
        m.d.comb += serializer.i.payload.eq(design.knob.replicate(2))
        return serializer.dout

    verdicts = [prove(Custom(partial(logic, gap=gap)), QUICK).verdict for gap in (2, 1)]
    assert verdicts == ["proved", "counterexample"]


@slow
def test_pixels_have_the_size_of_the_order_and_not_of_the_core():
    assert "bits left over (8)" in prove(Transmitter(QUICK, width=8), QUICK).pins["dout"].reason


@slow
def test_a_waveform_that_is_played_from_a_memory_is_undecided_and_says_why():
    levels = [0] * 664 + ([1] * 4 + [0] * 11) * 24

    def logic(m, design):
        m.submodules.rom = rom = Memory(
            shape=1, depth=1024, init=levels, attrs={"rom_style": "block"}
        )
        m.d.sync += (port := rom.read_port()).addr.eq(port.addr + 1)
        return registered(m, port.data, reset_less=True)

    proof = prove(Custom(logic), QUICK, seconds=8)
    assert proof.verdict == "undecided"
    assert "contents of a memory" in proof.uncovered["dout"]
