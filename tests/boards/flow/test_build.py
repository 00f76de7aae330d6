import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tests.support import TIMING, fake_program, needs, slow, ws2812
from ws2812 import chips
from ws2812_boards import BuildError, SpiController, Strips, build, elaborate, find_board
from ws2812_boards.catalogue.boards import BOARDS
from ws2812_boards.catalogue.pins import PinMap
from ws2812_boards.designs.rainbow import Rainbow
from ws2812_boards.flow import program
from ws2812_sim import Strip, simulate
from ws2812_sim.output import OutputFolder

NAMES = [board.name for board in BOARDS if board.family.name == "iCE40"]
NEED_A_CHIP = ("ice40-hx1k-blink-evn", "upduino-v1", "upduino-v2", "upduino-v3")
WITH_UART = [
    "blackice",
    "blackice-ii",
    "ice40-hx8k-b-evn",
    "icebreaker",
    "icestick",
    "icesugar",
    "icesugar-nano",
    "nandland-go",
]
verifier = needs("c++", "icebox_vlog")

OWN_BOARD = """
from amaranth.build import *
from amaranth.vendor import LatticeICE40Platform

class Mine(LatticeICE40Platform):
    device, package, default_clk = "iCE40UP5K", "SG48", "osc"
    default_rst = "button"
    resources = [
        Resource("osc", 0, Pins("35", dir="i"), Clock({clock})),
        Resource("button", 0, PinsN("10", dir="i")),
    ]
    connectors = [Connector("j", 0, "35 2 3")]
"""


