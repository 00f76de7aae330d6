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


def run(
    strip: options.Strip,
    panel: options.Panel,
    colour: options.Colour,
    image: Annotated[str | None, options.PICTURE] = None,
    design: Annotated[str | None, option("FILE.py:NAME", "Run your own design instead.")] = None,
    seconds: Annotated[
        str | None, option("S", f"How long to run --design. Default: {_DEFAULT_SECONDS}.")
    ] = None,
    frames: options.Frames = None,
    engine: options.Engine = "auto",
    clock: options.Clock = options.DEFAULT_CLOCK,
    fastest: options.Fastest = False,
    vcd: Annotated[Path | None, options.output("Write the pins as a VCD.")] = None,
    preview: options.Preview = None,
    json: options.Json = False,
) -> None:
    """Simulate a picture or your own design, and check the pins."""
    from ws2812_sim import write_vcd

    from ..cli import drawings, reports
    from ..cli.outputs import PREVIEWS, check_outputs
    from ..cli.pictures import load_show
    from ..cli.simulated import simulate_design, simulate_show

    timing = options.timing(clock, strip.chip, fastest=fastest)
    source = Path(design.rpartition(":")[0] if design else image or "")
    check_outputs((vcd, ()), (preview, PREVIEWS), source=source)
    if design:
        if image:
            raise ValueError("your own design makes its own pixels, so IMAGE does not apply")
        options.refuse_unused("your own design", colour, frames=frames)
        layout = drawings.layout_for(preview, panel, strip.pixels)
        length = values.seconds(seconds or _DEFAULT_SECONDS, "--seconds", "0.05 or 50ms")
        with showing_progress():
            result = simulate_design(options.users_design(design), timing, strip, length, engine)
        subject, is_exact = f"{plural(len(result.reports[0].frames), 'frame')} of {design}", None
    else:
        options.refuse_unused("a picture", seconds=seconds)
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
        drawings.draw_preview(preview, result.reports, panel, layout, strip.pixels)

    verdict = "fail" if is_exact is False else reports.overall_verdict(result.reports)
    rate = result.reports[0].frame_rate or 0
    if json:
        summary = {**reports.as_json(result.reports), "verdict": verdict, "frame_rate": rate}
        say_json(summary | timings.timing_json(timing) | timings.dither_json(result.dither))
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
    for report in result.reports:
        reports.say_violations(report)
    if is_exact is not None:
        say(f"The strip model {'shows' if is_exact else 'does not show'} every pixel as sent.")
    say_written(vcd, preview)
    say_verdict(verdict)
    raise typer.Exit(EXIT_STATUS[verdict])
