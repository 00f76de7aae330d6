"""A red dot that runs along a strip: `Driver` in an Amaranth design.

Run this file to simulate it, check the pin and draw `chaser.gif`.
"""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ws2812 import Driver, Timing, chips
from ws2812_sim import Strip, check, draw_leds, simulate

CLOCK = 12e6


class Chaser(wiring.Component):
    """The dot moves on by one of `leds` every `step_cycles`, or every frame if that is slower."""

    dout: Signal

    def __init__(self, leds: int, step_cycles: int) -> None:
        self._leds, self._step_cycles = leds, step_cycles
        super().__init__({"dout": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.driver = driver = Driver(Timing.solve(CLOCK, chips.WS2812B))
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


if __name__ == "__main__":
    [pin] = simulate(Chaser(leds=8, step_cycles=4000), CLOCK, seconds=0.0028)
    report = check(pin, chips.WS2812B)
    print(report)
    draw_leds("chaser.gif", Strip(8, chips.WS2812B).run(pin), seconds=0.1)
    raise SystemExit(not report.passed)
