"""Clips that a design chooses, and a folder of pictures as a design."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from amaranth import Module, Signal
from PIL import Image

from tests.boards.designs.test_pictures import gif
from tests.support import TIMING, frames_on_lanes, grb, needs, random_pixels, slow, ws2812
from ws2812 import PixelMemory, Player, Timing, chips
from ws2812_boards import Animation, Strips, elaborate
from ws2812_boards.designs.animation import FLASH_ADDRESS, PictureFolder
from ws2812_sim import Simulation, check

MS = 12_000
#: Each frame's one level tells which it is.
LEVELS, CLIPS = [10, 11, 20, 30, 31, 32], [2, 1, 3]
SECONDS = [0.02, 0.03, 0.1, 0.02, 0.02, 0.04]


def timeline(line):
    """Each frame's level, and the millisecond in which it starts."""
    report = check(line, chips.COMMON)
    assert report.passed, report
    return [(frame.wire[0], int(frame.start * 1000)) for frame in report.frames]


def player():
    return Player(TIMING, [[(n, n, n)] * 2 for n in LEVELS], SECONDS, clips=CLIPS)


@needs("c++")
def test_a_clip_can_be_chosen_from_the_start_changed_and_paused():
    core = player()
    inputs, outputs = (
        {"clip": core.clip, "pause": core.pause},
        {"dout": core.dout, "end": core.ended},
    )
    pins = Simulation(core, 12e6, inputs=inputs, outputs=outputs)
    steps = np.array([(85, 3, 0), (30, 0, 0), (100, 0, 1), (30, 1, 1), (105, 1, 0)]).T
    pins.drive(steps[0] * MS, clip=steps[1], pause=steps[2])
    assert timeline(*pins.waveforms("dout")) == [
        *[(30, 0), (31, 20), (32, 40), (30, 80)],
        *[(10, 90), (11, 110)],
        *[(20, 220), (20, 340)],
    ]
    assert (pins.waveforms("end")[0].edges[::2] // MS).tolist() == [80, 340]


@needs("c++")
def test_a_design_that_counts_the_ends_plays_each_clip_once():
    m, core = Module(), player()
    m.submodules.core = core
    m.d.sync += (clip := Signal(2)).eq(clip + core.ended)
    m.d.comb += core.clip.eq(clip)
    pins = Simulation(m, 12e6, inputs={}, outputs={"dout": core.dout})
    pins.drive(200 * MS)
    starts = [0, 20, 50, 150, 170, 190]
    assert timeline(*pins.waveforms("dout")) == list(zip(LEVELS, starts, strict=True))


def test_clips_must_add_up_to_the_frames():
    with pytest.raises(ValueError, match="the clips have 2 frames in all, but there are 3"):
        Player(TIMING, [[(0, 0, 0)]] * 3, 1, clips=[1, 1])


def bouncing(start, end):
    """A press between those milliseconds."""
    changes = [(start + n * 0.3, 1 - n % 2) for n in range(9)]
    changes += [(end + n * 0.3, n % 2) for n in range(9)]
    return [(ms / 1000, level) for ms, level in changes]


@slow
@needs("c++")
@pytest.mark.parametrize(("lanes", "address"), [(1, None), (1, FLASH_ADDRESS), (2, FLASH_ADDRESS)])
def test_each_picture_plays_once_and_a_press_that_bounces_skips_one(lanes, address):
    frames = [np.full((2, 3), level) for level in LEVELS]
    folder = PictureFolder(
        frames, SECONDS, Strips(2 // lanes, lanes), dict(zip("abc", CLIPS, strict=True))
    )
    netlist = elaborate("icebreaker", lambda timing: folder._player(timing, address, PixelMemory))
    spike = [(0.0999, 1), (0.1003, 0)]
    lines = netlist.simulate(0.4, inputs={"next": [*spike, *bouncing(289, 380)]})
    seen = timeline(next(iter(lines.values())))
    skipped = seen[9][1]
    assert 295 <= skipped <= 315
    assert seen[:12] == [
        *[(10, 0), (11, 20), (20, 50), (30, 150), (31, 170), (32, 190)],
        *[(10, 230), (11, 250), (20, 280), (30, skipped), (31, skipped + 20), (32, skipped + 40)],
    ]


@slow
@needs("c++")
def test_several_lanes_play_from_the_flash_at_the_shortest_frame_time_allowed():
    """Few lanes on a slow clock leave the least to spare, with the flash slower than the wire."""
    timing = Timing.solve(3_300_000, chips.WS2812B)
    frames, strips = random_pixels(3, 2 * 3000), Strips(3000, 2)

    def made(seconds):
        return Animation(frames, [seconds] * 3, strips)._player(timing, FLASH_ADDRESS, PixelMemory)

    shortest = next(ms for ms in range(90, 120) if len(made(ms / 1000).shown) == 3)
    netlist = elaborate("icebreaker", lambda _: made(shortest / 1000))
    slower = TIMING.clock / timing.clock
    lines = netlist.simulate(Fraction(shortest * 5, 1000) / slower).values()
    lines = [replace(line, tick=line.tick * slower) for line in lines]
    assert frames_on_lanes(lines, chips.WS2812B)[:3] == list(map(grb, frames))
    starts = [frame.start for frame in check(lines[0], chips.WS2812B).frames[:4]]
    # A frame is sent once it has been read, which must be before the next one is due.
    assert [int(start * 1000 // shortest) for start in starts] == [0, 1, 2, 3], starts


def folder_of(counts, size=(4, 4)):
    Path("show").mkdir()
    for number, count in enumerate(counts):
        gif(count, size)
        Path("a.gif").rename(f"show/{number}.gif")
    return "show"


@needs("c++")
def test_a_folder_plays_in_the_order_of_its_names_and_a_stray_file_gets_a_note():
    Path("show/more").mkdir(parents=True)
    for name, level in (("10.png", 3), ("2.PNG", 2), ("1 a.bmp", 1)):
        Image.new("L", (level, 1), level).save(f"show/{name}")
    Path("show/notes.txt").write_text("For the door.")
    Path("show/._2.PNG").write_bytes(b"\0\5\x16\7")
    options = ["--matrix", "2x1", "--still", "20ms", "--json"]
    result = ws2812("sim", "--design", "show", *options, "--preview", "a.gif").json
    frames = result["lines"][0]["frames"]
    assert [(one["wire"][:2], round(one["start"], 2)) for one in frames] == [
        ("01", 0),
        ("02", 0.02),
        ("03", 0.04),
    ]
    skipped = [text.partition(" is skipped")[0] for text in result["warnings"] if "skipped" in text]
    assert skipped == ["show/._2.PNG", "show/more", "show/notes.txt"]
    assert len(ws2812("sim", "show", *options).json["lines"][0]["frames"]) == 3


def test_a_damaged_picture_and_a_list_that_does_not_fit_are_refused_by_name():
    folder_of([20, 20, 20, 20], (16, 16))
    outcome = ws2812("build", "tinyfpga-bx", "--design", "show")
    assert outcome.status == 2
    assert "The list stops fitting at show/2.gif" in outcome.error
    for content in (Path("show/1.gif").read_bytes()[:3000], b"<html>"):
        Path("show/1.gif").write_bytes(content)
        assert "cannot read show/1.gif" in ws2812("build", "icebreaker", "--design", "show").error


def test_a_folder_does_not_hide_a_design_of_the_same_name():
    Path("test").mkdir()
    assert ws2812("sim", "test", "--pixels", 1, "--engine", "wasm").status == 0
    assert "has no PNG" in ws2812("sim", "./test").error


@slow
@needs("c++")
@pytest.mark.parametrize(("each", "side"), [(8, 8), (60, 16)], ids=["block RAM", "flash"])
def test_a_playlist_verifies_is_proved_and_costs_60_cells_more_than_a_picture_at_most(each, side):
    gif(5 * each, (side, side))
    alone = ws2812("build", "icebreaker", "--design", "a.gif", "--json").json
    options = ["--design", folder_of([each] * 5, (side, side)), "--connect", "next=button:0"]
    checks = ["--set", "next=1@10ms", "--seconds", "60ms", "--verify", "--prove", "--json"]
    result = ws2812("build", "icebreaker", *options, *checks).json
    assert result["verified"]
    assert result["proof"]["verdict"] == "proved"
    assert bool(result["flash_bytes"]) == bool(alone["flash_bytes"]) == (each == 60)
    assert result["logic_cells"] <= alone["logic_cells"] + 60


def test_no_output_replaces_a_picture_of_the_list():
    outcome = ws2812("sim", folder_of([2, 2]), "--preview", "show/1.gif")
    assert outcome.status == 2
    assert "also uses it as an input" in outcome.error
