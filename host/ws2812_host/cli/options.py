"""Each option that several subcommands take is defined here once, with what it comes to."""

import operator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from ws2812 import Chip, InputError, Timing, chips
from ws2812.frame.geometry import Geometry
from ws2812.limits import DEFAULT_BAUD
from ws2812_boards.user_files import load

from . import values

if TYPE_CHECKING:
    from ws2812_boards import Strips
    from ws2812_boards.frontend.request import DesignKeywords

DEFAULT_CLOCK = "12MHz"
DEFAULT_PIXELS = 60
DEFAULT_SECONDS = "0.05"


def option(metavar: str | None, text: str, *names: str, group: str | None = None) -> object:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=group)


def flag(name: str, text: str, group: str | None = None) -> object:
    return option(None, text, name, group=group)


def _panel(metavar: str | None, text: str, *names: str) -> object:
    return option(metavar, text, *names, group="Panel")


def output(text: str, *names: str, metavar: str = "FILE") -> object:
    return option(metavar, text, *names, group="Output")


Clock = Annotated[str | None, option("F", "The design's clock. Default: 12MHz.", group="Clock")]
Fastest = Annotated[bool, flag("--fastest", "The shortest bit, not the widest margin.", "Clock")]

Chips = Annotated[
    list[str] | None,
    option("NAME", "LED chip, or FILE.py:NAME; repeat to meet them all.", "--chip", group="Strip"),
]
Orders = Annotated[
    list[str] | None,
    option("GRB", "Colour order; once, or for each lane. Default: the chip's.", group="Strip"),
]
Pixels = Annotated[
    list[int] | None, option("N", "LEDs on a lane; once, or for each lane.", group="Strip")
]
Lanes = Annotated[int | None, option("L", "Strips, each on a pin of its own.", group="Strip")]
Invert = Annotated[
    bool, flag("--invert", "The line idles high: for an inverting shifter.", "Strip")
]

Gamma = Annotated[str | None, option("2.2", "Gamma correction.", group="Colour")]
Brightness = Annotated[
    str | None, option("25%", "Brightness, or a level from 0 to 255.", group="Colour")
]
Dither = Annotated[bool, flag("--dither", "Spread what lies below 8 bits over time.", "Colour")]

Baud = Annotated[str | None, option("B", "Baud rate. Default: 1M.", group="Link")]
Engine = Annotated[str, option("NAME", "Simulation engine: compiled, wasm or amaranth.")]
Settings = Annotated[
    list[str] | None,
    option("NAME=VALUE[@TIME]", "Set an input, like button:0=1@20ms or din=capture.sr.", "--set"),
]
Board = Annotated[
    str | None, option("BOARD", "Give the design that board's clock and resources.", "--board")
]
Hold = Annotated[
    list[str] | None, option("NAME=VALUE", "The proof may assume that this input never changes.")
]
Preview = Annotated[Path | None, output("Draw the LEDs as a .png or an animated .gif.")]
Json = Annotated[bool, flag("--json", "Print one JSON object.", "Output")]
PICTURE = typer.Argument(
    metavar="IMAGE",
    help="A PNG, JPEG or GIF, a folder of them, or: rainbow, test, fade, white, random.",
)


@dataclass(frozen=True)
class ClockOptions:
    """These options give the clock of a design that has no board."""

    clock: Clock = None
    tolerance: Annotated[
        str | None, option("10%", "How far the clock may be off, either way.", group="Clock")
    ] = None
    fastest: Fastest = False

    @property
    def hertz(self) -> Fraction:
        return values.frequency(self.clock or DEFAULT_CLOCK, "--clock")

    @property
    def error(self) -> Fraction:
        return values.tolerance(self.tolerance or "0")

    def keywords(self, *, has_board: bool) -> "DesignKeywords":
        """Returns these options as keywords of `elaborate`."""
        if has_board:
            refuse_unused(
                "a --board, which has its own", clock=self.clock, tolerance=self.tolerance
            )
            return {"fastest": self.fastest}
        return {"clock": self.hertz, "tolerance": self.error, "fastest": self.fastest}

    def timing(self, names: list[str] | None) -> Timing:
        solve = Timing.fastest if self.fastest else Timing.solve
        return solve(self.hertz, chip(names), tolerance=self.error)


@dataclass(frozen=True)
class SizeOptions:
    pixels: Pixels = None
    lanes: Lanes = None

    def sizes(self, pixels: int = DEFAULT_PIXELS) -> tuple[int, ...]:
        """Returns each lane's length, which is `pixels` where none is given."""
        return Geometry.of(self.pixels or pixels, self.lanes, "GRB").sizes


@dataclass(frozen=True)
class StripOptions(SizeOptions):
    chip: Chips = None
    order: Orders = None
    invert: Invert = False

    def __post_init__(self) -> None:
        if self.lanes is None and len(self.order or ()) > 1 >= len(self.pixels or ()):
            object.__setattr__(self, "lanes", len(self.order or ()))

    def first_order(self, leds: Chip) -> str:
        return Geometry.of(1, self.lanes, self.order or leds.order).orders[0]


