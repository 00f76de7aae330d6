"""This finds a recording's sample rate, and turns its levels or volts into edges."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ws2812.units import hertz

from ..waveform import Compact, Ticks, Waveform, WaveformError
from .options import check_edges

FROM_FILE = "stated in the file"
FROM_USER = "as given"
FROM_GRID = "from the grid that the times lie on"

_CHECKED_TIMES = 2000
_RATE = r"(\d{1,15}(?:[.,]\d{1,9})?(?:e\+?\d\d?)?)[^\S\n]*([kmg]?)(hz|sa?/s|\b)"
_RATE_LABEL = r"sampl(?:e|ing)[ _]?(?:rate|frequency)(?: ?\(hz\))?"
_STATED = re.compile(rf"(?:{_RATE_LABEL}[^\w\n]*|channels at ){_RATE}", re.IGNORECASE)
# Up to this many edges, the width of their numbers does not matter.
_MANY_EDGES = 2**20
_NARROW = np.iinfo(np.int32)
# Volts. A channel that moves less than this holds only noise.
_SMALLEST_SWING = 0.25
# A share of the swing, on either side of the threshold.
_HYSTERESIS = 0.15
_TIMED_RISES = 200


def stated_rate(text: str) -> Fraction | None:
    """Returns the rate in a header such as "Samplerate: 4 MHz"."""
    match = _STATED.search(text)
    if not match:
        return None
    scale = 1000 ** " kmg".index(match[2].lower() or " ")
    rate = Fraction(match[1].replace(",", ".")) * scale
    if rate and not 1000 <= rate <= 10**12:
        raise WaveformError(f"it states a sample rate of {hertz(rate)}, which no analyser has")
    return rate or None


def choose_rate(stated: Fraction | None, given: Fraction | None) -> tuple[Fraction, str] | None:
    if stated and given and given > stated:
        raise WaveformError(
            f"it was sampled at {hertz(stated)}, so it cannot be judged as {hertz(given)}"
        )
    return (given, FROM_USER) if given else (stated, FROM_FILE) if stated else None


def grid_rate(picoseconds: Ticks, last_place: Fraction | None = None) -> Fraction:
    """Returns the lowest sample rate that has all of these rising times on its grid.

    A file rounds its times to some decimal place, so they lie near the grid and not on it.
    But times that share a step above that `last_place` were not moved, and that step is the grid.
    """
    offsets = picoseconds[1:] - picoseconds[0]
    common = int(np.gcd.reduce(offsets))
    rounding = next(10**power for power in range(4, -1, -1) if common % 10**power == 0)
    if common > rounding or common > max(last_place or rounding, 1000):
        return Fraction(10**12, common)
    steps = np.unique(np.diff(picoseconds))
    sparse = np.unique(np.geomspace(1, len(offsets), 400).astype(int)) - 1
    spans = np.union1d(steps[:400], offsets[sparse]).tolist()

    for samples in range(1, min(spans[0] // max(4 * rounding, common + 1), 5000) + 1):
        if bounds := _narrow(spans, samples, rounding):
            rate = _roundest(10**12 / bounds[1], 10**12 / bounds[0])
            period = float(10**12 / rate)
            errors = (offsets[:_CHECKED_TIMES] + period / 2) % period
            if np.ptp(errors) <= 1.01 * rounding:
                return rate
    return Fraction(10**12, common)


def even_rate(ticks: Ticks, tick: Fraction) -> Fraction:
    """Returns the rate of a file that has a row for every sample, perhaps with rounded times."""
    span, steps = int(ticks[-1] - ticks[0]), len(ticks) - 1
    slack = float(np.abs(ticks - np.linspace(ticks[0], ticks[-1], len(ticks))).max())
    # Rounding makes a time stand still or jump, but a gap in the rows is a jump with no stop.
    strides = np.diff(ticks)
    has_gap = strides.min() > 0 and strides.max() > 2.5 * strides.min()
    if not span or has_gap or slack > max(span / steps, 1e-3 * float(np.abs(ticks).max())):
        raise WaveformError("its rows of volts are not evenly spaced in time. Are some missing?")
    per_second = float(steps / tick)
    return _roundest(per_second / (span + 2 * slack + 1e-6), per_second / max(span - 2 * slack, 1))


def _narrow(spans: list[int], samples: int, rounding: int) -> tuple[float, float] | None:
    """Returns the sample periods that make every span whole, and the first `samples` long."""
    shortest, longest = (spans[0] - rounding) / samples, (spans[0] + rounding) / samples
    for span in spans[1:]:
        fewest = math.ceil((span - rounding) / longest - 1e-9)
        most = math.floor((span + rounding) / shortest + 1e-9)
        if fewest > most:
            return None
        shortest = max(shortest, (span - rounding) / most)
        longest = min(longest, (span + rounding) / fewest)
    return shortest, longest


def _roundest(lowest: float, highest: float) -> Fraction:
    for power in range(12, -1, -1):
        rate = math.ceil(lowest / 10**power - 1e-12) * 10**power
        if 0 < rate <= highest * (1 + 1e-12):
            return Fraction(rate)
    return Fraction(lowest)


class _Growing:
    """This keeps times in one array that grows in place, and so is never in memory twice."""

    def __init__(self) -> None:
        self._times, self._count = np.zeros(0, np.int32), 0

    def append(self, times: Ticks) -> None:
        if not _NARROW.min <= times[0] <= times[-1] <= _NARROW.max:
            self._times = self._times.astype(np.int64, copy=False)
        end = self._count + len(times)
        if end > len(self._times):
            self._times.resize(end + min(end, _MANY_EDGES), refcheck=False)
        self._times[self._count : end], self._count = times, end

    def finished(self) -> np.ndarray:
        self._times.resize(self._count, refcheck=False)
        return self._times if self._count > _MANY_EDGES else self._times.astype(np.int64)


class EdgeCollector:
    """Takes rows of bytes, with eight channels in each byte, lowest bit first."""

    def __init__(self) -> None:
        self.rows = 0
        self._first = self._previous = np.zeros(0, np.uint8)
        self._edges: dict[int, _Growing] = defaultdict(_Growing)
        self._count = 0

    def add(self, block: np.ndarray, times: Ticks | None = None) -> None:
        """Without `times`, a row's time is its number."""
        if not len(block):
            return
        if not self.rows:
            self._first = self._previous = block[0].copy()
        for byte, column in enumerate(block.T):
            flips = np.empty_like(column)
            flips[0] = column[0] ^ self._previous[byte]
            np.bitwise_xor(column[1:], column[:-1], out=flips[1:])
            moving = int(np.bitwise_or.reduce(flips))
            for bit in range(8):
                if moving >> bit & 1:
                    rows = np.flatnonzero((flips & (1 << bit)) != 0)
                    self._count += len(rows)
                    check_edges(self._count)
                    edges = rows + self.rows if times is None else times[rows]
                    self._edges[8 * byte + bit].append(edges)
        self._previous = block[-1].copy()
        self.rows += len(block)

    def waveform(
        self, channel: int, name: str, *, tick: Fraction, start: int, end: int
    ) -> Waveform:
        edges = self._edges.pop(channel, _Growing()).finished()
        initial = bool(self._first[channel // 8] >> channel % 8 & 1)
        return Compact(name, edges, tick=tick, start=start, end=end, initial=initial)


@dataclass(frozen=True)
class Sliced:
    """This has `edges` as sample numbers, and the samples that a `rise` takes from 10 % to 90 %."""

    initial: bool
    edges: Ticks
    high_volts: float
    rise: float | None = None


def slice_volts(volts: np.ndarray, threshold: float | None) -> Sliced:
    """Finds the edges, which count once the line is well past the threshold."""
    low, high = _levels(volts)
    if high - low < _SMALLEST_SWING or not (threshold is None or low < threshold < high):
        return Sliced(low > (threshold or 1.5), np.zeros(0, np.int64), high)
    middle = (low + high) / 2 if threshold is None else threshold
    band = min(_HYSTERESIS * (high - low), (middle - low) / 2, (high - middle) / 2)

    above = volts > middle
    crossings = np.flatnonzero(above[1:] != above[:-1]) + 1
    starts = np.append(0, crossings)
    # Between two crossings the line stays on one side. Only a stretch that leaves the band counts.
    sure = starts[np.maximum.reduceat(np.abs(volts - np.float32(middle)), starts) >= band]
    sides = above[sure]
    initial, edges = bool(sides[0]), sure[1:][sides[1:] != sides[:-1]]
    return Sliced(initial, edges, high, _rise(volts, np.append(0, edges)[initial:], low))


def _rise(volts: np.ndarray, edges: Ticks, low: float) -> float | None:
    """Measures the rise time against the longest highs. The first of `edges` is a fall."""
    pulses = list(zip(edges[0::2], edges[1::2], edges[2::2], strict=False))[:_TIMED_RISES]
    if not pulses:
        return None
    tops = [float(np.percentile(volts[rise:fall], 75)) for _, rise, fall in pulses]
    swing, times = float(np.percentile(tops, 90)) - low, []
    for before, rise, fall in pulses:
        under = np.flatnonzero(volts[before:rise] <= low + 0.1 * swing)
        over = np.flatnonzero(volts[rise:fall] >= low + 0.9 * swing)
        if len(under) and len(over):
            times.append(rise + over[0] - before - under[-1])
    return float(np.median(times)) if times else None


def check_threshold(channels: list[np.ndarray], threshold: float) -> None:
    spans = [_levels(volts) for volts in channels]
    if not any(low < threshold < high for low, high in spans):
        low, high = max(spans, key=lambda span: span[1] - span[0])
        raise WaveformError(
            f"a threshold of {threshold:g} V is not between its levels, {low:.2f} and {high:.2f} V"
        )


def _levels(volts: np.ndarray) -> tuple[float, float]:
    """Returns the usual low and high, as medians, since overshoot and ringing are neither."""
    # A lone spike is no level.
    spikes = min(3, (len(volts) - 1) // 2)
    low, high = map(float, np.partition(volts, [spikes, -1 - spikes])[[spikes, -1 - spikes]])
    for _ in range(2):
        above = volts > (low + high) / 2
        if above.any() and not above.all():
            low, high = float(np.median(volts[~above])), float(np.median(volts[above]))
    return low, high
