"""What is on the pins. Importing this does not load Amaranth."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

from ws2812.arguments import Number, count, expect
from ws2812.chip import Chip
from ws2812.frame.geometry import Geometry


@dataclass(frozen=True)
class Strips:
    """The strips of a whole design, and what to do to their colours.

    Parameters:
        pixels, lanes, order, dither, invert: As for `ws2812.FrameBuffer`.
        gamma: The exponent of a gamma correction.
        brightness: A level from 0 to 255.
        white: Lights an RGBW strip's white from RGB.
        max_current: A budget in mA for all the lanes together.

    Example:
        >>> Strips([60, 144], gamma=2.2, max_current=2000).changes_colours
        True
    """

    pixels: int | Sequence[int]
    lanes: int | None = None
    order: str | Sequence[str] | None = None
    _: KW_ONLY
    gamma: float | None = None
    brightness: int | None = None
    white: bool = False
    max_current: Number | None = None
    dither: bool = False
    invert: bool = False

    def __post_init__(self) -> None:
        if self.brightness is not None:
            count(self.brightness, "the brightness", 0, 255)
        if not self.geometry.white and self.white and self.order is not None:
            raise ValueError(
                f"`white` needs an order with a W in it, like GRBW, not {self.geometry.order_text}"
            )

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.pixels, self.lanes, "GRB" if self.order is None else self.order)

    @property
    def changes_colours(self) -> bool:
        """Whether any colour stage is asked for."""
        given = (self.gamma, self.brightness, self.max_current)
        return self.white or self.dither or any(value is not None for value in given)

    def of_chip(self, chip: Chip) -> "Strips":
        """These strips, with the chip's colour order unless they have their own.

        It raises `ValueError` if the chip cannot take their pixels.
        """
        order = chip.order_for(None if self.order is None else self.geometry.orders[0])
        return replace(self, order=order) if self.order is None else self

    def is_deep(self, chip: Chip) -> bool:
        """Whether colours are worked out to more than 8 bits, as they leave a frame buffer."""
        return self.dither or chip.channel_bits > 8


def expect_strips(value: object) -> None:
    expect(value, Strips, "a Strips, such as Strips(60)")
