"""These are the boards that have a name here. `find_board` also takes a user's own platform."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import cast

from amaranth.build import Platform as AnyPlatform

from ws2812.arguments import InputError, closest_name, exact, expect

from ..families import FAMILIES, Family
from ..families.family import Device, Platform
from ..user_files import load
from .pins import PinMap
from .resources import ResourceSignal, resource_signals


@dataclass(frozen=True)
class Board:
    """A board has a `name`, a `clock` in Hz, its `tolerance`, and a `platform`.

    `find_board` gives one.

    The other fields are for the catalogue. Each pin in them is a connector pin or a package pin.
    """

    name: str
    #: The platform's class, as `module:Class` or `file.py:Class`, or that class itself.
    source: str | type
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
        """This instance of the board's platform is only for looking things up."""
        found = load(self.source) if isinstance(self.source, str) else self.source
        if not (isinstance(found, type) and issubclass(found, AnyPlatform)):
            raise InputError(self._stranger)
        try:
            platform = cast(Platform, found())
            _ = platform.default_clk_frequency
        except Exception as error:
            raise InputError(f"{self.name} is not a whole platform with a clock: {error}") from None
        return platform

    @cached_property
    def signals(self) -> dict[str, ResourceSignal]:
        return resource_signals(self.platform)

    @cached_property
    def pin_map(self) -> PinMap:
        return PinMap(self)

    @property
    def family(self) -> Family:
        if found := next((one for one in FAMILIES if one.owns(self.platform)), None):
            return found
        raise InputError(self._stranger)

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
            f"{self.name} is no subclass of LatticeICE40Platform, LatticeECP5Platform or "
            f"GowinPlatform"
        )


BoardLike = Board | str | type | AnyPlatform


def _source(module: str, platform: str) -> str:
    return f"amaranth_boards.{module}:{platform}Platform"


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

# From emard/ulx3s, doc/MANUAL.md: GPIO 9 to 17 may also go to the ESP32 or the ADC. The ESP32 takes
# over if its GPIO0 stays low, and that is L2 up to v3.0, and F1 on v3.1.
_ULX3S_FREE = tuple(f"gpio_0:{n}{side}" for n in (*range(9), *range(18, 28)) for side in "+-")
_ULX3S_SHARED = {
    f"gpio_0:{n}{side}": f"the board may also join it to its {'ESP32' if n < 14 else 'ADC'}"
    for n in range(9, 18)
    for side in "+-"
}
# From q3k/chubby75. All connectors share the signals from E on.
_HUB75 = ("R0", "G0", "B0", "-", "R1", "G1", "B1", "E", "A", "B", "C", "D", "CLK", "STB", "OE")
_HUB75_PINS = {
    f"J{socket}:{name}": f"j_{socket}:{place}"
    for socket in range(1, 9)
    for place, name in enumerate(_HUB75, 1)
    if name != "-"
}
# From Sipeed's schematic of the Tang Nano 9K.
_NANO_9K_LOW_VOLTAGE = dict.fromkeys(
    map(str, (3, 4, 10, 11, 13, 14, 15, 16, *range(79, 87))),
    "its bank runs at 1.8 V, which cannot drive a level shifter or take 3.3 V",
)
# From the carrier boards in ryomuk/tangnano-5V and ciniml/TangFPGAExtensions.
_NANO_20K_SHARED = dict.fromkeys(("75", "76", "86"), "the board also joins it to its BL616")
_HERE = "ws2812_boards.catalogue.platforms"


def _ulx3s(size: int) -> Board:
    return Board(
        f"ulx3s-{size}f",
        _source("ulx3s", f"ULX3S_{size}F_"),
        pads=_ULX3S_FREE,
        hazards=_ULX3S_SHARED,
        pulled_up=("L2", "F1"),
        volatile=True,
        flash_command="openFPGALoader -b ulx3s -f",
    )


def _colorlight(version: int, source: str) -> Board:
    return Board(
        f"colorlight-5a75b-v{version}",
        source,
        pads=tuple(name for name in _HUB75_PINS if name[-1] in "01"),
        labels=_HUB75_PINS,
        outputs_only=dict.fromkeys(_HUB75_PINS, "it is behind a buffer that only drives outwards"),
        doubtful_uart="its rx shares a pin with the board's button",
        volatile=True,
        flash_command="openFPGALoader -c ft232 -f",
    )


