"""A `Report` has all that was found in judging one waveform against one chip."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from ws2812 import chips
from ws2812.chip import PERIODS, Chip, Window
from ws2812.units import duration

from ..verdict import Result, Verdict
from ..waveform import Ticks
from . import causes as advice
from .causes import bad_bits, causes, likeliest_reading, other_fits
from .pulses import Pulses
from .violations import (
    Frame,
    Statistics,
    Violation,
    ViolationGroup,
    between_bits,
    grouped,
    other_lengths,
    within_bits,
)

_WINDOW_OF = {"runt": "t0h", "pause": "t0l", "idle-high": "t1h"}


class Report(Result):
    """`check` gives this report.

    It is true only for a pass, so `assert report` works, and prints it.

    `verdict` is "pass", "fail" or "inconclusive". `periods` has the `Statistics` of "t0h", "t0l",
    "t1h", "t1l", "period" and "reset". `verdicts` gives the verdict for each chip that was tried.
    `warnings` says what was assumed, and what may keep a strip dark although the line passes.
    A simulated pin is inconclusive until one of its frames has latched.
    """

    def __init__(self, pulses: Pulses, chip: Chip, order: str, pixels: int | None = None) -> None:
        self.waveform, self.chip, self.order = pulses.waveform, chip, order
        self.pixel_bits = chip.pixel_bits(order)
        #: Where its violations count their frames from, if it is about a part of a line.
        self.frames_before = 0
        #: The frequency of the clock behind the line, where that is known.
        self.clock: Fraction | None = None
        self._pulses, self._rules = pulses, likeliest_reading(chip, pulses)
        self._latched = pulses.saw_end & ~self._rules.outside(chip.reset, pulses.rests)

        highs, lows, counts = pulses.shapes
        self.periods = {
            key: self._statistics(getattr(chip, key), lengths[has], counts[has])
            for key, (has, lengths) in self._rules.periods(highs, lows).items()
        }
        # The lows at either end may have been longer, so they can only count in favour.
        ends = np.array([pulses.lead, pulses.trail])
        counted = self._rules.inside(chip.reset, ends)
        counted[0] |= self.waveform.from_power_on
        resets = np.concatenate([pulses.gaps, ends[counted]])
        self.periods["reset"] = self._statistics(chip.reset, resets, np.ones_like(resets))

        self._bad_bits = bad_bits(self._rules, pulses)
        self._other_faults = list(between_bits(pulses, self._rules, self.pixel_bits))
        if pixels is not None:
            self._other_faults.append(other_lengths(pulses, pixels * self.pixel_bits))
        self.violation_count = self._bad_bits + sum(len(found[1]) for found in self._other_faults)
        self.inconclusive_count = sum(stats.inconclusive for stats in self.periods.values())
        self._doubts = [] if self.violation_count else list(self._missing_evidence(pixels))
        if self.violation_count:
            self.verdict = Verdict.FAIL
        elif self.inconclusive_count or self._doubts:
            self.verdict = Verdict.INCONCLUSIVE
        else:
            self.verdict = Verdict.PASS
        self.verdicts = {chip.name: self.verdict}

        self.warnings = list(self.waveform.assumptions)
        if self.passed:
            self.warnings += advice.slow_rise(self.waveform)
        if self.verdict is not Verdict.FAIL:
            self.warnings += advice.for_newer_strips(pulses, self.periods["t0h"])

    @property
    def passed(self) -> bool:
        """This tells whether the verdict is "pass"."""
        return self.verdict is Verdict.PASS

    @property
    def is_in_tolerance(self) -> bool:
        """This tells whether all that the line has is right. It may have too little for a pass."""
        return not (self.violation_count or self.inconclusive_count)

    @cached_property
    def frames(self) -> list[Frame]:
        """This is what was sent, frame by frame."""
        pulses, seconds = self._pulses, self.waveform.seconds
        bits = self._rules.bits(pulses)
        frames = []
        for number, (first, end) in enumerate(pairwise(pulses.bounds.tolist())):
            own, alignment = bits[first:end], pulses.alignment(number, self.pixel_bits)
            if alignment == "end":
                own = np.pad(own, (-len(own) % 8, 0))
            start, stop = seconds(pulses.rises[first]), seconds(pulses.falls[end - 1])
            wire = np.packbits(own).tobytes()
            whole, latched = bool(pulses.complete[number]), bool(self._latched[number])
            frames.append(Frame(end - first, whole, wire, start, stop, alignment, latched))
        return frames

    @cached_property
    def causes(self) -> list[str]:
        """This is what is likeliest to be wrong, in words. A line that passes may have some too."""
        slow = [] if self.passed else advice.slow_rise(self.waveform)
        mistakes = causes(self.chip, self._pulses, failed=self.verdict is Verdict.FAIL)
        fits = self.other_fits(any_chip=len(self.verdicts) > 1)
        return [*self._doubts, *slow, *mistakes, *fits]

    def other_fits(self, *, any_chip: bool) -> list[str]:
        # In words, the slower chip and the other clock at which wrong bits would be right.
        candidates = chips.FULL_SPEED if any_chip else [self.chip]
        return list(other_fits(self.waveform, candidates, self.clock)) if self._bad_bits else []

    @cached_property
    def groups(self) -> list[ViolationGroup]:
        """These are the violations by kind. Each group is a sequence with a `kind`."""
        found = list(within_bits(self._pulses, self._rules)) if self._bad_bits else []
        groups = grouped(found + self._other_faults, self._pulses, self.chip, self.pixel_bits)
        return [replace(group, frames_before=self.frames_before) for group in groups]

    @cached_property
    def violations(self) -> list[Violation]:
        """These are all the violations, in time order."""
        return sorted((one for group in self.groups for one in group), key=lambda one: one.time)

    @property
    def worst_violation(self) -> Violation | None:
        """This is the period furthest from its window as a ratio, or else the first violation."""
        worst, furthest = None, -1.0
        for group in self.groups:
            key = _WINDOW_OF.get(group.kind, group.kind)
            distances = np.zeros(1)
            if key in PERIODS:
                window: Window = getattr(self.chip, key)
                ns = np.maximum(group.sizes * float(self._pulses.ns), 1e-3)
                distances = np.maximum(float(window.min) / ns, ns / float(window.max or math.inf))
            if distances.max() > furthest:
                worst, furthest = group[int(distances.argmax())], distances.max()
        return worst

    @property
    def frame_rate(self) -> float | None:
        """This counts the frames a second. A single frame counts as repeated after a reset."""
        whole = [frame for frame in self.frames if frame.complete]
        if len(whole) > 1:
            return (len(whole) - 1) / (whole[-1].start - whole[0].start)
        if whole:
            return 1 / (whole[0].end - whole[0].start + float(self.chip.reset.min) / 1e9)
        return None

    @property
    def settling_rate(self) -> float | None:
        """This is a sample rate in Hz that should settle any inconclusive periods.

        The mean of many samples is close to the true length. A period is settled once two samples
        fit between that and the nearest limit.
        """
        clearances = [
            max(abs(stats.typical_margin), 2)
            for stats in self.periods.values()
            if stats.inconclusive
        ]
        if not clearances or advice.rises_slowly(self.waveform):
            return None
        rate = max(2e9 / min(clearances), 2 * float(self.waveform.sample_rate or 0))
        return math.ceil(rate / 1e6) * 1e6

    def lengths(self, key: str) -> tuple[np.ndarray, Ticks, np.ndarray]:
        """Returns each length in ns that one period has, how often it comes, and its verdict."""
        highs, lows, counts = self._pulses.shapes
        has, lengths = self._rules.periods(highs, lows)[key]
        values, which = np.unique(lengths[has], return_inverse=True)
        window = getattr(self.chip, key)
        judged = [self._rules.inside(window, values), self._rules.outside(window, values)]
        return (
            values * float(self._pulses.ns),
            np.bincount(which, counts[has]).astype(np.int64),
            np.select(judged, [Verdict.PASS, Verdict.FAIL], Verdict.INCONCLUSIVE),
        )

    def plot(self, path: str | PathLike[str]) -> None:
        """Draws the periods over their windows, and the worst violation, as PNG, SVG or PDF."""
        from .plot import plot_report

        plot_report(Path(path), self)

    def __repr__(self) -> str:
        lines = [f"{self.waveform.name}: {self.verdict} for {self.chip.name}"]
        lines += [f"{len(group)} x, first: {group[0]}" for group in self.groups]
        lines += self.causes + self.warnings
        lines += [
            f"{stats.inconclusive} x {PERIODS[key]} too coarsely sampled to tell"
            for key, stats in self.periods.items()
            if stats.inconclusive
        ]
        return "\n  ".join(lines)

    def _missing_evidence(self, pixels: int | None) -> Iterator[str]:
        """Yields what keeps a line from passing, although it has no violation."""
        line, pulses = self.waveform, self._pulses
        if (line.from_power_on and not self._latched.any()) or not (
            line.sample_rate or pulses.saw_end.any()
        ):
            yield (
                f"No frame latches in its {duration(1e9 * line.seconds(line.end - line.start))}, "
                f"so no LED has lit. A frame shows only after a rest of {self.chip.reset}. Does "
                f"the design end its frames, and did it run for long enough?"
            )
        elif pixels is not None and not pulses.complete.any():
            yield "No frame is complete, so no frame's length could be checked."

    def _statistics(self, window: Window, lengths: Ticks, counts: Ticks) -> Statistics:
        if not len(lengths):
            return Statistics(window)
        ns = self._pulses.ns
        shortest, longest = int(lengths.min()) * ns, int(lengths.max()) * ns
        inside, outside = self._rules.inside(window, lengths), self._rules.outside(window, lengths)
        return Statistics(
            window,
            count=int(counts.sum()),
            min=float(shortest),
            max=float(longest),
            mean=float(np.average(lengths.astype(float), weights=counts)) * float(ns),
            margin=float(window.margin(shortest, longest)),
            failed=int(counts[outside].sum()),
            inconclusive=int(counts[~inside & ~outside].sum()),
        )
