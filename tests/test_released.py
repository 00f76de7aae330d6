"""What the manual shows. To take anything from these lists needs a step in CHANGELOG.md."""

import importlib
import inspect
import re
import shutil
from pathlib import Path

import pytest
import typer

import ws2812 as gateware
import ws2812_sim
from tests.support import ROOT, TIMING, lengths_of, slow, waveform_of, ws2812
from ws2812 import chips
from ws2812_boards import Build, Netlist, Proof, find_board
from ws2812_boards.catalogue.pins import PinMap
from ws2812_boards.frontend.request import DesignKeywords, Request
from ws2812_host.main import COMMANDS, application

#: A default of ... is one that is not a literal.
SIGNATURES = """
ws2812.Brightness level=255, *, white=False
ws2812.Chip name, *, t0h, t0l, t1h, t1l, reset, period=..., nominal_period=1250, order="GRB"
ws2812.Chip name, *, t0h, t0l, t1h, t1l, reset, source=""
ws2812.Chip.limits self, key
ws2812.CurrentLimit budget_ma, *, pixels, white=False, channel_ma=20, idle_ma=1
ws2812.CurrentMeter budget_ma, *, pixels, white=False, channel_ma=20, idle_ma=1
ws2812.Driver timing, *, fifo_depth=256, order=None
ws2812.ExtractWhite
ws2812.FrameBuffer timing, *, pixels, lanes=..., order=None, buffers=2, dimmable=False, memory=...
ws2812.Gamma gamma=2.2, *, white=False
ws2812.PixelFIFO depth=256, *, white=False
ws2812.PixelMemory *, depth, channels
ws2812.ResetCounter timing, *, tick_cycles=1
ws2812.Serializer timing, *, width=24
ws2812.Timing clock, chip, *, t0h, t1h, period, reset, tolerance=0
ws2812.Timing.solve clock, *chips, tolerance=0
ws2812.Timing.fastest clock, *chips, tolerance=0
ws2812.Timing.frame_rate self, pixels, bits=24
ws2812.Transmitter timing, *, width=24
ws2812.Window min, max=None
ws2812.Window.around nominal, deviation
ws2812.Window.margin self, shortest, longest
ws2812.Window.as_floats self
ws2812.WishbonePeripheral timing, *, pixels, lanes=..., order=None, memory=...
ws2812.WishbonePeripheral.c_header self, prefix="ws2812"
ws2812.chips.find name
ws2812.pixel_layout *, white=False
ws2812_sim.Report.lengths self, key
ws2812_sim.Simulation design, clock, *, inputs, outputs, engine="auto"
ws2812_sim.Simulation.drive self, cycles=1, /, *, until=None, **values
ws2812_sim.Simulation.read self, name
ws2812_sim.Simulation.waveforms self, name
ws2812_sim.Simulation.forget self
ws2812_sim.Strip pixels, chip=..., *, order=None
ws2812_sim.Strip.latch self, wire
ws2812_sim.Strip.run self, waveform
ws2812_sim.Strip.forwarded self, waveform
ws2812_sim.Waveform name, edges, *, tick, end, start=0, initial=False, unknown=...
ws2812_sim.Waveform name, edges, *, tick, end, sample_rate=None, rate_source="", from_power_on=False
ws2812_sim.Waveform.seconds self, ticks
ws2812_sim.Waveform.sampled_at self, rate, source
ws2812_sim.check waveform, *chips, order=None
ws2812_sim.draw_leds path, frames, *, seconds=0.05
ws2812_sim.read_waveforms path, *, signals=(), sample_rate=None
ws2812_sim.simulate design, clock, frames=(), *, seconds=None, engine="auto"
ws2812_sim.write_vcd path, waveforms
ws2812_boards.Spram *, depth, channels
ws2812_host.Pixels port, n, *, brightness=1.0, auto_write=False, baud=1000000, spi_clock=16000000
ws2812_host.Pixels port, n, *, protocol="awa"
ws2812_host.Pixels.fill self, colour
ws2812_host.Pixels.show self
ws2812_host.Pixels.close self
ws2812.Chip name, *, t0h, t0l, t1h, t1l, reset, source="", channel_bits=8
ws2812.Chip.pixel_bits self, order=None
ws2812.CurrentMeter budget_ma, *, pixels, white=False, channel_ma=20, idle_ma=1, curve=None
ws2812.Driver timing, *, fifo_depth=256, order=None, invert=False
ws2812.ExtractWhite *, subtract=True
ws2812.FrameBuffer timing, *, pixels, lanes=None, order=None, buffers=2, dimmable=False, memory=...
ws2812.FrameBuffer timing, *, pixels, invert=False, gamma=1, level=255, dither=False
ws2812.FrameBuffer timing, *, pixels, subtract_white=False
ws2812.Gamma gamma=2.2, *, white=False, level=255
ws2812.PixelFIFO depth=256, *, white=False, channel_bits=8
ws2812.Serializer timing, *, width=24, invert=False
ws2812.Timing clock, chip, *, t0h, t1h, period, reset, tolerance=...
ws2812.Timing.suits self, chip
ws2812.Transmitter timing, *, width=24, invert=False
ws2812.WishbonePeripheral timing, *, pixels, lanes=None, order=None, memory=..., dimmable=True
ws2812.WishbonePeripheral timing, *, pixels, invert=False, gamma=1, dither=False
ws2812.pixel_layout *, white=False, channel_bits=8
ws2812_sim.Layout width, height, *, serpentine=False, columns=False, start="top-left", tile=None
ws2812_sim.Layout.from_wled path, *, leds=None, width=None
ws2812_sim.Layout.from_lanes sizes
ws2812_sim.Layout.to_strip self, picture
ws2812_sim.Layout.to_picture self, colours
ws2812_sim.Recorder simulator, pins, clock, *, domain="sync"
ws2812_sim.Recorder.waveforms self
ws2812_sim.Waveform name, edges, *, tick, end, start=0, initial=False, unknown=..., sample_rate=None
ws2812_sim.Waveform name, edges, *, tick, end, rate_source="", from_power_on=False, high_volts=None
ws2812_sim.Waveform name, edges, *, tick, end, picked=False
ws2812_sim.Waveform.inverted self
ws2812_sim.draw_leds path, frames, *, seconds=0.05, layout=None
ws2812_sim.read_waveforms path, *, signals=(), sample_rate=None, timescale=None, threshold=None
ws2812_sim.read_waveforms path, *, invert=False
ws2812_sim.simulate design, clock, frames=(), *, seconds=None, engine="auto", pin=None
ws2812_boards.Build.verify self
ws2812_boards.Build.prove self
ws2812_boards.Build.program self
ws2812_boards.Design *args, **kwargs
ws2812_boards.Proof verdict, covered, uncovered=..., waveform=None
ws2812_boards.SerialController timing, strips, *, baud=1000000, blank_after=15, buffers=3
ws2812_boards.SerialController timing, strips, *, memory=...
ws2812_boards.SpiController timing, strips, *, blank_after=15, buffers=3, memory=...
ws2812_boards.Strips pixels, lanes=None, order=None, *, gamma=None, brightness=None, white=False
ws2812_boards.Strips pixels, lanes=None, order=None, *, max_current=None, dither=False, invert=False
ws2812_boards.Strips.of_chip self, chip
ws2812_boards.Strips.is_deep self, chip
ws2812_boards.build board, design, folder="build", *, chip=..., pins=()
ws2812_boards.build board, design, folder="build", *, fastest=False
ws2812_boards.export_verilog core, *, name=None, init=True
ws2812_boards.find_board name
ws2812_boards.prove design, timing, *, against=None, seconds=1200
ws2812_boards.use_pip_toolchain
ws2812_host.Pixels port, n, *, protocol="awa", gamma=1, layout=None
ws2812_host.Pixels.deinit self
ws2812.Player timing, frames, seconds, *, pixels=None, lanes=None, order=None, invert=False
ws2812.Player timing, frames, seconds, *, memory=..., flash_address=None
ws2812.Raster timing, layout, *, latency=0, frame_rate=None, frame_bits=16, order=None, invert=False
ws2812.StatusLeds timing, count, *, order=None, invert=False
ws2812.UartReceiver clock, baud=1000000
ws2812_sim.Report.plot self, path
ws2812_sim.Simulation.send_bytes self, name, data, baud=1000000
ws2812_sim.Waveform name, edges, *, tick, end, rise_ns=None, assumptions=()
ws2812_sim.check waveform, *chips, order=None, expect_pixels=None
ws2812_boards.Animation frames, seconds, strips
ws2812_boards.Animation.player self, timing, board=None
ws2812_boards.Build.prove self, *, seconds=1200, inputs=None
ws2812_boards.Build.verify self, *, seconds=None, inputs=None
ws2812_boards.Netlist.check self, lines
ws2812_boards.Netlist.simulate self, seconds, *, inputs=None, engine="auto"
ws2812_boards.Proof verdict, covered, uncovered=..., waveform=None, pins=...
ws2812_boards.build board, design, folder="build", *, connect=None, order=None, invert=False
ws2812_boards.elaborate board, design, *, chip=..., order=None, invert=False, fastest=False
ws2812_boards.prove design, timing, *, order=None, invert=False, inputs=None
ws2812_boards.ready_made name, board, strips, *, chip=..., baud=None, blank_after=None
ws2812_boards.simulate_frames frames, timing, strips, *, engine="auto"
"""


