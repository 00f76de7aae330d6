from pathlib import Path
from typing import Annotated

import typer

from ..output.terminal import say_json, say_verdict, say_written
from ..parsing import options, stimulus
from ..parsing.designs import DesignOptions
from ..parsing.options import DEFAULT_SECONDS, option


def run(
    described: DesignOptions,
    clock: options.Clocking,
    image: Annotated[str | None, options.PICTURE] = None,
    design: Annotated[
        str | None,
        option(
            "NAME", "Run FILE.v, FILE.py:NAME, a design such as rainbow, or a picture's player."
        ),
    ] = None,
    seconds: Annotated[
        str | None,
        option("S", f"How long to run --design. Default: {DEFAULT_SECONDS}, or a loop."),
    ] = None,
    board: options.Board = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    vcd: Annotated[Path | None, options.output("Write the pins as a VCD.")] = None,
    preview: options.Preview = None,
    json: options.Json = False,
) -> None:
    """Simulate a picture or your own design, and check the pins."""
    from ws2812_sim import write_vcd

    from ..actions.simulation import Request
    from ..output.files import PREVIEWS, check_outputs

    check_outputs((vcd, ()), (preview, PREVIEWS))
    request = Request(described, clock, engine, preview)
    if design and image:
        raise ValueError("your own design makes its own pixels, so IMAGE does not apply")
    if design:
        result = request.of_design(design, board, seconds, stimulus.settings(settings))
    else:
        options.refuse_unused(
            "a picture", described.link, described.own, seconds=seconds, board=board, set=settings
        )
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
