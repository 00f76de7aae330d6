from pathlib import Path
from typing import Annotated

import typer

from ..cli import options
from ..cli.options import option
from ..cli.terminal import say, say_json, showing_progress


def run(
    board: Annotated[str, typer.Argument(help="From `ws2812 boards`, or FILE.py:CLASS.")],
    design: Annotated[str, option("rainbow|serial|spi", "What the board does.")] = "rainbow",
    pixels: options.Pixels = options.DEFAULT_PIXELS,
    lanes: Annotated[int | None, option("L", "Strips. Default: one for each --pin, or 1.")] = None,
    pin: Annotated[list[str] | None, option("P", "A lane's pin: pmod_0:1, or 4.")] = None,
    chip: options.Chips = None,
    order: options.Order = None,
    fastest: options.Fastest = False,
    gamma: options.Gamma = None,
    brightness: options.Brightness = None,
    white: options.White = False,
    max_current: options.MaxCurrent = None,
    baud: options.Baud = None,
    blank_after: options.BlankAfter = None,
    rx: Annotated[str | None, option("P", "Serial: the pin that receives.")] = None,
    tx: Annotated[str | None, option("P", "Serial: the pin that greets.")] = None,
    sck: Annotated[str | None, option("P", "SPI: the clock pin.")] = None,
    copi: Annotated[str | None, option("P", "SPI: the data pin.", "--copi", "--mosi")] = None,
    cs: Annotated[str | None, option("P", "SPI: the chip select pin.")] = None,
    out: Annotated[Path, option("DIR", "Where top.bin and top.pcf go.")] = Path("build"),
    verify: Annotated[bool, option(None, "Simulate and check the bitstream.", "--verify")] = False,
    program: Annotated[bool, option(None, "Put it on the board.", "--program")] = False,
    json: options.Json = False,
) -> None:
    """Build a bitstream for a board."""
    from ws2812_boards.catalogue import find_board
    from ws2812_boards.flow import build, plan
    from ws2812_boards.flow import program as programmer
    from ws2812_boards.flow import verify as verifier

    from ..cli import builds

    leds = options.chip(chip)
    lanes = (len(pin or ()) or 1) if lanes is None else lanes
    link_pins = {"rx": rx, "tx": tx, "sck": sck, "copi": copi, "cs_n": cs}
    planned = plan.plan_build(
        find_board(board),
        options.strips(pixels, lanes, order or leds.order, gamma, brightness, white, max_current),
        leds,
        design=design,
        pins=pin or (),
        link_pins={signal: typed for signal, typed in link_pins.items() if typed is not None},
        fastest=fastest,
        **options.link_settings(baud, blank_after),
    )
    if planned.design != "serial":
        options.refuse_unused(f"the {planned.design} design", baud=baud)
    if planned.design == "rainbow":
        options.refuse_unused("the rainbow design", blank_after=blank_after)
    if verify:
        verifier.require_verifier(planned)

    with showing_progress():
        built = build.build(planned, out)
        verification = verifier.verify(built) if verify else None
    if not json:
        builds.say_build(built, verification)
    if program:
        programmer.program(built)
    if json:
        say_json({**builds.as_json(built, verification), "programmed": program})
    elif program:
        say(f"Programmed {planned.board.name}")
