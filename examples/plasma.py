"""A plasma on a 16 x 16 panel: ws2812 sim --design plasma.py:Plasma --seconds 2 \\
--matrix 16x16 --serpentine --preview plasma.gif"""

import math

from amaranth import Array, Elaboratable, Module, Signal

from ws2812 import Raster, Timing
from ws2812_sim import Layout

SINE = Array(round(15.5 + 15.5 * math.sin(n * math.tau / 32)) for n in range(32))


class Plasma(Elaboratable):
    def __init__(self, timing: Timing) -> None:
        self.raster = Raster(timing, Layout(16, 16, serpentine=True), latency=1, frame_rate=25)
        self.dout = self.raster.dout

    def elaborate(self, platform: object) -> Module:
        m, raster, hue = Module(), self.raster, Signal(7)
        m.submodules.raster = raster
        x, y, time = raster.x, raster.y, raster.frame
        m.d.sync += hue.eq(SINE[(x + time)[:5]] + SINE[(2 * y - time)[:5]] + x + y)
        for third, channel in enumerate(
            (raster.colour.red, raster.colour.green, raster.colour.blue)
        ):
            m.d.comb += channel.eq(SINE[(hue[1:] + 11 * third)[:5]])
        return m