@pytest.mark.parametrize("line", SIGNATURES.split("\n")[1:-1])
def test_each_call_still_takes_its_arguments(line):
    path, _, arguments = line.partition(" ")
    package, *names = path.split(".")
    found = importlib.import_module(package)
    assert names[0] in found.__all__
    for name in names:
        found = getattr(found, name)
    now = dict(inspect.signature(found).parameters)
    if now.pop("keywords", None):  # Those of a design, whose defaults a request has.
        defaults = inspect.signature(Request).parameters
        for name in DesignKeywords.__annotations__:
            now[name] = defaults[name].replace(kind=inspect.Parameter.KEYWORD_ONLY)
    then = inspect.signature(eval(f"lambda {arguments}: 0")).parameters
    for place, (name, old) in enumerate(then.items()):
        assert now[name].kind == old.kind
        assert old.kind >= old.KEYWORD_ONLY or list(now)[place] == name
        assert old.default in (now[name].default, old.empty) or (
            old.default is ... and now[name].default != old.empty
        )
    assert all(one.default != one.empty for name, one in now.items() if name not in then)


def test_objects_keep_their_attributes():
    report = ws2812_sim.check(waveform_of(lengths_of("0102")), chips.COMMON)
    timing = "clock chip t0h t0l t1h t1l period reset tolerance margin margins"
    for holder, names in [
        (gateware, "TimingError"),
        (ws2812_sim, "WaveformError"),
        (importlib.import_module("ws2812_host"), "PortError"),
        (chips, "ALL COMMON WS2812 WS2812B WS2812B_LP50 WS2812B_V5 WS2812B_2017 WS2812C WS2811"),
        (chips, "WS2811_400KHZ WS2813 WS2815 WS2814 WS2814A SK6812 SK6812_RGBW"),
        (chips, "WS2813B_V5 WS2815B SK6812_012 SM16703P APA106 WS2816"),
        (TIMING, timing),
        (gateware.FrameBuffer(TIMING, pixels=1), "curve dither_bits refresh_rate"),
        (ws2812_sim.Layout(1, 1), "places leds width height"),
        (find_board("icestick"), "name clock tolerance platform device package"),
        (Build, "bitstream logic_cells fmax_mhz timing pins warnings has_spram"),
        (report, "causes"),
        (importlib.import_module("ws2812_boards"), "BuildError NoVerdictError"),
        (Netlist, "timing"),
        (Proof, "proved"),
        (report.waveform, "assumptions rise_ns"),
        (gateware.Driver(TIMING), "i dout underrun order"),
        (gateware.Serializer(TIMING), "i dout busy"),
        (gateware.ResetCounter(TIMING), "restart tick done"),
        (gateware.FrameBuffer(TIMING, pixels=1, dimmable=True), "i write readback show refresh"),
        (gateware.FrameBuffer(TIMING, pixels=1, dimmable=True), "discard brightness pending busy"),
        (gateware.FrameBuffer(TIMING, pixels=1), "done dout order"),
        (gateware.WishbonePeripheral(TIMING, pixels=1), "bus irq dout"),
        (report, "waveform chip order periods verdict verdicts passed frames groups violations"),
        (report, "violation_count inconclusive_count worst_violation frame_rate settling_rate"),
    ]:
        assert [name for name in names.split() if not hasattr(holder, name)] == []


