"""These are the built-in pictures. Each gives frame `number` in the order of the strip."""

from collections.abc import Callable

import numpy as np

from .layout import Layout

#: Frames until the rainbow repeats.
RAINBOW_FRAMES = 24


def rainbow(layout: Layout, number: int) -> np.ndarray:
    rows, columns = np.indices((layout.height, layout.width))
    hue = (columns + rows) / (layout.width + layout.height - 1) - number / RAINBOW_FRAMES
    from_primary = np.abs((hue[..., None] - np.arange(3) / 3 + 0.5) % 1 - 0.5)
    return layout.to_strip(np.rint(255 * np.clip(2 - 6 * from_primary, 0, 1)).astype(np.uint8))


def identify(layout: Layout, number: int) -> np.ndarray:
    """Starts each row with 1 red, 2 green and 3 blue. Each tenth is yellow, the last white."""
    picture = np.zeros((layout.height, layout.width, 3), np.uint8)
    start = np.repeat(64 * np.eye(3, dtype=np.uint8), [1, 2, 3], axis=0)
    for pixels, present in zip(picture, layout.places >= 0, strict=True):
        row = np.full((present.sum(), 3), 4, np.uint8)
        row[9::10] = 64, 64, 0
        row[-1:] = 64
        row[:6] = start[: len(row)]
        pixels[present] = row
    return layout.to_strip(picture)


def fade(layout: Layout, number: int) -> np.ndarray:
    """Draws greys, from black on the left up to a quarter."""
    greys = np.linspace(0, 63, layout.width).round().astype(np.uint8)
    return layout.to_strip(np.tile(greys[:, None], (layout.height, 1, 3)))


def white(layout: Layout, number: int) -> np.ndarray:
    return _where_named(layout, np.full((layout.leds, 3), 255, np.uint8))


def noise(layout: Layout, number: int) -> np.ndarray:
    colours = np.random.default_rng(number).integers(0, 256, (layout.leds, 3), np.uint8)
    return _where_named(layout, colours)


def _where_named(layout: Layout, colours: np.ndarray) -> np.ndarray:
    """An LED that has no place in the picture stays dark."""
    return layout.to_strip(layout.to_picture(colours))


PATTERNS: dict[str, Callable[[Layout, int], np.ndarray]] = {
    "rainbow": rainbow,
    "test": identify,
    "fade": fade,
    "white": white,
    "random": noise,
}
