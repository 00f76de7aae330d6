"""This draws a report: the periods over their windows, and the worst spot as a waveform."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ws2812.chip import PERIODS
from ws2812.units import duration, hertz

from ..output import check_writable, replacing
from ..verdict import Verdict
from .report import Report
from .violations import Violation

_COLOURS = {Verdict.PASS: "#1a7f4b", Verdict.INCONCLUSIVE: "#c77700", Verdict.FAIL: "#c9252d"}
_WINDOW, _TRACE, _NOTE = "#d5eedd", "#22304a", "#555555"
_ROWS = ("t0h", "t0l", "t1h", "t1l", "period")
_MOST_MARKS = 400


def plot_report(path: Path, report: Report) -> None:
    check_writable(path, (".png", ".svg", ".pdf"))
    figure = Figure(figsize=(10, 6.6), dpi=110, layout="constrained")
    figure.get_layout_engine().set(hspace=0.06, w_pad=0.15, h_pad=0.1)  # type: ignore[union-attr, call-arg]
    periods, trace = figure.subplots(2, height_ratios=(3, 1.3))
    name = "".join(c if c.isprintable() else "?" for c in report.waveform.name)
    figure.suptitle(
        f"{name}: {report.verdict} for {report.chip.name}",
        color=_COLOURS[report.verdict],
        fontweight="bold",
        fontsize=14,
        parse_math=False,
    )
    _draw_periods(periods, report)
    _draw_trace(trace, report)
    for axes in (periods, trace):
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())


def _draw_periods(axes: Axes, report: Report) -> None:
    rate = report.waveform.sample_rate
    blur = 1e9 / float(rate) if rate else 0
    right = 1.15 * float(report.chip.limits("t0h")[1] + report.chip.limits("t0l")[1])
    right = max(right, 1.05 * float(report.chip.period.max or 0), 1600)
    for row, key in enumerate(_ROWS):
        stats = report.periods[key]
        low, high = float(stats.window.min), float(stats.window.max or right)
        axes.barh(row, high - low, 0.62, low, color=_WINDOW, edgecolor="#8cc7a1", linewidth=0.8)
        lengths, counts, verdicts = report.lengths(key)
        keep = np.unique(
            np.linspace(0, len(lengths) - 1, min(len(lengths), _MOST_MARKS)).astype(int)
        )
        for number, mark in enumerate(keep):
            length, count, colour = lengths[mark], counts[mark], _COLOURS[verdicts[mark]]
            size = 5 + 7 * np.log1p(count) / np.log1p(counts.max())
            # Staggered, since neighbouring samples' error bars overlap.
            y = row + (0.12 * (number % 3 - 1) if blur and len(keep) > 1 else 0)
            x, marker = (length, "o") if length < right else (0.99 * right, ">")
            axes.errorbar(
                x, y, xerr=blur or None, fmt=marker, color=colour, ms=size, capsize=3, lw=1
            )
        if stats.min is not None and stats.max is not None:
            span = " to ".join(dict.fromkeys(map(duration, (stats.min, stats.max))))
            axes.text(
                1.01 * right, row, f"{span}\n{stats.count:,} measured", va="center", color=_NOTE
            )

    labels = [f"{PERIODS[key]}\n{report.periods[key].window}" for key in _ROWS]
    axes.set_yticks(range(len(_ROWS)), labels)
    axes.set(xlim=(0, right), ylim=(len(_ROWS) - 0.5, -0.5), xlabel="ns", axisbelow=True)
    axes.grid(axis="x", color="#eeeeee")
    bars = f"; bars: one sample either way at {hertz(rate)}" if rate else ""
    axes.set_title(f"Measured periods over the datasheet's windows{bars}", loc="left", fontsize=10)


def _draw_trace(axes: Axes, report: Report) -> None:
    waveform, worst = report.waveform, report.worst_violation
    microseconds = float(waveform.tick) * 1e6
    if worst:
        begin, length = worst.time * 1e6, _length_of(worst)
        axes.axvspan(0, length, color=_COLOURS[Verdict.FAIL], alpha=0.22, linewidth=0)
        axes.axvline(0, color=_COLOURS[Verdict.FAIL], linewidth=0.8)
        around = max(5, 0.3 * length)
        left, right, title = -around, length + around, f"Worst violation: {worst}"
        axes.set_xlabel(f"µs from its start. On the strip: {worst.effect}", fontsize=9)
    else:
        begin = waveform.edges[0] * microseconds
        left, right, title = -1, 20, "No violation. The first bits:"
        axes.set_xlabel("µs")

    shown = np.clip(
        np.array([left, right]) + begin, *np.array([waveform.start, waveform.end]) * microseconds
    )
    first, last = np.searchsorted(waveform.edges, shown / microseconds)
    times = np.concatenate([shown[:1], waveform.edges[first:last] * microseconds, shown[1:]])
    levels = (np.minimum(np.arange(len(times)), last - first) + first + waveform.initial) % 2
    axes.step(times - begin, levels, where="post", color=_TRACE, linewidth=1.4)
    axes.set(xlim=(left, right), ylim=(-0.2, 1.2))
    axes.set_yticks([0, 1], ["low", "high"])
    axes.set_title(title, loc="left", fontsize=10)


def _length_of(violation: Violation) -> float:
    """Returns a violation's length in µs. Bits that are left over take about 1.25 µs each."""
    return violation.measured * (1.25 if violation.kind == "leftover" else 1e-3)
