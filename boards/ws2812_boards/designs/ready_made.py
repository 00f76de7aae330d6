"""These are our own designs by name, with their pixels in the memory that a device has for them."""

import inspect
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from ws2812 import Chip, InputError, PixelMemory, Timing, chips
from ws2812.arguments import argument, closest_name

from ..catalogue.boards import BoardLike, find_board
from ..families.family import Device
from .controller import SerialController, SpiController
from .first_light import MultimeterLevels, Selftest
from .pipeline import Strips, expect_strips
from .rainbow import Rainbow
from .spram import SPRAM_PIXELS, Spram


class Design(Protocol):
    """A design is a component in the `sync` domain.

    Its `dout`, or its only output, is the LED pins.

    With the member `rx` and perhaps `tx`, or with `sck`, `copi` and `cs_n`, those get pins too.
    """

    def elaborate(self, platform: Any, /) -> object: ...


#: A function or a class that makes a new design for a timing.
Maker = Callable[[Timing], Design]

DESIGNS: dict[str, Callable[..., Design]] = {
    "rainbow": Rainbow,
    "serial": SerialController,
    "spi": SpiController,
    "selftest": Selftest,
    "levels": MultimeterLevels,
}
#: These hold no frames, and have no colour stages.
FIRST_LIGHT = ("selftest", "levels")

# Past this many block RAMs, SPRAM is smaller and faster than the multiplexers between them.
_PREFER_SPRAM = 12


def ready_made(
    name: str,
    board: BoardLike,
    strips: Strips,
    *,
    chip: Chip = chips.COMMON,
    baud: int | None = None,
    blank_after: int | None = None,
) -> Maker:
    """Returns the design "rainbow", "serial", "spi", "selftest" or "levels".

    Any frames that it holds go in the memory that suits `board`.
    Give the result to `build` or `elaborate`, with the same `board` and `chip`. `baud` and
    `blank_after` are as for `SerialController`. If the strips do not fit, an `InputError` says what
    would.

    >>> design = ready_made("serial", "icebreaker", Strips(256, lanes=4), baud=500_000)
    >>> design(timing).baud
    500000
    """
    expect_strips(strips)
    name, asked, strips = closest_name(name, DESIGNS, "design"), strips, strips.of_chip(chip)

    def make(timing: Timing, /, **options: object) -> Design:
        _require_the_same_pixels(asked, chip, timing.chip)
        return DESIGNS[name](timing, strips=strips, **options)

    given = {"baud": baud, "blank_after": blank_after}
    settings = {key: value for key, value in given.items() if value is not None}
    if unused := sorted(settings.keys() - inspect.signature(DESIGNS[name]).parameters.keys()):
        raise InputError(f"the {name} design takes no {unused[0]}")
    if name in FIRST_LIGHT:
        if strips.changes_colours:
            raise InputError(f"the {name} design has its own colours, so it takes no colour stage")
        return make
    device = find_board(board).device
    if storage := _storage(name, device, strips, chip):
        return partial(make, **storage, **settings)

    lanes = strips.geometry.lanes

    def overflows(pixels: int) -> bool:
        return not _storage(name, device, replace(strips, pixels=pixels, lanes=lanes), chip)

    most = bisect_left(range(1, strips.geometry.total // lanes + 1), True, key=overflows)
    memory = "SPRAM" if device.has_spram else f"block RAM ({device.block_rams} blocks)"
    hint = f"; a UP5K holds {SPRAM_PIXELS // 2} in all" * (
        not device.has_spram and lanes * most < SPRAM_PIXELS // 2
    )
    raise InputError(
        f"{strips.geometry} do not fit: the {device.name} has run out of {memory}. "
        f"At most {lanes} x {most} would fit ({argument('pixels')} {most}){hint}"
    )


def _require_the_same_pixels(strips: Strips, planned: Chip, built: Chip) -> None:
    """Refuses a chip whose pixels differ from those that the design was planned for."""
    ours, theirs = (
        f"{strips.of_chip(chip).geometry.order_text} in {chip.channel_bits} bits"
        for chip in (planned, built)
    )
    if ours != theirs:
        raise InputError(
            f"this design was made for {planned.name}, whose pixels are {ours}, and those of "
            f"{built.name} are {theirs}. Give ready_made and the build the same chip"
        )


def needs_buffers(strips: Strips, chip: Chip) -> bool:
    """Tells whether a plain `Driver` will not do."""
    return strips.geometry.lanes > 1 or strips.is_deep(chip)


def _storage(name: str, device: Device, strips: Strips, chip: Chip) -> dict[str, object] | None:
    geometry, limited = strips.geometry, strips.max_current is not None
    tables = int(strips.gamma is not None)
    if strips.is_deep(chip):
        tables = (tables or strips.brightness is not None or name == "rainbow") * (1 + strips.white)
        tables += limited
    spare = device.block_rams - tables - (name == "spi")
    if name == "rainbow" and not needs_buffers(strips, chip):
        blocks = (1 + limited * device.blocks_for(16, geometry.total)) * (geometry.channels - 1)
        if blocks <= min(spare, _PREFER_SPRAM):
            return {"buffers": 0}
    # A third buffer keeps a finished frame safe while the next one, perhaps bad, arrives.
    for buffers in (2,) if name == "rainbow" else (3,) if strips.dither else (3, 2):
        blocks = geometry.channels * device.blocks_for(8, buffers * geometry.total)
        if device.has_spram and blocks > _PREFER_SPRAM:
            if buffers * geometry.total <= SPRAM_PIXELS:
                return {"buffers": buffers, "memory": Spram}
        elif blocks <= spare:
            return {"buffers": buffers, "memory": PixelMemory}
    return None
