from pathlib import Path
from typing import Annotated

import typer

from ..output.terminal import say, say_json, say_verdict, say_written
from ..parsing import options
from ..parsing.options import option


def run(
    file: Annotated[Path, typer.Argument(help="A VCD, FST, GHW, sigrok .sr or CSV file.")],
    panel: options.Panel,
    signal: Annotated[
        list[str] | None, option("NAME", "A line to judge. Default: find them.")
    ] = None,
    sample_rate: Annotated[str | None, option("F", "If the file does not state it.")] = None,
    timescale: Annotated[str | None, option("1ns", "If the file's is missing or wrong.")] = None,
    threshold: Annotated[str | None, option("1.5V", "For volts. Default: halfway.")] = None,
    chip: options.Chips = None,
    order: options.Orders = None,
    pixels: options.Pixels = None,
    expect_pixels: Annotated[
        int | None, option("N", "Fail a complete frame of another length.", group="Strip")
    ] = None,
    invert: options.Invert = False,
    plot: Annotated[Path | None, options.output("Draw the periods: .png, .svg or .pdf.")] = None,
    preview: options.Preview = None,
    json: options.Json = False,
) -> None:
    """Judge a waveform from a simulator, an analyser or a scope."""
    from ws2812_sim import check

    from ..actions.checking import lines_in
    from ..output import drawings, reports
    from ..output.files import PLOTS, PREVIEWS, check_outputs

    wanted = [options.chip(chip)] if chip else []
    check_outputs((plot, PLOTS), (preview, PREVIEWS))
    layout = drawings.layout_for(preview, panel, pixels)
    lines = lines_in(file, signal or (), sample_rate, timescale, threshold, invert)
    orders = options.line_orders(order, len(lines))
    results = [
        check(line, *wanted, order=its, expect_pixels=expect_pixels)
        for line, its in zip(lines, orders, strict=True)
    ]
    verdict = reports.overall_verdict(results)
    if preview:
        drawings.draw_preview(preview, results, panel, layout, pixels)
    if plot:
        next(report for report in results if report.verdict == verdict).plot(plot)

    if json:
        say_json(reports.as_json(results))
    else:
        if not signal:
            names = ", ".join(line.name for line in lines)
            say(f"Picked {names} by shape, place and name. --signal names others.\n")
        for report in results:
            reports.say_line(report)
        say_written(plot, preview)
        say_verdict(verdict)
    raise typer.Exit(verdict.status)
