"""Draws what a checked recording would have shown."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ws2812.limits import MAX_PIXELS

from ..checking.report import Report
from ..pictures.layout import Layout
from ..strip import Strip, as_levels
from .preview import MAX_GIF_FRAMES, draw_leds

# Seconds. The eye takes the mean of what repeats within this.
_FUSED = 1 / 45
# A GIF counts in hundredths of a second, and browsers slow down a frame of only one.
_TICK, _SHORTEST, _SHORTEST_LOOP = 0.01, 0.02, 0.5
_PATTERNS = (2, 4, 8, 16, 32, 64)


def draw_reports(
    path: Path,
    reports: list[Report],
    layout: Layout | None,
    sizes: Sequence[int],
    *,
    serpentine: bool,
) -> None:
    """Draws the frames that latch: a row for each line, or with a `layout`, line after line.

    `sizes` are the lines' numbers of LEDs; by default, as many as each has pixels for.
    """
    # Of a frame whose start is missing, nobody knows which LEDs it was for.
    latched = [[frame for frame in report.frames if frame.latched] for report in reports]
    lines = [[frame for frame in frames if frame.complete] or frames[-1:] for frames in latched]
    sizes = sizes or [
        max([1, *(frame.bits // report.pixel_bits for frame in frames)])
        for report, frames in zip(reports, lines, strict=True)
    ]
    if max(len(sizes) * max(sizes), layout.places.size if layout else 0) > 4 * MAX_PIXELS:
        raise ValueError(f"cannot draw {path}: it would have more than {4 * MAX_PIXELS} LEDs")
    if layout is None and serpentine:
        layout = Layout(max(sizes), len(sizes), serpentine=True)
    layout = layout or Layout.from_lanes(sizes)

    strips = [Strip(n, one.chip, order=one.order) for n, one in zip(sizes, reports, strict=True)]
    longest = max(lines, key=len)
    shown = np.zeros((max(len(longest), 1), sum(sizes), 4), np.float32)
    for number, levels in enumerate(shown):
        for strip, frames, end in zip(strips, lines, np.cumsum(sizes), strict=True):
            if number < len(frames):
                strip.latch(frames[number].wire[: frames[number].bits // 8])
            levels[end - len(strip.colours) : end, : len(strip.order)] = as_levels(strip.colours)
    starts = [frame.start for frame in longest]
    seconds = float(np.median(np.diff(starts))) if starts[1:] else 1
    pattern = _dither_pattern(shown, seconds)
    whole = shown[len(shown) % pattern :, : layout.leds]
    seen = whole.reshape(-1, pattern, *whole.shape[1:]).mean(axis=1)
    times = np.array(starts[len(shown) % pattern :: pattern] or [0.0])
    end = reports[0].waveform.seconds(reports[0].waveform.end)
    drawn, lengths = _as_a_gif_shows(seen, times, max(end, times[-1] + 1e-6))
    padded = [np.pad(one, ((0, layout.leds - len(one)), (0, 0))) for one in drawn]
    draw_leds(path, padded, seconds=lengths, layout=layout)


def _as_a_gif_shows(
    frames: np.ndarray, starts: np.ndarray, end: float
) -> tuple[np.ndarray, list[float]]:
    """The frames that bring a change, no closer than a GIF can play them, and their times."""
    changed = np.append(True, (frames[1:] != frames[:-1]).any(axis=(1, 2)))
    frames, starts, length = frames[changed], starts[changed] - starts[0], end - starts[0]
    # A short recording of quick frames would be over at once, so it plays in slow motion.
    is_crowded = np.diff(starts).min(initial=1) < 1.5 * _TICK
    loop = _SHORTEST_LOOP if is_crowded else min(len(frames) * _SHORTEST, _SHORTEST_LOOP)
    slowed = max(loop / length, 1)
    step = _SHORTEST if len(frames) <= MAX_GIF_FRAMES else length * slowed / (MAX_GIF_FRAMES - 1)
    ticks = np.rint(starts * slowed / _TICK).astype(int)
    kept = [0]
    for number, tick in enumerate(ticks):
        if (tick - ticks[kept[-1]]) * _TICK >= max(step, _SHORTEST) - 1e-9:
            kept.append(number)
    lengths = np.diff(ticks[kept], append=round(length * slowed / _TICK)) * _TICK
    return frames[[*kept[:-1], -1]], lengths.tolist()


def _dither_pattern(shown: np.ndarray, seconds: float) -> int:
    """After how many frames the end of the recording repeats, if it only ripples by one step."""
    for frames in _PATTERNS:
        last, before = shown[-frames:], shown[-2 * frames : -frames]
        is_quick = frames * seconds <= _FUSED and len(before) == frames
        if is_quick and np.ptp(last, axis=0).max() == 1 and np.array_equal(last, before):
            return frames
    return 1
