"""A receiver tells a chip's pulses apart by these cycle counts. This does not load Amaranth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Self

from ..arguments import InputError, Number, exact, expect
from ..chip import Chip, TimingError
from ..timing import MAX_CLOCK, checked_clock
from ..units import duration, hertz

#: ns. Senders for the oldest datasheets rest for this long, and most LEDs accept it.
USUAL_RESET = 50_000
#: ns. The datasheets' longest delay from DIN to DOUT.
LONGEST_DELAY = 300

# A low up to this share of the shortest reset is always inside a frame.
_STRETCH = Fraction(4, 5)
# The cycles that it takes to offer a pixel, and to make room for the next.
_HANDOVER = 7
_SYNCHRONISER = 2
_SEARCH_STEP = 100_000


@dataclass(frozen=True)
class Reshaping:
    """A pulse that is passed on rises `lag` cycles after it is seen, and is high for so long."""

    lag: int
    t0h: int
    t1h: int


@dataclass(frozen=True)
class Thresholds:
    """A high that is seen in `one` cycles or more is a 1, and a low of `reset` ends a frame.

    A pixel that is on offer must be taken within `patience` cycles.
    """

    clock: Fraction
    tolerance: Fraction
    chip: Chip
    one: int
    reset: int
    patience: int
    reshaping: Reshaping | None

    @classmethod
    def solve(
        cls, clock: Number, chip: Chip, tolerance: Number, reset: Number | None, *, reshapes: bool
    ) -> Self:
        """Solves for a shortest `reset` in seconds, or raises `TimingError` if nothing fits."""
        expect(chip, Chip, "a Chip, such as chips.WS2812B")
        clock, tolerance = checked_clock(clock, tolerance)
        shortest = _shortest_reset(chip, reset)
        sampling = _Sampling(clock, tolerance, chip)
        choice = max(sampling.choices(reshapes), key=sampling.merit, default=None)
        if choice is None:
            raise TimingError(sampling.obstacle(reshapes))
        stretched, rested = sampling.most(shortest * _STRETCH), sampling.fewest(shortest)
        if stretched >= rested:
            raise TimingError(
                f"at {hertz(clock, tolerance)}, a reset of {duration(float(shortest))} cannot be "
                f"told from a low of {duration(float(shortest * _STRETCH))}"
            )
        ends_frame = (stretched + rested + 1) // 2
        return cls(clock, tolerance, chip, choice[0], ends_frame, sampling.patience, choice[1])

    @property
    def delay(self) -> Fraction | None:
        """This is the most ns from a rise that comes in to the one that is passed on."""
        if self.reshaping is None:
            return None
        return (self.reshaping.lag + _SYNCHRONISER) * 10**9 / self.clock / (1 - self.tolerance)


def _shortest_reset(chip: Chip, seconds: Number | None) -> Fraction:
    longest_period = max(chip.limits(key)[1] for key in ("t0l", "t1l", "t1h"))
    if seconds is None:
        return max(min(chip.reset.min, Fraction(USUAL_RESET)), longest_period / _STRETCH)
    ns = exact(seconds, "the shortest reset") * 10**9
    if not longest_period / _STRETCH <= ns <= 10**6:
        raise InputError(
            f"the shortest reset is in seconds, from {float(longest_period / _STRETCH) / 1e9:g} to "
            f"0.001, not {float(seconds):g}"
        )
    return ns


_Choice = tuple[int, Reshaping | None]


@dataclass(frozen=True)
class _Sampling:
    """An edge that falls on the clock's may be seen in either cycle, at each end of a period."""

    clock: Fraction
    tolerance: Fraction
    chip: Chip

    def most(self, ns: Fraction) -> int:
        return math.floor(ns * self.clock * (1 + self.tolerance) / 10**9) + 1

    def fewest(self, ns: Fraction) -> int:
        return math.ceil(ns * self.clock * (1 - self.tolerance) / 10**9) - 1

    @property
    def patience(self) -> int:
        """A whole pixel waits for room while one more bit comes, up to the fall of a second."""
        chip = self.chip
        low = min(chip.t0l.min, chip.t1l.min)
        bit = min(chip.t0h.min + chip.t0l.min, chip.t1h.min + chip.t1l.min)
        return self.fewest(low + bit + chip.t0h.min) - _HANDOVER

    def choices(self, reshapes: bool) -> Iterator[_Choice]:
        chip = self.chip
        shortest = min(chip.t0h.min, chip.t0l.min, chip.t1l.min)
        if self.fewest(shortest) < 1 or self.patience < 0:
            return
        ones = range(self.most(chip.limits("t0h")[1]) + 1, self.fewest(chip.t1h.min) + 1)
        if not reshapes:
            yield from ((one, None) for one in ones)
            return
        # What is passed on must have fallen before the next pulse can come.
        zero_ends = self.fewest(chip.t0h.min + chip.t0l.min)
        one_ends = self.fewest(chip.t1h.min + chip.t1l.min)
        t1hs = self._exactly("t1h")
        for one, t0h in product(ones, self._exactly("t0h")):
            longest = min(t1hs.stop - 1, one_ends - (one - t0h))
            if t1hs and longest >= t1hs.start and one <= zero_ends:
                yield one, Reshaping(one - t0h, t0h, min(t1hs[len(t1hs) // 2], longest))

    def merit(self, choice: _Choice) -> tuple[float, float]:
        """Ranks a reshaping by the datasheets' delay, and then by the middle of every window."""
        one, reshaping = choice
        cycle = float(10**9 / self.clock)
        zero_min, zero_max = map(float, self.chip.limits("t0h"))
        off_centre = abs((one - 0.5) * cycle - (zero_max + float(self.chip.t1h.min)) / 2)
        if reshaping is None:
            return 0, -off_centre
        delay = (reshaping.lag + _SYNCHRONISER) * cycle / float(1 - self.tolerance)
        off_centre += 2 * abs(reshaping.t0h * cycle - (zero_min + zero_max) / 2)
        can_be_on_time = (1 + _SYNCHRONISER) * cycle <= LONGEST_DELAY / 2
        return -max(delay - LONGEST_DELAY, 0) if can_be_on_time else 0, -off_centre

    def obstacle(self, reshapes: bool) -> str:
        chip, task = self.chip, "read and passed on" if reshapes else "read"
        if chip.t0h.max == chip.t1h.min:
            return (
                f"{chip.name} cannot be {task} at any clock: its T0H ({chip.t0h}) ends just where "
                f"its T1H ({chip.t1h}) starts. Real senders keep them apart, so take the chip "
                f"common, with the colour order {chip.order}"
            )
        lead = f"{chip.name} cannot be {task} at {hertz(self.clock, self.tolerance)}"
        first = (self.clock // _SEARCH_STEP + 1) * _SEARCH_STEP
        for clock in range(first, MAX_CLOCK + 1, _SEARCH_STEP):
            if any(_Sampling(Fraction(clock), self.tolerance, chip).choices(reshapes)):
                return (
                    f"{lead}: sampled so, not every pulse in its windows could be told apart. "
                    f"From there up, the lowest clock that works is {hertz(clock)}"
                )
        return f"{lead}, nor at any higher clock with that tolerance"

    def _exactly(self, key: str) -> range:
        """Returns the cycle counts that are inside a window at both ends of the tolerance."""
        least, most = (ns * self.clock / 10**9 for ns in self.chip.limits(key))
        first = max(math.ceil(least * (1 + self.tolerance)), 1)
        return range(first, math.floor(most * (1 - self.tolerance)) + 1)
