"""Built-in pictures. Each gives frame `number` for a grid, in the order of the strip."""

from collections.abc import Callable

import numpy as np

from .grid import Grid

#: Frames until the rainbow repeats.
RAINBOW_FRAMES = 24


def rainbow(grid: Grid, number: int) -> np.ndarray:
    rows, columns = np.indices((grid.height, grid.width))
    hue = (columns + rows) / (grid.width + grid.height - 1) - number / RAINBOW_FRAMES
    from_primary = np.abs((hue[..., None] - np.arange(3) / 3 + 0.5) % 1 - 0.5)
    return grid.to_strip(np.rint(255 * np.clip(2 - 6 * from_primary, 0, 1)).astype(np.uint8))


def identify(grid: Grid, number: int) -> np.ndarray:
    """On each row: one red, two green, three blue; then every tenth yellow and the last white."""
    row = np.full((grid.width, 3), 4, np.uint8)
    row[9::10] = 64, 64, 0
    row[-1] = 64
    start = np.repeat(64 * np.eye(3, dtype=np.uint8), [1, 2, 3], axis=0)
    row[:6] = start[: grid.width]
    return grid.to_strip(np.tile(row, (grid.height, 1, 1)))


def white(grid: Grid, number: int) -> np.ndarray:
    return np.full((grid.size, 3), 255, np.uint8)


def noise(grid: Grid, number: int) -> np.ndarray:
    return np.random.default_rng(number).integers(0, 256, (grid.size, 3), np.uint8)


PATTERNS: dict[str, Callable[[Grid, int], np.ndarray]] = {
    "rainbow": rainbow,
    "test": identify,
    "white": white,
    "random": noise,
}
