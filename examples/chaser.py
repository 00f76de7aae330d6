"""A red dot that runs along a strip: `Driver` in a design of your own.

ws2812 sim --design chaser.py:Chaser --seconds 0.5 --preview chaser.gif
ws2812 build icebreaker --design chaser.py:Chaser --verify
"""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ws2812 import Driver, Timing


class Chaser(wiring.Component):
    """The dot moves on by one of `leds` after each pause of `seconds`."""

    dout: Signal

    def __init__(self, timing: Timing, leds: int = 8, seconds: float = 0.05) -> None:
        self._timing, self._leds = timing, leds
        self._step_cycles = round(seconds * timing.clock)
        super().__init__({"dout": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.driver = driver = Driver(self._timing)
        led = Signal(range(self._leds))
        dot = Signal(range(self._leds))
        pause = Signal(range(self._step_cycles + 1))

        pixel = driver.i.payload
        m.d.comb += [
            pixel.red.eq(Mux(led == dot, 255, 0)),
            pixel.last.eq(led == self._leds - 1),
            driver.i.valid.eq(pause == 0),
            self.dout.eq(driver.dout),
        ]
        with m.If(pause != 0):
            m.d.sync += pause.eq(pause - 1)
        with m.Elif(driver.i.ready):
            m.d.sync += led.eq(led + 1)
            with m.If(pixel.last):
                m.d.sync += [led.eq(0), pause.eq(self._step_cycles)]
                m.d.sync += dot.eq(Mux(dot == self._leds - 1, 0, dot + 1))
        return m
