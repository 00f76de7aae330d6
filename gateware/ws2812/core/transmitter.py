"""The transmitter turns frames into pulses, with a reset after each."""

from amaranth import Module, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..attributes import UNDERRUN, mark
from ..component import Core
from ..pixel import Stream, pins
from ..timing import Timing
from .reset_counter import ResetCounter
from .serializer import Serializer


class Transmitter(Core):
    """Sends frames of pixels that are already in wire order.

    It is a `Serializer` and a `ResetCounter`. The pin is low for a full reset after power-on, after
    the domain's reset and after each frame. Whatever the producer does, the pin stays inside the
    timing's windows.

    A frame starts within one pixel time, and the producer then has one pixel time to offer each
    further pixel. If one is late, the frame ends on a whole pixel, and the input is dropped up to
    and including the next `last`.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        width: The number of bits in a pixel.
        invert: Makes the pin idle high, for an inverting level shifter.

    Members:
        i (In): A stream whose payload has `data`, which is sent top bit first, and `last`.
        dout (Out): The pin, which comes from a register.
        underrun (Out): Pulses when a frame ends early because its next pixel was missing.

    Example:
        >>> m.submodules.leds = leds = Transmitter(timing)
        >>> pixel = leds.i.payload
        >>> m.d.comb += [pixel.data.eq(0x00FF00), pixel.last.eq(1), leds.i.valid.eq(1)]  # GRB: red
    """

    i: Stream
    dout: Signal
    underrun: Signal

    def __init__(self, timing: Timing, *, width: int = 24, invert: bool = False) -> None:
        self.timing, self.invert = timing, invert
        self.pixel_bits = count(width, "the width", 8, 64)
        payload = data.StructLayout({"data": width, "last": 1})
        super().__init__(
            {"i": In(stream.Signature(payload)), "dout": pins(1, invert), "underrun": Out(1)}
        )
        mark(self.underrun, UNDERRUN)

    def elaborate(self, platform: object) -> Module:
        serializer = Serializer(self.timing, width=self.pixel_bits, invert=self.invert)
        reset = ResetCounter(self.timing, tick_cycles=self.timing.period * self.pixel_bits)
        return self._joined(serializer, reset)

    def _joined(self, serializer: Serializer, reset: ResetCounter) -> Module:
        m = Module()
        m.submodules.serializer, m.submodules.reset = serializer, reset

        dropping = Signal()
        restart = Signal(reset_less=True)
        asking = serializer.i.ready & reset.done
        frame_end = self.i.valid & self.i.payload.last
        m.d.comb += [
            serializer.i.payload.eq(self.i.payload.data),
            serializer.i.valid.eq(self.i.valid & reset.done),
            self.i.ready.eq(asking | dropping),
            reset.tick.eq(serializer.i.ready),
            reset.restart.eq(restart),
            self.dout.eq(serializer.dout),
        ]
        # The next slot is far off, so these can take a cycle each and keep every path short.
        m.d.sync += self.underrun.eq(asking & serializer.busy & ~self.i.valid)
        m.d.sync += dropping.eq(self.underrun | (dropping & ~frame_end))
        # With no reset of its own, this flip-flop's set input is free to take `dropping`.
        with m.If(dropping):
            m.d.sync += restart.eq(1)
        with m.Else():
            m.d.sync += restart.eq(asking & frame_end)
        return m
