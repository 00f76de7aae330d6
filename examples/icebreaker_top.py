"""A whole top level, built by Amaranth's own `platform.build()`: `python icebreaker_top.py`.

Eight LEDs on pin 1 of PMOD 1A are green, and red while the button is down.
`ws2812 prove icebreaker_top.py:Top --board icebreaker` proves it as it is.
"""

from typing import Any

from amaranth import Elaboratable, Module, Mux, Signal
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer
from amaranth_boards.icebreaker import ICEBreakerPlatform

from ws2812 import Driver, Timing
from ws2812_boards import use_pip_toolchain


class Top(Elaboratable):
    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pins = Pins("1", dir="o", conn=("pmod", 0))
        platform.add_resources([Resource("strip", 0, pins, Attrs(IO_STANDARD="SB_LVCMOS"))])
        m.submodules.pin = pin = io.Buffer(io.Direction.Output, platform.request("strip", dir="-"))
        m.submodules.button = button = io.Buffer(
            io.Direction.Input, platform.request("button", dir="-")
        )
        m.submodules.leds = leds = Driver(Timing.solve(platform.default_clk_frequency))

        pressed = Signal()
        m.submodules.synchronizer = FFSynchronizer(button.i, pressed)
        position = Signal(3)
        with m.If(leds.i.ready):
            m.d.sync += position.eq(position + 1)
        m.d.comb += [
            leds.i.valid.eq(1),
            leds.i.payload.red.eq(Mux(pressed, 32, 0)),
            leds.i.payload.green.eq(Mux(pressed, 0, 32)),
            leds.i.payload.last.eq(position == 7),
            pin.o.eq(leds.dout),
        ]
        return m


if __name__ == "__main__":
    use_pip_toolchain()
    ICEBreakerPlatform().build(Top())  # With do_program=True, it goes onto the board too.
