"""Judges a waveform from its edge times and the datasheets' windows, and from nothing else."""

import operator
from functools import reduce

import numpy as np

from ws2812 import chips as catalogue
from ws2812.arguments import count
from ws2812.chip import LONGEST_LOW, Chip, colour_order

from ..verdict import Verdict, worst
from ..waveform import Waveform
from .pulses import Pulses, latch_for
from .report import Report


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
            f"byte. --order or --expect-pixels settles that."
        )
    return best


def may_go_unnamed(report: Report) -> bool:
    """Whether the report's chip can be taken for its line when the user has named none.

    A chip that allows long lows would read the zeros of a line at half speed as right ones.
    """
    usual_period = catalogue.COMMON.period.max or 0
    is_slow = (report.periods["period"].mean or 0) > usual_period
    may_be_half_speed = is_slow and not report.periods["t0h"].count
    return report.chip in catalogue.FULL_SPEED and (
        limits_its_lows(report.chip) or not may_be_half_speed
    )


def limits_its_lows(chip: Chip) -> bool:
    """A datasheet that puts no real limit on a low would excuse any stall."""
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


def overall_verdict(reports: list[Report]) -> Verdict:
    return worst(report.verdict for report in reports)


class Reports(dict[str, Report]):
    """A `Report` for each pin, by name. It is true only if all of them are passes."""

    def __bool__(self) -> bool:
        return len(self) > 0 and all(self.values())
