"""A board: its platform, and what Amaranth does not say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import cast

from amaranth.build import Platform as AnyPlatform

from ws2812.arguments import exact

from ..families import FAMILIES, Family
from ..user_files import load
from .device import Device
from .platform import Platform


@dataclass(frozen=True)
class Board:
    """What `find_board` gives: it has a `name`, a `clock` in Hz, its `tolerance`, and a `platform`.

    The other fields are for the catalogue. Each pin in them is a connector pin or a package pin.
    """

    name: str
    #: The platform's class, as `module:Class` or `file.py:Class`.
    source: str
    #: The default pins. With none, they are the connector pins that nothing else on the board uses.
    pads: tuple[str, ...] = ()
    #: The connector that comes first among those.
    prefer: str = ""
    #: SCK, COPI and CS, where the last of the default pins will not do.
    spi: tuple[str, ...] = ()
    #: The names that are printed on the board, for pins that the platform names otherwise.
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    #: What is risky about some pins. Those are never taken by default.
    hazards: Mapping[str, str] = field(default_factory=dict, hash=False)
    #: Why some pins cannot be inputs.
    outputs_only: Mapping[str, str] = field(default_factory=dict, hash=False)
    #: Why its own UART may not take a high baud rate.
    doubtful_uart: str = ""
    #: Whether its own LEDs have no resistors, so that a plain pin would overload them.
    bare_leds: bool = False
    #: The pin of a WS2812 on the board itself.
    own_led: str = ""
    #: The signals of its USB port to hold low, and the pins to pull up, unless a design uses them.
    quiet_usb: tuple[str, ...] = ()
    pulled_up: tuple[str, ...] = ()
    #: Whether programming loads volatile memory, and the command that writes the flash instead.
    volatile: bool = False
    flash_command: str = ""
    #: The size of a flash that has no bootloader, and is written from its start.
    flash_bytes: int = 0

    @cached_property
    def platform(self) -> Platform:
        """A platform to look things up in."""
        found = load(self.source)
        if not (isinstance(found, type) and issubclass(found, AnyPlatform)):
            raise ValueError(self._stranger)
        try:
            platform = cast(Platform, found())
            _ = platform.default_clk_frequency
        except Exception as error:
            raise ValueError(
                f"{self.source} is not a whole platform with a clock: {error}"
            ) from None
        return platform

    @property
    def family(self) -> Family:
        if found := next((one for one in FAMILIES if one.owns(self.platform)), None):
            return found
        raise ValueError(self._stranger)

    @property
    def device(self) -> Device:
        return self.family.device(self.platform)

    @property
    def package(self) -> str:
        return self.family.package(self.platform)

    @property
    def clock(self) -> Fraction:
        return exact(self.platform.default_clk_frequency, "the board's clock")

    @property
    def tolerance(self) -> Fraction:
        return self.family.internal_clocks.get(self.platform.default_clk, Fraction(0))

    @property
    def _stranger(self) -> str:
        return (
            f"{self.source} is no subclass of LatticeICE40Platform, LatticeECP5Platform or "
            f"GowinPlatform"
        )
