"""The IMAGE argument: which frames go on which LEDs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ws2812.arguments import closest_name, count
from ws2812.limits import MAX_LANES, MAX_PIXELS, total_pixels
from ws2812_sim.pictures.grid import Grid
from ws2812_sim.pictures.images import MAX_FRAMES, measure_image, read_frames
from ws2812_sim.pictures.patterns import PATTERNS, RAINBOW_FRAMES

from . import values
from .options import DEFAULT_PIXELS

#: A minute of one wire, which takes about 5 GB of memory to simulate and check.
MAX_SHOW_PIXELS = 2**21

_PATTERN_SECONDS = 0.05


@dataclass(frozen=True)
class Show:
    """Frames in the order of the strip, lane after lane, and the seconds that each one shows."""

    grid: Grid
    frames: list[np.ndarray]
    seconds: list[float]


def load_show(
    image: str,
    *,
    pixels: int | None,
    lanes: int,
    matrix: str | None,
    serpentine: bool,
    frames: int | None,
    whole_cycle: bool = False,
) -> Show:
    """`frames` cuts or repeats the picture's own. A rainbow has one, or with `whole_cycle` all."""
    if frames is not None:
        count(frames, "--frames", 1, MAX_FRAMES)
    path = Path(image)
    is_file = path.exists() or path.suffix or len(path.parts) > 1
    pattern = None if is_file else closest_name(image, PATTERNS, "file or pattern")
    cycle = RAINBOW_FRAMES if whole_cycle and pattern == "rainbow" else 1
    size, own_frames = (None, cycle) if pattern else measure_image(path)
    grid = grid_for(size, pixels, lanes, matrix, serpentine)
    frames = frames or own_frames
    if frames * grid.size > MAX_SHOW_PIXELS:
        raise ValueError(
            f"{frames} frames of {grid.size} pixels are past the limit of {MAX_SHOW_PIXELS:,} "
            f"in all; give --frames {MAX_SHOW_PIXELS // grid.size} or fewer"
        )

    if pattern:
        drawn = [(PATTERNS[pattern](grid, number), _PATTERN_SECONDS) for number in range(frames)]
    else:
        own = read_frames(path, grid, min(frames, own_frames))
        drawn = [own[number % len(own)] for number in range(frames)]
    return Show(grid, [colours for colours, _ in drawn], [seconds for _, seconds in drawn])


def grid_for(
    size: tuple[int, int] | None,
    pixels: int | None,
    lanes: int,
    matrix: str | None,
    serpentine: bool,
) -> Grid:
    """The matrix; else the picture's own `size` if that is one pixel an LED; else a row a lane."""
    grid = Grid(*_shape(size, pixels, count(lanes, "--lanes", 1, MAX_LANES), matrix), serpentine)
    if serpentine and grid.height == 1 and not matrix:
        raise ValueError("--serpentine needs rows: give --matrix, like 16x16")
    return grid


def _shape(
    size: tuple[int, int] | None, pixels: int | None, lanes: int, matrix: str | None
) -> tuple[int, int]:
    if matrix:
        width, height = values.matrix(matrix)
        per_lane = max(width * height // lanes, 1) if pixels is None else pixels
        if total_pixels(per_lane, lanes) != width * height:
            raise ValueError(
                f"--matrix {width}x{height} has {width * height} LEDs, but {lanes} x {per_lane} "
                f"pixels are {lanes * per_lane}"
            )
        return width, height
    if pixels is None and size:
        if size[0] * size[1] > MAX_PIXELS:
            raise ValueError(
                f"a {size[0]}x{size[1]} picture has more than {MAX_PIXELS} pixels; give --pixels "
                f"or --matrix, and it will be scaled"
            )
        pixels = size[0] * size[1] // lanes if size[1] % lanes == 0 else size[0]
    pixels = DEFAULT_PIXELS if pixels is None else pixels
    total = total_pixels(pixels, lanes)
    return size if size and size[0] * size[1] == total else (pixels, lanes)
