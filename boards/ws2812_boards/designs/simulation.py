"""This puts frames through the gateware, and takes them off the pins again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ws2812 import FrameBuffer, InputError, Timing
from ws2812.arguments import argument
from ws2812.timing import expect_timing
from ws2812_sim import Report, Simulation, Strip, Verdict, Waveform, check, simulate
from ws2812_sim.checking.strip import as_levels
from ws2812_sim.engines.simulate import pack_frame
from ws2812_sim.verdict import Result, worst

from .animation import check_frames
from .pipeline import Pipeline, Strips
from .ready_made import needs_buffers

# Four minutes of one wire.
_MOST_DITHERED_PIXELS = 2**23


@dataclass(frozen=True)
class SimulatedFrames(Result):
    """`simulate_frames` gives this. It is a pass if all lanes pass and no pixel is wrong."""

    verdict: Verdict
    #: Each lane's pin.
    lines: list[Waveform]
    #: The checker's report on each lane.
    reports: list[Report]
    #: What the eye would see of each frame. It has a row for each LED, with levels from 0 to 255.
    seen: list[np.ndarray]
    #: Whether the LEDs show every pixel as it was given. It is None if a colour stage is in use.
    is_exact: bool | None
    #: The bits that dithering adds and the refreshes a second, if there is dithering.
    dither: tuple[int, float] | None


def simulate_frames(
    frames: Sequence[ArrayLike], timing: Timing, strips: Strips, *, engine: str = "auto"
) -> SimulatedFrames:
    """Sends `frames` through the colour stages and the lanes that `strips` describes.

    Each frame has a (red, green, blue) for each LED, lane after lane. The pins are checked against
    the timing's chip, and passed through a model of the strips. It returns a `SimulatedFrames`.
    `engine` is as for `Simulation`.

    >>> result = simulate_frames([[(255, 0, 0), (0, 0, 255)]], timing, Strips(2, brightness=63))
    >>> result.reports[0].verdict, result.seen[0].tolist()
    ('pass', [[63.0, 0.0, 0.0], [0.0, 0.0, 63.0]])
    """
    expect_timing(timing)
    check_frames(frames, strips)
    geometry = strips.of_chip(timing.chip).geometry
    design = Pipeline(timing, strips, buffers=2 * needs_buffers(strips, timing.chip))
    if strips.dither and isinstance(design.output, FrameBuffer):
        dither = design.output.dither_bits, design.output.refresh_rate
        lines, ends = _hold_each(design, frames, 2 ** dither[0], timing, engine)
    else:
        dither, lines = None, simulate(design, timing.clock, frames, engine=engine)

    reports, lanes = [], []
    for size, order, line in zip(geometry.sizes, geometry.orders, lines, strict=True):
        upright = line.inverted() if strips.invert else line
        reports.append(check(upright, timing.chip, order=order))
        lanes.append(Strip(size, timing.chip, order=order).run(upright))
    seen = [as_levels(np.concatenate(frame)) for frame in zip(*lanes, strict=True)]
    if dither:
        latched = np.searchsorted([frame.end for frame in reports[0].frames], ends)
        seen = [np.mean(seen[end - 2 ** dither[0] : end], axis=0) for end in latched]
    rgb = [frame[:, :3] for frame in seen]
    is_exact = len(rgb) == len(frames) and all(map(np.array_equal, rgb, frames))
    verdict = worst(report.verdict for report in reports)
    if strips.changes_colours:
        return SimulatedFrames(verdict, lines, reports, seen, None, dither)
    verdict = verdict if is_exact else Verdict.FAIL
    return SimulatedFrames(verdict, lines, reports, seen, is_exact, dither)


def _hold_each(
    design: Pipeline, frames: Sequence[ArrayLike], pattern: int, timing: Timing, engine: str
) -> tuple[list[Waveform], list[float]]:
    """Shows each picture for two dither patterns. Returns the pins, and when each picture ended."""
    # One more, since the first to end may still be the picture before.
    refreshes = 2 * pattern + 1
    words = [pack_frame(frame, design.i.payload) for frame in frames]
    if refreshes * sum(map(len, words)) > _MOST_DITHERED_PIXELS:
        most = _MOST_DITHERED_PIXELS // (refreshes * len(words[0]))
        raise InputError(
            f"each picture is sent {refreshes} times; give {argument('frames')} {most} or fewer"
        )
    simulation = Simulation(
        design,
        timing.clock,
        inputs={"valid": design.i.valid, "pixel": design.i.payload},
        outputs={"dout": design.dout, "ready": design.i.ready, "done": design.done},
        engine=engine,
    )
    second, ends = math.ceil(timing.clock), []
    for pixels in words:
        simulation.drive(second, until="ready", valid=1, pixel=pixels)
        simulation.drive([second] * refreshes, until="done", valid=0)
        ends.append(float(simulation.cycle / timing.clock))
    return simulation.waveforms("dout"), ends
