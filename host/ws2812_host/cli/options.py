"""Options that several subcommands take, and what they come to."""

import operator
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ws2812 import chips
from ws2812.chip import Chip
from ws2812.timing import Timing

from . import values

if TYPE_CHECKING:
    from ws2812_boards.designs.pipeline import Strips

DEFAULT_CLOCK = "12MHz"
DEFAULT_PIXELS = 60


def option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


Chips = Annotated[list[str] | None, option("NAME", "LED chip; repeat to meet them all.", "--chip")]
Order = Annotated[str | None, option("GRB", "Colour order on the wire. Default: the chip's.")]
Clock = Annotated[str, option("F", "The design's clock.")]
Tolerance = Annotated[str, option("10%", "How far the clock may be off, either way.")]
Fastest = Annotated[bool, option(None, "The shortest bit, not the widest margin.", "--fastest")]
Pixels = Annotated[int | None, option("N", "LEDs on each lane.")]
Lanes = Annotated[int, option("L", "Strips, each on a pin of its own.")]
Gamma = Annotated[str | None, option("2.2", "Gamma correction.")]
Brightness = Annotated[str | None, option("25%", "Brightness, or a level from 0 to 255.")]
White = Annotated[bool, option(None, "Light an RGBW strip's white from RGB.", "--white")]
MaxCurrent = Annotated[str | None, option("500mA", "Dim frames that would draw more.")]
Matrix = Annotated[str | None, option("WxH", "The LEDs form rows, from the top left.")]
Serpentine = Annotated[bool, option(None, "Every second row runs backwards.", "--serpentine")]
Baud = Annotated[str | None, option("B", "Baud rate. Default: 1M.")]
BlankAfter = Annotated[
    int | None, option("S", "Seconds of silence until the strip goes dark; 0: never. Default: 15.")
]
Engine = Annotated[str, option("auto|amaranth|compiled", "Simulation engine.")]
Preview = Annotated[Path | None, option("FILE", "Draw the LEDs as a .png or an animated .gif.")]
Json = Annotated[bool, option(None, "Print one JSON object.", "--json")]
Picture = Annotated[
    str,
    typer.Argument(metavar="IMAGE", help="A PNG, JPEG or GIF, or: rainbow, test, white, random."),
]


def chip(names: list[str] | None) -> Chip:
    found = [chips.find(name) for name in names or ["common"]]
    return reduce(operator.and_, dict.fromkeys(found))


def timing(
    clock: str, names: list[str] | None, tolerance: str = "0", fastest: bool = False
) -> Timing:
    solve = Timing.fastest if fastest else Timing.solve
    return solve(
        values.frequency(clock, "--clock"), chip(names), tolerance=values.tolerance(tolerance)
    )


def strips(
    pixels: int | None,
    lanes: int,
    order: str,
    gamma: str | None,
    brightness: str | None,
    white: bool,
    max_current: str | None,
) -> "Strips":
    from ws2812_boards.designs.pipeline import Strips

    return Strips(
        DEFAULT_PIXELS if pixels is None else pixels,
        lanes,
        order,
        gamma=None if gamma is None else values.gamma(gamma),
        brightness=None if brightness is None else values.brightness(brightness),
        white=white,
        max_current=None if max_current is None else values.milliamps(max_current),
    )


def link_settings(baud: str | None, blank_after: int | None) -> dict[str, Any]:
    settings = {"baud": None if baud is None else values.baud(baud), "blank_after": blank_after}
    return {name: value for name, value in settings.items() if value is not None}


def refuse_unused(subject: str, **given: object) -> None:
    """An option that would change nothing is more likely a mistake than a wish."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {subject}")
