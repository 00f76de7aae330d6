"""Judges a line whose frames may each be for another chip."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ws2812 import Chip

from ..waveform import Waveform
from .findings import merged
from .pulses import Pulses, latch_for
from .report import Report

Judge = Callable[[Waveform, Chip], Report]


def judged_by_frames(line: Waveform, chips: Sequence[Chip], judge: Judge) -> Report:
    """The report on the first frame that fits none of `chips`.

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
    """Each with the whole low before it, and the low after it up to the next frame's first rise."""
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
