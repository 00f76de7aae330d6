"""This receives SPI in mode 0, which may be faster than the system clock."""

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import fifo, wiring
from amaranth.lib.wiring import In, Out

from ..limits import SPIDEV_TRANSFER
from ..pixel import Stream
from .decoder import BYTE_STREAM

# Rides out the longest wait downstream, at a frame's end, with room to spare.
_QUEUE_DEPTH = 64


class SpiReceiver(wiring.Component):
    """Receives bytes, top bit first, in the clock domain of `sck` itself.

    Releasing `cs_n` ends a frame: the next byte is marked `first`, and bits left over are dropped.
    The exception is a transfer of a whole multiple of `SPIDEV_TRANSFER` bytes, which the next one
    continues, so that a stock Raspberry Pi can send frames of any size.
    """

    sck: Signal
    copi: Signal
    cs_n: Signal
    o: Stream

    def __init__(self) -> None:
        super().__init__(
            {"sck": In(1), "copi": In(1), "cs_n": In(1, init=1), "o": Out(BYTE_STREAM)}  # type: ignore[call-arg]
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # `sck` stops between transfers, so only an asynchronous reset can see the chip select.
        m.domains.spi = spi = ClockDomain(reset_less=True)
        m.domains.transfer = transfer = ClockDomain(async_reset=True)
        m.d.comb += [spi.clk.eq(self.sck), transfer.clk.eq(self.sck), transfer.rst.eq(self.cs_n)]  # type: ignore[attr-defined]

        bits = Signal(7)
        received = Signal(3)
        under_way = Signal()
        m.d.spi += bits.eq(Cat(self.copi, bits))
        m.d.transfer += [received.eq(received + 1), under_way.eq(under_way | received.all())]

        queue = fifo.AsyncFIFO(width=9, depth=_QUEUE_DEPTH, w_domain="spi", r_domain="sync")
        m.submodules.queue = queue
        m.d.comb += [
            queue.w_data.eq(Cat(self.copi, bits, ~under_way)),
            queue.w_en.eq(received.all()),
        ]

        opens_transfer = queue.r_data[8]
        length = Signal(range(SPIDEV_TRANSFER))
        m.d.comb += [
            self.o.payload.data.eq(queue.r_data),
            self.o.payload.first.eq(opens_transfer & (length != 0)),
            self.o.valid.eq(queue.r_rdy),
            queue.r_en.eq(self.o.ready),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += length.eq(length + 1)
            with m.If(opens_transfer):
                m.d.sync += length.eq(1)
        return m
