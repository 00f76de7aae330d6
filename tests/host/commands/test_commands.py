import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support import grb, lengths_of, needs, random_pixels, slow, waveform_of, ws2812
from ws2812_sim import read_waveforms, write_vcd


def wires(outcome):
    assert (outcome.status, outcome.json["verdict"]) == (0, "pass"), outcome.err
    return [
        [bytes.fromhex(frame["wire"]) for frame in line["frames"]] for line in outcome.json["lines"]
    ]


def saved(pixels, name="picture.png"):
    Image.fromarray(np.asarray(pixels, np.uint8)).save(name)
    return name


@pytest.mark.parametrize(
    "clock", ["12MHz", "12 mhz", "12M", "12e6", "12_000_000", "12000kHz", "12,000,000"]
)
def test_a_clock_is_taken_as_people_type_it(clock):
    cycles = ws2812("timing", "--clock", clock, "--json").json["cycles"]
    assert cycles == {"t0h": 4, "t0l": 11, "t1h": 8, "t1l": 7, "period": 15, "reset": 3601}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("timing --clock 12", "do you mean 12MHz"),
        ("timing --clock 12,5MHz", "do you mean 12.5MHz"),
        ("timing --clock fast", "like 12MHz"),
        ("timing --clock 1e99", "must be from 1 kHz to 1 GHz"),
        ("timing --tolerance 10", "do you mean 10%"),
        ("timing --chip WS2812X", "did you mean ws2812"),
        ("timing --chip ws2812b-v5 --chip ws2815", "no T1L suits both"),
        ("sim --pixels 2,3", "--pixels 2 --pixels 3"),
        ("bridge --port p --ddp-port off --e131-port OFF", "both off"),
        ("bridge --port p --ddp-port of", "number or off"),
        ("bridge --port p --input-order RGX", "a colour order"),
        ("bridge --port p --serpentine", "no --matrix"),
        ("bridge --port p --port q --pixels 8 --matrix 4x2", "the boards have 16"),
        ("sim --pixels 1 --pixels 2 --lanes 3", "2 lengths for 3 lanes"),
        ("sim --order GRB --order GRBW", "cannot be mixed"),
        ("sim --matrix 4x4 --tile 3x2", "tiles of 3x2 do not fill 4x4"),
        ("sim --matrix 4x4 --start botom-left", "did you mean bottom-left"),
        ("check kept.vcd --timescale 1", "do you mean 1ns"),
        ("bridge --port /dev/no-such-port", "no such port"),
        ("sim missing.png", "cannot read missing.png"),
        ("sim rainbo", "did you mean rainbow"),
        ("sim --pixels 0", "from 1 to 65536, not 0"),
        ("sim --lanes 0", "from 1 to 48, not 0"),
        ("sim --pixels 60000 --frames 9000", "past the limit"),
        ("sim --matrix 4x4 --pixels 15", "has 16 LEDs"),
        ("sim --brightness 300", "0 to 255"),
        ("sim --max-current 2", "do you mean 2A"),
        ("sim --white", "needs an order with a W"),
        ("sim --preview leds.bmp", "must end in .png or .gif"),
        ("sim --preview nowhere/leds.png", "no folder nowhere"),
        ("check kept.vcd", "not a waveform"),
        ("check .", "folder"),
        ("send test --port /dev/no-such-port", "no such port"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_and_spoils_no_file(arguments, message):
    Path("kept.vcd").write_text("earlier")
    outcome = ws2812(*arguments.split(), *["--vcd", "kept.vcd"] * arguments.startswith("sim"))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert Path("kept.vcd").read_text() == "earlier"


def test_a_margin_of_zero_is_said_aloud():
    assert "zero margin" in ws2812("timing", "--clock", "8MHz").out
    assert "zero margin" not in ws2812("timing").out


def test_a_waveform_for_old_strips_is_warned_about_and_says_what_else_it_suits():
    assert "under the 280 µs" in ws2812("timing", "--chip", "ws2812b", "--fastest").out
    said = ws2812("timing", "--chip", "ws2812b", "--clock", "2.4MHz").out
    assert "T0H of 416.7 ns is over the 380 ns" in said
    usual = ws2812("timing", "--json").json
    assert usual["warnings"] == []
    assert {"ws2812b", "ws2812b-v5"} <= set(usual["suits"])
    assert not {"ws2812b-2017", "ws2816"} & set(usual["suits"])


def test_the_chip_catalogue_names_a_source_for_each():
    listed = ws2812("chips", "--json").json["chips"]
    assert len(listed) == 21
    assert all(chip["source"] for chip in listed)
    assert listed[0]["windows_ns"]["t1h"] == [650, 750]


@slow
@needs("c++")
@pytest.mark.parametrize("megahertz", [12, 16, 25, 48, 100])
@pytest.mark.parametrize(("rows", "chip"), [(32, "common"), (16, "ws2811-400khz")])
def test_a_picture_comes_out_pixel_for_pixel_at_30_frames_a_second(megahertz, rows, chip):
    picture = random_pixels(rows, 32)
    options = ["--clock", f"{megahertz}MHz", "--chip", chip, "--order", "GRB", "--frames", 2]
    outcome = ws2812("sim", saved(picture), "--pixels", 32 * rows, *options, "--json")
    assert wires(outcome) == [[grb(picture)] * 2]
    assert outcome.json["frame_rate"] >= 30


@slow
@needs("c++")
def test_each_of_16_lanes_gets_its_row_of_1024_pixels():
    picture = random_pixels(16, 1024)
    outcome = ws2812(
        "sim", saved(picture), "--lanes", 16, "--pixels", 1024, "--frames", 2, "--json"
    )
    assert wires(outcome) == [[grb(row)] * 2 for row in picture]
    assert outcome.json["frame_rate"] >= 30


def test_the_vcd_holds_the_pins_alone_and_the_preview_is_drawn():
    assert (
        ws2812("sim", "--lanes", 2, "--pixels", 2, "--vcd", "a.vcd", "--preview", "a.png").status
        == 0
    )
    assert [line.name for line in read_waveforms("a.vcd")] == ["dout0", "dout1"]
    assert Path("a.vcd").read_text().count("$var") == 2
    assert Path("a.png").stat().st_size


def test_a_serpentine_matrix_reverses_every_second_row():
    picture = saved([[1, 2], [3, 4]])
    [[wire]] = wires(ws2812("sim", picture, "--matrix", "2x2", "--serpentine", "--json"))
    assert list(wire[::3]) == [1, 2, 4, 3]


@slow
@pytest.mark.parametrize(
    ("image", "name", "expected"),
    [
        (Image.new("RGBA", (1, 1), (200, 100, 0, 128)), "a.png", "326400"),
        (Image.new("LA", (1, 1), (9, 255)), "a.png", "090909"),
        (Image.new("1", (1, 1), 1), "a.png", "ffffff"),
        (Image.new("I;16", (1, 1), 0x8000), "a.png", "808080"),
        (Image.new("P", (1, 1), (1, 2, 3)), "a.gif", "020103"),
        (Image.new("L", (64, 48), 77), "a.jpg", "4d4d4d"),
    ],
)
def test_every_kind_of_picture_gives_its_colour(image, name, expected):
    image.save(name)
    assert wires(ws2812("sim", name, "--pixels", 1, "--json")) == [[bytes.fromhex(expected)]]


def test_an_animated_gif_gives_a_frame_each():
    first, *rest = (Image.new("RGB", (2, 1), colour) for colour in ("red", "lime", "blue"))
    first.save("a.gif", save_all=True, append_images=rest)
    assert [wire.hex() for wire in wires(ws2812("sim", "a.gif", "--json"))[0]] == [
        "00ff00" * 2,
        "ff0000" * 2,
        "0000ff" * 2,
    ]


def test_a_cut_off_picture_is_refused():
    Path("cut.png").write_bytes(Path(saved(random_pixels(32, 32))).read_bytes()[:900])
    outcome = ws2812("sim", "cut.png")
    assert outcome.status == 2
    assert "cannot read cut.png" in outcome.err


@slow
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--brightness 50%", "407f20"),
        ("--brightness 0.5", "407f20"),
        ("--brightness 127", "407f20"),
        ("--gamma 2", "40ff10"),
        ("--max-current 18.6mA", "407f20"),
        ("--chip ws2816", "8080ffff4040"),
        ("--chip ws2816 --gamma 2 --brightness 50%", "204080000810"),
        ("--invert", "80ff40"),
        ("--order GRBW", "80ff4000"),
        ("--order GRBW --white", "40bf0040"),
    ],
)
def test_colour_options_reach_the_pins(options, expected):
    outcome = ws2812("sim", saved([[(255, 128, 64)]]), *options.split(), "--json")
    assert wires(outcome) == [[bytes.fromhex(expected)]]


