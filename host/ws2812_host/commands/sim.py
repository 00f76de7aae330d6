"""`ws2812 sim` simulates a picture or a whole design, and checks its pins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import ws2812_boards
import ws2812_sim
from ws2812 import InputError, Timing
from ws2812.units import plural
from ws2812_sim import Verdict
from ws2812_sim.output import check_outputs

from ..cli import options, timings, values
from ..cli.designs import DesignOptions
from ..cli.options import DEFAULT_SECONDS, option
from ..cli.terminal import Json, say, say_json, say_verdict, say_written, showing_progress

# A picture's player is simulated for one loop, or for this many seconds.
_LONGEST_LOOP = Fraction(10)


@dataclass(frozen=True)
class _Simulated:
    """This has all that is printed and written about a simulation of either kind."""

    subject: str
    verdict: Verdict
    timing: Timing
    lines: list["ws2812_sim.Waveform"]
    reports: list["ws2812_sim.Report"]
    dither: tuple[int, float] | None
    draw: Callable[[Path], None]
    json: Json
    warnings: list[str]
    #: These sentences go before the table, and after it.
    assumptions: Sequence[str] = ()
    conclusions: Sequence[str] = ()


def run(
    described: DesignOptions,
    clock: options.ClockOptions,
    image: Annotated[str | None, options.PICTURE] = None,
    design: Annotated[
        str | None,
        option("NAME", "Run FILE.v, .vhd or .py, a design such as rainbow, or a picture's player."),
    ] = None,
    seconds: Annotated[
        str | None,
        option("S", f"How long to run --design. Default: {DEFAULT_SECONDS}, or a loop."),
    ] = None,
    board: options.Board = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    vcd: Annotated[Path | None, options.output("Write the pins as a VCD.")] = None,
    preview: options.Preview = None,
    json: options.Json = False,
) -> None:
    """Simulate a picture or your own design, and check the pins."""
    from ..cli import previews, reports

    check_outputs((vcd, ()), (preview, previews.SUFFIXES))
    if design and image:
        raise InputError("your own design makes its own pixels, so IMAGE does not apply")
    if design:
        inputs = values.settings(settings)
        result = _of_design(design, described, board, clock, seconds, inputs, engine, preview)
    else:
        options.refuse_unused(
            "a picture", described.link, described.own, seconds=seconds, board=board, set=settings
        )
        result = _of_picture(image or "rainbow", described, clock, engine)

    if vcd:
        ws2812_sim.write_vcd(vcd, result.lines)
    if preview:
        result.draw(preview)
    if json:
        facts = reports.as_json(result.reports) | result.json | timings.dither_json(result.dither)
        own = timings.warnings_about(result.timing) if facts["is_of_pin"] else []
        first = result.reports[0]
        facts |= {"verdict": result.verdict, "warnings": own + result.warnings}
        say_json(facts | {"chip": first.chip.name, "frame_rate": first.frame_rate or 0})
    else:
        _say(result)
        say_written(vcd, preview)
        say_verdict(result.verdict)
    raise typer.Exit(result.verdict.status)


def _of_picture(
    image: str, described: DesignOptions, clock: options.ClockOptions, engine: str
) -> _Simulated:
    from ..cli.pictures import load_show

    timing = clock.timing(described.strip.chip)
    show = load_show(image, described.strip, described.panel, described.framing)
    strips = described.colour.on(described.strip, show.sizes, timing.chip)
    with showing_progress():
        run = ws2812_boards.simulate_frames(show.frames, timing, strips, engine=engine)
    shows = f"The strip model {'shows' if run.is_exact else 'does not show'} every pixel as sent."
    return _Simulated(
        f"{plural(len(show.frames), 'frame')} of {strips.geometry}",
        run.verdict,
        timing,
        run.lines,
        run.reports,
        run.dither,
        partial(ws2812_sim.draw_leds, frames=run.seen, seconds=show.seconds, layout=show.layout),
        timings.timing_json(timing) | {"is_of_pin": True},
        show.notes,
        conclusions=[] if run.is_exact is None else [shows],
    )


def _of_design(
    typed: str,
    described: DesignOptions,
    board: str | None,
    clock: options.ClockOptions,
    seconds: str | None,
    inputs: values.InputSettings,
    engine: str,
    preview: Path | None,
) -> _Simulated:
    from ws2812_sim.netlist.netlist import MAX_SECONDS

    from ..cli import previews

    length = values.seconds(seconds or DEFAULT_SECONDS, "--seconds", "0.05 or 50ms")
    found = ws2812_boards.find_board(board) if board else None
    panel, layout, sizes = described.panel, None, described.strip.pixels or []
    with showing_progress():
        chosen = described.resolve(typed, found, is_drawn=True)
        if picture := chosen.picture:
            loop = Fraction(round(1000 * sum(picture.animation.seconds)), 1000)
            length = length if seconds else min(loop, _LONGEST_LOOP)
            if not board:  # Every frame would be in a table, so those that are not seen go.
                picture.animation = picture.animation.within(float(length))
            layout, sizes = picture.layout, list(picture.animation.strips.geometry.sizes)
        elif preview or not chosen.is_ready_made:
            layout = previews.layout_for(preview, panel, described.strip.pixels)
        if seconds is None:
            length = min(length + values.last_change(inputs), Fraction(MAX_SECONDS))
        netlist = chosen.elaborate(found, clock.keywords(has_board=bool(found)))
        lines = netlist.simulate(
            length,
            inputs=inputs,
            engine=engine,
            until_lit=seconds is None,
            feed_link=chosen.is_ready_made,
        )
    checked = netlist.check(lines)
    reports, warnings = list(checked.values()), netlist.warnings(inputs) + chosen.warnings
    if not netlist.has_known_timing:  # Otherwise the same is said of its counts.
        warnings += dict.fromkeys(text for report in reports for text in report.warnings)
    facts: Json = {"leds": timings.leds_json(netlist), "assumes": list(netlist.assumptions)}
    return _Simulated(
        f"{plural(len(reports[0].frames), 'frame')} of {typed}",
        checked.verdict,
        netlist.timing,
        list(lines.values()),
        reports,
        netlist.dither,
        lambda path: previews.draw_preview(path, reports, panel, layout, sizes),
        timings.netlist_timing_json(netlist) | facts,
        warnings,
        netlist.assumptions,
    )


def _say(result: _Simulated) -> None:
    from ..cli import reports

    orders = ", ".join(dict.fromkeys(report.order for report in result.reports))
    names = ", ".join(dict.fromkeys(report.chip.name for report in result.reports))
    clock, rate = timings.clock(result.timing), result.reports[0].frame_rate or 0
    say(f"{result.subject} for {names} ({orders}) at {clock}: {rate:.1f} frames/s", "bold")
    for sentence in result.assumptions:
        say(sentence)
    timings.say_dither(result.dither)
    reports.say_periods(reports.all_periods(result.reports))
    if result.json["is_of_pin"]:
        timings.say_warnings(result.timing)
    for warning in result.warnings:
        say(f"Warning: {warning}", "yellow")
    for report in result.reports:
        reports.say_violations(report)
    for sentence in result.conclusions:
        say(sentence)
