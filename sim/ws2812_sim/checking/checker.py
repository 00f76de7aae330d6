"""The checker judges a waveform from its edge times and the datasheets' windows alone."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ws2812 import chips as catalogue
from ws2812.arguments import argument, count
from ws2812.chip import LONGEST_LOW, PERIODS, Chip, colour_order

from ..verdict import Result, Verdict, worst
from ..waveform import Waveform
from .pulses import LATCH, Pulses, latch_for
from .report import Report
from .violations import Statistics, Violation, merged

Judge = Callable[[Waveform, Chip], Report]


def check(
    waveform: Waveform, *chips: Chip, order: str | None = None, expect_pixels: int | None = None
) -> Report:
    """Judges `waveform` against all of `chips` at once, and returns a `Report`.

    With no chip, it tries each one of the catalogue, and reports on the best fit among those of
    800 kbit/s. `order` sets the size of a pixel; by default each chip is tried at its own. With
    `expect_pixels`, a frame that is longer fails, and so does a complete one that is shorter.
    """
    if expect_pixels is not None:
        count(expect_pixels, "the number of pixels to expect", 1, 2**31)
    if chips:
        chip = reduce(operator.and_, chips)
        pulses = Pulses(waveform, latch_for(chip))
        return Report(pulses, chip, colour_order(order or chip.order_for(None)), expect_pixels)

    pulses = Pulses(waveform)
    reports = [
        Report(pulses, chip, colour_order(order or "GRBW"[: len(chip.order)]), expect_pixels)
        for chip in catalogue.ALL
    ]
    full_speed = [one for one in reports if may_go_unnamed(one)]
    strict = [one for one in full_speed if limits_its_lows(one.chip)]
    guesses = strict if any(map(_fits_typical_bit, strict)) else full_speed
    best = min(guesses, key=lambda report: _misfit(report, pulses))
    best.verdicts = {report.chip.name: report.verdict for report in reports}

    lengths = pulses.whole_lengths
    is_guess = best.pixel_bits == 32 and order is None and expect_pixels is None
    if is_guess and len(lengths) and (lengths % 24 == 8).all():
        best.warnings.append(
            f"Its frames were read as RGBW, but may be {lengths[0] // 24} RGB pixels and a stray "
            f"byte. {argument('order')} or {argument('expect_pixels')} settles that."
        )
    return best


def may_go_unnamed(report: Report) -> bool:
    """Tells whether the report's chip can be taken for its line when the user has named none.

    A chip that allows long lows would read the zeros of a line at half speed as right ones.
    """
    usual_period = catalogue.COMMON.period.max or 0
    is_slow = (report.periods["period"].mean or 0) > usual_period
    may_be_half_speed = is_slow and not report.periods["t0h"].count
    return report.chip in catalogue.FULL_SPEED and (
        limits_its_lows(report.chip) or not may_be_half_speed
    )


def limits_its_lows(chip: Chip) -> bool:
    """Tells whether a datasheet really limits a low. One that does not would excuse any stall."""
    return (chip.t0l.max or LONGEST_LOW) < LONGEST_LOW


def _fits_typical_bit(report: Report) -> bool:
    for key in ("t0h", "t0l", "t1h", "t1l", "period"):
        _, counts, verdicts = report.lengths(key)
        median = np.searchsorted(counts.cumsum(), counts.sum() / 2)
        if len(counts) and verdicts[median] != Verdict.PASS:
            return False
    return True


def _misfit(report: Report, pulses: Pulses) -> tuple[int, bool, bool, bool, float]:
    """Orders reports from best fit to worst. Equal passes stay in the catalogue's order."""
    is_ragged = bool((pulses.whole_lengths % report.pixel_bits).any())
    margin = min(stats.typical_margin for stats in report.periods.values())
    fits = report.is_in_tolerance
    return report.violation_count, not fits, not report.passed, is_ragged, 0 if fits else -margin


