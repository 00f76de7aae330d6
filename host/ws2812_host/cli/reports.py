"""Checker reports and timings, as text and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import islice
from typing import Any

from ws2812.chip import PERIODS
from ws2812.timing import Timing
from ws2812.units import duration, hertz
from ws2812_sim.checking.checker import overall_verdict
from ws2812_sim.checking.findings import KINDS, Statistics, merged
from ws2812_sim.checking.report import Report

from .terminal import STYLES, plural, say, table

_LISTED_VIOLATIONS = 100


def as_json(reports: list[Report]) -> dict[str, Any]:
    return {"verdict": overall_verdict(reports), "lines": [_line(report) for report in reports]}


def _line(report: Report) -> dict[str, Any]:
    rate = report.waveform.sample_rate
    return {
        "signal": report.waveform.name,
        "verdict": report.verdict,
        "chip": report.chip.name,
        "chips": report.verdicts,
        "order": report.order,
        "sample_rate": None if rate is None else float(rate),
        "sample_rate_source": report.waveform.rate_source or None,
        "settling_rate": report.settling_rate,
        "frame_rate": report.frame_rate,
        "periods": periods_json(report.periods),
        "violation_counts": {group.kind: len(group) for group in report.groups},
        "violations": [
            asdict(one) for group in report.groups for one in islice(group, _LISTED_VIOLATIONS)
        ],
        "frames": [{**vars(frame), "wire": frame.wire.hex()} for frame in report.frames],
    }


def periods_json(periods: Mapping[str, Statistics]) -> dict[str, Any]:
    return {
        key: {**vars(stats), "window": stats.window.as_floats()} for key, stats in periods.items()
    }


def all_periods(lines: list[Any]) -> dict[str, Statistics]:
    """The periods of several lanes together."""
    return {key: merged([line.periods[key] for line in lines]) for key in PERIODS}


def say_periods(periods: Mapping[str, Statistics]) -> None:
    def result(stats: Statistics) -> str:
        counts = ((stats.inconclusive, "inconclusive"), (stats.failed, "fail"))
        return ", ".join(f"{n:,} {word}" for n, word in counts if n) or (
            "pass" if stats.count else "-"
        )

    rows = [
        [PERIODS[key], str(stats.window), f"{stats.count:,}", *_lengths(stats), result(stats)]
        for key, stats in periods.items()
    ]
    table(["Period", "Window", "Count", "Min", "Max", "Margin", "Result"], rows, right=range(2, 6))


def _lengths(stats: Statistics) -> list[str]:
    return ["-" if ns is None else duration(ns) for ns in (stats.min, stats.max, stats.margin)]


def say_violations(report: Report) -> None:
    for group in report.groups:
        name, effect = KINDS[group.kind]
        say(f"{name}: {plural(len(group), 'violation')} on {report.waveform.name}", "red")
        say(f"  First: {group[0]}")
        say(f"  On the strip: {effect}")


def say_verdict(verdict: str, detail: str = "") -> None:
    say(f"Verdict: {verdict}{detail}", f"bold {STYLES[verdict]}")


def timing_json(timing: Timing) -> dict[str, Any]:
    return {
        "chip": timing.chip.name,
        "clock": float(timing.clock),
        "tolerance": float(timing.tolerance),
        "cycles": {key: getattr(timing, key) for key in PERIODS},
        "margins_ns": {key: float(margin) for key, margin in timing.margins.items()},
        "margin_ns": float(timing.margin),
    }


def say_timing(timing: Timing) -> None:
    rate = float(timing.clock / timing.period / 1000)
    say(f"{timing.chip.name} at {hertz(timing.clock, timing.tolerance)}: {rate:.4g} kbit/s", "bold")
    rows = [
        [
            label,
            str(getattr(timing.chip, key)),
            str(getattr(timing, key)),
            duration(float(getattr(timing, key) * 10**9 / timing.clock)),
            duration(float(timing.margins[key])),
        ]
        for key, label in PERIODS.items()
    ]
    table(["Period", "Window", "Cycles", "Length", "Margin"], rows, right=(2, 3, 4))
    say_zero_margin(timing)


def say_zero_margin(timing: Timing) -> None:
    if touching := [PERIODS[key] for key, margin in timing.margins.items() if margin == 0]:
        say(
            f"Warning: zero margin on {' and '.join(touching)}. That is right on the datasheet's "
            f"limit, so any further clock error takes it outside.",
            "yellow",
        )
