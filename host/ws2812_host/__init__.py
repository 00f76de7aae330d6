"""The `ws2812` command, and a client for a board that runs the serial or SPI design."""

from typing import TYPE_CHECKING

from ws2812._lazy import exports

if TYPE_CHECKING:
    from .client import Pixels as Pixels
    from .ports import PortError as PortError

__all__, __getattr__ = exports(
    __name__,
    {
        ".client": ["Pixels"],
        ".ports": ["PortError"],
    },
)
