"""`ws2812 check` judges the LED lines in a file."""

from pathlib import Path
from typing import Annotated

import typer

from ws2812_sim.output import check_outputs
from ws2812_sim.verdict import worst

from ..cli import options, values
from ..cli.options import option
from ..cli.terminal import say, say_json, say_verdict, say_written


def run(
    file: Annotated[Path, typer.Argument(help="A VCD, FST, GHW, sigrok .sr or CSV file.")],
    panel: options.PanelOptions,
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
    from ws2812_sim import check, read_waveforms

    from ..cli import previews, reports

    wanted = [options.chip(chip)] if chip else []
    check_outputs((plot, (".png", ".svg", ".pdf")), (preview, previews.SUFFIXES))
    layout = previews.layout_for(preview, panel, pixels)
    lines = read_waveforms(
        file,
        signals=signal or (),
        sample_rate=None if sample_rate is None else values.frequency(sample_rate, "--sample-rate"),
        timescale=None if timescale is None else values.timescale(timescale),
        threshold=None if threshold is None else values.volts(threshold),
        invert=invert,
        compact=True,
    )
    orders = options.line_orders(order, len(lines))
    results = [
        check(line, *wanted, order=its, expect_pixels=expect_pixels)
        for line, its in zip(lines, orders, strict=True)
    ]
    verdict = worst(report.verdict for report in results)
    if preview:
        previews.draw_preview(preview, results, panel, layout, pixels)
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
