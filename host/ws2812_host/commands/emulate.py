"""`ws2812 emulate` stands in for a board that runs the serial design."""

import json
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ws2812 import InputError
from ws2812.units import plural
from ws2812_sim import Verdict
from ws2812_sim.output import check_outputs

from ..cli import options, timings
from ..cli.terminal import say, say_verdict, showing_progress, stop_event


def run(
    strip: options.StripOptions,
    panel: options.PanelOptions,
    colour: options.ColourOptions,
    link: options.LinkOptions,
    clock: options.Clock = None,
    engine: options.Engine = "auto",
    record: Annotated[Path | None, options.output("Append each frame as JSON.")] = None,
) -> None:
    """Run the serial design in simulation, behind a pseudo-terminal."""
    if not hasattr(os, "openpty"):
        raise InputError("emulate needs pseudo-terminals; on Windows, run it under WSL")
    from ..cli import reports
    from ..cli.pictures import arrange
    from ..emulator.board import PseudoTerminal, VirtualBoard, run_board
    from ..emulator.display import Display

    timing = options.ClockOptions(clock).timing(strip.chip)
    layout, sizes = arrange(strip, panel)
    strips = colour.on(strip, sizes, timing.chip)
    check_outputs((record, ()))
    with showing_progress():
        board = VirtualBoard(timing, strips, engine=engine, **link.settings())

    stop, line = stop_event(), PseudoTerminal(board.baud)
    with ExitStack() as stack:
        log = stack.enter_context(record.open("a")) if record else None
        say(line.path)
        say(
            f"{strips.geometry} at {board.baud} baud, {timings.clock(timing)}, "
            f"{board.simulation.engine} engine"
        )
        timings.say_dither(board.dither)
        display = stack.enter_context(Display(layout, strips.geometry, timing.chip, board.pattern))
        for frames in run_board(board, line, stop.is_set):
            for frame in frames:
                display.show(frame)
                if log:
                    print(
                        json.dumps({"wire": [wire.hex() for wire in frame]}), file=log, flush=True
                    )
            display.redraw()

    monitors = board.monitors
    say(f"\n{plural(monitors[0].frames, 'frame')} against {timing.chip.name}", "bold")
    reports.say_periods(reports.all_periods(monitors))
    broken = [monitor for monitor in monitors if monitor.violation_count]
    for monitor in broken:
        count = plural(monitor.violation_count, "violation")
        say(f"Lane {monitors.index(monitor)}: {count}. First: {monitor.first_violation}", "red")
    if not monitors[0].frames:
        say("No frame arrived, so there is nothing to judge.")
        return
    verdict = Verdict.FAIL if broken else Verdict.PASS
    say_verdict(verdict)
    raise typer.Exit(verdict.status)
