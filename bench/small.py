"""Three constant status LEDs, and a ramp on a panel."""

from amaranth import Elaboratable, Module

from ws2812 import Raster, StatusLeds, Timing
from ws2812_sim import Layout


class Status(Elaboratable):
    def __init__(self, timing: Timing) -> None:
        self.core = StatusLeds(timing, 3)
        self.dout = self.core.dout

    def elaborate(self, platform: object) -> Module:
        m, (first, second, third) = Module(), self.core.colours
        m.submodules.core = self.core
        m.d.comb += [first.red.eq(32), second.green.eq(32), third.blue.eq(32)]
        return m


class Ramp(Elaboratable):
    def __init__(self, timing: Timing) -> None:
        self.core = Raster(timing, Layout(16, 16, serpentine=True))
        self.dout = self.core.dout

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = raster = self.core
        m.d.comb += [raster.colour.red.eq(raster.x), raster.colour.green.eq(raster.y)]
        return m
