from pathlib import Path
from typing import Annotated

import typer

from ws2812.units import hertz

from ..cli import options
from ..cli.terminal import EXIT_STATUS, plural, say, say_json, showing_progress


def run(
    image: options.Picture = "rainbow",
    clock: options.Clock = options.DEFAULT_CLOCK,
    pixels: options.Pixels = None,
    lanes: options.Lanes = 1,
    frames: Annotated[int | None, options.option("K", "Frames. Default: the image's.")] = None,
    chip: options.Chips = None,
    order: options.Order = None,
    fastest: options.Fastest = False,
    matrix: options.Matrix = None,
    serpentine: options.Serpentine = False,
    gamma: options.Gamma = None,
    brightness: options.Brightness = None,
    white: options.White = False,
    max_current: options.MaxCurrent = None,
    vcd: Annotated[Path | None, options.option("FILE", "Write the pins as a VCD.")] = None,
    preview: options.Preview = None,
    engine: options.Engine = "auto",
    json: options.Json = False,
) -> None:
    """Simulate the gateware showing a picture, and check its pins."""
    from ws2812_sim import write_vcd
    from ws2812_sim.checking.checker import overall_verdict
    from ws2812_sim.drawing.preview import SUFFIXES
    from ws2812_sim.output import check_outputs

    from ..cli import reports
    from ..cli.pictures import load_show
    from ..cli.simulated import simulate_show

    timing = options.timing(clock, chip, fastest=fastest)
    check_outputs((vcd, ()), (preview, SUFFIXES), source=Path(image))
    show = load_show(
        image, pixels=pixels, lanes=lanes, matrix=matrix, serpentine=serpentine, frames=frames
    )
    strips = options.strips(
        show.grid.size // lanes,
        lanes,
        order or timing.chip.order,
        gamma,
        brightness,
        white,
        max_current,
    )
    with showing_progress():
        result = simulate_show(show, timing, strips, engine)
    if vcd:
        write_vcd(vcd, result.lines)
    if preview:
        result.draw(preview)

    wrong_pixels = not (strips.changes_colours or result.is_exact)
    verdict = "fail" if wrong_pixels else overall_verdict(result.reports)
    rate = result.reports[0].frame_rate or 0
    if json:
        summary = reports.as_json(result.reports)
        say_json({**summary, "verdict": verdict, "frame_rate": rate, **reports.timing_json(timing)})
        raise typer.Exit(EXIT_STATUS[verdict])

    say(
        f"{plural(len(show.frames), 'frame')} of {lanes} x {strips.pixels} pixels for "
        f"{timing.chip.name} ({strips.order}) at {hertz(timing.clock)}: {rate:.1f} frames/s",
        "bold",
    )
    reports.say_periods(reports.all_periods(result.reports))
    reports.say_zero_margin(timing)
    for report in result.reports:
        reports.say_violations(report)
    if not strips.changes_colours:
        say(f"The strip model {'does not show' if wrong_pixels else 'shows'} every pixel as sent.")
    for path in filter(None, (vcd, preview)):
        say(f"Wrote {path}")
    reports.say_verdict(verdict)
    raise typer.Exit(EXIT_STATUS[verdict])
