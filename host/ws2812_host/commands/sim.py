from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

from ..cli import options, timings, values
from ..cli.options import option
from ..cli.terminal import (
    EXIT_STATUS,
    plural,
    say,
    say_json,
    say_verdict,
    say_written,
    showing_progress,
)

_DEFAULT_SECONDS = "0.05"
_LONGEST_LOOP = 10


def run(
    strip: options.Strip,
    panel: options.Panel,
    colour: options.Colour,
    image: Annotated[str | None, options.PICTURE] = None,
    design: Annotated[
        str | None, option("FILE.py:NAME", "Run your own design, or the player of a picture.")
    ] = None,
    seconds: Annotated[
        str | None,
        option("S", f"How long to run --design. Default: {_DEFAULT_SECONDS}, or a loop."),
    ] = None,
    board: Annotated[
        str | None,
        option("BOARD", "Run --design with that board's clock and resources.", "--board"),
    ] = None,
    settings: options.Settings = None,
    frames: options.Frames = None,
    engine: options.Engine = "auto",
    clock: Annotated[str | None, option("F", "Default: 12MHz.", group="Clock")] = None,
    fastest: options.Fastest = False,
    vcd: Annotated[Path | None, options.output("Write the pins as a VCD.")] = None,
    preview: options.Preview = None,
    json: options.Json = False,
) -> None:
    """Simulate a picture or your own design, and check the pins."""
    from ws2812_boards import find_board
    from ws2812_sim import Layout, write_vcd

    from ..cli import builds, drawings, reports
    from ..cli.animations import Picture, is_picture
    from ..cli.designs import netlist_to_simulate, with_lanes
    from ..cli.outputs import PREVIEWS, check_outputs
    from ..cli.pictures import load_show
    from ..cli.simulated import simulate_design, simulate_show

    check_outputs((vcd, ()), (preview, PREVIEWS))
    if design:
        if image:
            raise ValueError("your own design makes its own pixels, so IMAGE does not apply")
        layout: Layout | None
        inputs, picture = values.settings(settings), None
        length = values.seconds(seconds or _DEFAULT_SECONDS, "--seconds", "0.05 or 50ms")
        if is_picture(design):
            found, chip = find_board(board) if board else None, options.chip(strip.chip)
            picture = Picture.load(design, found, chip, strip, panel, colour, frames)
            loop = Fraction(round(1000 * sum(picture.animation.seconds)), 1000)
            length = length if seconds else min(loop, Fraction(_LONGEST_LOOP))
            if not board:
                picture.keep_first(float(length))
            layout, sizes = picture.layout, list(picture.animation.strips.geometry.sizes)
        else:
            options.refuse_unused("your own design", colour, frames=frames)
            layout, sizes = drawings.layout_for(preview, panel, strip.pixels), strip.pixels or []
        if seconds is None:
            length += max((time for changes in inputs.values() for time, _ in changes), default=0)
        make = picture or with_lanes(options.users_design(design), strip.lanes)
        with showing_progress():
            netlist = netlist_to_simulate(make, board, clock, strip, fastest)
            result = simulate_design(netlist, length, inputs, engine)
        timing, warnings = netlist.timing, builds.simulation_warnings(netlist, inputs)
        warnings += picture.warnings if picture else []
        extras = {"leds": builds.leds_json(netlist)}
        subject, is_exact = f"{plural(len(result.reports[0].frames), 'frame')} of {design}", None
    else:
        options.refuse_unused("a picture", seconds=seconds, board=board, set=settings)
        timing = options.timing(clock or options.DEFAULT_CLOCK, strip.chip, fastest=fastest)
        warnings, extras = [], {}
        show = load_show(image or "rainbow", strip, panel, frames)
        strips = colour.on(strip, show.sizes, timing.chip)
        with showing_progress():
            result = simulate_show(show, timing, strips, engine)
        subject = f"{plural(len(show.frames), 'frame')} of {strips.geometry}"
        is_exact = None if strips.changes_colours else result.is_exact
    if vcd:
        write_vcd(vcd, result.lines)
    if preview and not design:
        result.draw(preview)
    elif preview:
        drawings.draw_preview(preview, result.reports, panel, layout, sizes)

    verdict = "fail" if is_exact is False else reports.overall_verdict(result.reports)
    rate = result.reports[0].frame_rate or 0
    if json:
        summary = {**reports.as_json(result.reports), "verdict": verdict, "frame_rate": rate}
        summary |= timings.timing_json(timing) | timings.dither_json(result.dither) | extras
        say_json(summary | {"warnings": summary["warnings"] + warnings})
        raise typer.Exit(EXIT_STATUS[verdict])

    orders = ", ".join(dict.fromkeys(report.order for report in result.reports))
    say(
        f"{subject} for {timing.chip.name} ({orders}) at "
        f"{timings.clock(timing)}: {rate:.1f} frames/s",
        "bold",
    )
    timings.say_dither(result.dither)
    reports.say_periods(reports.all_periods(result.reports))
    timings.say_zero_margin(timing)
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")
    for report in result.reports:
        reports.say_violations(report)
    if is_exact is not None:
        say(f"The strip model {'shows' if is_exact else 'does not show'} every pixel as sent.")
    say_written(vcd, preview)
    say_verdict(verdict)
    raise typer.Exit(EXIT_STATUS[verdict])
