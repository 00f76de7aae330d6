"""Reads a frame out of memory and onto the lanes."""

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..colour.scale import SCALE_LATENCY, scaled
from ..core.reset_counter import ResetCounter
from ..timing import Timing
from .lanes import Lanes

# Cycles of each turn without a read: the read pipeline drains in them, and the writer gets its go.
_SPARE_CYCLES = 4 + SCALE_LATENCY


def bits_per_read(timing: Timing, lanes: int) -> int:
    """The fewest bits of a pixel to fetch at once that leave time to visit every lane."""
    for group in (1, 2, 4, 8):
        if lanes + _SPARE_CYCLES <= group * timing.period:
            return group
    raise ValueError(
        f"a bit of {timing.period} cycles leaves time for {8 * timing.period - _SPARE_CYCLES} "
        f"lanes, not {lanes}; use fewer lanes or a faster clock"
    )


class Scanner(wiring.Component):
    """Sends one frame for each `start`. No lane has a pixel register: pixels are read again for
    every few bits.

    While `reading`, it needs the pixel at `index` on `word` in the next cycle, first wire byte
    lowest. Pixels from `length` on are dark, and with `dimmable` all are scaled by `brightness`.
    `active` is high from `start` until the last read; `start` must wait for it to fall.
    `busy` lasts on until the strips have latched, and `done` pulses when they do.
    """

    start: Signal
    length: Signal
    brightness: Signal
    word: Signal
    index: Signal
    reading: Signal
    active: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(
        self, timing: Timing, *, pixels: int, lanes: int, channels: int, dimmable: bool
    ) -> None:
        self._timing, self._pixels, self._dimmable = timing, pixels, dimmable
        self._group = bits_per_read(timing, lanes)
        super().__init__(
            {
                "start": In(1),
                "length": In(range(pixels * lanes + 1)),
                "brightness": In(8),
                "word": In(8 * channels),
                "index": Out(range(pixels * lanes)),
                **dict.fromkeys(("reading", "active", "busy", "done"), Out(1)),
                "dout": Out(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = Lanes(self._timing, lanes=len(self.dout), group=self._group)
        reset = ResetCounter(self._timing, tick_cycles=self._group * self._timing.period)
        m.submodules.lanes, m.submodules.reset = lanes, reset
        m.d.comb += [
            reset.tick.eq(lanes.turn),
            reset.restart.eq(lanes.busy),
            self.dout.eq(lanes.dout),
        ]

        # Where the present turn's bits are. Between frames it rests on the frame's last bits.
        sizes = (8 // self._group, len(self.word) // 8, self._pixels)
        place = [Signal(range(size), init=size - 1) for size in sizes]
        part, channel, position = place
        at_end = [digit == size - 1 for digit, size in zip(place, sizes, strict=True)]
        frame_end = at_end[0] & at_end[1] & at_end[2]

        running = Signal()
        fetch = Signal()
        m.d.comb += fetch.eq(lanes.turn & self.active & Mux(running, ~frame_end, reset.done))
        with m.If(self.start):
            m.d.sync += self.active.eq(1)
        with m.If(lanes.turn):
            m.d.sync += running.eq(fetch)
            with m.If(running & frame_end):
                m.d.sync += self.active.eq(0)
        carry: Value = fetch
        for digit, wraps in zip(place, at_end, strict=True):
            with m.If(carry):
                m.d.sync += digit.eq(Mux(wraps, 0, digit + 1))
            carry = carry & wraps

        self._visit_lanes(m, fetch, position)
        self._pick_bits(m, lanes, channel, part)

        unlatched = Signal()
        m.d.sync += unlatched.eq(lanes.busy | (unlatched & ~reset.done))
        m.d.sync += self.done.eq(unlatched & reset.done & ~lanes.busy)
        m.d.comb += self.busy.eq(self.active | unlatched)
        return m

    def _visit_lanes(self, m: Module, fetch: Value, position: Value) -> None:
        first = Signal()
        lane = Signal(range(len(self.dout)))
        m.d.sync += first.eq(fetch)
        m.d.sync += self.reading.eq(first | (self.reading & (lane != len(self.dout) - 1)))
        m.d.sync += lane.eq(Mux(self.reading, lane + 1, 0))
        m.d.sync += self.index.eq(Mux(self.reading, self.index + self._pixels, position))

    def _pick_bits(self, m: Module, lanes: Lanes, channel: Value, part: Value) -> None:
        lit = Signal()
        byte = Signal(8)
        m.d.sync += lit.eq(self.index < self.length)
        m.d.sync += byte.eq(Mux(lit, self.word.word_select(channel, 8), 0))
        shown = scaled(m, byte, self.brightness) if self._dimmable else byte
        parts = [shown[top - self._group : top] for top in range(8, 0, -self._group)]

        arriving = Signal(2 + SCALE_LATENCY * self._dimmable)
        m.d.sync += arriving.eq(arriving << 1 | self.reading)
        m.d.comb += [lanes.bits.eq(Array(parts)[part]), lanes.load.eq(arriving[-1])]
