"""Draws `docs/images/dither.png`: a dark fade from the pins, without dithering and with it."""

from pathlib import Path

import numpy as np

from ws2812 import Timing
from ws2812_boards import Strips
from ws2812_host.cli.options import Panel, Size
from ws2812_host.cli.pictures import load_show
from ws2812_host.cli.simulated import simulate_show
from ws2812_sim import draw_leds

if __name__ == "__main__":
    show, timing = load_show("fade", Size([48], 2), Panel(), 1), Timing.solve(12e6)
    seen = [
        simulate_show(
            show, timing, Strips(48, 2, gamma=2.2, brightness=63, dither=dither), "auto"
        ).seen[0]
        for dither in (False, True)
    ]
    draw_leds(
        Path(__file__).parent.parent / "docs/images/dither.png", [np.reshape(seen, (4, 48, 3)) * 80]
    )
