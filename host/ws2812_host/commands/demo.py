from pathlib import Path
from typing import Annotated

import typer

from ws2812 import chips

from ..cli import options
from ..cli.terminal import EXIT_STATUS, say, say_json, say_verdict, showing_progress

_DATASHEETS = (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50)
_MATRIX = "16x8"


def run(
    out: Annotated[Path, options.output("Where the results go.", metavar="DIR")] = Path(
        "build/demo"
    ),
    json: options.Json = False,
) -> None:
    """Simulate, check, draw, and build an iCEBreaker bitstream."""
    from ws2812_boards import Strips, build, find_board
    from ws2812_sim import check, write_vcd

    from ..cli import builds, reports
    from ..cli.designs import choose_design
    from ..cli.pictures import load_show
    from ..cli.simulated import can_compile, simulate_show

    board = find_board("icebreaker")
    rainbow = choose_design(
        "rainbow",
        board,
        chips.COMMON,
        options.Strip(),
        options.Colour(),
        options.Link(),
        options.Panel(),
        None,
    )
    # Amaranth's simulator would take a minute over the whole animation.
    frames = None if can_compile() else 3
    panel = options.Panel(_MATRIX, serpentine=True)
    show = load_show("rainbow", options.Size(), panel, frames, whole_cycle=True)
    with showing_progress():
        built = build(board, rainbow.make, out)
        result = simulate_show(show, built.timing, Strips(show.sizes), "auto")
        write_vcd(out / "demo.vcd", result.lines)
        result.draw(out / "preview.gif")
        result.draw(out / "preview.png")

    sheets = [check(result.lines[0], chip) for chip in _DATASHEETS]
    verdict = reports.overall_verdict(sheets + result.reports) if result.is_exact else "fail"
    if json:
        datasheets = {sheet.chip.name: reports.periods_json(sheet.periods) for sheet in sheets}
        say_json(
            {
                "verdict": verdict,
                "datasheets": datasheets,
                **builds.as_json(built, rainbow.name),
            }
        )
    else:
        say(f"Simulated {len(show.frames)} frames of a {_MATRIX} matrix at 12 MHz", "bold")
        reports.say_against_datasheets(sheets)
        say(f"Wrote {out / 'preview.gif'}, {out / 'preview.png'} and {out / 'demo.vcd'}\n")
        builds.say_build(built, rainbow.name, rainbow.detail)
        say_verdict(verdict, " (in simulation)")
    raise typer.Exit(EXIT_STATUS[verdict])
