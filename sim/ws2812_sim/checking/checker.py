"""Judges a waveform from its edge times and the datasheets' windows, and from nothing else."""

import operator
from fractions import Fraction
from functools import reduce

from ws2812 import chips as catalogue
from ws2812.chip import Chip, colour_order

from ..waveform import Waveform
from .pulses import LATCH, Pulses
from .report import Report


def check(waveform: Waveform, *chips: Chip, order: str | None = None) -> Report:
    """Judges `waveform` against all of `chips` at once.

    With no chip, it tries each one of the catalogue and reports on the best fit. `order` sets the
    size of a pixel; by default each chip is tried at its own.
    """
    if not isinstance(waveform, Waveform):
        raise TypeError(f"expected one Waveform, not a {type(waveform).__name__}")
    if chips:
        chip = reduce(operator.and_, chips)
        pulses = Pulses(waveform, min(chip.reset.min * 4 / 5, Fraction(LATCH)))
        return Report(pulses, chip, colour_order(order or chip.order))

    pulses = Pulses(waveform)
    reports = [
        Report(pulses, chip, colour_order(order or "GRBW"[: len(chip.order)]))
        for chip in catalogue.ALL
    ]
    best = min(reports, key=_misfit)
    best.verdicts = {report.chip.name: report.verdict for report in reports}
    return best


def _misfit(report: Report) -> tuple[int, bool, float]:
    """Orders reports from best fit to worst. Those that pass stay in the catalogue's order."""
    if report.passed:
        return 0, False, 0
    margins = (stats.typical_margin for stats in report.periods.values())
    return report.violation_count, True, -min(margins)


def overall_verdict(reports: list[Report]) -> str:
    verdicts = {report.verdict for report in reports}
    return next(verdict for verdict in ("fail", "inconclusive", "pass") if verdict in verdicts)
