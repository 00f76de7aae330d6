"""This solves for cycle counts that put a clock's waveform inside a chip's windows."""

import math
import operator
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import reduce

from . import chips as catalogue
from .arguments import InputError, Number, count, exact, expect
from .chip import PERIODS, Chip, TimingError, Window
from .newer_strips import windows_to_aim_for
from .units import hertz

MIN_CLOCK = 10**3
MAX_CLOCK = 10**9
MAX_PERIOD_CYCLES = 2**13
MAX_RESET_CYCLES = 2**22
#: The fields of a `Timing` that a core counts.
COUNTS = ("t0h", "t1h", "period", "reset")

USUAL_CLOCKS_MHZ = (8, 10, 12, 16, 20, 24, 25, 27, 32, 40, 48, 50, 60, 100)


@dataclass(frozen=True)
class Timing:
    """A timing has a chip's periods in cycles of a clock. Get one from `solve` or `fastest`.

    Counts that you give directly are not held to the chip's windows, but `margin` tells how they
    do.

    Parameters:
        clock: The frequency in Hz.
        chip: The `Chip` that the counts are for.
        t0h, t1h, period: The high of a 0, the high of a 1 and a whole bit, in cycles.
        reset: The shortest low between frames, in cycles.
        tolerance: The fraction by which the clock may be off, either way.

    Example:
        >>> timing = Timing.solve(12e6)
        >>> timing.t0h, timing.t0l, timing.t1h, timing.t1l
        (4, 11, 8, 7)
    """

    clock: Fraction
    chip: Chip
    _: KW_ONLY
    t0h: int
    t1h: int
    period: int
    reset: int
    tolerance: Fraction = Fraction(0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "clock", exact(self.clock, "the clock"))
        object.__setattr__(self, "tolerance", exact(self.tolerance, "the tolerance"))
        count(self.period, "the bit period in cycles", 3, MAX_PERIOD_CYCLES)
        count(self.t1h, "T1H in cycles", 2, self.period - 1)
        count(self.t0h, "T0H in cycles", 1, self.t1h - 1)
        count(self.reset, "the reset in cycles", 2, MAX_RESET_CYCLES)

    @classmethod
    def solve(cls, clock: Number, *chips: Chip, tolerance: Number = 0) -> "Timing":
        """Returns the counts with the widest worst-case margin that meet all of `chips`.

        The default chip is `chips.COMMON`. Ties go to the period nearest the nominal one.
        For ws2812, ws2812b and ws2812b-lp50, the reset is 300 µs and T0H is at most 380 ns if the
        clock allows that, since the parts that are sold under those names today need both.
        Raises `TimingError` if nothing fits.
        """

        def merit(timing: Timing) -> tuple:
            nominal = Fraction(timing.chip.nominal_period)
            off_nominal = abs(timing.period * 10**9 / timing.clock - nominal)
            return timing.margin, -off_nominal, sorted(timing.margins.values())

        request = _Request.of(clock, chips, tolerance, strict=False)
        aims = (replace(request, chip=aim) for aim in windows_to_aim_for(request.chip))
        reachable = next((aim for aim in aims if aim.is_possible()), request)
        return replace(max(reachable.solutions(), key=merit), chip=request.chip)

    @classmethod
    def fastest(cls, clock: Number, *chips: Chip, tolerance: Number = 0) -> "Timing":
        """Returns the counts with the shortest bit that is strictly inside every window."""
        return _Request.of(clock, chips, tolerance, strict=True).solutions()[0]

    @property
    def t0l(self) -> int:
        """This is the low of a 0, in cycles."""
        return self.period - self.t0h

    @property
    def t1l(self) -> int:
        """This is the low of a 1, in cycles."""
        return self.period - self.t1h

    @property
    def margins(self) -> dict[str, Fraction]:
        """This has each period's ns to its nearer limit, at the worse end of the tolerance."""
        return {
            key: _margin(getattr(self.chip, key), getattr(self, key), self.clock, self.tolerance)
            for key in PERIODS
        }

    @property
    def margin(self) -> Fraction:
        """This is the smallest of `margins` within a bit, since the reset always has room."""
        return min(margin for key, margin in self.margins.items() if key != "reset")

    def suits(self, chip: Chip) -> bool:
        """Tells whether this waveform is inside another chip's windows too."""
        same_size = chip.channel_bits == self.chip.channel_bits
        return same_size and min(replace(self, chip=chip).margins.values()) >= 0

    def frame_rate(self, pixels: int, bits: int = 24) -> float:
        """Frames a second from a `Driver`, which rounds the reset up to whole pixel times."""
        pixel = bits * self.period
        return float(self.clock / ((pixels + math.ceil((self.reset - 1) / pixel)) * pixel))


def expect_timing(value: object) -> None:
    expect(value, Timing, "a Timing, such as Timing.solve(12e6)")


def checked_clock(clock: Number, tolerance: Number) -> tuple[Fraction, Fraction]:
    clock, tolerance = exact(clock, "the clock"), exact(tolerance, "the tolerance")
    if not MIN_CLOCK <= clock <= MAX_CLOCK:
        raise InputError(
            f"the clock must be from {hertz(MIN_CLOCK)} to {hertz(MAX_CLOCK)}, not {hertz(clock)}"
        )
    if not 0 <= tolerance < 1:
        raise InputError(
            f"the tolerance is a fraction from 0 to below 1 (0.1 is ±10 %), "
            f"not {float(tolerance):g}"
        )
    return clock, tolerance


