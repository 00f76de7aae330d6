"""From a GIF to the pins of a bitstream, and the sizes of the designs that need no computer."""

from fractions import Fraction
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.support import ROOT, files_in, frames_on, frames_on_lanes, grb, needs, run, slow, ws2812
from ws2812 import PixelMemory, chips
from ws2812_boards import BuildError, Strips, build, find_board
from ws2812_boards.designs.animation import FLASH_ADDRESS, Animation
from ws2812_boards.families import ICE40
from ws2812_boards.flow import verify
from ws2812_sim import check, read_waveforms
from ws2812_sim.netlist.simulation import CircuitSimulation

DELAYS = [20, 50, 0, 30]


def gif(count, size=(4, 4), colours=200, delays=DELAYS):
    """Writes a.gif, and returns its frames."""
    random = np.random.default_rng(0)
    palette = random.integers(0, 256, (colours, 3), np.uint8)
    numbers = random.integers(0, colours, (count, *size[::-1]), np.uint8)
    images = [Image.fromarray(frame).convert("P") for frame in numbers]
    for image in images:
        image.putpalette(palette.tobytes())
    durations = (delays * count)[:count]
    images[0].save("a.gif", save_all=True, append_images=images[1:], duration=durations)
    return palette[numbers].reshape(count, -1, 3)


def built(frames, lanes, *, in_flash):
    animation = Animation(frames, [0.02, 0.05, 0.1, 0.03], Strips(16 // lanes, lanes))
    if in_flash:
        return build(
            "icebreaker", lambda timing: animation._player(timing, FLASH_ADDRESS, PixelMemory)
        )
    return build("icestick", lambda timing: animation.player(timing, find_board("icestick")))


def assert_plays(lines, frames):
    assert frames_on_lanes(lines) == [grb(frames[n % 4]) for n in range(5)]
    starts = [frame.start for frame in check(lines[0], chips.COMMON).frames]
    assert np.allclose(np.diff(starts[1:]), [0.05, 0.1, 0.03], atol=1e-4)
    assert starts[1] - starts[0] == pytest.approx(0.02, abs=3e-4)  # The first waits for a reset.


@slow
@needs("c++", "icebox_vlog")
@pytest.mark.parametrize("in_flash", [False, True])
@pytest.mark.parametrize("lanes", [1, 2])
def test_the_frames_and_their_times_are_on_the_pins_of_the_bitstream(lanes, in_flash):
    result = built(frames := gif(4), lanes, in_flash=in_flash)
    assert result.verify().stage == "bitstream"
    assert result.prove().proved
    netlist, circuit = (
        result.netlist,
        verify._latest(result.netlist, files_in(result.folder))[2],
    )
    lines = CircuitSimulation(netlist, circuit, {}, Fraction(1, 2)).lines_until(Fraction(21, 100))
    assert_plays(list(lines.values())[:lanes], frames)
    if in_flash:
        result.bitstream.write_bytes(result.bitstream.read_bytes()[:-1] + b"?")
        with pytest.raises(BuildError, match="its frames are not the source's"):
            verify.verify(result.netlist, files_in(result.folder), None, None)


FLASH_BENCH = """
`timescale 1ns / 1ps
module tb;
  reg clock = 0;
  always #41.667 clock = ~clock;
  wire cs, clk, copi, cipo, dout;
  top top (.clk12_0__io(clock), .ws2812_dout0_0__io(dout), .spi_flash_1x_0__cs__io(cs),
    .spi_flash_1x_0__clk__io(clk), .spi_flash_1x_0__copi__io(copi),
    .spi_flash_1x_0__cipo__io(cipo));
  spiflash flash (.csb(cs), .clk(clk), .io0(copi), .io1(cipo));
  initial begin $dumpfile("dump.vcd"); $dumpvars(0, dout); #6000000 $finish; end
endmodule
"""


@slow
@needs("iverilog", "icebox_vlog")
def test_the_bitstream_wakes_and_reads_an_outside_model_of_the_flash():
    frames = gif(2)
    animation = Animation(frames, [0.002, 0.003], Strips(16))
    result = build(
        "icebreaker", lambda timing: animation._player(timing, FLASH_ADDRESS, PixelMemory)
    )
    Path("firmware.hex").write_text(result.bitstream.read_bytes().hex("\n"))
    Path("top.v").write_text(ICE40.unpacked(result.board.platform, files_in(result.folder)))
    Path("tb.v").write_text(FLASH_BENCH)
    model = resources.files("pythondata_cpu_picorv32") / "verilog/picosoc/spiflash.v"
    run("iverilog", "-g2012", "-o", "tb", "tb.v", "top.v", model)
    run("vvp", "tb")
    [line] = read_waveforms("dump.vcd", signals=["dout"])
    assert frames_on(line) == [grb(frames[n]) for n in (0, 1, 0)]


@slow
def test_forty_frames_in_200_colours_fit_block_ram_and_210_cells():
    gif(40, (16, 16))
    options = ["--design", "a.gif", "--matrix", "16x16", "--serpentine", "--json"]
    result = ws2812("build", "icebreaker", *options).json
    assert result["logic_cells"] <= 210
    assert result["flash_bytes"] == 0


@slow
@needs("c++")
def test_900_frames_go_into_the_flash_with_no_option_to_ask_for_it():
    gif(900, (16, 16))
    result = ws2812(
        "build", "icebreaker", "--design", "a.gif", "--verify", "--prove", "--json"
    ).json
    assert result["verified"]
    assert result["proof"]["verdict"] == "proved"
    assert Path("build/top.bin").stat().st_size == FLASH_ADDRESS + result["flash_bytes"] == 833_164


@slow
@needs("c++")
def test_16_lanes_of_256_play_from_the_flash_at_30_frames_a_second():
    frames = gif(9, (64, 64), delays=[30, 30, 40])
    options = ["--board", "icebreaker", "--lanes", 16, "--seconds", 0.13, "--json"]
    result = ws2812("sim", "--design", "a.gif", *options).json
    lanes = [[frame["wire"] for frame in line["frames"][:4]] for line in result["lines"]]
    assert list(map("".join, zip(*lanes, strict=True))) == [grb(one).hex() for one in frames[:4]]
    starts = [frame["start"] for frame in result["lines"][0]["frames"][:4]]
    assert result["warnings"] == []
    assert starts[3] - starts[0] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "tinyfpga-bx",
            "no flash that they can safely go in. The first 55 would: give --frames 55",
        ),
        ("icestick --frames 6000", "too many for its flash. The first 5,259 would"),
        ("icebreaker --dither", "cannot be dithered"),
        ("icebreaker --max-current 100mA", "below the 256 mA"),
        ("icebreaker --baud 1M", "--baud does not apply"),
    ],
)
def test_what_cannot_be_played_is_refused_with_what_could(arguments, message):
    gif(70, (16, 16))
    outcome = ws2812("build", *arguments.split(), "--design", "a.gif")
    assert outcome.status == 2
    assert message in outcome.error


