"""Finding out how fast a recording was sampled."""

import math
import re
from fractions import Fraction

import numpy as np

from ws2812.units import hertz

from ..waveform import Ticks, WaveformError

FROM_FILE = "stated in the file"
FROM_USER = "as given"
FROM_GRID = "from the grid that the times lie on"

_CHECKED_TIMES = 2000
_RATE = r"(\d{1,15}(?:[.,]\d{1,9})?(?:e\+?\d\d?)?)[^\S\n]*([kmg]?)(hz|sa?/s|\b)"
_RATE_LABEL = r"sampl(?:e|ing)[ _]?(?:rate|frequency)(?: ?\(hz\))?"
_STATED = re.compile(rf"(?:{_RATE_LABEL}[^\w\n]*|channels at ){_RATE}", re.IGNORECASE)


def stated_rate(text: str) -> Fraction | None:
    """The rate in a header such as "Samplerate: 4 MHz"."""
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
    """The lowest sample rate that has all of these rising times on its grid.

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
    """The rate of a file with a row for every sample, whose times may be rounded to few digits."""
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
    """The sample periods for which the first span is `samples` long and all others are whole."""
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