def built(*arguments):
    outcome = ws2812("build", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    result = outcome.json
    assert all(clock["fmax_mhz"] >= clock["needed_mhz"] for clock in result["clocks"])
    assert b"\x7e\xaa\x99\x7e" in Path(result["bitstream"]).read_bytes()[:64]
    return result


@slow
@pytest.mark.parametrize("name", NAMES)
def test_every_board_builds_with_timing_met(name):
    result = built(name, *["--chip", "ws2812b"] * (name in NEED_A_CHIP))
    assert (
        f"ws2812_dout0_0__io {result['pins']['dout0']['package']}\n"
        in Path("build/top.pcf").read_text()
    )
    assert result["volatile"] == (name in ("blackice", "blackice-ii", "ice40-hx8k-b-evn"))
    cells = json.loads(Path("build/top.json").read_text())["modules"]["top"]["cells"]
    pads = [
        cell for key, cell in cells.items() if key.startswith("usb_") and cell["type"] == "SB_IO"
    ]
    usb = [pad["connections"]["D_OUT_0"] for pad in pads]
    assert usb == [["0"]] * {"fomu-hacker": 3, "fomu-pvt": 3, "tinyfpga-bx": 1}.get(name, 0)


def test_the_catalogue_has_25_boards_and_no_default_pin_is_in_use():
    listed = {board["name"]: board for board in ws2812("boards", "--json").json["boards"]}
    assert (len(listed), len(NAMES)) == (25, 17)
    assert all(listed[name]["uart"] for name in listed if name not in NAMES)
    assert [name for name in NAMES if listed[name]["uart"]] == WITH_UART
    assert tuple(name for name in listed if "common" not in listed[name]["chips"]) == NEED_A_CHIP
    pins = [
        listed[name]["pin"]["package"] for name in ("blackice-ii", "ice40-hx8k-b-evn", "fomu-pvt")
    ]
    assert pins == ["105", "R15", "E4"]
    for board in BOARDS:
        uart = PinMap(board).uart().values()
        assert listed[board.name]["pin"]["package"] not in [pin.package for pin in uart]


@slow
@pytest.mark.parametrize("name", WITH_UART)
def test_the_serial_design_builds_with_256_pixels_wherever_there_is_a_uart(name):
    assert set(built(name, "--design", "serial", "--pixels", 256)["pins"]) == {"dout0", "rx", "tx"}


@slow
def test_16_lanes_of_1024_build_for_the_icebreaker_with_both_clocks_met():
    result = built("iCEBreaker", "--design", "spi", "--lanes", 16, "--pixels", 1024)
    assert [(clock["name"], clock["needed_mhz"]) for clock in result["clocks"]] == [
        ("system", 12),
        ("SPI", 20),
    ]
    assert result["spram_blocks"] == 4
    assert {result["pins"][f"dout{n}"]["connector"][:6] for n in range(16)} == {"pmod_0", "pmod_1"}


@slow
@verifier
@pytest.mark.parametrize(
    ("arguments", "subject"),
    [
        ("icebreaker --pixels 5", "bitstream"),
        ("icestick --pixels 5 --gamma 2.2", "bitstream"),
        ("tinyfpga-bx --design serial --rx gpio_0:5 --pixels 5", "bitstream"),
        ("upduino-v3 --chip sk6812 --pixels 5", "netlist"),
    ],
)
def test_verify_passes_and_says_what_it_simulated(arguments, subject):
    assert built(*arguments.split(), "--verify")["verified"] == subject


@slow
@verifier
@pytest.mark.parametrize(
    ("strips", "chip", "message"),
    [
        (Strips(3, order="BRG"), chips.COMMON, "wrong pixels"),
        (Strips(3), chips.WS2812B, "fail for common"),
    ],
)
def test_verify_fails_on_a_bitstream_that_is_not_the_planned_one(strips, chip, message):
    board = find_board("icestick")
    wrong = build(board, partial(Rainbow, strips=strips), "out", chip=chip)
    planned = elaborate(board, partial(Rainbow, strips=Strips(3)))
    planned.products.update(wrong.netlist.products)
    with pytest.raises(BuildError, match=message):
        replace(wrong, netlist=planned).verify()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("upduino-v2", "Chips that fit this clock: ws2812, ws2812b"),
        ("ice40-hx1k-blink-evn", "Chips that fit this clock: ws2812, ws2812b"),
        ("upduino-v3", "set --chip to ws2812b-2017"),
        ("upduino-v3 --chip ws2812b --pin 40", "open drain"),
        ("fomu-pvt --pin B5", "open drain"),
        ("icebreaker --dither --pixels 400", "2 lanes would do"),
        ("icebraker", "did you mean icebreaker"),
        ("upduino-v3 --design serial --chip ws2812b --rx 23", "±10 % oscillator"),
        ("tinyfpga-bx --design serial", "name its pins with --rx"),
        ("icebreaker --design serial --baud 3M", "cannot make 3000000 baud"),
        ("icebreaker --baud 2M", "--baud does not apply"),
        ("icebreaker --pin 35", "the board's clock"),
        ("icebreaker --pin 4 --pin pmod0:1", "both dout0 and dout1"),
        ("icebreaker --design serial --pin 6", "both rx and dout0"),
        ("icebreaker --pin 99", "no I/O pin 99"),
        ("icebreaker --pin 4;set_io", "a pin is a connector pin"),
        ("icebreaker --pin pmod_0:5", "unknown icebreaker connector pin"),
        ("icebreaker --lanes 23 --pixels 1", "free ones for 21 lanes"),
        ("fomu-pvt --lanes 5", "free ones for 4 lanes"),
        ("icestick --lanes 16 --pixels 1024", "run out of block RAM (16 blocks). At most 16 x 80"),
        ("icebreaker --lanes 16 --pixels 1025", "run out of SPRAM. At most 16 x 1024"),
        ("icebreaker --max-current 50mA", "below the 60 mA"),
        ("missing.py:Mine", "cannot load missing.py"),
    ],
)
def test_an_impossible_build_is_refused_and_leaves_the_last_one_alone(arguments, message):
    OutputFolder(Path()).write({"top.bin": b"earlier"})
    before = sorted(os.listdir())
    outcome = ws2812("build", *arguments.split(), "--out", ".")
    assert outcome.status == 2
    assert message in outcome.err
    assert sorted(os.listdir()) == before
    assert Path("top.bin").read_text() == "earlier"


@slow
def test_the_size_that_a_refusal_suggests_does_fit():
    assert built("icestick", "--lanes", 16, "--pixels", 80)["block_rams"] <= 16


@slow
def test_running_out_of_cells_is_named():
    options = "--design spi --lanes 20 --gamma 2.2 --dither --max-current 5A --pixels 8"
    outcome = ws2812("build", "icestick", *options.split())
    assert outcome.status == 1
    assert "run out of logic cells" in outcome.err
    assert "Leave out" in outcome.err


@slow
@verifier
def test_a_users_own_platform_builds_and_fails_when_it_is_too_fast():
    Path("slow.py").write_text(OWN_BOARD.format(clock=20e6))
    assert built("slow.py:Mine", "--pixels", 3, "--verify")["pins"]["dout0"] == {
        "package": "2",
        "connector": "j_0:2",
    }
    Path("fast.py").write_text(OWN_BOARD.format(clock=200e6))
    outcome = ws2812("build", "fast.py:Mine", "--out", "fast")
    assert outcome.status == 1
    assert "timing is not met" in outcome.err
    assert not Path("fast").exists()


