from pathlib import Path
from typing import Annotated

import typer

from ..output.terminal import say_json, say_verdict, say_written
from ..parsing import options, values
from ..parsing.options import DEFAULT_SECONDS, option


def run(
    strip: options.Strip,
    panel: options.Panel,
    colour: options.Colour,
    image: Annotated[str | None, options.PICTURE] = None,
    design: Annotated[
        str | None, option("FILE.py:NAME", "Run your own design, or the player of a picture.")
    ] = None,
    seconds: Annotated[
        str | None,
        option("S", f"How long to run --design. Default: {DEFAULT_SECONDS}, or a loop."),
    ] = None,
    board: Annotated[
        str | None,
        option("BOARD", "Run --design with that board's clock and resources.", "--board"),
    ] = None,
    settings: options.Settings = None,
    frames: options.Frames = None,
    engine: options.Engine = "auto",
    clock: Annotated[str | None, option("F", "Default: 12MHz.", group="Clock")] = None,
    fastest: options.Fastest = False,
    vcd: Annotated[Path | None, options.output("Write the pins as a VCD.")] = None,
    preview: options.Preview = None,
    json: options.Json = False,
) -> None:
    """Simulate a picture or your own design, and check the pins."""
    from ws2812_sim import write_vcd

    from ..output.files import PREVIEWS, check_outputs
    from ..output.simulations import Request

    check_outputs((vcd, ()), (preview, PREVIEWS))
    request = Request(strip, panel, colour, frames, clock, fastest, engine, preview)
    if design and image:
        raise ValueError("your own design makes its own pixels, so IMAGE does not apply")
    if design:
        result = request.of_design(design, board, seconds, values.settings(settings))
    else:
        options.refuse_unused("a picture", seconds=seconds, board=board, set=settings)
        result = request.of_picture(image or "rainbow")
    if vcd:
        write_vcd(vcd, result.lines)
    if preview:
        result.draw(preview)

    if json:
        say_json(result.as_json())
    else:
        result.say()
        say_written(vcd, preview)
        say_verdict(result.verdict)
    raise typer.Exit(result.verdict.status)
