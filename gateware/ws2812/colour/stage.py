"""What the colour stages share."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..component import Core
from ..marks import SLOW, mark
from ..pixel import Stream, pixel_stream


class ChannelStage(Core):
    """A stage that passes each channel of a pixel in turn through one shared function.

    The pixel stays on `i` meanwhile, which saves a register.
    """

    i: Stream
    o: Stream

    def __init__(self, white: bool, **members: wiring.Member) -> None:
        super().__init__({"i": In(pixel_stream(white)), "o": Out(pixel_stream(white)), **members})
        mark(self.o.valid, SLOW)

    def _map_channels(
        self, m: Module, argument: Signal, result: Value, *, latency: int, enabled: Value | int = 1
    ) -> None:
        """Drives `argument` with each channel, and collects `result` `latency` cycles later."""
        given, made = Value.cast(self.i.payload)[:-1], Value.cast(self.o.payload)[:-1]
        width = len(given) // 8
        step = Signal(range(width + latency))
        m.d.comb += argument.eq(given.word_select(step[:2], 8))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & ~self.o.valid & enabled):
            m.d.sync += [step.eq(step + 1), made.eq(Cat(made[8:], result))]
            with m.If(step == width + latency - 1):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [step.eq(0), self.o.valid.eq(1)]
                m.d.sync += self.o.payload.last.eq(self.i.payload.last)