def test_check_exits_by_its_verdict_and_explains():
    lengths = lengths_of("123456", "abcdef")
    write_vcd("good.vcd", [waveform_of(lengths, "[red]")])
    passed = ws2812("check", "good.vcd", "--plot", "a.png", "--preview", "a.gif")
    assert passed.status == 0
    assert "Fits: common, ws2812, ws2812b," in passed.out
    with Image.open("a.gif") as preview:
        assert preview.n_frames == 2

    coarse = ws2812("check", "good.vcd", "--sample-rate", "4MHz")
    assert coarse.status == 3
    assert "should settle" in coarse.out
    assert "4 MHz (as given)" in coarse.out

    lengths[60] = 9000
    write_vcd("bad.vcd", [waveform_of(lengths)])
    failed = ws2812("check", "bad.vcd", "--chip", "WS2812B", "--plot", "b.svg")
    assert failed.status == 1
    assert "pause inside a frame of 9000 ns" in failed.out
    assert "(frame 1, pixel 0, bit 5)" in failed.out
    assert "lands on pixel 0" in failed.out
    assert "Worst violation: pause" in Path("b.svg").read_text()


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [
        ("from ws2812 import *", "numpy PIL rich typer matplotlib"),
        ("from ws2812_host.main import main", "amaranth numpy PIL matplotlib"),
        ("from ws2812_host import Pixels", "amaranth matplotlib"),
    ],
)
def test_imports_stay_light(code, unloaded):
    listing = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not set(unloaded.split()) & set(listing.split())


def test_a_repeated_option_takes_its_last_value_with_a_note():
    outcome = ws2812("timing", "--clock", "12MHz", "--clock=48MHz", "--json")
    assert outcome.json["clock"] == 48e6
    assert "--clock is given 2 times" in outcome.err


@pytest.mark.parametrize("clock", ["25MHz", "27MHz"])
def test_a_default_timing_that_misses_the_v5_says_so_with_options_that_meet_both(clock):
    plain = ws2812("timing", "--clock", clock, "--json").json
    [warning] = ws2812("timing", "--clock", clock, "--chip", "common", "--json").json["warnings"]
    assert (plain["warnings"], plain["notes"]) == ([], [warning])
    shown = ws2812("timing", "--clock", clock).out
    assert "Warning" not in shown
    assert "\nT1L of" in shown.partition("Also suits")[2]
    options = warning.partition("; ")[2].removesuffix(" meets both").split()
    both = ws2812("timing", "--clock", clock, *options, "--json").json
    assert "T1L" in warning
    assert {"common", "ws2812b-v5"} <= {*both["suits"]}