STRIP, COLOUR = "--pixels --lanes --chip --order", "--gamma --brightness --white --max-current"
PANEL = "--matrix --serpentine"
OPTIONS = {
    "demo": "--out --json",
    "timing": "--clock --chip --tolerance --fastest --order --pixels --json",
    "sim": f"{STRIP} {COLOUR} {PANEL} --clock --frames --fastest --vcd --preview --engine --json",
    "build": f"{STRIP} {COLOUR} --design --pin --fastest --baud --blank-after --rx --tx --sck "
    "--copi --cs --out --verify --program --json",
    "export": f"{STRIP} --output -o --clock --tolerance --fastest --fifo-depth --spram --header "
    "--name --json",
    "check": f"{PANEL} --signal --sample-rate --chip --order --plot --preview --json",
    "send": f"{PANEL} --port --pixels --lanes --brightness --frames --loop --baud --spi-clock "
    "--protocol --json",
    "emulate": f"{STRIP} {COLOUR} {PANEL} --baud --record --clock --blank-after --engine",
    "boards": "--json",
    "chips": "--json",
}
LATER_OPTIONS = {
    "sim": "--invert --columns --start --tile --map --dither --design --seconds",
    "build": "--invert --dither --prove",
    "export": "--invert --no-brightness --no-init --gamma --dither",
    "prove": "--pixels --lanes --chip --order --invert --clock --tolerance --fastest "
    "--fifo-depth --spram --no-brightness --no-init --gamma --dither --against --vcd "
    "--json",
    "check": "--columns --start --tile --map --timescale --threshold --pixels --invert",
    "send": "--columns --start --tile --map --gamma",
    "emulate": "--invert --columns --start --tile --map --dither",
    "bridge": "--port --pixels --lanes --baud --spi-clock --protocol --listen --ddp-port "
    "--e131-port --universe --channels --offset",
}
LATEST_OPTIONS = {
    "sim": "--board --set",
    "build": f"{PANEL} --columns --start --tile --map --connect --frames --seconds --set",
    "check": "--expect-pixels",
    "bridge": f"{PANEL} --columns --start --tile --map --input-order",
}


