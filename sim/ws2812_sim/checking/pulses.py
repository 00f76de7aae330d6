"""This splits a waveform into highs, lows and frames, before any datasheet is consulted."""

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
    """Returns the low that ends a frame. A user's chip may have a very short reset."""
    return min(chip.reset.min * 4 / 5, Fraction(LATCH))


class Pulses:
    """These are a line's bits. Bit `n` rises at `rises[n]`, and falls at `falls[n]`.

    There may be tens of millions, so their highs and lows are only worked out in `blocks`.
    Frame `f` is bits `bounds[f]` up to `bounds[f + 1]`, and `rests[f]` is the low after it, as far
    as that was recorded. `gaps` are the lows between two frames that were recorded whole, and
    `before_gaps` has the last bit before each.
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

        # A span that was not recorded ends a frame, as the end of the recording does.
        before_spans = np.searchsorted(falls, waveform.unrecorded[:, 0], side="right") - 1
        is_between_bits = (before_spans >= 0) & (before_spans + 1 < len(self.rises))
        self._before_spans = before_spans[is_between_bits]
        spans = waveform.unrecorded[is_between_bits]

        ends, shapes = [np.zeros(0, np.int64)], [np.zeros((3, 0), np.int64)]
        for first, highs, lows in self.blocks():
            ends.append(first + np.flatnonzero(lows == 0))
            shapes.append(_shapes(highs, lows))
        #: Highs, the lows after them, and how often each pair comes. Millions of bits have only a
        #: few, though a pair may be listed more than once.
        self.shapes: tuple[Ticks, ...] = tuple(np.concatenate(shapes, axis=1))
        frame_ends = np.concatenate(ends)
        frame_ends = frame_ends[frame_ends + 1 < len(self.rises)]
        next_rises, last_falls = self.rises[frame_ends + 1].astype(np.int64), falls[frame_ends]
        rests = next_rises - last_falls
        leads, cut = rests.copy(), np.searchsorted(frame_ends, self._before_spans)
        np.minimum.at(rests, cut, spans[:, 0] - last_falls[cut])
        np.minimum.at(leads, cut, next_rises[cut] - spans[:, 1])
        self.gaps: Ticks = np.delete(rests, cut)
        self.before_gaps: Ticks = np.delete(frame_ends, cut)
        self.bounds: Ticks = np.concatenate([[0], frame_ends + 1])
        closed = self.bounds[-1] == len(falls)
        if not closed:
            self.bounds = np.append(self.bounds, len(falls))

        frames = len(self.bounds) - 1
        self.rests: Ticks = np.append(rests, self.trail)[:frames]
        #: For each frame, whether the recording has the low that comes before it, and after it.
        self.saw_start = np.append(self.lead, leads)[:frames] >= latch_ticks
        self.saw_start[:1] |= waveform.from_power_on
        self.saw_end = self.rests >= latch_ticks
        #: For each frame, whether the recording holds all of it.
        self.complete = self.saw_start & self.saw_end
        # With no reset before it, the first bit may still be the frame's first.
        bit = np.median(np.diff(self.rises[:100])) if len(self.rises) > 1 else 0
        paused = not self.opening_high and (from_time_zero or self.lead > bit)
        self._has_first_bit, self._has_last_bit = self.saw_start.copy(), self.saw_end.copy()
        self._has_first_bit[:1] |= paused
        self._has_last_bit[-1:] |= self.trail > 2 * bit

    @cached_property
    def whole_lengths(self) -> Ticks:
        """This counts the bits of each frame that has at least a pause on either side."""
        return np.diff(self.bounds)[self._has_first_bit & self._has_last_bit]

    def alignment(self, frame: int, pixel_bits: int) -> str:
        """Returns where a frame's pixels are counted from: "start", "end" or "guess"."""
        if self.saw_start[frame]:
            return "start"
        if self.saw_end[frame] and not self._has_first_bit[frame]:
            return "end"
        is_whole_pixels = (self.bounds[frame + 1] - self.bounds[frame]) % pixel_bits == 0
        return "start" if self.saw_end[frame] and is_whole_pixels else "guess"

    def blocks(self) -> Iterator[tuple[int, Ticks, Ticks]]:
        """Yields the number of a bit, and the highs and the lows from that one on, in ticks.

        A low that ends a frame, or that the recording cuts short, is given as 0.
        """
        for first in range(0, len(self.falls), _BLOCK):
            falls = self.falls[first : first + _BLOCK].astype(np.int64)
            rises = self.rises[first : first + _BLOCK + 1]
            lows = np.zeros(len(falls), np.int64)
            np.subtract(rises[1:], falls[: len(rises) - 1], out=lows[: len(rises) - 1])
            lows[lows >= self._latch_ticks] = 0
            cut = self._before_spans - first
            lows[cut[(cut >= 0) & (cut < len(lows))]] = 0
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
    """Tells whether the high that a dump starts with is as long as one of its bits."""
    edges = waveform.edges[:2001]
    highs = edges[2::2] - edges[1:-1:2]
    return bool(len(highs)) and edges[0] in highs and not waveform.from_power_on
