"""`Rules` has one chip's windows in the ticks of one waveform."""

import math
from fractions import Fraction

import numpy as np

from ws2812.chip import LONGEST_LOW, Chip, Window

from ..waveform import Ticks
from .pulses import Pulses

#: ns. A shorter pulse is a runt.
RUNT = 100

# ns. The parts that cpldcpu's WS2812Tester measured change from 0 to 1 at between 354 and 625.
_TYPICAL_THRESHOLD = 550


class Rules:
    """This judges lengths in ticks. A sampled length may be off by anything under a sample."""

    def __init__(self, chip: Chip, pulses: Pulses, threshold: Fraction | None = None) -> None:
        """A high is a 1 from `threshold` ns on; by default, from where the chip has it."""
        self.chip, self._ns, self._blur = chip, pulses.ns, pulses.blur
        longest = (window.max or window.min for window in (chip.t0l, chip.t1h, chip.t1l))
        # A longer low is a pause, and a longer high an idle line.
        self.stall = max(Fraction(LONGEST_LOW), *(2 * length for length in longest))
        self._is_given = threshold is not None

        zero_until, one_from = chip.limits("t0h")[1] + self._blur, chip.t1h.min - self._blur
        if threshold is not None:
            self.threshold = threshold
        elif zero_until <= one_from:
            self.threshold = (zero_until + one_from) / 2
        else:  # Some highs could be either: read those as a typical LED would.
            self.threshold = min(max(Fraction(_TYPICAL_THRESHOLD), one_from), zero_until)

    def ones(self, highs: Ticks, lows: Ticks) -> np.ndarray:
        """Reads bits by their high time, or by their low time where the high fits both bits."""
        chip = self.chip
        ones = highs >= math.ceil(self.threshold / self._ns)
        if self._is_given or chip.t1h.min - chip.limits("t0h")[1] > 2 * self._blur:
            return ones
        either = np.flatnonzero(~self.outside(Window(chip.t1h.min), highs))
        either = either[~self.outside(chip.t0h, highs[either])]
        either = either[lows[either] > 0]
        not_zero, not_one = (self.outside(low, lows[either]) for low in (chip.t0l, chip.t1l))
        ones[either] = np.where(not_zero == not_one, ones[either], not_zero)
        return ones

    def bits(self, pulses: Pulses) -> np.ndarray:
        """Reads the bits of a whole line."""
        bits = np.empty(len(pulses.falls), bool)
        for first, highs, lows in pulses.blocks():
            bits[first : first + len(highs)] = self.ones(highs, lows)
        return bits

    def periods(self, highs: Ticks, lows: Ticks) -> dict[str, tuple[np.ndarray, Ticks]]:
        """Returns, for each period of a bit, which of these bits have one, and its length."""
        ones, has_low = self.ones(highs, lows), lows > 0
        return {
            "t0h": (~ones, highs),
            "t0l": (~ones & has_low, lows),
            "t1h": (ones, highs),
            "t1l": (ones & has_low, lows),
            "period": (has_low, highs + lows),
        }

    def faults(self, highs: Ticks, lows: Ticks) -> dict[str, tuple[np.ndarray, Ticks]]:
        """Returns, for each kind of violation, which bits have it, and the length that is wrong.

        A fault is listed once, under its most telling name.
        """
        periods = self.periods(highs, lows)
        bad = {
            key: has & self.outside(getattr(self.chip, key), lengths)
            for key, (has, lengths) in periods.items()
        }
        bad_high, bad_low = bad["t0h"] | bad["t1h"], bad["t0l"] | bad["t1l"]
        runt_high = bad_high & self.outside(Window(RUNT), highs)
        runt_low = bad_low & self.outside(Window(RUNT), lows)
        idle, pause = self.stalled(highs), self.stalled(lows)
        plain_high, plain_low = ~runt_high & ~idle, ~runt_low & ~pause
        return {
            "t0h": (bad["t0h"] & plain_high, highs),
            "t0l": (bad["t0l"] & plain_low, lows),
            "t1h": (bad["t1h"] & plain_high, highs),
            "t1l": (bad["t1l"] & plain_low, lows),
            "period": (bad["period"] & ~bad_high & ~bad_low, periods["period"][1]),
            "runt": (runt_high | runt_low, np.where(runt_high, highs, lows)),
            "pause": (pause, lows),
            "idle-high": (idle, highs),
        }

    def stalled(self, lengths: Ticks) -> np.ndarray:
        return self.outside(Window(0, self.stall), lengths)

    def inside(self, window: Window, lengths: Ticks) -> np.ndarray:
        """Tells which lengths are inside the window, whatever the sampling error."""
        inside = lengths >= math.ceil((window.min + self._blur) / self._ns if window.min else 0)
        if window.max is not None:
            inside &= lengths <= math.floor((window.max - self._blur) / self._ns)
        return inside

    def outside(self, window: Window, lengths: Ticks) -> np.ndarray:
        """Tells which lengths are outside the window, whatever the sampling error."""
        if not self._blur:
            return ~self.inside(window, lengths)
        outside = lengths <= math.floor((window.min - self._blur) / self._ns)
        if window.max is not None:
            outside |= lengths >= math.ceil((window.max + self._blur) / self._ns)
        return outside
