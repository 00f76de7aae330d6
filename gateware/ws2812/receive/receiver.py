"""The receiver reads a stream of pixels from a pin, and may pass on those that it does not keep."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import cdc, wiring  # type: ignore[attr-defined]
from amaranth.lib.wiring import In, Out

from .. import chips
from ..arguments import Number, count
from ..attributes import mark_pin
from ..chip import Chip
from ..component import Core
from ..core.gates import counted_to
from ..core.lfsr import Lfsr
from ..limits import MAX_PIXELS
from ..pixel import Stream, pins, pixel_stream, wire_word
from .thresholds import Reshaping, Thresholds


class Repeater(wiring.Component):
    """A repeater gives out each pulse after a frame's first `kept` bits, with a new length.

    `passing` is high from then until the frame is over. The inputs are those of a `PulseReader`.
    """

    line: Signal
    level: Signal
    fell: Signal
    quiet: Signal
    passing: Signal
    dout: Signal

    def __init__(self, reshaping: Reshaping, kept: int, *, invert: bool) -> None:
        self._reshaping, self._kept, self._invert = reshaping, kept, invert
        inputs = dict.fromkeys(("line", "level", "fell", "quiet"), In(1))
        super().__init__({**inputs, "passing": Out(1), "dout": pins(1, invert)})
        mark_pin(self.dout, invert=invert, has_pixels=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The first frame to count is the one after a reset of the LEDs, and so after a stuck line.
        armed = Signal()
        seen = Signal(range(self._kept + 1))
        is_past = counted_to(seen, self._kept)
        with m.If(self.quiet):
            m.d.sync += [armed.eq(~self.level), seen.eq(0)]
        with m.Elif(self.fell & ~is_past):
            m.d.sync += seen.eq(seen + 1)
        m.d.comb += self.passing.eq(armed & is_past & ~self.quiet)

        rose = self.line & ~self.level
        # The last kept bit may have only just fallen when the next one rises.
        due = is_past | (self.fell & (seen == self._kept - 1))
        starts = rose & armed & due & ~(self.quiet & (self._kept > 0))
        self._reshape(m, rose, starts)
        return m

    def _reshape(self, m: Module, rose: Value, starts: Value) -> None:
        """A 0 has ended if the line is low in the very cycle that decides the bit for a reader."""
        lag, t0h, t1h = self._reshaping.lag, self._reshaping.t0h, self._reshaping.t1h
        lfsr = Lfsr(lag + t1h - 2)
        timer = Signal(lfsr.width, init=lfsr.states[0], reset_less=True)
        active = Signal()

        def leads_to(cycle: int) -> Value:
            """Returns a flag that is high in the cycle before this one, counted from the rise."""
            return timer == lfsr.states[cycle - 2]

        m.d.sync += timer.eq(lfsr.successor(timer))
        with m.If(rose):
            m.d.sync += [timer.eq(timer.init), active.eq(starts)]
            m.d.sync += self.dout.eq((starts & (lag == 1)) ^ self._invert)
        with m.Elif((leads_to(lag + t0h) & ~self.line) | leads_to(lag + t1h)):
            m.d.sync += [active.eq(0), self.dout.eq(self._invert)]
        if lag > 1:
            with m.If(~rose & active & leads_to(lag)):
                m.d.sync += self.dout.eq(not self._invert)


class PulseReader(wiring.Component):
    """Times each level of `din`, which may be asynchronous.

    `line` is that level in this domain, and `level` the same a cycle later. `fell` pulses after a
    high, and `is_one` then says which bit it was. `quiet` is high once `level` has lasted as long
    as a reset, and `stuck` pulses if that is a high. `starts` pulses as a frame's first bit rises.
    """

    din: Signal
    line: Signal
    level: Signal
    fell: Signal
    is_one: Signal
    quiet: Signal
    stuck: Signal
    starts: Signal

    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
        outputs = ("line", "level", "fell", "is_one", "quiet", "stuck", "starts")
        super().__init__({"din": In(1), **dict.fromkeys(outputs, Out(1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.din, self.line)
        # The domain's reset acts as an edge, which restarts all the rest.
        edge = Signal(init=1)
        level, is_one = (Signal(name=name, reset_less=True) for name in ("before", "long"))
        changing = self.line ^ level
        m.d.sync += [level.eq(self.line), edge.eq(changing)]

        # One timer serves both levels. It is two cycles behind, and each flag one more.
        lfsr = Lfsr(self._thresholds.reset - 3)
        timer = Signal(lfsr.width, init=lfsr.states[0], reset_less=True)
        m.d.sync += timer.eq(Mux(edge, timer.init, lfsr.successor(timer)))
        m.d.sync += is_one.eq(~edge & (is_one | lfsr.reaches(timer, self._thresholds.one - 2)))
        expired = Signal(reset_less=True)
        m.d.sync += expired.eq(Mux(edge, 0, lfsr.reaches(timer, self._thresholds.reset - 3)))
        m.d.sync += self.quiet.eq(~changing & (self.quiet | (expired & ~edge)))

        m.d.comb += [
            self.level.eq(level),
            self.is_one.eq(is_one),
            self.fell.eq(edge & ~level),
            self.stuck.eq(expired & ~edge & ~self.quiet & level),
            self.starts.eq(self.quiet & ~level & self.line),
        ]
        return m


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