@slow
@needs("c++")
def test_colours_are_those_of_the_stages_and_every_frame_is_inside_the_current_limit():
    gif(3, delays=[20])

    def wires(*options):
        [line] = ws2812("sim", *options, "--json").json["lines"]
        return [bytes.fromhex(frame["wire"]) for frame in line["frames"]]

    colour = ["--gamma", "2.2", "--brightness", "50%", "--white", "--order", "GRBW"]
    assert wires("--design", "a.gif", *colour) == wires("a.gif", *colour)
    currents = [
        16 + sum(wire) * 20 / 255 for wire in wires("--design", "a.gif", "--max-current", 150)
    ]
    assert len(currents) == 3
    assert all(145 < current <= 150 for current in currents)


@needs("c++")
def test_the_preview_changes_when_the_leds_do_and_a_slow_wire_is_told_of():
    gif(4)
    assert ws2812("sim", "--design", "a.gif", "--preview", "b.gif").status == 0
    with Image.open("b.gif") as preview:
        assert [frame.info["duration"] for frame in ImageSequence.Iterator(preview)] == [
            20,
            50,
            100,
            30,
        ]
    outcome = ws2812("sim", "--design", "a.gif", "--pixels", 900)
    assert "only 3 of its 4 frames are shown" in outcome.out


@slow
@pytest.mark.parametrize(
    ("design", "most"),
    [
        ("bench/small.py:Status", 75),
        ("bench/small.py:Ramp", 100),
        ("examples/plasma.py:Plasma", 400),
    ],
)
def test_status_leds_and_rasters_are_small_and_proved(design, most):
    result = ws2812("build", "icebreaker", "--design", ROOT / design, "--prove", "--json").json
    assert result["logic_cells"] <= most
    assert result["block_rams"] == 0
    assert result["proof"]["verdict"] == "proved"


STATUS_BENCH = """
`timescale 1ns / 1ps
module tb;
  reg clk = 0;
  always #41.667 clk = ~clk;
  wire dout;
  ws2812_status leds (.clk(clk), .rst(1'b0), .colours(48'h0000ff_102030), .dout(dout));
  initial begin $dumpfile("dump.vcd"); $dumpvars(0, dout); #600000 $finish; end
endmodule
"""


@slow
@needs("iverilog")
def test_status_leds_export_as_verilog_and_are_proved_for_any_colours():
    assert ws2812("export", "status", "--pixels", 2, "-o", "status.v").status == 0
    Path("tb.v").write_text(STATUS_BENCH)
    run("iverilog", "-g2012", "-o", "tb", "tb.v", "status.v")
    run("vvp", "tb")
    assert frames_on(*read_waveforms("dump.vcd")) == [bytes.fromhex("2010300000ff")]
    assert ws2812("prove", "status", "--pixels", 20).status == 0
