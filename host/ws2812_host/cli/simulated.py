"""Puts a show through the gateware, and takes it off the pins again."""

import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from ws2812 import Timing
from ws2812_boards import Netlist, Strips
from ws2812_boards.designs.pipeline import Pipeline
from ws2812_boards.designs.ready_made import needs_buffers
from ws2812_boards.netlist.inputs import Settings
from ws2812_sim import Report, Simulation, Strip, Waveform, check, draw_leds, simulate
from ws2812_sim.engines.compiled import find_compiler
from ws2812_sim.engines.simulate import pack_frame
from ws2812_sim.strip import as_levels

from .pictures import MAX_SHOW_PIXELS, Show


@dataclass(frozen=True)
class Simulated:
    """`lines` are the pins as they are, and `reports` judge them as the LEDs would get them.

    `seen` is what the eye would make of each frame of the `show`: all lanes' LEDs, from 0 to 255.
    """

    lines: list[Waveform]
    reports: list[Report]
    dither: tuple[int, float] | None
    show: Show | None = None
    seen: list[np.ndarray] | None = None

    @property
    def is_exact(self) -> bool:
        assert self.show and self.seen is not None
        rgb = [frame[:, :3] for frame in self.seen]
        return len(rgb) == len(self.show.frames) and all(map(np.array_equal, rgb, self.show.frames))

    def draw(self, path: Path) -> None:
        assert self.show and self.seen is not None
        draw_leds(path, self.seen, seconds=self.show.seconds, layout=self.show.layout)


def can_compile() -> bool:
    return find_compiler() is not None


def simulate_show(show: Show, timing: Timing, strips: Strips, engine: str) -> Simulated:
    design = Pipeline(timing, strips, buffers=2 * needs_buffers(strips, timing.chip))
    if strips.dither:
        dither = design.output.dither_bits, design.output.refresh_rate
        lines, ends = _hold_each(design, show, timing, engine)
    else:
        dither, lines = None, simulate(design, timing.clock, show.frames, engine=engine)
    upright = [line.inverted() if strips.invert else line for line in lines]
    geometry = strips.of_chip(timing.chip).geometry
    reports = _judged(upright, timing, geometry.orders)
    lanes = [
        Strip(size, timing.chip, order=order).run(line)
        for size, order, line in zip(geometry.sizes, geometry.orders, upright, strict=True)
    ]
    seen = [as_levels(np.concatenate(frame)) for frame in zip(*lanes, strict=True)]
    if dither:
        latched = np.searchsorted([frame.end for frame in reports[0].frames], ends)
        seen = [np.mean(seen[end - 2 ** dither[0] : end], axis=0) for end in latched]
    return Simulated(lines, reports, dither, show, seen)


def _hold_each(
    design: Pipeline, show: Show, timing: Timing, engine: str
) -> tuple[list[Waveform], list[float]]:
    """Two whole patterns of each picture. Returns the pins, and when each picture's time ended."""
    # One more, since the first to end may still be the picture before.
    refreshes = 2 * 2**design.output.dither_bits + 1
    if refreshes * len(show.frames) * show.layout.leds > MAX_SHOW_PIXELS * 4:
        most = MAX_SHOW_PIXELS * 4 // (refreshes * show.layout.leds)
        raise ValueError(f"each picture is sent {refreshes} times; give --frames {most} or fewer")
    simulation = Simulation(
        design,
        timing.clock,
        inputs={"valid": design.i.valid, "pixel": design.i.payload},
        outputs={"dout": design.dout, "ready": design.i.ready, "done": design.done},
        engine=engine,
    )
    second, ends = math.ceil(timing.clock), []
    for frame in show.frames:
        simulation.drive(second, until="ready", valid=1, pixel=pack_frame(frame, design.i.payload))
        simulation.drive([second] * refreshes, until="done", valid=0)
        ends.append(float(simulation.cycle / timing.clock))
    return simulation.waveforms("dout"), ends


def simulate_design(
    netlist: Netlist, seconds: Fraction, inputs: Settings, engine: str
) -> Simulated:
    lines = netlist.simulate(seconds, inputs=inputs, engine=engine)
    reports = [led.judged(lines[led.signal], netlist.timing.chip) for led in netlist.leds]
    return Simulated(list(lines.values()), reports, netlist.dither)


def _judged(lines: list[Waveform], timing: Timing, orders: tuple[str, ...]) -> list[Report]:
    return [
        check(line, timing.chip, order=order) for line, order in zip(lines, orders, strict=True)
    ]
