"""Counts a strip's LEDs by the pixels that come out of its far end."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ws2812.pixel import Stream, pixel_stream, wire_word

from .pattern import Pattern


class Tally(wiring.Component):
    """`i` has what is left of each frame of `pattern`, and `garbled` pulses for a broken one.

    `count` is the number of pixels that the last frame had lost. That tells where in the pattern
    the next one starts, so each frame but the first is `compared`. The strip is `faulty` if one
    differs, or has another length. A pulse on `clear` lowers both flags.
    """

    i: Stream
    garbled: Signal
    clear: Signal
    count: Signal
    compared: Signal
    faulty: Signal

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        super().__init__(
            {
                "i": In(pixel_stream("W" in pattern.order, pattern.timing.chip.channel_bits)),
                **dict.fromkeys(("garbled", "clear"), In(1)),
                "count": Out(range(pattern.length + 1)),
                **dict.fromkeys(("compared", "faulty"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, pattern = Module(), self._pattern
        place = Signal.like(self.count)
        missing = Signal.like(self.count, init=pattern.length)
        expected = wire_word(pattern.colour_at(m, place), pattern.order)
        has_count, is_wrong, ended = Signal(), Signal(), Signal()

        m.d.comb += self.i.ready.eq(1)
        m.d.sync += ended.eq(self.i.valid & self.i.payload.last)
        with m.If(self.i.valid):
            m.d.sync += [place.eq(place + 1), missing.eq(missing - (missing != 0))]
            with m.If((wire_word(self.i.payload, pattern.order) != expected) | (missing == 0)):
                m.d.sync += is_wrong.eq(1)
        with m.If(self.garbled):
            m.d.sync += is_wrong.eq(1)

        with m.If(self.clear):
            m.d.sync += [self.compared.eq(0), self.faulty.eq(0)]
            with m.If(~self.compared):  # The strip that comes back next may be another.
                m.d.sync += has_count.eq(0)
        with m.If(ended):
            m.d.sync += [self.count.eq(missing), place.eq(missing), missing.eq(missing.init)]
            m.d.sync += [has_count.eq(1), is_wrong.eq(0)]
            with m.If(has_count):
                m.d.sync += self.compared.eq(1)
                with m.If(is_wrong | (missing != self.count)):
                    m.d.sync += self.faulty.eq(1)
        return m
