"""What the options of `sim` ask for, and its result as text and as JSON."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path

from ws2812 import Timing
from ws2812_boards import Netlist, find_board, simulate_frames
from ws2812_sim import Report, Verdict, Waveform, draw_leds
from ws2812_sim.netlists.inputs import Settings
from ws2812_sim.netlists.netlist import MAX_SECONDS
from ws2812_sim.netlists.traffic import traffic

from ..output import builds, drawings, reports, timings
from ..output.terminal import Json, plural, say, showing_progress
from ..parsing import options, stimulus, values
from ..parsing.designs import DesignOptions
from ..parsing.pictures import load_show

_LONGEST_LOOP = Fraction(10)
# Vendors' examples rest for 0.1 s before their first frame.
_LONG_WAIT = Fraction(1, 5)
# A frame of the most pixels that our cores take.
_LONGEST_FRAME = Fraction(2)
# As many as a UART sends in about 10 ms.
_MOST_PIXELS = 320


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
    guesses: Sequence[str] = ()
    #: What to give in JSON of `timing`, if not all of it.
    counts: Json | None = None

    @property
    def verdict(self) -> Verdict:
        return Verdict.FAIL if self.is_exact is False else reports.overall_verdict(self.reports)

    @property
    def frame_rate(self) -> float:
        return self.reports[0].frame_rate or 0

    def as_json(self) -> Json:
        return {
            **reports.as_json(self.reports),
            **(self.counts or timings.timing_json(self.timing)),
            **timings.dither_json(self.dither),
            **self.extras,
            "chip": self.reports[0].chip.name,
            "verdict": self.verdict,
            "frame_rate": self.frame_rate,
            "is_of_pin": self.is_of_pin,
            "warnings": (timings.warnings_about(self.timing) if self.is_of_pin else [])
            + self.warnings,
        }

    def say(self) -> None:
        orders = ", ".join(dict.fromkeys(report.order for report in self.reports))
        chips = ", ".join(dict.fromkeys(report.chip.name for report in self.reports))
        say(
            f"{self.subject} for {chips} ({orders}) at "
            f"{timings.clock(self.timing)}: {self.frame_rate:.1f} frames/s",
            "bold",
        )
        for sentence in self.guesses:
            say(sentence)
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
    described: DesignOptions
    clock: options.Clocking
    engine: str
    preview: Path | None

    def of_picture(self, image: str) -> Result:
        strip, panel = self.described.strip, self.described.panel
        timing = self.clock.timing(strip.chip)
        show = load_show(image, strip, panel, self.described.framing)
        strips = self.described.colour.on(strip, show.sizes, timing.chip)
        with showing_progress():
            run = simulate_frames(show.frames, timing, strips, engine=self.engine)
        subject = f"{plural(len(show.frames), 'frame')} of {strips.geometry}"
        draw = partial(draw_leds, frames=run.seen, seconds=show.seconds, layout=show.layout)
        return Result(
            subject, timing, run.lines, run.reports, run.dither, draw, run.is_exact, show.notes
        )

    def of_design(
        self, typed: str, board: str | None, seconds: str | None, inputs: stimulus.Typed
    ) -> Result:
        strip, panel = self.described.strip, self.described.panel
        length = values.seconds(seconds or options.DEFAULT_SECONDS, "--seconds", "0.05 or 50ms")
        found = find_board(board) if board else None
        with showing_progress():
            chosen = self.described.resolve(typed, found, is_drawn=True)
            layout, sizes = None, strip.pixels or []
            if picture := chosen.picture:
                loop = Fraction(round(1000 * sum(picture.animation.seconds)), 1000)
                length = length if seconds else min(loop, _LONGEST_LOOP)
                if not board:
                    picture.keep_first(float(length))
                layout, sizes = picture.layout, list(picture.animation.strips.geometry.sizes)
            elif self.preview or not chosen.is_ready_made:
                layout = drawings.layout_for(self.preview, panel, strip.pixels)
            if seconds is None:
                length = min(length + stimulus.last_change(inputs), Fraction(MAX_SECONDS))

            netlist = chosen.netlist(found, self.clock)
            settings = _with_traffic(netlist, inputs, length) if chosen.is_ready_made else inputs
            lines, judged = self._simulated(netlist, length, settings, may_go_on=seconds is None)

        warnings = builds.simulation_warnings(netlist, inputs) + chosen.warnings
        if netlist.guesses:
            warnings += dict.fromkeys(text for report in judged for text in report.warnings)
        return Result(
            f"{plural(len(judged[0].frames), 'frame')} of {typed}",
            netlist.timing,
            list(lines.values()),
            judged,
            netlist.dither,
            lambda path: drawings.draw_preview(path, judged, panel, layout, sizes),
            warnings=warnings,
            extras={"leds": builds.leds_json(netlist), "assumes": list(netlist.guesses)},
            is_of_pin=builds.has_known_timing(netlist),
            guesses=netlist.guesses,
            counts=builds.timing_json(netlist),
        )

    def _simulated(
        self, netlist: Netlist, length: Fraction, settings: Settings, *, may_go_on: bool
    ) -> tuple[dict[str, Waveform], list[Report]]:
        """If it `may_go_on`, a design gets more time to start sending, and to end its frame."""

        def run(seconds: Fraction) -> tuple[dict[str, Waveform], list[Report]]:
            seconds = min(seconds, Fraction(MAX_SECONDS))
            lines = netlist.simulate(seconds, inputs=settings, engine=self.engine)
            return lines, list(netlist.check(lines).values())

        lines, judged = run(length)
        if may_go_on and any(map(_is_waiting, judged)):
            lines, judged = run(length + _LONG_WAIT)
            if reports.overall_verdict(judged) is Verdict.INCONCLUSIVE:
                lines, judged = run(length + _LONG_WAIT + _LONGEST_FRAME)
        return lines, judged


def _with_traffic(netlist: Netlist, inputs: Settings, seconds: Fraction) -> Settings:
    """A controller gets frames to show, unless the user drives its link."""
    if netlist.stimulus(inputs).keys() & set(netlist.link):
        return inputs
    frames = traffic(netlist, spi_clock=netlist.spi_clock, most_pixels=_MOST_PIXELS)
    return {**inputs, **{name: one.where(one.times < seconds) for name, one in frames.items()}}


def _is_waiting(report: Report) -> bool:
    """Whether the pin has not yet started to send, or has sent no wrong bit and latched none."""
    return len(report.waveform.edges) <= 2 or report.verdict is Verdict.INCONCLUSIVE
