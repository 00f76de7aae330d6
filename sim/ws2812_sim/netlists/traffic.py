"""Frames for a design's link, so that a controller has something to show."""

import math
from fractions import Fraction

import numpy as np

from ws2812.limits import DEFAULT_BAUD

from ..engines.buses import spi_steps, uart_steps
from .inputs import Changes, Stimulus
from .netlist import Netlist

# Four pixels in which every bit of a channel is both 0 and 1.
_FIRST_PIXELS = bytes.fromhex("ff0000 00ff00 0000ff 5aa53c")
# Covers Amaranth's power-on reset, which is 100 µs at most.
_POWER_ON_SECONDS = 110e-6
# For a design with no frame buffer to say so.
_USUAL_BOOT_CYCLES, _USUAL_FRAME_SECONDS = 1100, 0.002
_MOST_FRAMES = 12


def traffic(netlist: Netlist, *, spi_clock: Fraction, most_pixels: int) -> Stimulus:
    """TPM2 frames of random pixels, each sent when the strips have had time for the one before."""
    if not netlist.link:
        return {}
    store = next(iter(netlist.stores), None)
    boot = store.boot_cycles if store else _USUAL_BOOT_CYCLES
    now = _POWER_ON_SECONDS + boot / float(netlist.timing.clock)
    size = 3 * min(store.pixels, most_pixels) if store else 0
    times, levels = [], []
    for number in range(_MOST_FRAMES):
        pixels = _FIRST_PIXELS + np.random.default_rng(number).bytes(max(size - 12, 0))
        frame = b"\xc9\xda" + len(pixels).to_bytes(2) + pixels + b"\x36"
        if "rx" in netlist.link:
            lengths, steps = uart_steps(frame, 1 / (netlist.baud or DEFAULT_BAUD))
        else:
            lengths, steps = spi_steps(frame, float(1 / spi_clock))
        times.append(now + np.cumsum(lengths) - lengths)
        levels.append(steps)
        now += max(math.fsum(lengths), 1 / store.refresh_rate if store else 0) * 1.02
        now += 0 if store else _USUAL_FRAME_SECONDS
    moments = np.concatenate(times)
    return {
        name: Changes(moments, np.concatenate([steps[name] for steps in levels]).astype(np.uint64))
        for name in levels[0]
    }
