"""RGB to RGBW."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..component import Core
from ..marks import SLOW, mark
from ..pixel import Stream, channel_names, pixel_stream


class ExtractWhite(Core):
    """Moves what red, green and blue have in common to the white channel.

    It has a latency of two cycles, and takes a pixel every three.

    Parameters:
        subtract: If this is false, the common part is only copied. That suits a `FrameBuffer` that
            subtracts it after its gamma.

    Members:
        i (In): A stream of RGB pixels.
        o (Out): A stream of RGBW pixels.

    Example:
        >>> m.submodules.stage = stage = ExtractWhite()
        >>> m.submodules.leds = leds = Driver(timing, order="GRBW")
        >>> wiring.connect(m, stage.o, leds.i)
    """

    i: Stream
    o: Stream

    def __init__(self, *, subtract: bool = True) -> None:
        self._subtract = subtract
        super().__init__({"i": In(pixel_stream(False)), "o": Out(pixel_stream(True))})
        mark(self.o.valid, SLOW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, made = self.i.payload, self.o.payload
        least = Signal(8)
        halfway = Signal()
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(self.i.valid):
            a, b = Mux(halfway, least, given.red), Mux(halfway, given.blue, given.green)
            m.d.sync += [least.eq(Mux(a < b, a, b)), halfway.eq(~halfway), self.o.valid.eq(halfway)]
        taken = least if self._subtract else 0
        m.d.comb += [made[name].eq(given[name] - taken) for name in channel_names(False)]
        m.d.comb += [
            made.white.eq(least),
            made.last.eq(given.last),
            self.i.ready.eq(self.o.valid & self.o.ready),
        ]
        return m
