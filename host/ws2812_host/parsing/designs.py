"""What `--design` names."""

from dataclasses import dataclass, field, replace

from ws2812 import Chip, Timing
from ws2812.arguments import closest_name
from ws2812.limits import DEFAULT_BAUD
from ws2812_boards.designs.design import Design, Maker, leds_of, made
from ws2812_boards.designs.ready_made import DESIGNS, ready_made
from ws2812_boards.elaboration.elaborate import Reading
from ws2812_boards.hardware.board import Board

from .animations import Picture, is_picture
from .options import Colour, Link, Panel, Strip, refuse_unused, users_design

_ADVICE = "Leave out colour stages or lanes, or use a larger board"


@dataclass(frozen=True)
class Chosen:
    name: str
    detail: str
    make: Maker
    #: How to read the pins of a user's own design, and what to try if one of ours does not fit.
    reading: Reading = field(default_factory=Reading)
    advice: str = "Use a board with a larger FPGA, or make the design smaller"
    warnings: list[str] = field(default_factory=list)


def choose_design(
    typed: str,
    board: Board,
    chip: Chip,
    strip: Strip,
    colour: Colour,
    link: Link,
    panel: Panel,
    frames: int | None,
) -> Chosen:
    if is_picture(typed):
        refuse_unused("a picture", link)
        picture = Picture.load(typed, board, chip, strip, panel, colour, frames)
        return Chosen(typed, picture.detail, picture, advice=_ADVICE, warnings=picture.warnings)
    refuse_unused("a design that is no picture", panel, frames=frames)
    if ":" in typed:
        refuse_unused(
            "your own design, which has its own",
            replace(strip, chip=None, lanes=None, order=None, invert=False),
            colour,
            link,
        )
        make = with_lanes(users_design(typed), strip.lanes)
        return Chosen(typed, "your own design", make, Reading(strip.order, strip.invert))
    if typed.endswith(".py"):
        raise ValueError(f"name the design in that file too: --design {typed}:NAME")
    name = closest_name(typed, DESIGNS, "design")
    if name != "serial":
        refuse_unused(f"the {name} design", baud=link.baud)
    if name == "rainbow":
        refuse_unused("the rainbow design", blank_after=link.blank_after)
    strips, settings = colour.on(strip, strip.sizes(), chip), link.settings()
    detail = strips.geometry.summary
    detail += f", {settings.get('baud', DEFAULT_BAUD)} baud" * (name == "serial")
    make = ready_made(name, board, strips, chip=chip, **settings)
    return Chosen(name, detail, make, advice=_ADVICE)


def with_lanes(make: Maker, lanes: int | None) -> Maker:
    def checked(timing: Timing) -> Design:
        design = made(make, timing)
        if lanes not in (None, pins := len(leds_of(design)[1])):
            raise ValueError(f"the design has {pins} pins, not {lanes}")
        return design

    return checked
