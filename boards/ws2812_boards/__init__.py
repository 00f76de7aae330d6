"""iCE40 boards: the catalogue, ready-made designs, and the toolchain that builds them."""

from typing import TYPE_CHECKING

from ws2812._lazy import exports

if TYPE_CHECKING:
    from .spram import Spram as Spram

__all__, __getattr__ = exports(
    __name__,
    {
        ".spram": ["Spram"],
    },
)
