"""An LED line has a shape: two high times at one period, and whole pixels between rests.

Nothing here depends on the unit of time, or on being in tolerance: a broken line is still a line.
"""

from dataclasses import dataclass

import numpy as np

from ..waveform import Waveform

FEWEST_BITS = 8
PIXEL_SIZES = (24, 32)
_NEARLY_A_PIXEL = 20

# In bit periods: a low this long is a rest, and a bit may be this much longer or shorter.
_REST, _JITTER = 7, 0.4
# Most bits are within this of their own kind's period.
_DRIFT = 0.1
# A 1 is at least this many times as high as a 0.
_CONTRAST = 1.25


@dataclass(frozen=True, eq=False)
class Shape:
    """This is a train of pulses at one `period`. Times are in ns.

    `inverted`: it rests high. `ones` tells the long highs from the short, if it has both kinds.
    `bursts` counts the pulses from rest to rest, and `duty` is the share of a period that is high.
    """

    period: float
    inverted: bool
    rises: np.ndarray
    highs: np.ndarray
    ones: np.ndarray | None
    bursts: np.ndarray

    @property
    def duty(self) -> float:
        return float(np.median(self.highs)) / self.period

    @property
    def has_whole_pixels(self) -> bool:
        return bool(len(self.bursts)) and any(
            (self.bursts % size == 0).mean() > 0.5 for size in PIXEL_SIZES
        )

    @property
    def could_be_pixels(self) -> bool:
        """It has both bits, and either too few to tell or a pixel or so between rests."""
        is_short = len(self.highs) < 2 * PIXEL_SIZES[0]
        return self.ones is not None and (is_short or self.bursts.max(initial=0) >= _NEARLY_A_PIXEL)

    @property
    def carries_data(self) -> bool:
        """Its two highs follow no short cycle, as a counter's would, and it sends a pixel or so."""
        if self.ones is None or (len(self.bursts) and self.bursts.max() < _NEARLY_A_PIXEL):
            return False
        ones = self.ones[:2000]
        flips = np.count_nonzero(ones[1:] != ones[:-1])
        cycles = (n for n in range(2, min(len(ones) // 2, PIXEL_SIZES[0] - 1)) if n % 8)
        repeats = any(np.count_nonzero(ones[n:] != ones[:-n]) <= flips // 5 for n in cycles)
        return bool(flips >= max(3, len(ones) // 100)) and not repeats


def shape_of(line: Waveform) -> Shape | None:
    """Returns the line's shape, or None unless its pulses come at a steady period."""
    if len(line.edges) < 2 * FEWEST_BITS - 1:
        return None
    ns = float(line.tick * 10**9)
    times = np.concatenate([[line.start], line.edges, [line.end]]).astype(float) * ns
    lengths = np.diff(times)
    period = float(np.median(lengths[1:-2] + lengths[2:-1]))
    blur = 1e9 / float(line.sample_rate) if line.sample_rate else 0

    rests = np.flatnonzero(lengths > _REST * period)
    high_rests = np.count_nonzero(rests % 2 != line.initial)
    inverted = bool(2 * high_rests > len(rests))
    first = 1 + (line.initial != inverted)
    rises, falls = times[first:-1:2], times[first + 1 : -1 : 2]
    highs, periods = falls - rises[: len(falls)], np.diff(rises)

    is_rest = periods > _REST * period
    steady = np.abs(periods[~is_rest] - period) <= max(_JITTER * period, 1.01 * blur)
    if len(highs) < FEWEST_BITS or is_rest.mean() > 0.2 or steady.mean() < 0.8:
        return None
    # A simulation is known from its start, where an analyser may have come in at any time.
    opens = first == 1 and (lengths[0] > 2 * period or (line.start == 0 and not blur))
    closes = len(falls) == len(rises) and lengths[-1] > 2 * period
    bounds = [*[0] * bool(opens), *(np.flatnonzero(is_rest) + 1), *[len(rises)] * bool(closes)]
    ones = _two_kinds(highs, blur)
    # A 0 and a 1 may each have a period of their own, but then they keep to it.
    kinds = np.zeros(len(periods), bool) if ones is None else ones[: len(periods)]
    own = [periods[~is_rest & (kinds == kind)] for kind in (False, True)]
    errors = np.concatenate([np.abs(some - np.median(some)) for some in own if len(some)])
    if (errors <= max(_DRIFT * period, 1.01 * blur)).mean() < 0.7:
        return None
    return Shape(period, inverted, rises[: len(highs)], highs, ones, np.diff(bounds))


def split_of(lengths: np.ndarray, counts: np.ndarray, blur: float) -> float | None:
    """Returns a length between two tight clusters, if those hold nearly all sorted `lengths`."""
    if len(lengths) < 2:
        return None
    below, below_sum = np.cumsum(counts)[:-1], np.cumsum(counts * lengths)[:-1]
    above = counts.sum() - below
    short, long = below_sum / below, ((counts * lengths).sum() - below_sum) / above
    best = int(np.argmax(below * (long - short) ** 2 * above))  # Otsu's method.
    apart = long[best] - short[best]
    centres = np.where(np.arange(len(lengths)) <= best, short[best], long[best])
    close = counts[np.abs(lengths - centres) <= max(0.3 * apart, blur)].sum()
    is_two = long[best] >= _CONTRAST * short[best] and apart > 1.01 * blur
    return (
        (lengths[best] + lengths[best + 1]) / 2 if is_two and close >= 0.9 * counts.sum() else None
    )


def _two_kinds(highs: np.ndarray, blur: float) -> np.ndarray | None:
    # A line that stalls high now and then must not hide the difference between its bits.
    usual = highs[highs < _REST * np.median(highs)]
    split = split_of(*np.unique(usual, return_counts=True), blur)
    return None if split is None else highs > split