def chips_that_fit(clock: Number, tolerance: Number = 0) -> list[Chip]:
    """Returns the catalogue's chips that `Timing.solve` can meet with this clock."""
    return [
        chip
        for chip in catalogue.ALL
        if _Request.of(clock, (chip,), tolerance, strict=False).is_possible()
    ]


def _margin(window: Window, cycles: int, clock: Fraction, tolerance: Fraction) -> Fraction:
    nominal = cycles * 10**9 / clock
    return window.margin(nominal / (1 + tolerance), nominal / (1 - tolerance))


@dataclass(frozen=True)
class _Request:
    clock: Fraction
    chip: Chip
    tolerance: Fraction
    strict: bool

    @classmethod
    def of(
        cls, clock: Number, chips: tuple[Chip, ...], tolerance: Number, *, strict: bool
    ) -> "_Request":
        clock, tolerance = checked_clock(clock, tolerance)
        for chip in chips:
            expect(chip, Chip, "a Chip, such as chips.WS2812B")
        return cls(clock, reduce(operator.and_, chips or [catalogue.COMMON]), tolerance, strict)

    def solutions(self) -> list[Timing]:
        """Returns the best timing for each possible bit period, shortest first."""
        found = list(self._search())
        if not found:
            raise TimingError(f"{self._obstacle()}. {self._alternatives()}")
        return found

    def is_possible(self) -> bool:
        return any(self._search())

    def _counts(self, key: str) -> range:
        """Returns the cycle counts that stay inside one window at both ends of the tolerance."""
        window: Window = getattr(self.chip, key)
        per_ns = self.clock / 10**9
        least = window.min * per_ns * (1 + self.tolerance)
        first = math.floor(least) + 1 if self.strict else max(math.ceil(least), 1)
        longest = self.chip.limits(key)[1] if key in ("t0l", "t1l") else window.max
        if longest is None:
            return range(first, 2**62)
        most = longest * per_ns * (1 - self.tolerance)
        return range(first, math.ceil(most) if self.strict else math.floor(most) + 1)

    def _search(self) -> Iterator[Timing]:
        t0h, t0l, t1h, t1l, periods = (self._counts(key) for key in list(PERIODS)[:5])
        if not (t0h and t0l and t1h and t1l):
            return
        reset = math.floor(self.chip.reset.min * self.clock * (1 + self.tolerance) / 10**9) + 1
        shortest = max(t0h[0] + t0l[0], t1h[0] + t1l[0], periods.start)
        longest = min(t0h[-1] + t0l[-1], t1h[-1] + t1l[-1], periods.stop - 1, MAX_PERIOD_CYCLES)
        for period in range(shortest, longest + 1):
            zeros = range(max(t0h[0], period - t0l[-1]), min(t0h[-1], period - t0l[0]) + 1)
            ones = range(max(t1h[0], period - t1l[-1]), min(t1h[-1], period - t1l[0]) + 1)
            # Where T0H's window touches T1H's, the two must still differ.
            zeros = range(zeros.start, min(zeros.stop, ones[-1]))
            if zeros:
                zero = self._best_high(zeros, period, self.chip.t0h, self.chip.t0l)
                ones = range(max(ones.start, zero + 1), ones.stop)
                one = self._best_high(ones, period, self.chip.t1h, self.chip.t1l)
                yield Timing(
                    self.clock,
                    self.chip,
                    t0h=zero,
                    t1h=one,
                    period=period,
                    reset=reset,
                    tolerance=self.tolerance,
                )

    def _best_high(self, highs: range, period: int, high: Window, low: Window) -> int:
        def margin(cycles: int) -> Fraction:
            return min(
                _margin(high, cycles, self.clock, self.tolerance),
                _margin(low, period - cycles, self.clock, self.tolerance),
            )

        # The margin rises to one peak and falls, so the first step down is the top.
        return highs[bisect_left(highs[:-1], True, key=lambda n: margin(n + 1) <= margin(n))]

    def _obstacle(self) -> str:
        inside = "strictly inside" if self.strict else "inside"
        lead = f"{self.chip.name} cannot be met at {hertz(self.clock, self.tolerance)}"
        windows = {key: f"{label} ({getattr(self.chip, key)})" for key, label in PERIODS.items()}
        missed = [text for key, text in windows.items() if not self._counts(key)]
        if missed:
            cycle = float(10**9 / self.clock)
            return (
                f"{lead}: no whole number of {cycle:.4g} ns cycles stays {inside} "
                f"{' or '.join(missed)}"
            )
        return (
            f"{lead}: no one {windows['period']} splits {inside} both {windows['t0h']} + "
            f"{windows['t0l']} and {windows['t1h']} + {windows['t1l']}"
        )

    def _alternatives(self) -> str:
        chips = [
            chip.name
            for chip in catalogue.ALL
            if _Request(self.clock, chip, self.tolerance, self.strict).is_possible()
        ]
        for tolerance in (self.tolerance, Fraction(0)):
            clocks = [
                str(mhz)
                for mhz in USUAL_CLOCKS_MHZ
                if _Request(Fraction(mhz * 10**6), self.chip, tolerance, self.strict).is_possible()
            ]
            if clocks:
                break
        crystal = "" if tolerance == self.tolerance else ", from a crystal"
        return (
            f"Chips that fit this clock: {', '.join(chips) or 'none'}. Clocks that fit "
            f"{self.chip.name}: {', '.join(clocks) + ' MHz' + crystal if clocks else 'none'}."
        )
