"""Puts a show through the gateware, and takes it off the pins again."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ws2812 import Timing
from ws2812_boards.designs.pipeline import Pipeline, Storage, Strips
from ws2812_sim import Report, Strip, Waveform, check, draw_leds, simulate

from .pictures import Show


@dataclass(frozen=True)
class Simulated:
    """`shown` is what the strip model latched: for each frame, the LEDs of all lanes."""

    show: Show
    lines: list[Waveform]
    reports: list[Report]
    shown: list[np.ndarray]

    @property
    def is_exact(self) -> bool:
        rgb = [frame[:, :3] for frame in self.shown]
        return len(rgb) == len(self.show.frames) and all(map(np.array_equal, rgb, self.show.frames))

    def draw(self, path: Path) -> None:
        pictures = [self.show.grid.to_picture(frame) for frame in self.shown]
        draw_leds(path, pictures, seconds=self.show.seconds)


def simulate_show(show: Show, timing: Timing, strips: Strips, engine: str) -> Simulated:
    design = Pipeline(timing, strips, Storage(2 if strips.lanes > 1 else 0))
    lines = simulate(design, timing.clock, show.frames, engine=engine)
    reports = [check(line, timing.chip, order=strips.order) for line in lines]
    lanes = [Strip(strips.pixels, timing.chip, order=strips.order).run(line) for line in lines]
    shown = [np.concatenate(frame) for frame in zip(*lanes, strict=True)]
    return Simulated(show, lines, reports, shown)