@needs("sh")
def test_program_runs_the_platforms_programmer_or_says_what_to_install(monkeypatch):
    monkeypatch.setenv("ICEPROG", fake_program("iceprog", 'cp "$1" flashed.bin'))
    assert built("icebreaker", "--program")["programmed"]
    assert Path("flashed.bin").read_bytes() == Path("build/top.bin").read_bytes()
    Path("iceprog").unlink()
    outcome = ws2812("build", "icebreaker", "--program")
    assert outcome.status == 2
    assert "apt install fpga-icestorm" in outcome.err


@needs("sh")
def test_the_users_own_yosys_wins(monkeypatch):
    monkeypatch.setenv("YOSYS", fake_program("mine", "echo 'ERROR: it was mine'; exit 1"))
    outcome = ws2812("build", "icebreaker")
    assert outcome.status == 1
    assert "it was mine" in outcome.err


@needs("c++")
def test_the_rainbow_is_dim_has_every_hue_and_moves():
    [line] = simulate(Rainbow(TIMING, Strips(12)), 12e6, seconds=0.5)
    frames = np.array(Strip(12).run(line))
    assert frames.max() == 31
    assert set(frames.sum(axis=2).ravel()) == {31}
    assert frames[0, ::4].tolist() == [[31, 0, 0], [0, 31, 0], [0, 0, 31]]
    assert frames[-1, 0].tolist() == [20, 11, 0]


@pytest.mark.parametrize(
    ("board", "pin", "warning"),
    [
        ("icebreaker", "pmod_2:4", r"dout0 is on pmod_2:4 .*a press shorts.*pmod_0:1 .* is safer"),
        ("ice40-up5k-b-evn", "j_2:3", r"dout0 is on j_2:3 .*in doubt.* is safer"),
    ],
)
def test_a_risky_pin_that_is_asked_for_gets_a_warning_and_a_safer_one(board, pin, warning):
    pins = PinMap(find_board(board))
    [said] = pins.warnings(pins.assign(1, [pin], (), {}), ())
    assert re.match(warning, said)


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board.name)
def test_no_default_pin_is_a_risky_one(board):
    pins = PinMap(board)
    assert pins.warnings(pins.assign(len(pins.free()), (), (), {}), ()) == []
    if not board.outputs_only:
        assert pins.warnings(pins.assign(1, (), ("sck", "copi", "cs_n"), {}), ()) == []


def test_the_icebreakers_spi_and_lanes_keep_off_its_buttons():
    netlist = elaborate("icebreaker", partial(SpiController, strips=Strips(1, 18)))
    connectors = {signal: pin.connector for signal, pin in netlist.pins.items()}
    assert connectors["sck"] == "pmod_2:3"
    assert {"pmod_2:4", "pmod_2:9", "pmod_2:10"}.isdisjoint(connectors.values())


@pytest.mark.parametrize("board", ["blackice", "amaranth_boards.blackice_ii:BlackIceIIPlatform"])
def test_no_serial_port_is_guessed_for_a_blackice(monkeypatch, board):
    monkeypatch.delenv("BLACKICE_PORT", raising=False)
    for opener in ("serial.Serial", "subprocess.check_call"):
        monkeypatch.setattr(opener, lambda *_, **__: pytest.fail("it opened a device"))
    with pytest.raises(ValueError, match="Set the variable BLACKICE_PORT"):
        program.program(find_board(board), Path("top.bin"))


def test_a_blackice_gets_its_bitstream_byte_for_byte(monkeypatch):
    near, far = os.openpty()
    monkeypatch.setenv("BLACKICE_PORT", os.ttyname(far))
    Path("top.bin").write_bytes(bitstream := bytes(range(256)) * 530)
    with ThreadPoolExecutor() as pool, open(near, "rb") as board:
        arrived = pool.submit(board.read, len(bitstream))
        program.program(find_board("blackice-ii"), Path("top.bin"))
        assert arrived.result(30) == bitstream
    os.close(far)


@slow
@verifier
def test_the_spi_design_with_dither_builds_for_the_icebreaker_and_verifies():
    options = "--design spi --lanes 16 --pixels 64 --gamma 2.2 --dither --verify"
    result = built("icebreaker", *options.split())
    assert (result["dither_bits"], round(result["refresh_rate"]), result["verified"]) == (
        3,
        449,
        "netlist",
    )


@slow
def test_the_icestick_takes_the_serial_design_with_every_colour_option_and_proves_it():
    options = "--design serial --pixels 256 --gamma 2.2 --brightness 50% --max-current 2A --dither"
    result = built("icestick", *options.split(), "--prove")
    proof = result["proof"]
    assert (proof["verdict"], proof["covered"], proof["uncovered"]) == ("proved", ["dout"], {})
