"""Sits between a controller and its strip, and sends each frame on at a quarter of its brightness.

ws2812 sim --design dimmer.py:Dimmer --set din=capture.sr --preview dimmed.gif
ws2812 build icebreaker --design dimmer.py:Dimmer --connect din=pmod_0:2 --prove
"""

from amaranth import Elaboratable, Module, Signal
from amaranth.lib import wiring

from ws2812 import Brightness, Driver, Receiver, Timing


class Dimmer(Elaboratable):
    def __init__(self, timing: Timing):
        self.timing = timing
        self.din = Signal()
        self.dout = Signal()

    def elaborate(self, platform):
        m = Module()
        m.submodules.receiver = receiver = Receiver(self.timing.clock)
        m.submodules.stage = stage = Brightness(63)
        m.submodules.leds = leds = Driver(self.timing)
        wiring.connect(m, receiver.o, stage.i)
        wiring.connect(m, stage.o, leds.i)
        m.d.comb += [receiver.din.eq(self.din), self.dout.eq(leds.dout)]
        return m
