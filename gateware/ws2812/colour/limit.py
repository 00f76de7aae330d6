"""A current limit that needs no frame buffer."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arguments import Number
from ..component import Core
from ..core.fifo import PixelFIFO
from ..core.ram import warmed_up
from ..pixel import Stream, pixel_stream
from .brightness import Brightness
from .meter import CurrentMeter


class CurrentLimit(Core):
    """Dims each frame evenly, just enough to keep a strip inside a current budget.

    It holds a whole frame in block RAM while it adds it up, so its latency is one frame, and the
    first frame is limited like any other. A frame inside the budget passes unchanged. Frames leave
    with exactly `pixels` pixels, since LEDs past a short frame would go on drawing current. Its
    throughput is that of `Brightness`.

    Parameters:
        budget_ma: The current that the LEDs may draw, in mA.
        pixels: The number of LEDs.
        white: Whether pixels have a white channel.
        channel_ma: What one channel draws at 255. Lower values draw in proportion.
        idle_ma: What one dark LED draws.

    Members:
        i (In): A stream of `pixel_layout`.
        o (Out): The same stream after this stage.

    Example:
        >>> m.submodules.stage = stage = CurrentLimit(2000, pixels=60)
        >>> m.submodules.leds = leds = Driver(timing)
        >>> wiring.connect(m, stage.o, leds.i)
    """

    i: Stream
    o: Stream

    def __init__(
        self,
        budget_ma: Number,
        *,
        pixels: int,
        white: bool = False,
        channel_ma: Number = 20,
        idle_ma: Number = 1,
    ) -> None:
        self._meter = CurrentMeter(
            budget_ma, pixels=pixels, white=white, channel_ma=channel_ma, idle_ma=idle_ma
        )
        self._pixels, self._white = pixels, white
        super().__init__({"i": In(pixel_stream(white)), "o": Out(pixel_stream(white))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.meter = meter = self._meter
        m.submodules.frame = frame = PixelFIFO(self._pixels, white=self._white)
        m.submodules.dimmer = dimmer = Brightness(white=self._white)
        self._fit_to_strip(m, meter.i)
        wiring.connect(m, meter.o, frame.i)
        wiring.connect(m, frame.o, dimmer.i)
        wiring.connect(m, dimmer.o, wiring.flipped(self.o))
        with m.If(frame.i.valid & frame.i.ready & frame.i.payload.last):
            m.d.sync += dimmer.level.eq(meter.level)
        return m

    def _fit_to_strip(self, m: Module, fitted: Stream) -> None:
        """Pads a short frame with dark pixels, and drops the rest of a long one."""
        position = Signal(range(self._pixels))
        at_end = position == self._pixels - 1
        moved = fitted.valid & fitted.ready
        warm = warmed_up(m)
        with m.FSM():
            with m.State("passing"):
                m.d.comb += fitted.payload.eq(self.i.payload)
                m.d.comb += [fitted.valid.eq(self.i.valid & warm), self.i.ready.eq(fitted.ready)]
                with m.If(moved & self.i.payload.last & ~at_end):
                    m.next = "padding"
                with m.If(moved & ~self.i.payload.last & at_end):
                    m.next = "dropping"
            with m.State("padding"):
                m.d.comb += fitted.valid.eq(1)
                with m.If(moved & at_end):
                    m.next = "passing"
            with m.State("dropping"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & self.i.payload.last):
                    m.next = "passing"
        m.d.comb += fitted.payload.last.eq(at_end)
        with m.If(moved):
            m.d.sync += position.eq(position + 1)
            with m.If(at_end):
                m.d.sync += position.eq(0)
