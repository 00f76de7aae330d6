import tempfile
from pathlib import Path
from typing import Annotated

import typer

from ws2812 import chips
from ws2812_sim import Verdict

from ..output.terminal import listed, say, say_json, say_verdict, showing_progress
from ..parsing import options

_DATASHEETS = (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50)
_BOARD, _MATRIX = "icebreaker", "16x8"
_DUMP, _PREVIEWS = "demo.vcd", ("preview.gif", "preview.png")


def run(
    out: Annotated[Path, options.output("Where the results go.", metavar="DIR")] = Path(
        "build/demo"
    ),
    json: options.Json = False,
) -> None:
    """Simulate, check, draw, and build an iCEBreaker bitstream."""
    from ws2812_boards import Strips, build, ready_made, simulate_frames
    from ws2812_sim import check, draw_leds, write_vcd

    from ..output import builds, reports
    from ..output.files import OutputFolder
    from ..parsing.pictures import demo_show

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
    verdict = reports.overall_verdict(sheets + result.reports) if result.is_exact else Verdict.FAIL
    if json:
        datasheets = {sheet.chip.name: reports.periods_json(sheet.periods) for sheet in sheets}
        say_json(
            {
                "verdict": verdict,
                "datasheets": datasheets,
                **builds.as_json(built, "rainbow"),
            }
        )
    else:
        say(f"Simulated {len(show.frames)} frames of a {_MATRIX} matrix at 12 MHz", "bold")
        reports.say_against_datasheets(sheets)
        say(f"Wrote {listed([str(out / name) for name in (*_PREVIEWS, _DUMP)])}\n")
        builds.say_build(built, "rainbow", strips.geometry.summary)
        say(f"Its LED pin is {built.pins['dout0']}")
        say_verdict(verdict, " (in simulation)")
    raise typer.Exit(verdict.status)
