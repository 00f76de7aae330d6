"""Where each LED sits in a picture."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ws2812.arguments import closest_name, count

from .ledmap import MAX_PLACES, read_ledmap

CORNERS = ("top-left", "top-right", "bottom-left", "bottom-right")
GAP = -1


class Layout:
    """Says where each LED of a panel sits in a picture.

    The attribute `places` has the number of the LED at each pixel, or -1 for a gap, and `leds` is
    the number of LEDs.

    Parameters:
        width, height: The size of the picture.
        serpentine: Every second row or column runs backwards.
        columns: The LEDs run down columns, and not along rows.
        start: The corner of the first LED, such as "bottom-right".
        tile: The (width, height) of panels that are taken in reading order, and are all wired
            alike.

    Example:
        >>> Layout(3, 2, serpentine=True).places.tolist()
        [[0, 1, 2], [5, 4, 3]]
    """

    def __init__(
        self,
        width: int,
        height: int,
        *,
        serpentine: bool = False,
        columns: bool = False,
        start: str = "top-left",
        tile: tuple[int, int] | None = None,
    ) -> None:
        across, down = tile or (width, height)
        for side in (width, height, across, down):
            count(side, "a width or a height", 1, MAX_PLACES)
        count(width * height, "the number of pixels in a layout", 1, MAX_PLACES)
        if width % across or height % down:
            raise ValueError(f"tiles of {across}x{down} do not fill {width}x{height}")
        runs = np.arange(across * down).reshape((across, down) if columns else (down, across))
        if serpentine:
            runs[1::2] = runs[1::2, ::-1].copy()
        panel = runs.T if columns else runs
        corner = closest_name(start, CORNERS, "corner")
        panel = panel[:: -1 if "bottom" in corner else 1, :: -1 if "right" in corner else 1]
        firsts = np.arange(0, width * height, panel.size).reshape(-1, width // across)
        self.places = np.tile(panel, firsts.shape) + np.kron(firsts, np.ones_like(panel))
        self.leds = width * height

    @classmethod
    def from_wled(
        cls,
        path: str | PathLike[str],
        *,
        leds: int | None = None,
        width: int | None = None,
        matrix: "Layout | None" = None,
    ) -> Self:
        """As a WLED `ledmap.json` says, or its `2d-gaps.json`, or Pixelblaze's list of points.

        `leds` is the strip's length, by default up to the last one named. `width` is for a ledmap
        that gives none, which is otherwise one row. A gap file needs the `matrix` that it is for.
        """
        places = None if matrix is None else matrix.places
        return cls._of(*read_ledmap(Path(path), leds, width, places))

    @classmethod
    def from_lanes(cls, sizes: Sequence[int]) -> Self:
        """A row for each lane, with gaps after the shorter ones."""
        present = np.arange(max(sizes)) < np.array(sizes)[:, None]
        return cls._of(
            np.where(present, present.cumsum().reshape(present.shape) - 1, GAP), sum(sizes)
        )

    @classmethod
    def _of(cls, places: np.ndarray, leds: int) -> Self:
        layout = cls.__new__(cls)
        layout.places, layout.leds = places, leds
        return layout

    @property
    def width(self) -> int:
        """The width of the picture."""
        return self.places.shape[1]

    @property
    def height(self) -> int:
        """The height of the picture."""
        return self.places.shape[0]

    def to_strip(self, picture: ArrayLike) -> np.ndarray:
        """From (height, width, channels) to (leds, channels). An LED with no pixel is dark."""
        pixels, lit = np.asarray(picture), self.places != GAP
        if pixels.shape[:-1] != self.places.shape:
            raise ValueError(
                f"a picture for this layout is {self.height} rows of {self.width} pixels, "
                f"not of shape {pixels.shape}"
            )
        colours = np.zeros((self.leds, pixels.shape[-1]), pixels.dtype)
        colours[self.places[lit]] = pixels[lit]
        return colours

    def to_picture(self, colours: ArrayLike) -> np.ndarray:
        """From (leds, channels) to (height, width, channels). A gap is dark."""
        strip = np.asarray(colours)
        if strip.ndim != 2 or len(strip) != self.leds:
            raise ValueError(
                f"this layout has {self.leds} LEDs, not colours of shape {strip.shape}"
            )
        return np.pad(strip, ((0, 1), (0, 0)))[self.places]