# The Fomus' and UPduinos' RGB LEDs need SB_RGBA_DRV to limit their current: see blink.v in
# im-tomu/fomu-workshop, and issue 28 of tinyvision-ai-inc/UPduino-v3.0.
BOARDS = (
    # Both BlackIces have their UART on pmod_0, and the iCESugar its UART and USB.
    Board("blackice", _source("blackice", "BlackIce"), prefer="pmod_1", volatile=True),
    Board("blackice-ii", _source("blackice_ii", "BlackIceII"), prefer="pmod_1", volatile=True),
    Board("fomu-hacker", _source("fomu_hacker", "FomuHacker"), quiet_usb=_FOMU_USB, bare_leds=True),
    Board(
        "fomu-pvt",
        _source("fomu_pvt", "FomuPVT"),
        pads=("E4", "D5", "E5", "F5"),
        quiet_usb=_FOMU_USB,
        bare_leds=True,
    ),
    Board("ice40-hx1k-blink-evn", _source("ice40_hx1k_blink_evn", "ICE40HX1KBlinkEVN")),
    Board(
        "ice40-hx8k-b-evn",
        _source("ice40_hx8k_b_evn", "ICE40HX8KBEVN"),
        prefer="j_2",
        volatile=True,
    ),
    Board(
        "ice40-up5k-b-evn",
        _source("ice40_up5k_b_evn", "ICE40UP5KBEVN"),
        hazards=_UP5K_BREAKOUT_DOUBT,
        flash_bytes=4 << 20,  # An N25Q032A, from litex-boards.
    ),
    Board(
        "icebreaker",
        _source("icebreaker", "ICEBreaker"),
        spi=("pmod_2:3", "pmod_2:2", "pmod_2:1"),
        hazards=_ICEBREAKER_BUTTONS,
        flash_bytes=16 << 20,  # A W25Q128JV, from its schematic.
    ),
    Board("icebreaker-bitsy", _source("icebreaker_bitsy", "ICEBreakerBitsy")),
    Board("icestick", _source("icestick", "ICEStick"), flash_bytes=4 << 20),  # An N25Q032A.
    Board("icesugar", _source("icesugar", "ICESugar"), prefer="pmod_1"),
    Board("icesugar-nano", _source("icesugar_nano", "ICESugarNano")),
    Board("nandland-go", _source("nandland_go", "NandlandGo")),
    Board("tinyfpga-bx", _source("tinyfpga_bx", "TinyFPGABX"), quiet_usb=("pullup",)),
    Board("upduino-v1", _source("upduino_v1", "UpduinoV1"), bare_leds=True),
    # Their schematics have an N25Q032A and a W25Q32JV.
    Board("upduino-v2", _source("upduino_v2", "UpduinoV2"), flash_bytes=4 << 20, bare_leds=True),
    Board("upduino-v3", _source("upduino_v3", "UpduinoV3"), flash_bytes=4 << 20, bare_leds=True),
    *map(_ulx3s, (12, 25, 45, 85)),
    _colorlight(7, _source("colorlight_5a75b_r7_0", "Colorlight_5A75B_R70")),
    _colorlight(8, f"{_HERE}:Colorlight5A75BV8Platform"),
    Board(
        "tang-nano-9k",
        _source("tang_nano_9k", "TangNano9k"),
        pads=("25", "26", "27", "28", "29", "30"),
        hazards=_NANO_9K_LOW_VOLTAGE,
        volatile=True,
        flash_command="openFPGALoader -b tangnano9k -f",
    ),
    Board(
        "tang-nano-20k",
        f"{_HERE}:TangNano20KPlatform",
        pads=("79", "73", "74", "72", "71"),
        hazards=_NANO_20K_SHARED,
        own_led="79",
        volatile=True,
        flash_command="openFPGALoader -c ft2232 -f",
    ),
)


def find_board(name: BoardLike) -> Board:
    """Finds a board by its name in `ws2812 boards`, or by an Amaranth platform.

    A platform may be a class, an instance, `FILE.py:CLASS` or `module:CLASS`. Each function that
    takes a board takes any of these.
    """
    if isinstance(name, Board):
        return name
    by_source = {one.source: one for one in BOARDS}
    if isinstance(name, type | AnyPlatform):
        kind = name if isinstance(name, type) else type(name)
        return by_source.get(f"{kind.__module__}:{kind.__name__}") or Board(kind.__name__, kind)
    expect(name, str, 'a board\'s name, such as "icebreaker"')
    if ":" in name:
        return by_source.get(name) or Board(name.rpartition(":")[2], name)
    by_class = {str(source).rpartition(":")[2]: one for source, one in by_source.items()}
    by_name = {one.name: one for one in BOARDS}
    return by_class.get(name) or by_name[closest_name(name, by_name, "board")]
