import numpy as np
import pytest
from PIL import Image

from tests.support import frames_on, lengths_of, waveform_of, ws2812
from ws2812 import chips
from ws2812_sim import Strip, check, draw_leds, write_vcd


def shown(strip, line):
    return [colours.tobytes().hex(" ", 3) for colours in strip.run(line)]


def test_each_led_keeps_one_pixel_and_those_not_reached_stay_lit():
    line = waveform_of(lengths_of("010203 040506 070809", "aabbcc dd"))
    assert shown(Strip(2), line) == ["020103 050406", "bbaacc 050406"]


def test_nothing_shows_before_a_full_reset():
    lengths = lengths_of("010203", "040506", "070809")
    lengths[48] = lengths[-1] = 299_999
    assert shown(Strip(2), waveform_of(lengths)) == ["020103 050406"]


def test_a_chain_of_single_leds_shows_what_one_strip_does_and_reshapes_the_rest():
    line = waveform_of(lengths_of("010203 040506 070809", zero=(255, 945), one=(745, 455)))
    colours = []
    for _ in range(2):
        colours += shown(Strip(1), line)
        line = Strip(1).forwarded(line)
    assert (colours, frames_on(line)) == (["020103", "050406"], [b"\7\x08\x09"])
    periods = check(line, chips.COMMON).periods
    assert (periods["t0h"].max, periods["t1h"].max) == (315, 700)


def test_rgbw_is_put_back_in_order():
    assert Strip(1, order="WBGR").latch(b"\1\2\3\4").tolist() == [[4, 3, 2, 1]]


def test_a_png_has_each_led_in_its_place_and_colour():
    colours = [[(255, 0, 0), (0, 200, 0)], [(1, 2, 250), (90, 90, 90)]]
    draw_leds("leds.png", [np.zeros((2, 2, 3), int), colours])
    with Image.open("leds.png") as picture:
        assert [[picture.getpixel((x, y)) for x in (36, 60)] for y in (36, 60)] == colours


def test_a_gif_has_every_frame_for_its_time():
    draw_leds("leds.gif", [[(255, 0, 0)], [(0, 255, 0)]], seconds=[0.1, 0.3])
    with Image.open("leds.gif") as picture:
        picture.seek(1)
        assert (picture.n_frames, picture.info["duration"]) == (2, 300)


def test_no_frames_is_no_picture():
    with pytest.raises(ValueError, match="no frame"):
        draw_leds("leds.png", [])


def test_the_gif_of_a_short_recording_keeps_a_change_that_comes_early():
    write_vcd("a.vcd", [waveform_of(lengths_of(*["ff0000"] * 20, *["00ff00"] * 120))])
    assert ws2812("check", "a.vcd", "--preview", "leds.gif").status == 0
    with Image.open("leds.gif") as picture:
        assert picture.n_frames == 2
