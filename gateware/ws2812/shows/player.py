"""A player shows an animation by itself, and a playlist shows several in turn."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import (  # type: ignore[attr-defined]
    cdc,
    wiring,
)
from amaranth.lib.wiring import In, Out

from ..arguments import InputError, Number, count, exact
from ..component import Core
from ..core.gates import below, choose, counted_to
from ..core.ram import warmed_up
from ..frame.buffer import FrameBuffer
from ..frame.geometry import Geometry
from ..frame.memory import PixelMemory
from ..limits import MAX_CLIPS
from ..pixel import Stream, channels, order_for, pins
from ..timing import Timing
from .raster import counter
from .readers import (
    FLASH,
    ROM_CYCLES,
    FlashPins,
    FlashReader,
    RomReader,
    WordReader,
    command_shapes,
    rom_shapes,
)
from .strip import add_strip

# Past these, a frame's time is rounded more coarsely, or refused.
_FINEST_TICK, _LONGEST_SECONDS = Fraction(1, 1000), 3600
# With clips, inputs are looked at on every tick, so one is at most so many of the finest.
_LONGEST_STEERED_TICK = 10
# A button is looked at no more often than this, and must be the same twice running.
_BOUNCE_SECONDS = Fraction(5, 1000)


class Player(Core):
    """Plays an animation from power-on, for ever.

    Times are kept to a millisecond, with no drift. If a frame comes too soon for the wire, it is
    left out and the one before it stays. The attribute `shown` has the numbers of the frames that
    remain.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        frames: Each frame is a sequence of (red, green, blue), lane after lane. White follows them
            if the order has a W.
        seconds: How long every frame shows, or a sequence with a time for each.
        pixels, lanes, order, invert, memory: As for `FrameBuffer`, which several lanes go through.
            By default, the lanes share a frame equally.
        flash_address: By default the frames are in block RAM, with a palette if that is smaller.
            With an address, they are read from an SPI flash, and you must write `flash_contents`
            there.
        clips: The number of frames in each clip, which follow each other in `frames`. It adds the
            members `clip`, `pause` and `ended`.

    Members:
        clip (In): The number of the clip to play, over and over. One past the last means the last.
            After a change, the new one starts within 10 ms, once the present frame has been sent.
        pause (In): While it is high, the present frame stays.
        ended (Out): Pulses when a clip's last frame has had its time. If you change `clip` on that
            edge, the old one does not start again.
        dout (Out): The pins, one for each lane.
        flash (Out): It has `cs`, `clk`, `copi` and `cipo`, and exists only with a `flash_address`.

    Example:
        >>> on, off = [(32, 0, 0)] * 8, [(0, 0, 0)] * 8
        >>> m.submodules.blink = blink = Player(timing, [on, off], seconds=[0.1, 0.9])
    """

    clip: Signal
    pause: Signal
    ended: Signal
    dout: Signal
    flash: FlashPins

    def __init__(
        self,
        timing: Timing,
        frames: Sequence[Sequence[Sequence[int]]],
        seconds: Number | Sequence[Number],
        *,
        pixels: int | Sequence[int] | None = None,
        lanes: int | None = None,
        order: str | Sequence[str] | None = None,
        invert: bool = False,
        memory: Callable[..., PixelMemory] = PixelMemory,
        flash_address: int | None = None,
        clips: Sequence[int] | None = None,
    ) -> None:
        if not len(frames):
            raise InputError("a player needs at least one frame")
        share = len(frames[0]) // (lanes or 1) if pixels is None else pixels
        self.timing, self._invert, self._memory = timing, invert, memory
        self._geometry = geometry = Geometry.of(share, lanes, order or order_for(timing, None))
        order_for(timing, geometry.orders[0])
        self._channel_bits = timing.chip.channel_bits if geometry.lanes == 1 else 8
        self._width = self._channel_bits * geometry.channels
        self.flash_address = flash_address
        if flash_address is not None:
            count(flash_address, "the address in the flash", 0, 2**24 - 1)

        self._clips = clips
        times = _times(seconds, len(frames))
        least = math.ceil(self._shortest_frame() / _FINEST_TICK)
        spans = pairwise(accumulate(_checked_clips(clips, len(frames)), initial=0))
        schedules = [_schedule(times[start:end], start, least) for start, end in spans]
        unit = math.gcd(*(hold for schedule in schedules for hold in schedule.values()))
        if clips is not None:
            unit = max(n for n in range(1, _LONGEST_STEERED_TICK + 1) if unit % n == 0)
        self._tick, self._least_ticks = unit * _FINEST_TICK, math.ceil(least / unit)
        self.shown = [number for schedule in schedules for number in schedule]
        self._hold_bits = (max(max(one.values()) for one in schedules) // unit).bit_length()

        # Each frame's pixels are followed by its time in ticks, and above that a flag on the last.
        self._words, self._starts = list[int](), list[int]()
        for schedule in schedules:
            self._starts.append(len(self._words))
            for number, hold in schedule.items():
                self._words += [*self._packed(number, frames[number]), hold // unit]
            self._words[-1] |= 1 << self._hold_bits
        members = {"dout": pins(geometry.lanes, invert), **self._controls()}
        super().__init__(members if flash_address is None else {**members, "flash": Out(FLASH)})

    def _controls(self) -> dict[str, wiring.Member]:
        if self._clips is None:
            return {}
        width = max((len(self._clips) - 1).bit_length(), 1)
        return {"clip": In(width), "pause": In(1), "ended": Out(1)}

    @property
    def flash_contents(self) -> bytes:
        """These bytes must be in the flash, from `flash_address` on."""
        return b"".join(word.to_bytes(self._width // 8) for word in self._words)

    @property
    def memories(self) -> list[tuple[int, int]]:
        """This lists the width and the depth of each table that holds the frames."""
        if self.flash_address is None:
            return rom_shapes(self._words, self._width, self._starts)
        return command_shapes(self._starts)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.reel = reel = self._reel()
        if isinstance(reel, FlashReader):
            wiring.connect(m, reel.flash, wiring.flipped(self.flash))
        sink, is_awake = self._add_output(m, reel.o.payload)

        waiting = Signal(init=self._starts_by_choosing)
        started = Signal()
        sent = sink.valid & sink.ready
        _, last = counter(m, sent, self._geometry.total)
        m.d.comb += [sink.valid.eq(reel.o.valid & ~waiting & is_awake), sink.payload.last.eq(last)]

        # Time runs from the first pixel on, and never stops, so that no frame's delay adds up.
        m.d.sync += started.eq(started | sent)
        tick, over = Signal(), Signal()
        m.d.sync += tick.eq(counter(m, started, round(self._tick * self.timing.clock))[1])
        ticks = Signal(self._hold_bits)
        hold, is_final = reel.o.payload[: self._hold_bits], reel.o.payload[self._hold_bits]
        is_sent = waiting & reel.o.valid
        if self._starts_by_choosing:  # A clip's start is in block RAM.
            is_sent &= warmed_up(m)
        if self._clips is None:
            m.d.sync += ticks.eq(Mux(over, 0, ticks + tick))
            m.d.sync += over.eq(is_sent & (ticks == hold) & ~over)
            m.d.comb += reel.rewind.eq(over & is_final)
        else:
            m.d.comb += over.eq(self._steer(m, reel, tick, ticks, is_sent))
        m.d.sync += waiting.eq((sent & last) | (waiting & ~over))
        m.d.comb += reel.o.ready.eq(sent | over)
        return m

    @property
    def _starts_by_choosing(self) -> bool:
        """Tells whether to choose first, so that clip 0 never shows before the one asked for."""
        return self._clips is not None

    def _steer(
        self, m: Module, reel: WordReader, tick: Value, ticks: Signal, is_sent: Value
    ) -> Value:
        """Returns a pulse for the end of each frame's time, which comes just after a tick."""
        hold, is_final = reel.o.payload[: self._hold_bits], reel.o.payload[self._hold_bits]
        # A frame is never cut shorter than the wire needs, or the next one would be late.
        has_settled = Signal(init=self._starts_by_choosing)
        # The frame's time is up, the clip is chosen, its start is looked up, and the reel moves.
        steps = Signal(4)
        over = steps[-1]
        leaving = Signal(init=self._starts_by_choosing)
        rewinds = is_final | leaving
        paused = self._follow_inputs(m, reel, tick, leaving, steps[1] & ~steps[2] & rewinds)

        is_due = is_sent & (((ticks == hold) & ~paused) | (leaving & has_settled))
        m.d.sync += [
            ticks.eq(Mux(over, 0, ticks + (tick & ~(paused & has_settled)))),
            has_settled.eq(~over & (has_settled | counted_to(ticks, self._least_ticks))),
            steps.eq(Mux(over, 0, Cat(is_due | steps[0], steps))),
        ]
        with m.If(over):
            m.d.sync += leaving.eq(0)
        m.d.comb += reel.rewind.eq(over & rewinds)
        if "ended" in self.signature.members:
            m.d.comb += self.ended.eq(steps[0] & ~steps[1] & is_final & ~leaving)
        return over

    def _follow_inputs(
        self, m: Module, reel: WordReader, tick: Value, leaving: Signal, chooses: Value
    ) -> Value:
        """Sets the reel's clip when it `chooses`, and `leaving` on a tick. Returns the pause."""
        last = len(self._starts) - 1
        wanted = choose(below(self.clip, last + 1), self.clip, Const(last, len(self.clip)))
        paused = Signal()
        with m.If(tick):
            m.d.sync += [paused.eq(self.pause), leaving.eq(leaving | (wanted != reel.clip))]
        with m.If(chooses):
            m.d.sync += reel.clip.eq(wanted)
        return paused

    def _reel(self) -> WordReader:
        if self.flash_address is None:
            return RomReader(self._words, self._width, self._starts)
        addresses = [self.flash_address + start * self._width // 8 for start in self._starts]
        return FlashReader(self.timing.clock, addresses, self._width)

    def _add_output(self, m: Module, word: Value) -> tuple[Stream, Value]:
        """Returns the stream that takes `word`, and whether block RAM can be trusted then."""
        geometry = self._geometry
        if geometry.lanes == 1:
            strip = add_strip(m, self.dout, self.timing, geometry.orders[0], self._invert)
            m.d.comb += strip.payload.data.eq(word)
            return strip, Const(1)
        m.submodules.buffer = buffer = FrameBuffer(
            self.timing,
            pixels=geometry.sizes,
            order=geometry.orders,
            invert=self._invert,
            memory=self._memory,
        )
        fields = channels(buffer.i.payload, geometry.orders[0][::-1])
        m.d.comb += [field.eq(word.word_select(n, 8)) for n, field in enumerate(fields)]
        m.d.comb += self.dout.eq(buffer.dout)
        return buffer.i, warmed_up(m)

    def _packed(self, number: int, frame: Sequence[Sequence[int]]) -> list[int]:
        geometry, bits = self._geometry, self._channel_bits
        pixels = frame.tolist() if hasattr(frame, "tolist") else frame
        if len(pixels) != geometry.total or {len(pixel) for pixel in pixels} != {geometry.channels}:
            raise InputError(
                f"frame {number} must be {geometry.total} pixels of {geometry.channels} channels"
            )
        for value in {value for pixel in pixels for value in pixel}:
            count(value, "a channel", 0, (1 << bits) - 1)
        shifts = [
            bits * geometry.orders[0][::-1].index(name) for name in "RGBW"[: geometry.channels]
        ]
        return [sum(map(int.__lshift__, map(int, pixel), shifts)) for pixel in pixels]

    def _shortest_frame(self) -> Fraction:
        """Returns the shortest frame in seconds, with room for one that starts a little late."""
        timing, geometry = self.timing, self._geometry
        slot = timing.chip.pixel_bits(geometry.orders[0]) * timing.period
        cycles = (geometry.longest + 3) * slot + timing.reset
        word = ROM_CYCLES if self.flash_address is None else 2 * self._width + 2
        if geometry.lanes > 1:  # While the lanes read the memory, a pixel has to wait.
            cycles = max(cycles, geometry.total * (word + geometry.lanes + 3) + slot)
        waking = timing.clock / 10_000 * (self.flash_address is not None)
        return (cycles + waking) / timing.clock


def _checked_clips(clips: Sequence[int] | None, frames: int) -> Sequence[int]:
    if clips is None:
        return [frames]
    count(len(clips), "the number of clips", 1, MAX_CLIPS)
    if (total := sum(count(one, "a clip's frames", 1, frames) for one in clips)) != frames:
        raise InputError(f"the clips have {total} frames in all, but there are {frames}")
    return clips


def _times(seconds: Number | Sequence[Number], frames: int) -> list[Fraction]:
    given = [seconds] * frames if isinstance(seconds, int | float | Fraction) else list(seconds)
    lengths = [exact(one, "a frame's seconds") for one in given]
    if len(lengths) != frames:
        raise InputError(f"there are {len(lengths)} times for {frames} frames")
    if not all(0 < length <= _LONGEST_SECONDS for length in lengths):
        raise InputError(f"a frame's seconds must be above 0 and at most {_LONGEST_SECONDS}")
    return lengths


def _schedule(lengths: Sequence[Fraction], first: int, least: int) -> dict[int, int]:
    """Returns the time in the finest ticks of each frame that is shown, counted from `first`."""
    starts = [round(time / _FINEST_TICK) for time in accumulate(lengths, initial=Fraction(0))]
    end, shown = max(starts.pop(), least), [0]
    for number, start in enumerate(starts):
        if start - starts[shown[-1]] >= least and end - start >= least:
            shown.append(number)
    holds = [later - start for start, later in pairwise([*(starts[n] for n in shown), end])]
    return {first + number: hold for number, hold in zip(shown, holds, strict=True)}


class Playlist(Player):
    """Plays each of its `clips` once, and then starts again. A press of `next` skips to the next.

    That input may be asynchronous, and may bounce. A press must last for 20 ms.
    """

    next: Signal

    def _controls(self) -> dict[str, wiring.Member]:
        return {"next": In(1)}

    @property
    def _starts_by_choosing(self) -> bool:
        return False

    def _follow_inputs(
        self, m: Module, reel: WordReader, tick: Value, leaving: Signal, chooses: Value
    ) -> Value:
        with m.If(chooses):
            is_last = counted_to(reel.clip, len(self._starts) - 1)
            m.d.sync += reel.clip.eq(Mux(is_last, 0, reel.clip + 1))

        level, before, is_pressed = Signal(), Signal(), Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.next, level)
        _, looks = counter(m, tick, math.ceil(_BOUNCE_SECONDS / self._tick))
        with m.If(tick & looks):
            m.d.sync += before.eq(level)
            with m.If(before == level):
                m.d.sync += [is_pressed.eq(level), leaving.eq(leaving | (level & ~is_pressed))]
        return Const(0)
