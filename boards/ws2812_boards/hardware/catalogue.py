"""The iCE40 boards of amaranth-boards, and users' own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

from amaranth.vendor import LatticeICE40Platform

from ws2812.arguments import closest_name, exact

from ..user_files import load
from .devices import DEVICES, Device
from .oscillator import INTERNAL_TOLERANCE


class Platform(Protocol):
    """What is used of Amaranth's `LatticeICE40Platform`."""

    device: str
    package: str
    default_clk: str
    default_rst: str | None
    default_clk_frequency: float
    resources: dict[tuple[str | None, int], Any]
    connectors: Mapping[tuple[str, int], Any]
    extra_files: Mapping[str, str | bytes]

    def lookup(self, name: str) -> Any: ...
    def add_resources(self, resources: list[Any]) -> None: ...
    def request(self, name: str, number: int = 0, *, dir: str) -> Any: ...
    def prepare(self, top: Any, name: str, **options: str) -> Any: ...
    def toolchain_program(self, products: Any, name: str) -> None: ...


@dataclass(frozen=True)
class Board:
    """`source` is `module:Class` or `file.py:Class`.

    Default pins are the connector pins that nothing else on the board uses. `prefer` puts one
    connector first, `pads` stands in for a board with none, and `spi` fixes SCK, COPI and CS.
    `hazards` says what is wrong with some pins, and `safe_pin` is the first to offer instead.
    A `volatile` board forgets its design at power-off, and `quiet_usb` are the pins to hold low.
    `flash_bytes` is the size of a flash that has no bootloader, and is written from its start.
    """

    name: str
    source: str
    prefer: str = ""
    pads: tuple[str, ...] = ()
    spi: tuple[str, ...] = ()
    hazards: Mapping[str, str] = field(default_factory=dict, hash=False)
    safe_pin: str = ""
    volatile: bool = False
    quiet_usb: tuple[str, ...] = ()
    flash_bytes: int = 0

    def new_platform(self) -> Platform:
        """A platform can be built only once, so each build takes a new one."""
        return self._platform_class()

    @cached_property
    def platform(self) -> Platform:
        """A platform to look things up in."""
        return self.new_platform()

    @property
    def clock(self) -> Fraction:
        return exact(self.platform.default_clk_frequency, "the board's clock")

    @property
    def device(self) -> Device:
        if self.platform.device not in DEVICES:
            raise ValueError(f"{self.platform.device} is not one of {', '.join(DEVICES)}")
        return DEVICES[self.platform.device]

    @property
    def package(self) -> str:
        """As nextpnr and IceStorm spell it."""
        suffix = ":4k" if self.platform.device in ("iCE40LP4K", "iCE40HX4K") else ""
        return f"{self.platform.package.lower()}{suffix}"

    @property
    def tolerance(self) -> Fraction:
        internal = self.platform.default_clk in ("SB_HFOSC", "SB_LFOSC")
        return INTERNAL_TOLERANCE if internal else Fraction(0)

    @cached_property
    def _platform_class(self) -> Any:
        found = load(self.source)
        if not (isinstance(found, type) and issubclass(found, LatticeICE40Platform)):
            raise ValueError(f"{self.source} is no subclass of LatticeICE40Platform")
        try:
            _ = found().default_clk_frequency
        except Exception as error:
            raise ValueError(
                f"{self.source} is not a whole platform with a clock: {error}"
            ) from None
        return found


def _board(name: str, platform: str, **options: Any) -> Board:
    return Board(name, f"amaranth_boards.{name.replace('-', '_')}:{platform}Platform", **options)


# From im-tomu/fomu-workshop: with no USB core, the host should see nothing attached.
_FOMU_USB = ("pullup", "d_p", "d_n")
# From the schematic in icebreaker-fpga/icebreaker, hardware/v1.1a.
_ICEBREAKER_BUTTONS = dict.fromkeys(
    ("pmod_2:4", "pmod_2:9", "pmod_2:10"),
    "a button of the snap-off section joins it to 3.3 V, so a press shorts whatever drives it",
)
_UP5K_BREAKOUT_DOUBT = {
    "j_2:3": "the board's pin map is in doubt there: litex-boards has FPGA pin 4 in that place, "
    "and pin 3 on j_2:5"
}

BOARDS = (
    # Both BlackIces have their UART on pmod_0, and the iCESugar its UART and USB.
    _board("blackice", "BlackIce", prefer="pmod_1", volatile=True),
    _board("blackice-ii", "BlackIceII", prefer="pmod_1", volatile=True),
    _board("fomu-hacker", "FomuHacker", quiet_usb=_FOMU_USB),
    _board("fomu-pvt", "FomuPVT", pads=("E4", "D5", "E5", "F5"), quiet_usb=_FOMU_USB),
    _board("ice40-hx1k-blink-evn", "ICE40HX1KBlinkEVN"),
    _board("ice40-hx8k-b-evn", "ICE40HX8KBEVN", prefer="j_2", volatile=True),
    _board("ice40-up5k-b-evn", "ICE40UP5KBEVN", hazards=_UP5K_BREAKOUT_DOUBT, flash_bytes=4 << 20),
    _board(
        "icebreaker",
        "ICEBreaker",
        spi=("pmod_2:4", "pmod_2:2", "pmod_2:1"),
        hazards=_ICEBREAKER_BUTTONS,
        safe_pin="pmod_2:3",
        flash_bytes=16 << 20,
    ),
    _board("icebreaker-bitsy", "ICEBreakerBitsy"),
    _board("icestick", "ICEStick", flash_bytes=4 << 20),
    _board("icesugar", "ICESugar", prefer="pmod_1"),
    _board("icesugar-nano", "ICESugarNano"),
    _board("nandland-go", "NandlandGo"),
    _board("tinyfpga-bx", "TinyFPGABX", quiet_usb=("pullup",)),
    _board("upduino-v1", "UpduinoV1"),
    _board("upduino-v2", "UpduinoV2", flash_bytes=4 << 20),
    _board("upduino-v3", "UpduinoV3", flash_bytes=4 << 20),
)


def find_board(name: str) -> Board:
    """One of `ws2812 boards`, or your own platform as `FILE.py:CLASS` or `module:CLASS`."""
    if ":" in name:
        return Board(name.rpartition(":")[2], name)
    by_class = {board.source.rpartition(":")[2]: board for board in BOARDS}
    by_name = {board.name: board for board in BOARDS}
    return by_class.get(name) or by_name[closest_name(name, by_name, "board")]
