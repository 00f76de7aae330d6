"""`ws2812 demo` tries the simulator, the checker and the build on a rainbow."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

import ws2812_sim
from ws2812 import chips
from ws2812.chip import PERIODS
from ws2812.units import duration
from ws2812_sim.output import OutputFolder
from ws2812_sim.verdict import worst

from ..cli import options
from ..cli.terminal import listed, say, say_json, say_verdict, showing_progress, table

_DATASHEETS = (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50)
_BOARD, _MATRIX = "icebreaker", "16x8"
_FOLDER, _DUMP, _PREVIEWS = Path("build/demo"), "demo.vcd", ("preview.gif", "preview.png")


def run(
    out: Annotated[Path, options.output("Where the results go.", metavar="DIR")] = _FOLDER,
    json: options.Json = False,
) -> None:
    """Simulate, check, draw, and build an iCEBreaker bitstream."""
    from ws2812_boards import Strips, build, ready_made, simulate_frames
    from ws2812_sim import check, draw_leds, write_vcd

    from ..cli import reports
    from ..cli.pictures import demo_show
    from .build import as_json, say_build

    show, strips = demo_show(_MATRIX), Strips(options.DEFAULT_PIXELS)
    folder = OutputFolder(out)
    folder.check([_DUMP, *_PREVIEWS])
    with showing_progress(), tempfile.TemporaryDirectory(prefix="ws2812-") as name:
        built = build(_BOARD, ready_made("rainbow", _BOARD, strips), out)
        result = simulate_frames(show.frames, built.timing, Strips(show.sizes))
        write_vcd(Path(name, _DUMP), result.lines)
        for preview in _PREVIEWS:
            draw_leds(Path(name, preview), result.seen, seconds=show.seconds, layout=show.layout)
        folder.write({path.name: path.read_bytes() for path in Path(name).iterdir()})

    sheets = [check(result.lines[0], chip) for chip in _DATASHEETS]
    verdict = worst([result.verdict, *(sheet.verdict for sheet in sheets)])
    if json:
        datasheets = {sheet.chip.name: reports.periods_json(sheet.periods) for sheet in sheets}
        say_json({"verdict": verdict, "datasheets": datasheets, **as_json(built, "rainbow")})
    else:
        say(f"Simulated {len(show.frames)} frames of a {_MATRIX} matrix at 12 MHz", "bold")
        _say_against_datasheets(sheets)
        say(f"Wrote {listed([str(out / name) for name in (*_PREVIEWS, _DUMP)])}\n")
        say_build(built, "rainbow", strips.geometry.summary)
        say(f"Its LED pin is {built.pins['dout0']}")
        say_verdict(verdict, " (in simulation)")
    raise typer.Exit(verdict.status)


def _say_against_datasheets(sheets: list["ws2812_sim.Report"]) -> None:
    rows = []
    for key, label in PERIODS.items():
        columns = [sheet.periods[key] for sheet in sheets]
        measured = duration(columns[0].min or 0)
        verdicts = [f"{stats.window} {'FAIL' if stats.failed else 'ok'}" for stats in columns]
        rows.append([label, f"{columns[0].count:,}", measured, *verdicts])
    table(
        ["Period", "Count", "Shortest", *(sheet.chip.name for sheet in sheets)],
        rows,
        right=range(1, 6),
    )
