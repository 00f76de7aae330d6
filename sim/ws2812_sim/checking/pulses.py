"""A waveform as highs, lows and frames, before any datasheet is consulted."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from ws2812.chip import Chip

from ..waveform import Ticks, Waveform

#: A low this long (ns) ends a frame: it is shorter than any datasheet's reset, but parts have
#: been measured to latch by then.
LATCH = 40_000

_BLOCK = 2**16


def latch_for(chip: Chip) -> Fraction:
    """The same, for a chip whose reset may be shorter than any datasheet's."""
    return min(chip.reset.min * 4 / 5, Fraction(LATCH))


class Pulses:
    """Bit `n` rises at `rises[n]`, and falls at `falls[n]`.

    There may be tens of millions, so their highs and lows are only worked out in `blocks`.
    Frame `f` is bits `bounds[f]` up to `bounds[f + 1]`, and `gaps[f]` is the low after it.
    """

    def __init__(self, waveform: Waveform, latch: Fraction | int = LATCH) -> None:
        if not isinstance(waveform, Waveform):
            raise TypeError(f"expected one Waveform, not a {type(waveform).__name__}")
        self.waveform = waveform
        self.ns = waveform.tick * 10**9
        self.blur = 10**9 / waveform.sample_rate if waveform.sample_rate else Fraction(0)
        self._latch_ticks = latch_ticks = math.ceil(latch / self.ns)

        # A high that the recording cuts short, at either end, is no bit.
        edges, start, end = waveform.edges, waveform.start, waveform.end
        from_time_zero = start == 0 and not waveform.sample_rate
        self.opening_high = 0
        if waveform.initial and from_time_zero and _opens_with_a_bit(waveform):
            edges = np.append(start, edges)
        elif waveform.initial:
            first_fall = int(edges[0]) if len(edges) else end
            self.opening_high, start, edges = first_fall - start, first_fall, edges[1:]
        self.rises, self.falls = edges[0::2], edges[1::2]
        falls = self.falls
        ends_high = len(self.rises) > len(falls)
        self.closing_high = end - int(self.rises[-1]) if ends_high else 0
        self.lead = (int(edges[0]) if len(edges) else end) - start
        self.trail = end - int(falls[-1]) if len(falls) and not ends_high else 0

        ends, shapes = [np.zeros(0, np.int64)], [np.zeros((3, 0), np.int64)]
        for first, highs, lows in self.blocks():
            ends.append(first + np.flatnonzero(lows == 0))
            shapes.append(_shapes(highs, lows))
        #: Highs, the lows after them, and how often each pair comes. Millions of bits have only a
        #: few, though a pair may be listed more than once.
        self.shapes: tuple[Ticks, ...] = tuple(np.concatenate(shapes, axis=1))
        frame_ends = np.concatenate(ends)
        frame_ends = frame_ends[frame_ends + 1 < len(self.rises)]
        self.gaps: Ticks = self.rises[frame_ends + 1].astype(np.int64) - falls[frame_ends]
        self.bounds: Ticks = np.concatenate([[0], frame_ends + 1])
        closed = self.bounds[-1] == len(falls)
        if not closed:
            self.bounds = np.append(self.bounds, len(falls))

        self.saw_start = self.lead >= latch_ticks or waveform.from_power_on
        self.saw_end = bool(closed) or self.trail >= latch_ticks

        # With no reset before it, the first bit may still be the frame's first.
        bit = np.median(np.diff(self.rises[:100])) if len(self.rises) > 1 else 0
        paused = not self.opening_high and (from_time_zero or self.lead > bit)
        self.starts_at_first_bit = bool(self.saw_start or paused)
        self.ends_at_last_bit = bool(self.saw_end or self.trail > 2 * bit)

    @cached_property
    def complete(self) -> np.ndarray:
        """For each frame, whether the recording holds all of it."""
        complete = np.ones(len(self.bounds) - 1, bool)
        complete[:1] &= self.saw_start
        complete[-1:] &= self.saw_end
        return complete

    @cached_property
    def whole_lengths(self) -> Ticks:
        """The bits in each frame that is complete, or has a pause at least on either side."""
        whole = np.ones_like(self.complete)
        whole[:1] &= self.starts_at_first_bit
        whole[-1:] &= self.ends_at_last_bit
        return np.diff(self.bounds)[whole]

    def alignment(self, frame: int, pixel_bits: int) -> str:
        """Which end of a frame its pixels are counted from: "start", "end", or else a "guess"."""
        if frame or self.saw_start:
            return "start"
        saw_end = self.saw_end or len(self.bounds) > 2
        if saw_end and not self.starts_at_first_bit:
            return "end"
        return "start" if saw_end and self.bounds[1] % pixel_bits == 0 else "guess"

    def blocks(self) -> Iterator[tuple[int, Ticks, Ticks]]:
        """The number of a bit, and the highs and the lows from that one on, in ticks.

        A low that ends a frame, or that the recording cuts short, is given as 0.
        """
        for first in range(0, len(self.falls), _BLOCK):
            falls = self.falls[first : first + _BLOCK].astype(np.int64)
            rises = self.rises[first : first + _BLOCK + 1]
            lows = np.zeros(len(falls), np.int64)
            np.subtract(rises[1:], falls[: len(rises) - 1], out=lows[: len(rises) - 1])
            lows[lows >= self._latch_ticks] = 0
            yield first, falls - rises[: len(falls)], lows


def _shapes(highs: Ticks, lows: Ticks) -> np.ndarray:
    span = int(lows.max()) + 1
    combinations = (int(highs.max()) + 1) * span
    if combinations >= 2**63:
        return np.vstack(np.unique([highs, lows], axis=1, return_counts=True))
    keys = highs * span + lows
    if combinations <= len(keys):
        tally = np.bincount(keys)
        keys, counts = np.flatnonzero(tally), tally[tally > 0]
    else:
        keys, counts = np.unique(keys, return_counts=True)
    return np.array([keys // span, keys % span, counts])


def _opens_with_a_bit(waveform: Waveform) -> bool:
    """Whether the high that a dump starts with is as long as one of its bits."""
    edges = waveform.edges[:2001]
    highs = edges[2::2] - edges[1:-1:2]
    return bool(len(highs)) and edges[0] in highs and not waveform.from_power_on
