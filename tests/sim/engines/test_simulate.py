"""`simulate` with inputs that change, and with a second clock."""

import pytest
from amaranth import ClockDomain, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out

from tests.support import QUICK, QUICK_CHIP, frames_on, needs
from ws2812 import Driver, InputError, StatusLeds
from ws2812.pixel import pixel_stream
from ws2812_sim import simulate

ENGINES = ["wasm", pytest.param("compiled", marks=needs("c++"))]


@pytest.mark.parametrize("engine", ["amaranth", *ENGINES])
def test_an_input_takes_each_value_at_its_time(engine):
    inputs = {"colours[0]": [(0, 0x11), (150e-6, 0x2200)]}
    [pin] = simulate(StatusLeds(QUICK, 1), 12e6, seconds=400e-6, inputs=inputs, engine=engine)
    frames = [frame.hex() for frame in frames_on(pin, QUICK_CHIP)]
    assert (frames[0], frames[2]) == ("001100", "220000")


def test_a_misspelt_input_gets_a_suggestion():
    with pytest.raises(InputError, match=r"did you mean colours\[0\]"):
        simulate(StatusLeds(QUICK, 1), 12e6, seconds=1e-6, inputs={"colors[0]": 1})


class FromAnotherClock(wiring.Component):
    """Its red counts the frames, in the domain `source`."""

    dout: Out(1)
    defines_it = False

    def elaborate(self, platform):
        m = Module()
        m.domains += [ClockDomain("source")] * self.defines_it
        m.submodules.fifo = fifo = AsyncFIFO(width=8, depth=2, r_domain="sync", w_domain="source")
        m.submodules.leds = leds = Driver(QUICK, fifo_depth=1)
        count = Signal(8, init=1)
        m.d.source += count.eq(count + fifo.w_rdy)
        m.d.comb += [fifo.w_data.eq(count), fifo.w_en.eq(1), fifo.r_en.eq(leds.i.ready)]
        m.d.comb += [leds.i.payload.red.eq(fifo.r_data), leds.i.payload.last.eq(1)]
        m.d.comb += [leds.i.valid.eq(fifo.r_rdy), self.dout.eq(leds.dout)]
        return m


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("defines_it", [False, True])
def test_a_second_domain_runs_at_the_frequency_that_it_is_given(engine, defines_it):
    def reds(hertz):
        design = FromAnotherClock()
        design.defines_it = defines_it
        options = {"seconds": 500e-6, "clocks": {"source": hertz}, "engine": engine}
        [pin] = simulate(design, 12e6, **options)
        return [frame[1] for frame in frames_on(pin, QUICK_CHIP)]

    assert reds(5e6)[:4] == [1, 2, 3, 4]
    assert reds(2500) == [1]


def test_a_domain_with_no_clock_is_named_and_a_pin_on_the_second_clock_is_refused():
    with pytest.raises(InputError, match="nothing clocks the domain 'source'"):
        simulate(FromAnotherClock(), 12e6, seconds=1e-6)
    design = DomainRenamer({"sync": "leds", "source": "sync"})(FromAnotherClock())
    with pytest.raises(InputError, match="some change on another clock"):
        simulate(design, 12e6, seconds=1e-6, clocks={"leds": 12e6})


class Gated(wiring.Component):
    """Takes pixels only while `enable` is high."""

    i: In(pixel_stream(False))
    enable: In(1)
    dout: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.leds = leds = Driver(QUICK)
        m.d.comb += [leds.i.payload.eq(self.i.payload), self.dout.eq(leds.dout)]
        m.d.comb += leds.i.valid.eq(self.i.valid & self.enable)
        m.d.comb += self.i.ready.eq(leds.i.ready & self.enable)
        return m


def test_frames_are_fed_while_an_input_changes():
    [pin] = simulate(Gated(), 12e6, [[(1, 2, 3)]], inputs={"enable": [(300e-6, 1)]})
    assert frames_on(pin, QUICK_CHIP) == [bytes([2, 1, 3])]
    assert 300e-6 < pin.seconds(pin.edges[0]) < 340e-6
