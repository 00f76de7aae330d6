"""This prints the checker's reports, as text or as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import islice

from ws2812.chip import PERIODS
from ws2812.units import duration, hertz, plural
from ws2812_sim.checking.causes import HIGH_VOLTS
from ws2812_sim.checking.checker import RunningChecker
from ws2812_sim.checking.report import Report
from ws2812_sim.checking.violations import KINDS, Frame, Statistics, merged
from ws2812_sim.verdict import Verdict, worst

from .terminal import Json, say, table

_LISTED_VIOLATIONS = 100
_SHOWN_PIXELS = 8


def as_json(reports: list[Report]) -> Json:
    verdict = worst(report.verdict for report in reports)
    return {"verdict": verdict, "lines": [_line(report) for report in reports]}


def _line(report: Report) -> Json:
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
        "picked": report.waveform.picked,
        "high_volts": report.waveform.high_volts,
        "rise_ns": report.waveform.rise_ns,
        "causes": report.causes,
        "warnings": report.warnings,
        "periods": periods_json(report.periods),
        "violation_counts": {group.kind: len(group) for group in report.groups},
        "violations": [
            asdict(one) for group in report.groups for one in islice(group, _LISTED_VIOLATIONS)
        ],
        "frames": [{**vars(frame), "wire": frame.wire.hex()} for frame in report.frames],
    }


def periods_json(periods: Mapping[str, Statistics]) -> Json:
    return {
        key: {**vars(stats), "window": stats.window.as_floats()} for key, stats in periods.items()
    }


def all_periods(lines: Sequence[Report | RunningChecker]) -> dict[str, Statistics]:
    """Returns the periods of several lanes together.

    With presets, their windows may differ. Then it is the lanes that are like the first to fail.
    """
    lanes = [line.periods for line in lines]
    first = max(lanes, key=lambda lane: any(stats.failed for stats in lane.values()))
    alike = [one for one in lanes if all(one[key].window == first[key].window for key in PERIODS)]
    return {key: merged([lane[key] for lane in alike]) for key in PERIODS}


def say_periods(periods: Mapping[str, Statistics]) -> None:
    def result(stats: Statistics) -> str:
        counts = ((stats.inconclusive, Verdict.INCONCLUSIVE), (stats.failed, Verdict.FAIL))
        return ", ".join(f"{n:,} {word}" for n, word in counts if n) or (
            Verdict.PASS if stats.count else "-"
        )

    rows = [
        [PERIODS[key], str(stats.window), f"{stats.count:,}", *_lengths(stats), result(stats)]
        for key, stats in periods.items()
    ]
    table(["Period", "Window", "Count", "Min", "Max", "Margin", "Result"], rows, right=range(2, 6))


def _lengths(stats: Statistics) -> list[str]:
    return ["-" if ns is None else duration(ns) for ns in (stats.min, stats.max, stats.margin)]


def say_violations(report: Report) -> None:
    for cause in report.causes:
        say(f"{report.waveform.name}: {cause}", "bold yellow")
    for group in report.groups:
        count = plural(len(group), "violation")
        say(f"{KINDS[group.kind][0]}: {count} on {report.waveform.name}", "red")
        say(f"  First: {group[0]}")
        say(f"  On the strip: {group[0].effect}")


def say_line(report: Report) -> None:
    line, size = report.waveform, report.pixel_bits // 8
    whole = [frame for frame in report.frames if frame.complete]
    facts = [plural(len(whole), "frame")]
    if whole:
        counts = sorted({frame.bits // report.pixel_bits for frame in whole})
        facts[0] += f" of {' to '.join(map(str, dict.fromkeys([counts[0], counts[-1]])))} pixels"
    if len(whole) > 1:
        facts.append(f"{report.frame_rate:.1f} frames/s")
    facts += [f"an incomplete one of {f.bits} bits" for f in report.frames if not f.complete]
    say(f"{line.name}: {', '.join(facts)}", "bold")
    for frame in dict.fromkeys(report.frames[:1] + whole[:1]):
        _say_colours(frame, report.order, size)
    if line.high_volts is not None:
        say(f"High level: {line.high_volts:.2f} V, where LEDs on 5 V need {HIGH_VOLTS} V")
    if line.rise_ns is not None:
        say(f"Rise time: {duration(line.rise_ns)} or less, from 10 % to 90 %")
    if line.sample_rate:
        say(
            f"Sample rate: {hertz(line.sample_rate)} ({line.rate_source}), so a period is known to "
            f"±{duration(1e9 / float(line.sample_rate))}"
        )
    else:
        say("Sample rate: none, so times are taken as exact")

    if len(report.verdicts) > 1:
        for verdict, label in (
            (Verdict.PASS, "Fits"),
            (Verdict.INCONCLUSIVE, "May fit"),
            (Verdict.FAIL, "Does not fit"),
        ):
            if names := [name for name, its in report.verdicts.items() if its == verdict]:
                say(f"{label}: {', '.join(names)}")
    say(f"\nAgainst {report.chip.name}{', the best fit' if len(report.verdicts) > 1 else ''}:")
    say_periods(report.periods)
    say_violations(report)
    for warning in report.warnings:
        say(f"Warning for {line.name}: {warning}", "yellow")
    if report.settling_rate:
        say(
            f"{plural(report.inconclusive_count, 'period')} could be on either side of a limit. "
            f"A sample rate of about {hertz(report.settling_rate)} should settle that.",
            "yellow",
        )
    say()


def _say_colours(frame: Frame, order: str, size: int) -> None:
    title = "First frame" if frame.complete else "Incomplete frame"
    if frame.alignment == "end":
        shown = frame.wire[-size * _SHOWN_PIXELS :].hex(" ", size)
        shown, note = f"... {shown}", ", aligned to its end"
    else:
        more = " ..." * (len(frame.wire) > size * _SHOWN_PIXELS)
        shown = frame.wire[: size * _SHOWN_PIXELS].hex(" ", -size) + more
        note = ", and its alignment is a guess" * (frame.alignment == "guess")
    say(f"{title} ({order}{note}): {shown}")
