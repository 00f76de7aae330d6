"""Our own designs, with their pixels in the memory that a device has for them."""

import inspect
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ws2812 import Chip, PixelMemory, Timing, chips
from ws2812.arguments import closest_name

from ..hardware.board import Board
from ..hardware.catalogue import find_board
from ..hardware.device import Device
from ..hardware.spram import SPRAM_PIXELS, Spram
from .controller import SerialController, SpiController
from .design import Design, Maker
from .first_light.levels import Levels
from .first_light.selftest import Selftest
from .rainbow import Rainbow
from .strips import Strips, expect_strips

DESIGNS: dict[str, Callable[..., Design]] = {
    "rainbow": Rainbow,
    "serial": SerialController,
    "spi": SpiController,
    "selftest": Selftest,
    "levels": Levels,
}
#: These hold no frames, and have no colour stages.
FIRST_LIGHT = ("selftest", "levels")

# Past this many block RAMs, SPRAM is smaller and faster than the multiplexers between them.
_PREFER_SPRAM = 12


def ready_made(
    name: str,
    board: Board | str,
    strips: Strips,
    *,
    chip: Chip = chips.COMMON,
    baud: int | None = None,
    blank_after: int | None = None,
) -> Maker:
    """The design "rainbow", "serial", "spi", "selftest" or "levels".

    Any frames that it holds go in the memory that suits `board`.
    Give the result to `build` or `elaborate`, with the same `board` and `chip`. `baud` and
    `blank_after` are as for `SerialController`. If the strips do not fit, a `ValueError` says what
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
        raise ValueError(f"the {name} design takes no {unused[0]}")
    if name in FIRST_LIGHT:
        if strips.changes_colours:
            raise ValueError(f"the {name} design has its own colours, so it takes no colour stage")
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
    raise ValueError(
        f"{strips.geometry} do not fit: the {device.name} has run out of {memory}. "
        f"At most {lanes} x {most} would fit (`pixels` {most}){hint}"
    )


def _require_the_same_pixels(strips: Strips, planned: Chip, built: Chip) -> None:
    """The colour order and the memory were chosen for the `planned` chip."""
    ours, theirs = (
        f"{strips.of_chip(chip).geometry.order_text} in {chip.channel_bits} bits"
        for chip in (planned, built)
    )
    if ours != theirs:
        raise ValueError(
            f"this design was made for {planned.name}, whose pixels are {ours}, and those of "
            f"{built.name} are {theirs}. Give ready_made and the build the same chip"
        )


def needs_buffers(strips: Strips, chip: Chip) -> bool:
    """Whether a plain `Driver` will not do."""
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
