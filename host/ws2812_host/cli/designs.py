"""What `--design` names."""

from dataclasses import dataclass, replace

from ws2812 import Chip, Timing
from ws2812.arguments import closest_name
from ws2812.limits import DEFAULT_BAUD
from ws2812_boards.designs.design import Design, Maker, made, pins_of
from ws2812_boards.designs.ready_made import DESIGNS, ready_made
from ws2812_boards.hardware.catalogue import Board

from .options import Colour, Link, Strip, refuse_unused, users_design


@dataclass(frozen=True)
class Chosen:
    name: str
    detail: str
    make: Maker


def choose_design(
    typed: str, board: Board, chip: Chip, strip: Strip, colour: Colour, link: Link
) -> Chosen:
    if ":" in typed:
        refuse_unused(
            "your own design, which has its own",
            replace(strip, chip=None, lanes=None),
            colour,
            link,
        )
        return Chosen(typed, "your own design", with_lanes(users_design(typed), strip.lanes))
    if typed.endswith(".py"):
        raise ValueError(f"name the design in that file too: --design {typed}:NAME")
    name = closest_name(typed, DESIGNS, "design")
    if name != "serial":
        refuse_unused(f"the {name} design", baud=link.baud)
    if name == "rainbow":
        refuse_unused("the rainbow design", blank_after=link.blank_after)
    strips, settings = colour.on(strip, strip.sizes(), chip), link.settings()
    detail = f"{strips.geometry}, {strips.geometry.order_text}"
    detail += f", {settings.get('baud', DEFAULT_BAUD)} baud" * (name == "serial")
    return Chosen(name, detail, ready_made(name, board.device, strips, chip, **settings))


def with_lanes(make: Maker, lanes: int | None) -> Maker:
    def checked(timing: Timing) -> Design:
        design = made(make, timing)
        if lanes not in (None, len(pins_of(design))):
            raise ValueError(f"the design has {len(pins_of(design))} pins, not {lanes}")
        return design

    return checked
