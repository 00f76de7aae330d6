from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ws2812 import chips
from ws2812.chip import PERIODS

from ..cli import options
from ..cli.terminal import EXIT_STATUS, say, say_json, showing_progress, table

if TYPE_CHECKING:
    from ws2812_sim import Report

_DATASHEETS = (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50)
_MATRIX = "16x8"


def run(
    out: Annotated[Path, options.option("DIR", "Where the results go.")] = Path("build/demo"),
    json: options.Json = False,
) -> None:
    """Simulate, check, draw, and build an iCEBreaker bitstream."""
    from ws2812_boards.catalogue import find_board
    from ws2812_boards.designs.pipeline import Strips
    from ws2812_boards.flow.build import build, check_folder
    from ws2812_boards.flow.plan import plan_build
    from ws2812_sim import check, write_vcd
    from ws2812_sim.checking.checker import overall_verdict
    from ws2812_sim.engines.simulation import choose_engine

    from ..cli import builds, reports
    from ..cli.pictures import load_show
    from ..cli.simulated import simulate_show

    check_folder(out)
    out.mkdir(parents=True, exist_ok=True)
    plan = plan_build(find_board("icebreaker"), Strips(options.DEFAULT_PIXELS), chips.COMMON)
    # Amaranth's simulator would take a minute over the whole animation.
    frames = None if choose_engine("auto") == "compiled" else 3
    show = load_show(
        "rainbow",
        pixels=None,
        lanes=1,
        matrix=_MATRIX,
        serpentine=True,
        frames=frames,
        whole_cycle=True,
    )
    with showing_progress():
        result = simulate_show(show, plan.timing, Strips(show.grid.size), "auto")
        write_vcd(out / "demo.vcd", result.lines)
        result.draw(out / "preview.gif")
        result.draw(out / "preview.png")
        built = build(plan, out)

    sheets = [check(result.lines[0], chip) for chip in _DATASHEETS]
    verdict = overall_verdict(sheets + result.reports) if result.is_exact else "fail"
    if json:
        datasheets = {sheet.chip.name: reports.periods_json(sheet.periods) for sheet in sheets}
        say_json({"verdict": verdict, "datasheets": datasheets, **builds.as_json(built, None)})
    else:
        say(f"Simulated {len(show.frames)} frames of a {_MATRIX} matrix at 12 MHz", "bold")
        _say_against_datasheets(sheets)
        say(f"Wrote {out / 'preview.gif'}, {out / 'preview.png'} and {out / 'demo.vcd'}\n")
        builds.say_build(built, None)
        reports.say_verdict(verdict, " (in simulation)")
    raise typer.Exit(EXIT_STATUS[verdict])


def _say_against_datasheets(sheets: list["Report"]) -> None:
    from ws2812.units import duration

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