@dataclass(frozen=True)
class PanelOptions:
    matrix: Annotated[str | None, _panel("WxH", "The LEDs form a matrix.")] = None
    serpentine: Annotated[bool, _panel(None, "Every second run goes back.", "--serpentine")] = False
    columns: Annotated[bool, _panel(None, "The LEDs run down columns.", "--columns")] = False
    start: Annotated[str | None, _panel("top-left", "The first LED's corner.")] = None
    tile: Annotated[str | None, _panel("WxH", "Alike panels, in reading order.")] = None
    map: Annotated[Path | None, _panel("FILE", "A map from WLED or Pixelblaze.")] = None


@dataclass(frozen=True)
class FrameOptions:
    """These options say how pictures become frames."""

    frames: Annotated[int | None, option("K", "Frames. Default: the image's.")] = None
    fit: Annotated[str | None, _panel("stretch|contain|cover", "How a picture is scaled.")] = None
    still: Annotated[
        str | None, option("S", "How long a folder's still pictures show. Default: 5s.")
    ] = None


@dataclass(frozen=True)
class ColourOptions:
    gamma: Gamma = None
    brightness: Brightness = None
    white: Annotated[bool, flag("--white", "Light an RGBW strip's white from RGB.", "Colour")] = (
        False
    )
    max_current: Annotated[
        str | None, option("500mA", "Dim frames that would draw more.", group="Colour")
    ] = None
    dither: Dither = False

    def on(self, strip: StripOptions, sizes: tuple[int, ...], leds: Chip) -> "Strips":
        from ws2812_boards import Strips

        return Strips(
            sizes,
            len(sizes),
            strip.order or leds.order_for(None),
            gamma=None if self.gamma is None else values.gamma(self.gamma),
            brightness=None if self.brightness is None else values.brightness(self.brightness),
            white=self.white,
            max_current=None if self.max_current is None else values.milliamps(self.max_current),
            dither=self.dither,
            invert=strip.invert,
        )


@dataclass(frozen=True)
class LinkOptions:
    """These options are for a controller's end of the link."""

    baud: Baud = None
    blank_after: Annotated[
        int | None,
        option("S", "Seconds of silence until it goes dark; 0: never. Default: 15.", group="Link"),
    ] = None

    def settings(self) -> dict[str, int]:
        baud = None if self.baud is None else values.baud(self.baud)
        settings = {"baud": baud, "blank_after": self.blank_after}
        return {name: value for name, value in settings.items() if value is not None}


def _own(metavar: str, text: str, *names: str) -> object:
    return option(metavar, text, *names, group="Your own design")


@dataclass(frozen=True)
class OwnDesignOptions:
    """These options say how to read a user's own design."""

    source: Annotated[list[Path] | None, _own("FILE", "More Verilog or VHDL; repeat it.")] = None
    include: Annotated[list[Path] | None, _own("DIR", "A folder of files to include.")] = None
    define: Annotated[list[str] | None, _own("NAME[=VALUE]", "A Verilog macro.")] = None
    top: Annotated[str | None, _own("NAME", "The top module or entity. Default: find it.")] = None
    param: Annotated[list[str] | None, _own("NAME=VALUE", "A parameter or generic of the top.")] = (
        None
    )
    led: Annotated[list[str] | None, _own("PORT", "An LED pin. Default: find them.")] = None
    reset: Annotated[
        str | None, _own("PORT", "The reset; !PORT if active low, '' for none. Default: find it.")
    ] = None
    clock_port: Annotated[str | None, _own("PORT", "The clock's input. Default: find it.")] = None


class _PortSettings(TypedDict):
    baud: int
    spi_clock: int
    protocol: str


@dataclass(frozen=True)
class HostLinkOptions:
    """These options are for the computer's end of the link."""

    baud: Baud = None
    spi_clock: Annotated[str, option("F", "The SPI clock.", group="Link")] = "16MHz"
    protocol: Annotated[str, option("awa|adalight|tpm2", "AWA has a checksum.", group="Link")] = (
        "awa"
    )

    def settings(self) -> _PortSettings:
        return {
            "baud": DEFAULT_BAUD if self.baud is None else values.baud(self.baud),
            "spi_clock": round(values.frequency(self.spi_clock, "--spi-clock")),
            "protocol": self.protocol,
        }


def chip(names: list[str] | None) -> Chip:
    return reduce(operator.and_, dict.fromkeys(map(_one_chip, names or ["common"])))


def _one_chip(name: str) -> Chip:
    found = load(name) if ":" in name else chips.find(name)
    if not isinstance(found, Chip):
        raise InputError(f"{name} is not a ws2812.Chip, but a {type(found).__name__}")
    return found


def line_orders(given: list[str] | None, lines: int) -> list[str | None]:
    """Returns each line's colour order. Unlike lanes, a file's lines may mix RGB and RGBW."""
    if given and len(given) not in (1, lines):
        raise InputError(
            f"--order is given {len(given)} times, but there are {lines} lines to judge"
        )
    return [given[number % len(given)] if given else None for number in range(lines)]


def refuse_unused(subject: str, *bundles: object, **given: object) -> None:
    """Refuses an option that would change nothing, which is more likely a mistake than a wish."""
    for options in (*map(vars, bundles), given):
        for name, value in options.items():
            if value is not None and value is not False:
                raise InputError(f"--{name.replace('_', '-')} does not apply to {subject}")
