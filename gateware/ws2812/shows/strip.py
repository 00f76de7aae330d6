"""This adds the transmitter that each component of this folder has at its pin."""

from amaranth import Module, Signal

from ..attributes import ORDERS, mark
from ..core.transmitter import Transmitter
from ..pixel import Stream
from ..timing import Timing


def add_strip(m: Module, dout: Signal, timing: Timing, order: str, invert: bool) -> Stream:
    """Drives `dout`, and returns the stream for its pixels in wire order.

    That takes one pixel in a whole pixel time, so whatever feeds it may take its time.
    """
    width = timing.chip.pixel_bits(order)
    m.submodules.transmitter = transmitter = Transmitter(timing, width=width, invert=invert)
    m.d.comb += dout.eq(transmitter.dout)
    mark(dout, ORDERS, [order])
    return transmitter.i
