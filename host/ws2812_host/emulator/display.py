"""This draws LEDs in the terminal."""

import time
from collections import deque
from typing import Self

import numpy as np
from rich.color import Color
from rich.console import Console
from rich.live import Live
from rich.style import Style
from rich.text import Text

from ws2812 import Chip
from ws2812.frame.geometry import Geometry
from ws2812_sim import Layout, Strip
from ws2812_sim.checking.strip import as_levels
from ws2812_sim.pictures.preview import emitted

from .board import Frame

_REDRAWS_PER_SECOND = 15


class Display:
    """Draws the mean of the last `pattern` frames, as the eye would, with two rows to a line.

    Off a terminal it draws nothing.
    """

    def __init__(self, layout: Layout, geometry: Geometry, chip: Chip, pattern: int) -> None:
        lanes = zip(geometry.sizes, geometry.orders, strict=True)
        self._layout, self._strips = layout, [Strip(n, chip, order=order) for n, order in lanes]
        self._latest = deque(
            [np.concatenate([one.colours for one in self._strips])], maxlen=pattern
        )
        self._console = Console()
        self._live = Live(console=self._console, auto_refresh=False)
        self._arrivals: deque[float] = deque(maxlen=30)
        self._frames, self._drawn, self._drawn_at = 0, -1, 0.0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._drawn_at = 0
        self.redraw()
        self._live.stop()

    def show(self, frame: Frame) -> None:
        self._latest.append(np.concatenate(list(map(Strip.latch, self._strips, frame))))
        self._frames += 1
        self._arrivals.append(time.monotonic())

    def redraw(self) -> None:
        due = time.monotonic() - self._drawn_at > 1 / _REDRAWS_PER_SECOND
        if self._live.is_started and due and self._drawn != self._frames:
            self._live.update(self._picture(), refresh=True)
            self._drawn, self._drawn_at = self._frames, time.monotonic()

    def _picture(self) -> Text:
        seen = as_levels(np.array(self._latest)).mean(axis=0)
        light = emitted(self._layout.to_picture(seen)).round().astype(int)
        columns, lines = self._console.size
        if len(light) == 1 and light.shape[1] > columns:
            light = np.pad(light[0], ((0, -light.shape[1] % columns), (0, 0))).reshape(
                -1, columns, 3
            )
        # What is still too large is thinned out.
        light = light[:: -(-len(light) // max(2 * lines - 8, 1)), :: -(-light.shape[1] // columns)]
        rows = light.tolist() + [[None] * light.shape[1]] * (len(light) % 2)

        text = Text()
        for upper, lower in zip(rows[0::2], rows[1::2], strict=True):
            for top, bottom in zip(upper, lower, strict=True):
                style = Style(
                    color=Color.from_rgb(*top), bgcolor=bottom and Color.from_rgb(*bottom)
                )
                text.append("▀", style)
            text.append("\n")
        times = self._arrivals
        rate = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else 0
        return text.append(f"{self._frames} frames, {rate:.0f} frames/s. Ctrl-C to stop.")
