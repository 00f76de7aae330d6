"""Draws what a checked recording would have shown."""

from pathlib import Path

import numpy as np

from ws2812.limits import MAX_PIXELS

from ..checking.report import Report
from ..pictures.grid import Grid
from ..strip import Strip
from .preview import draw_leds


def draw_reports(
    path: Path, reports: list[Report], matrix: tuple[int, int] | None, serpentine: bool
) -> None:
    """A row for each line, or with `matrix` (width, height), one line's LEDs after another's."""
    # Of a frame whose start is missing, nobody knows which LEDs it was for.
    lines = [[f for f in report.frames if f.complete] or report.frames[-1:] for report in reports]
    size = len(reports[0].order)
    pixels = max([1, *(frame.bits // (8 * size) for frames in lines for frame in frames)])
    width, height = matrix or (pixels, len(lines))
    if width * height > 4 * MAX_PIXELS:
        raise ValueError(f"cannot draw {path}: it would have more than {4 * MAX_PIXELS} LEDs")
    grid = Grid(width, height, serpentine)

    strips = [Strip(pixels, order=report.order) for report in reports]
    longest = max(lines, key=len)
    pictures = []
    for number in range(max(len(longest), 1)):
        for strip, frames in zip(strips, lines, strict=True):
            if number < len(frames):
                strip.latch(frames[number].wire[: frames[number].bits // 8])
        colours = np.concatenate([strip.colours for strip in strips])[: grid.size]
        pictures.append(grid.to_picture(np.pad(colours, ((0, grid.size - len(colours)), (0, 0)))))
    # A GIF cannot go as fast as the wire, so quick frames play in slow motion.
    starts = [frame.start for frame in longest]
    draw_leds(
        path, pictures, seconds=max(float(np.median(np.diff(starts))), 0.002) if starts[1:] else 1
    )
