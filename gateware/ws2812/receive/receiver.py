"""A pin to a stream of pixels."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from .. import chips
from ..arguments import Number, count
from ..chip import Chip
from ..component import Core
from ..limits import MAX_PIXELS
from ..pixel import Stream, pins, pixel_stream, wire_word
from .pulses import PulseReader
from .repeater import Repeater
from .thresholds import Thresholds


class Receiver(Core):
    """Reads the signal that a strip gets, and gives out its pixels as `Driver` takes them.

    Every waveform inside the chip's windows is read rightly, at any phase. Bits are told apart by
    their highs alone, so a low inside a frame may be stretched to four fifths of the shortest
    reset. It waits for a reset before its first frame.

    A pixel is offered once the next one is whole, or the frame is over, since only then is `last`
    known. The consumer has the number of cycles in the attribute `patience` to take it, which is
    about one bit time. It has a pixel time more for a frame's last pixel.

    Parameters:
        clock: The domain's frequency in Hz. One that is too slow raises `TimingError`.
        chip: The `Chip` whose windows the sender keeps to.
        order: The colour order on the wire, such as GRB or GRBW. The default is the chip's.
        invert: Both pins idle high, for inverting level shifters.
        keep: Makes it that many LEDs of a chain. It gives out only those pixels, and passes the
            others on, with each high reshaped into the chip's windows.
        tolerance: The fraction by which the clock may be off, either way.
        shortest_reset: In seconds. The default is 50 µs.

    Members:
        din (In): The pin, which may be asynchronous.
        o (Out): A stream of `pixel_layout`, with `last` on a frame's final pixel.
        error (Out): Pulses for a partial pixel, a line that is stuck high, or a consumer that is
            too slow. The frame then ends with its last whole pixel, and the next is right again.
        dout (Out): With `keep`, the pin to the rest of the chain. It comes from a register.

    Example:
        >>> m.submodules.receiver = receiver = Receiver(timing.clock)
        >>> m.submodules.leds = leds = Driver(timing)
        >>> wiring.connect(m, receiver.o, leds.i)
    """

    din: Signal
    o: Stream
    error: Signal
    dout: Signal

    def __init__(
        self,
        clock: Number,
        *,
        chip: Chip = chips.COMMON,
        order: str | None = None,
        invert: bool = False,
        keep: int | None = None,
        tolerance: Number = 0,
        shortest_reset: Number | None = None,
    ) -> None:
        self._keep = None if keep is None else count(keep, "the pixels to keep", 0, MAX_PIXELS)
        self._thresholds = Thresholds.solve(
            clock, chip, tolerance, shortest_reset, reshapes=keep is not None
        )
        self.order = chip.order_for(order)
        self.patience = self._thresholds.patience
        self._invert, self._pixel_bits = invert, chip.pixel_bits(self.order)
        members = {
            "din": In(1, init=int(invert)),  # type: ignore[call-arg]
            "o": Out(pixel_stream("W" in self.order, chip.channel_bits)),
            "error": Out(1),
        }
        if keep is not None:
            members["dout"] = pins(1, invert)
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pulses = pulses = PulseReader(self._thresholds)
        m.d.comb += pulses.din.eq(self.din ^ self._invert)
        passing: Value = Const(0)
        if self._keep is not None and (reshaping := self._thresholds.reshaping):
            kept = self._keep * self._pixel_bits
            m.submodules.repeater = repeater = Repeater(reshaping, kept, invert=self._invert)
            for name in ("line", "level", "fell", "quiet"):
                m.d.comb += getattr(repeater, name).eq(getattr(pulses, name))
            m.d.comb += self.dout.eq(repeater.dout)
            passing = repeater.passing
        self._gather(m, pulses, passing)
        return m

    def _gather(self, m: Module, pulses: PulseReader, passing: Value) -> None:
        """A bit waits in `bit`, its pixel fills `word`, and the one before is `held` in `o`."""
        listening, waiting, started, held = (
            Signal(name=name) for name in ("listening", "waiting", "started", "held")
        )
        bit = Signal(reset_less=True)
        # A 1 goes in ahead of the bits, so the word is full when that comes out, with no counter.
        word = Signal(self._pixel_bits + 1, init=1, reset_less=True)
        full = word[-1]
        loads = Signal()
        clears = Signal(init=1)
        shifts = waiting & ~full

        comes = pulses.fell & listening
        overflows = comes & waiting
        is_busy = held | full
        with m.If(~waiting):
            m.d.sync += bit.eq(pulses.is_one)
        with m.If(shifts | clears):
            m.d.sync += word.eq(Cat(bit, word))
            with m.If(clears):
                m.d.sync += word.eq(word.init)

        may_load = full & ~held & ~self.o.valid & ~clears
        is_over = ~listening & ~waiting & ~full
        m.d.sync += [
            listening.eq(
                (pulses.starts & ~is_busy) | (listening & ~pulses.quiet & ~overflows & ~passing)
            ),
            waiting.eq(comes | (waiting & full & listening)),
            started.eq(shifts | (started & ~clears)),
            loads.eq(may_load),
            clears.eq(may_load | (is_over & started)),
        ]
        self._offer(m, word[:-1], held, loads, has_next=full & ~clears, is_over=is_over)

        is_cut = pulses.quiet & listening & (waiting | (started & ~full))
        m.d.sync += self.error.eq(
            (is_cut & ~pulses.level) | pulses.stuck | overflows | (pulses.starts & is_busy)
        )

    def _offer(
        self, m: Module, word: Value, held: Signal, loads: Value, *, has_next: Value, is_over: Value
    ) -> None:
        pixel = Signal(len(word), reset_less=True)
        last = Signal(reset_less=True)
        with m.If(loads):
            m.d.sync += pixel.eq(word)
        with m.If(held):
            m.d.sync += last.eq(~has_next)
        is_known = held & (has_next | is_over)
        m.d.sync += held.eq(loads | (held & ~is_known))
        m.d.sync += self.o.valid.eq(is_known | (self.o.valid & ~self.o.ready))
        m.d.comb += [wire_word(self.o.payload, self.order).eq(pixel), self.o.payload.last.eq(last)]
