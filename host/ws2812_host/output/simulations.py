"""What the options of `sim` ask for, and its result as text and as JSON."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path

from ws2812 import Timing
from ws2812_boards import Netlist, elaborate, find_board, simulate_frames
from ws2812_boards.designs.design import Maker, made
from ws2812_boards.elaboration.elaborate import Reading, with_no_board
from ws2812_sim import Layout, Report, Verdict, Waveform, draw_leds

from ..parsing import options, values
from ..parsing.animations import Picture, is_picture
from ..parsing.designs import with_lanes
from ..parsing.options import Colour, Panel, Strip, refuse_unused
from ..parsing.pictures import load_show
from . import builds, drawings, reports, timings
from .terminal import Json, plural, say, showing_progress

_LONGEST_LOOP = Fraction(10)


@dataclass(frozen=True)
class Result:
    subject: str
    timing: Timing
    lines: list[Waveform]
    reports: list[Report]
    dither: tuple[int, float] | None
    draw: Callable[[Path], None]
    is_exact: bool | None = None
    warnings: list[str] = field(default_factory=list)
    extras: Json = field(default_factory=dict)
    #: Whether `timing` has the counts of the first pin.
    is_of_pin: bool = True

    @property
    def verdict(self) -> Verdict:
        return Verdict.FAIL if self.is_exact is False else reports.overall_verdict(self.reports)

    @property
    def frame_rate(self) -> float:
        return self.reports[0].frame_rate or 0

    def as_json(self) -> Json:
        return {
            **reports.as_json(self.reports),
            **timings.timing_json(self.timing),
            **timings.dither_json(self.dither),
            **self.extras,
            "verdict": self.verdict,
            "frame_rate": self.frame_rate,
            "is_of_pin": self.is_of_pin,
            "warnings": (timings.warnings_about(self.timing) if self.is_of_pin else [])
            + self.warnings,
        }

    def say(self) -> None:
        orders = ", ".join(dict.fromkeys(report.order for report in self.reports))
        say(
            f"{self.subject} for {self.timing.chip.name} ({orders}) at "
            f"{timings.clock(self.timing)}: {self.frame_rate:.1f} frames/s",
            "bold",
        )
        timings.say_dither(self.dither)
        reports.say_periods(reports.all_periods(self.reports))
        if self.is_of_pin:
            timings.say_warnings(self.timing)
        for warning in self.warnings:
            say(f"Warning: {warning}", "yellow")
        for report in self.reports:
            reports.say_violations(report)
        if self.is_exact is not None:
            shows = "shows" if self.is_exact else "does not show"
            say(f"The strip model {shows} every pixel as sent.")


@dataclass(frozen=True)
class Request:
    strip: Strip
    panel: Panel
    colour: Colour
    frames: int | None
    clock: str | None
    fastest: bool
    engine: str
    preview: Path | None

    def of_picture(self, image: str) -> Result:
        timing, show = self._timing(), load_show(image, self.strip, self.panel, self.frames)
        strips = self.colour.on(self.strip, show.sizes, timing.chip)
        with showing_progress():
            run = simulate_frames(show.frames, timing, strips, engine=self.engine)
        subject = f"{plural(len(show.frames), 'frame')} of {strips.geometry}"
        draw = partial(draw_leds, frames=run.seen, seconds=show.seconds, layout=show.layout)
        return Result(subject, timing, run.lines, run.reports, run.dither, draw, run.is_exact)

    def of_design(
        self, typed: str, board: str | None, seconds: str | None, inputs: values.Changes
    ) -> Result:
        strip, panel = self.strip, self.panel
        length = values.seconds(seconds or options.DEFAULT_SECONDS, "--seconds", "0.05 or 50ms")
        layout: Layout | None
        picture = None
        if is_picture(typed):
            found, chip = find_board(board) if board else None, options.chip(strip.chip)
            picture = Picture.load(typed, found, chip, strip, panel, self.colour, self.frames)
            loop = Fraction(round(1000 * sum(picture.animation.seconds)), 1000)
            length = length if seconds else min(loop, _LONGEST_LOOP)
            if not board:
                picture.keep_first(float(length))
            layout, sizes = picture.layout, list(picture.animation.strips.geometry.sizes)
        else:
            refuse_unused("your own design", self.colour, frames=self.frames)
            layout = drawings.layout_for(self.preview, panel, strip.pixels)
            sizes = strip.pixels or []
        if seconds is None:
            length += max((time for changes in inputs.values() for time, _ in changes), default=0)

        make = picture or with_lanes(options.users_design(typed), strip.lanes)
        with showing_progress():
            netlist = self._netlist(make, board)
            lines = netlist.simulate(length, inputs=inputs, engine=self.engine)
            judged = list(netlist.check(lines).values())
        warnings = builds.simulation_warnings(netlist, inputs)
        return Result(
            f"{plural(len(judged[0].frames), 'frame')} of {typed}",
            netlist.timing,
            list(lines.values()),
            judged,
            netlist.dither,
            lambda path: drawings.draw_preview(path, judged, panel, layout, sizes),
            warnings=warnings + (picture.warnings if picture else []),
            extras={"leds": builds.leds_json(netlist)},
            is_of_pin=builds.has_known_timing(netlist),
        )

    def _timing(self) -> Timing:
        clock = self.clock or options.DEFAULT_CLOCK
        return options.timing(clock, self.strip.chip, fastest=self.fastest)

    def _netlist(self, make: Maker, board: str | None) -> Netlist:
        order, invert = self.strip.order, self.strip.invert
        if board is None:
            timing = self._timing()
            return with_no_board(made(make, timing), timing, Reading(order, invert))
        refuse_unused("a --board, which has its own", clock=self.clock)
        chip = options.chip(self.strip.chip)
        return elaborate(board, make, chip=chip, order=order, invert=invert, fastest=self.fastest)