def test_each_command_keeps_its_options():
    commands = typer.main.get_command(application(*COMMANDS)).commands
    for name, options in [*OPTIONS.items(), *LATER_OPTIONS.items(), *LATEST_OPTIONS.items()]:
        assert set(options.split()) <= {one for each in commands[name].params for one in each.opts}


def keys_in(value):
    """At any depth."""
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


TIMING_KEYS = "chip clock tolerance cycles margins_ns t0h t0l t1h t1l period reset"
LINE_KEYS = (
    "verdict lines signal chip chips order sample_rate sample_rate_source settling_rate frame_rate "
    "periods window count min max mean margin failed inconclusive violation_counts violations "
    "frames bits complete wire start end"
)


TIMING_KEYS += " suits warnings"
LINE_KEYS += " alignment causes high_volts picked"
DITHER_KEYS, PROOF_KEYS = "dither_bits refresh_rate", "verdict covered uncovered"
LINE_KEYS += " rise_ns"
PROOF_KEYS += " pins dout reason order inverted clock tolerance inputs"
VERIFICATION_KEYS = "verification reason stage simulator seconds frames"


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        ("timing", f"{TIMING_KEYS} frame_rates"),
        ("sim --pixels 1", f"{TIMING_KEYS} {LINE_KEYS}"),
        ("sim --pixels 1 --dither", DITHER_KEYS),
        ("sim --design chaser.py:Chaser --seconds 1ms", f"{TIMING_KEYS} {LINE_KEYS} leds inverted"),
        ("prove transmitter", f"{TIMING_KEYS} {PROOF_KEYS} witness wire end"),
        pytest.param(
            "build icestick --pixels 2 --dither --verify --prove",
            f"{DITHER_KEYS} {PROOF_KEYS} {VERIFICATION_KEYS} proof",
            marks=slow,
        ),
        ("check a.vcd --chip ws2813", f"{LINE_KEYS} kind time frame pixel bit measured too_long"),
        ("export transmitter -o a.v", f"{TIMING_KEYS} module files"),
        ("boards", "boards name device clock tolerance pin package connector uart chips"),
        ("chips", "chips name windows_ns order source channel_bits"),
        ("timing --clock 1", "error"),
        (
            "build icestick",
            f"{TIMING_KEYS} bitstream board design logic_cells block_rams spram_blocks fmax_mhz "
            "clocks name needed_mhz pins dout0 package connector timing verified programmed "
            "volatile leds flash_bytes",
        ),
    ],
)
def test_json_keeps_its_keys(arguments, keys):
    ws2812_sim.write_vcd("a.vcd", [waveform_of(lengths_of("123456"))])
    shutil.copy(ROOT / "examples/chaser.py", ".")
    assert set(keys.split()) <= keys_in(ws2812(*arguments.split(), "--json").json)


