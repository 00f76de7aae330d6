import json
import os
import signal
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ws2812.units import hertz

from ..cli import options
from ..cli.terminal import EXIT_STATUS, plural, say, showing_progress


def run(
    pixels: options.Pixels = None,
    lanes: options.Lanes = 1,
    baud: options.Baud = None,
    record: Annotated[Path | None, options.option("FILE", "Append each frame as JSON.")] = None,
    clock: options.Clock = options.DEFAULT_CLOCK,
    chip: options.Chips = None,
    order: options.Order = None,
    matrix: options.Matrix = None,
    serpentine: options.Serpentine = False,
    gamma: options.Gamma = None,
    brightness: options.Brightness = None,
    white: options.White = False,
    max_current: options.MaxCurrent = None,
    blank_after: options.BlankAfter = None,
    engine: options.Engine = "auto",
) -> None:
    """Run the serial design in simulation, behind a pseudo-terminal."""
    if not hasattr(os, "openpty"):
        raise ValueError("emulate needs pseudo-terminals; on Windows, run it under WSL")
    from ws2812_sim.output import check_outputs

    from ..cli import reports
    from ..cli.pictures import grid_for
    from ..emulator.board import VirtualBoard
    from ..emulator.display import Display
    from ..emulator.line import Line
    from ..emulator.pacing import run_board

    timing = options.timing(clock, chip)
    grid = grid_for(None, pixels, lanes, matrix, serpentine)
    strips = options.strips(
        grid.size // lanes, lanes, order or timing.chip.order, gamma, brightness, white, max_current
    )
    check_outputs((record, ()))
    with showing_progress():
        board = VirtualBoard(
            timing, strips, engine=engine, **options.link_settings(baud, blank_after)
        )

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    line = Line(board.baud)
    with ExitStack() as stack:
        log = stack.enter_context(record.open("a")) if record else None
        say(line.path)
        say(
            f"{lanes} x {strips.pixels} pixels at {board.baud} baud, {hertz(timing.clock)}, "
            f"{board.simulation.engine} engine"
        )
        display = stack.enter_context(Display(grid, strips.order))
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
    verdict = "fail" if broken else "pass"
    reports.say_verdict(verdict)
    raise typer.Exit(EXIT_STATUS[verdict])