class Reports(Result, dict[str, Report]):
    """This dictionary has a `Report` for each pin by name, and the worst verdict among those."""

    def __init__(self, reports: Mapping[str, Report]) -> None:
        super().__init__(reports)
        self.verdict = worst([report.verdict for report in self.values()] or [Verdict.INCONCLUSIVE])


def judged_by_frames(line: Waveform, chips: Sequence[Chip], judge: Judge) -> Report:
    """Judges each frame by any of the `chips`, and reports the first frame that fits none.

    If there is no such frame, the report has them all, and the periods of the first one's chip.
    """
    for chip in chips:
        if (whole := judge(line, chip)).is_in_tolerance:
            return whole
    reports: list[Report] = []
    for number, stretch in enumerate(_frames_of(line, chips)):
        if reports and (again := judge(stretch, reports[-1].chip)).passed:
            reports.append(again)
            continue
        tried = (judge(stretch, chip) for chip in chips)
        best = min(tried, key=lambda one: (one.violation_count, not one.passed))
        # The line may end before its last frame has latched.
        if not (best.is_in_tolerance if stretch.end == line.end else best.passed):
            best.frames_before = number
            return best
        reports.append(best)
    if not reports:
        return whole

    first = reports[0]
    alike = [report.periods for report in reports if report.chip == first.chip]
    first.frames = [frame for report in reports for frame in report.frames]
    first.periods = {key: merged([periods[key] for periods in alike]) for key in first.periods}
    first.waveform = line
    return first


def _frames_of(line: Waveform, chips: Sequence[Chip]) -> Iterator[Waveform]:
    """Yields each frame with the whole low before it, and the low after it up to the next rise."""
    pulses = Pulses(line, min(map(latch_for, chips)))
    start = line.start
    for end in pulses.bounds[1:].tolist():
        is_last = end == pulses.bounds[-1]
        stop = line.end if is_last else int(pulses.rises[end])
        first, last = line.edges.searchsorted([start, stop], side="right")
        if start == line.start:
            yield replace(line, edges=line.edges[:last], end=stop)
        else:
            edges = line.edges[first:last]
            yield replace(
                line, edges=edges, start=start, end=stop, initial=False, from_power_on=True
            )
        start = int(pulses.falls[end - 1])


class RunningChecker:
    """Takes one simulated line piece by piece, and keeps only the totals."""

    def __init__(self, chip: Chip, order: str) -> None:
        self._chip, self._order = chip, order
        self._unlatched = np.zeros(0, np.int64)
        self._quiet_since = 0
        self.frames = 0
        self.periods = {key: Statistics(getattr(chip, key)) for key in PERIODS}
        self.violation_count = 0
        self.first_violation: Violation | None = None

    def feed(self, piece: Waveform) -> list[bytes]:
        """Returns the frames that have latched within `piece`."""
        edges = self._unlatched = np.concatenate([self._unlatched, piece.edges])
        falls, next_rises = edges[1::2], np.append(edges[2::2], piece.end)
        ticks_per_ns = 1 / (piece.tick * 10**9)
        lows = next_rises[: len(falls)] - falls
        resets = np.flatnonzero(lows >= math.ceil(self._chip.reset.min * ticks_per_ns))
        if not len(resets):
            return []

        # The last reset is judged with the next frame, once its whole length is known.
        edges, self._unlatched = np.split(edges, [2 * resets[-1] + 2])
        start, self._quiet_since = self._quiet_since, int(edges[-1])
        end = self._quiet_since + math.ceil(LATCH * ticks_per_ns)
        whole = Waveform(
            piece.name, edges, tick=piece.tick, start=start, end=end, from_power_on=True
        )
        report = check(whole, self._chip, order=self._order)
        for key, stats in report.periods.items():
            self.periods[key] = merged([self.periods[key], stats])
        self.violation_count += report.violation_count
        if report.groups and not self.first_violation:
            first = report.groups[0][0]
            self.first_violation = replace(first, frame=self.frames + first.frame)
        self.frames += len(report.frames)
        return [frame.wire for frame in report.frames]
