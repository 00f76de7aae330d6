from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ws2812.chip import colour_order
from ws2812.units import hertz

from ..cli import options, values
from ..cli.options import option
from ..cli.terminal import EXIT_STATUS, plural, say, say_json

if TYPE_CHECKING:
    from ws2812_sim import Report

_SHOWN_PIXELS = 8


def run(
    file: Annotated[Path, typer.Argument(help="A VCD, FST, GHW, sigrok .sr or CSV file.")],
    signal: Annotated[
        list[str] | None, option("NAME", "A line to judge. Default: find them.")
    ] = None,
    sample_rate: Annotated[str | None, option("F", "If the file does not state it.")] = None,
    chip: options.Chips = None,
    order: Annotated[str | None, option("GRB", "Colour order; with a W for RGBW.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the periods: .png, .svg or .pdf.")] = None,
    preview: options.Preview = None,
    matrix: options.Matrix = None,
    serpentine: options.Serpentine = False,
    json: options.Json = False,
) -> None:
    """Judge a waveform from any simulator or logic analyser."""
    from ws2812_sim import check, read_waveforms
    from ws2812_sim.checking.checker import overall_verdict
    from ws2812_sim.output import check_outputs

    from ..cli import reports

    wanted = [options.chip(chip)] if chip else []
    order = None if order is None else colour_order(order)
    rate = None if sample_rate is None else values.frequency(sample_rate, "--sample-rate")
    shape = None if matrix is None else values.matrix(matrix)
    check_outputs((plot, (".png", ".svg", ".pdf")), (preview, (".png", ".gif")), source=file)
    if not preview:
        options.refuse_unused("a check without --preview", matrix=matrix, serpentine=serpentine)

    lines = read_waveforms(file, signals=signal or (), sample_rate=rate)
    results = [check(line, *wanted, order=order) for line in lines]
    verdict = overall_verdict(results)
    if preview:
        from ws2812_sim.drawing.replay import draw_reports

        draw_reports(preview, results, shape, serpentine)
    if plot:
        from ws2812_sim.drawing.plot import plot_report

        plot_report(plot, next(report for report in results if report.verdict == verdict))

    if json:
        say_json(reports.as_json(results))
    else:
        for report in results:
            _say_line(report)
        for path in filter(None, (plot, preview)):
            say(f"Wrote {path}")
        reports.say_verdict(verdict)
    raise typer.Exit(EXIT_STATUS[verdict])


def _say_line(report: "Report") -> None:
    from ws2812.units import duration

    from ..cli import reports

    line, size = report.waveform, len(report.order)
    whole = [frame for frame in report.frames if frame.complete]
    facts = [plural(len(whole), "frame")]
    if whole:
        counts = sorted({frame.bits // (8 * size) for frame in whole})
        facts[0] += f" of {' to '.join(map(str, dict.fromkeys([counts[0], counts[-1]])))} pixels"
    if len(whole) > 1:
        facts.append(f"{report.frame_rate:.1f} frames/s")
    facts += [f"an incomplete one of {f.bits} bits" for f in report.frames if not f.complete]
    say(f"{line.name}: {', '.join(facts)}", "bold")
    if whole:
        more = " ..." if len(whole[0].wire) > size * _SHOWN_PIXELS else ""
        start = whole[0].wire[: size * _SHOWN_PIXELS].hex(" ", -size)
        say(f"First frame ({report.order}): {start}{more}")
    if line.sample_rate:
        say(
            f"Sample rate: {hertz(line.sample_rate)} ({line.rate_source}), so a period is known to "
            f"±{duration(1e9 / float(line.sample_rate))}"
        )
    else:
        say("Sample rate: none, so times are taken as exact")

    if len(report.verdicts) > 1:
        for verdict, label in (
            ("pass", "Fits"),
            ("inconclusive", "May fit"),
            ("fail", "Does not fit"),
        ):
            if names := [name for name, its in report.verdicts.items() if its == verdict]:
                say(f"{label}: {', '.join(names)}")
    say(f"\nAgainst {report.chip.name}{', the best fit' if len(report.verdicts) > 1 else ''}:")
    reports.say_periods(report.periods)
    reports.say_violations(report)
    if report.settling_rate:
        say(
            f"{plural(report.inconclusive_count, 'period')} could be on either side of a limit. "
            f"A sample rate of about {hertz(report.settling_rate)} should settle that.",
            "yellow",
        )
    say()
