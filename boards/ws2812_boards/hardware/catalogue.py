"""The boards that have a name here, and users' own."""

from ws2812.arguments import closest_name, expect

from .board import Board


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
_HERE = "ws2812_boards.hardware.more_platforms"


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


def find_board(name: str | Board) -> Board:
    """One of `ws2812 boards`, or your own platform as `FILE.py:CLASS` or `module:CLASS`."""
    if isinstance(name, Board):
        return name
    expect(name, str, 'a board\'s name, such as "icebreaker"')
    if ":" in name:
        return Board(name.rpartition(":")[2], name)
    by_class = {board.source.rpartition(":")[2]: board for board in BOARDS}
    by_name = {board.name: board for board in BOARDS}
    return by_class.get(name) or by_name[closest_name(name, by_name, "board")]