PIXELS_IN = "clk rst i_valid i_data[23:0] i_last"
PORTS = {
    "transmitter": (PIXELS_IN, "i_ready dout underrun"),
    "driver": (PIXELS_IN, "i_ready dout underrun"),
    "framebuffer": (
        f"{PIXELS_IN} w_valid w_index[5:0] w_data[23:0] show refresh discard",
        "i_ready w_ready pending busy done dout",
    ),
    "wishbone": (
        "clk rst wb_adr[6:0] wb_dat_w[31:0] wb_sel[3:0] wb_cyc wb_stb wb_we",
        "wb_dat_r[31:0] wb_ack irq dout",
    ),
}


@pytest.mark.parametrize("core", PORTS)
def test_each_export_keeps_its_ports_and_gains_no_input(core):
    assert ws2812("export", core, "-o", "core.v").status == 0
    ports = re.findall(r"(?m)^  (input|output) (\[\d+:0\])? ?(\w+);", Path("core.v").read_text())
    inputs, outputs = (
        {n + bits for way, bits, n in ports if way == its} for its in ("input", "output")
    )
    assert inputs == set(PORTS[core][0].split())
    assert outputs >= set(PORTS[core][1].split())


#: For each board: its lanes' pins in order; with one lane, those of SPI; and those of its UART.
PINS = {
    "blackice": (
        "105 102 99 97 104 101 98 96 94 91 95 93 90 87 143 114 112 107 144 113 110 106 10 9 2 1 "
        "8 7 4 3 20 19 16 15 18 17 12 11 34 33 22 21 32 31 26 25 29 28 | 23 24 28 | 88 85"
    ),
    "blackice-ii": (
        "105 102 99 97 104 101 98 96 95 93 90 87 143 114 112 107 144 113 110 106 10 9 2 1 8 7 4 "
        "3 20 19 16 15 18 17 12 11 34 33 22 21 32 31 26 25 | 25 26 31 | 88 85"
    ),
    "fomu-hacker": ("F4 E5 E4 F2 | F2 E4 E5 |"),
    "fomu-pvt": ("E4 D5 E5 F5 | F5 E5 D5 |"),
    "ice40-hx1k-blink-evn": (
        "10 9 8 7 4 3 2 1 40 42 62 64 37 41 63 25 24 21 20 26 27 28 33 | 33 28 27 |"
    ),
    "ice40-hx8k-b-evn": (
        "R15 P16 P15 N16 M15 M16 L16 K15 K16 K14 J14 G14 F14 J15 H14 H16 G15 G16 F15 F16 E14 "
        "E16 D15 D16 D14 C16 B16 B11 A11 A10 C9 A9 B9 B8 A7 B7 C7 A6 C6 B6 A5 R16 T15 T16 T13 "
        "T14 N12 P13 | B2 B1 C2 | B10 B12"
    ),
    "ice40-up5k-b-evn": (
        "27 26 32 31 36 42 38 28 37 12 21 13 48 20 45 19 47 18 44 11 46 10 2 9 6 | 6 9 2 |"
    ),
    "icebreaker": ("4 2 47 45 3 48 46 44 43 38 34 31 42 36 32 28 27 25 21 26 23 | 21 25 27 | 6 9"),
    "icebreaker-bitsy": (
        "47 44 48 45 4 3 9 10 11 12 21 13 20 23 27 26 28 31 32 34 36 43 46 | 46 43 36 |"
    ),
    "icestick": (
        "78 79 80 81 87 88 90 91 112 113 114 115 116 117 118 119 62 61 60 56 48 47 45 44 | 44 "
        "45 47 | 9 8"
    ),
    "icesugar": ("46 44 42 37 45 43 38 36 3 48 2 47 34 31 27 25 32 28 26 23 | 23 26 28 | 4 6"),
    "icesugar-nano": ("E2 B1 A1 C5 B4 B5 E1 C6 E3 C2 | C2 E3 C6 | A3 B3"),
    "nandland-go": ("65 64 63 62 78 79 80 81 | 81 80 79 | 73 74"),
    "tinyfpga-bx": (
        "A2 A1 B1 C2 C1 D2 D1 E2 E1 G2 H1 J1 H2 H9 D9 D8 C9 A9 B8 A8 B7 A7 B6 A6 G1 J3 J4 G9 J9 "
        "E8 J2 | J2 E8 J9 |"
    ),
    "upduino-v1": (
        "23 25 26 27 32 35 31 37 34 43 36 42 38 28 12 21 13 19 18 11 9 6 44 4 3 48 45 47 46 2 | "
        "2 46 47 |"
    ),
    "upduino-v2": (
        "23 25 26 27 32 35 31 37 34 43 36 42 38 28 21 13 19 18 11 9 6 44 4 3 48 45 47 46 2 | 2 "
        "46 47 |"
    ),
    "upduino-v3": (
        "23 25 26 27 32 35 31 37 34 43 36 42 38 28 12 21 13 19 18 11 9 6 44 4 3 48 45 47 46 2 | "
        "2 46 47 |"
    ),
}


@pytest.mark.parametrize("board", PINS)
def test_default_pins_stay(board):
    pins = PinMap(find_board(board))
    lanes, spi, uart = (part.split() for part in PINS[board].split("|"))

    def packages(count, link):
        return [pin.package for pin in pins.assign(count, (), link, {}).values()]

    assert packages(len(lanes), ()) == lanes
    assert packages(1, ("sck", "copi", "cs_n"))[1:] == spi
    assert [pin.package for pin in pins.uart().values()] == uart
