"""This is the catalogue of chips.

Each `Chip` here is named as `ws2812 chips` lists it, but in capitals and with underscores:
`WS2812B_V5` is ws2812b-v5. `ALL` has every one. Their times are in ns.
"""

from dataclasses import replace

from .arguments import closest_name
from .chip import Chip, Window

_PERIOD = Window.around(1250, 600)


def _within_150ns(name: str, nominal: tuple[int, int, int, int], reset: int, source: str) -> Chip:
    t0h, t0l, t1h, t1l = (Window.around(time, 150) for time in nominal)
    return Chip(
        name, t0h=t0h, t0l=t0l, t1h=t1h, t1l=t1l, period=_PERIOD, reset=Window(reset), source=source
    )


WS2812 = _within_150ns("ws2812", (350, 800, 700, 600), 50_000, "Worldsemi WS2812 datasheet")
WS2812B = _within_150ns("ws2812b", (400, 850, 800, 450), 50_000, "LuxaLight WS2812B datasheet")
WS2812B_LP50 = _within_150ns(
    "ws2812b-lp50", (300, 900, 600, 600), 80_000, "LP-50AFWS2812B specification sheet"
)

#: The default: where the three datasheets above overlap, narrowed for the strips sold today,
#: which need a short T0H and a long reset.
COMMON = replace(
    WS2812 & WS2812B & WS2812B_LP50,
    name="common",
    t0h=Window(250, 380),
    reset=Window(300_000),
    source="overlap of ws2812, ws2812b and ws2812b-lp50, narrowed for newer strips",
)

WS2812B_V5 = Chip(
    "ws2812b-v5",
    t0h=Window(220, 380),
    t0l=Window(580, 1000),
    t1h=Window(580, 1000),
    t1l=Window(580, 1000),
    reset=Window(280_000),
    source="Worldsemi WS2812B-V5 datasheet",
)
WS2812B_2017 = Chip(
    "ws2812b-2017",
    t0h=Window(220, 380),
    t0l=Window(750, 1600),
    t1h=Window(750, 1600),
    t1l=Window(220, 420),
    period=_PERIOD,
    reset=Window(300_000),
    source="Worldsemi WS2812B datasheet of 2017",
)
WS2812C = replace(
    WS2812B_V5, name="ws2812c", t1l=Window(220, 420), source="Worldsemi WS2812C datasheet"
)
WS2811 = replace(
    WS2812B_V5,
    name="ws2811",
    period=Window(1250),
    order="RGB",
    source="Worldsemi WS2811 datasheet V2.1",
)
WS2811_400KHZ = Chip(
    "ws2811-400khz",
    t0h=Window.around(500, 150),
    t0l=Window.around(2000, 150),
    t1h=Window.around(1200, 150),
    t1l=Window.around(1300, 150),
    reset=Window(50_000),
    nominal_period=2500,
    order="RGB",
    source="Worldsemi WS2811 datasheet, low-speed mode",
)
WS2813 = Chip(
    "ws2813",
    t0h=Window(220, 380),
    t0l=Window(580, 1600),
    t1h=Window(580, 1600),
    t1l=Window(220, 420),
    reset=Window(280_000),
    source="Worldsemi WS2813 datasheet",
)
WS2815 = replace(WS2813, name="ws2815", source="Worldsemi WS2815 datasheet")
WS2814 = replace(WS2811, name="ws2814", order="RGBW", source="Worldsemi WS2814 datasheet")
WS2814A = replace(WS2814, name="ws2814a", order="WRGB", source="Worldsemi WS2814A datasheet")
SK6812 = _within_150ns("sk6812", (300, 900, 600, 600), 80_000, "SK6812 datasheet, rev. 01")
SK6812_RGBW = replace(
    SK6812,
    name="sk6812-rgbw",
    order="GRBW",
    source="SK6812RGBW datasheet, rev. 01, which prints RGBW; most strips are GRBW",
)
WS2813B_V5 = replace(
    WS2811, name="ws2813b-v5", order="GRB", source="Worldsemi WS2813B-V5 datasheet"
)
WS2815B = Chip(
    "ws2815b",
    t0h=Window(220, 380),
    t0l=Window(900, 5000),
    t1h=Window(580, 840),
    t1l=Window(600, 5000),
    period=Window(1250),
    reset=Window(280_000),
    source="Worldsemi WS2815B datasheet",
)
SK6812_012 = Chip(
    "sk6812-012",
    t0h=Window(200, 400),
    t0l=Window(800),
    t1h=Window(600, 1000),
    t1l=Window(200),
    period=Window(1200),
    reset=Window(80_000),
    source="SK6812-012 datasheet of 2022",
)
SM16703P = replace(
    SK6812_012,
    name="sm16703p",
    t1h=Window(800, 1000),
    reset=Window(200_000),
    order="RGB",
    source="SM16703P datasheet",
)
APA106 = replace(
    _within_150ns("apa106", (350, 1360, 1360, 350), 50_000, "APA106 datasheet, at second hand"),
    period=Window(0),
    nominal_period=1710,
    order="RGB",
)
WS2816 = Chip(
    "ws2816",
    t0h=Window(200, 320),
    t0l=Window(800, 1200),
    t1h=Window(520, 800),
    t1l=Window(480, 1000),
    reset=Window(280_000),
    channel_bits=16,
    source="Worldsemi WS2816 datasheet, at second hand: as quoted in Makuna/NeoPixelBus issue 919",
)

ALL = (
    COMMON,
    WS2812,
    WS2812B,
    WS2812B_LP50,
    WS2812B_V5,
    WS2812B_2017,
    WS2812C,
    WS2811,
    WS2811_400KHZ,
    WS2813,
    WS2815,
    WS2814,
    WS2814A,
    SK6812,
    SK6812_RGBW,
    WS2813B_V5,
    WS2815B,
    SK6812_012,
    SM16703P,
    APA106,
    WS2816,
)


#: The chips that a verdict may be for when none is named: those of 800 kbit/s. A slower one would
#: excuse a design that runs at half speed, and a WS2812 would then read every bit as a 1.
FULL_SPEED = tuple(chip for chip in ALL if chip.nominal_period == COMMON.nominal_period)


def find(name: str) -> Chip:
    """Returns the chip of this name, in any letter case. A near miss gets a suggestion."""
    by_name = {chip.name: chip for chip in ALL}
    return by_name[closest_name(name, by_name, "chip")]
