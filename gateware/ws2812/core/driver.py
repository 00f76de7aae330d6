"""Pixels to a pin."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..marks import ORDERS, mark
from ..pixel import Stream, order_for, pins, pixel_stream, wire_word
from ..timing import Timing
from .fifo import PixelFIFO
from .transmitter import Transmitter


class Driver(wiring.Component):
    """Drives one strip from a stream of pixels: a `PixelFIFO`, the colour order, a `Transmitter`.

    `order` is the strip's colour order, by default the chip's; with a W in it, pixels have a
    `white` channel. A frame of up to `fifo_depth` pixels may arrive at any pace. A longer one must
    keep up with the wire, or it ends early with a pulse on `underrun`. Channels have the chip's
    size: 16 bits for a WS2816. With `invert`, the pin idles high.

    Members: `i`, a stream of `pixel_layout`; `dout`, the pin, from a register; `underrun`.
    Latency: a frame starts within one pixel time of its end arriving, or of the FIFO filling.
    Throughput: a pixel every three cycles in, and the wire's full rate out.
    """

    i: Stream
    dout: Signal
    underrun: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        fifo_depth: int = 256,
        order: str | None = None,
        invert: bool = False,
    ) -> None:
        self.order = order_for(timing, order)
        self.timing, self.fifo_depth = timing, fifo_depth
        white, bits = "W" in self.order, timing.chip.channel_bits
        self._fifo = PixelFIFO(fifo_depth, white=white, channel_bits=bits)
        self._transmitter = Transmitter(
            timing, width=timing.chip.pixel_bits(self.order), invert=invert
        )
        super().__init__(
            {"i": In(pixel_stream(white, bits)), "dout": pins(1, invert), "underrun": Out(1)}
        )
        mark(self.dout, ORDERS, [self.order])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fifo = fifo = self._fifo
        m.submodules.transmitter = transmitter = self._transmitter
        wiring.connect(m, wiring.flipped(self.i), fifo.i)
        m.d.comb += [
            transmitter.i.payload.data.eq(wire_word(fifo.o.payload, self.order)),
            transmitter.i.payload.last.eq(fifo.o.payload.last),
            transmitter.i.valid.eq(fifo.o.valid),
            fifo.o.ready.eq(transmitter.i.ready),
            self.dout.eq(transmitter.dout),
            self.underrun.eq(transmitter.underrun),
        ]
        return m
