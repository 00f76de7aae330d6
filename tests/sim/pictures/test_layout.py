import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tests.support import needs, random_pixels, slow, ws2812
from ws2812_sim import Layout, draw_leds


def on_the_pins(width, height, *options):
    """Each lane's LEDs as "xy" in hex, from a picture whose red is x and whose green is y."""
    y, x = np.indices((height, width))
    Image.fromarray(np.dstack([x, y, np.ones_like(x)]).astype(np.uint8)).save("xy.png")
    outcome = ws2812("sim", "xy.png", "--order", "RGB", *options, "--json")
    assert outcome.status == 0, outcome.err
    wires = [bytes.fromhex(line["frames"][0]["wire"]) for line in outcome.json["lines"]]
    return [
        " ".join(
            f"{x:x}{y:x}" if lit else "--"
            for x, y, lit in np.frombuffer(wire, np.uint8).reshape(-1, 3)
        )
        for wire in wires
    ]


@needs("c++")
def test_an_8x32_panel_snakes_by_columns():
    [lane] = on_the_pins(32, 8, "--matrix", "32x8", "--columns", "--serpentine")
    assert lane.startswith("00 01 02 03 04 05 06 07 17 16 15 14 13 12 11 10 20 21 ")
    assert lane.endswith("1e6 1e7 1f7 1f6 1f5 1f4 1f3 1f2 1f1 1f0")
    assert len(set(lane.split())) == 256


@slow
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--start top-left", "00 10 20 01 11 21"),
        ("--start top-right --serpentine", "20 10 00 01 11 21"),
        ("--start bottom-left --columns", "01 00 11 10 21 20"),
        ("--start bottom-right --columns --serpentine", "21 20 10 11 01 00"),
    ],
)
def test_a_panel_may_start_in_any_corner(options, expected):
    assert on_the_pins(3, 2, "--matrix", "3x2", *options.split()) == [expected]


def test_four_tiles_go_to_four_lanes():
    assert on_the_pins(4, 4, "--matrix", "4x4", "--tile", "2x2", "--serpentine", "--lanes", 4) == [
        "00 10 11 01",
        "20 30 31 21",
        "02 12 13 03",
        "22 32 33 23",
    ]


RING = {"width": 3, "height": 3, "map": [-1, 0, -1, 4, -1, 1, -1, 3, -1]}


def test_a_map_leaves_gaps_and_leds_that_it_does_not_name_dark():
    Path("ledmap.json").write_text(json.dumps(RING))
    assert on_the_pins(3, 3, "--map", "ledmap.json", "--pixels", 6) == ["10 21 -- 12 01 --"]


def test_check_draws_the_pins_as_sim_does():
    panel = ["--matrix", "2x3", "--columns", "--start", "bottom-right"]
    lanes = ["--pixels", 4, "--pixels", 2, "--order", "RGB", "--order", "BRG"]
    assert (
        ws2812("sim", "random", *panel, *lanes, "--vcd", "a.vcd", "--preview", "a.png").status == 0
    )
    assert ws2812("check", "a.vcd", *panel, *lanes, "--preview", "b.png").status == 0
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_map_reads_alike_however_it_was_saved(encoding):
    text = json.dumps({"n": "Tür", **RING}, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    Path("a.json").write_bytes(text.encode(encoding))
    assert Layout.from_wled("a.json").places.tolist() == [[-1, 0, -1], [4, -1, 1], [-1, 3, -1]]


@pytest.mark.parametrize(
    ("sides", "given", "shape"),
    [({}, None, (1, 9)), ({}, 3, (3, 3)), ({"height": 3}, None, (3, 3)), ({"width": 5}, 3, (2, 5))],
)
def test_a_map_may_leave_out_its_width(sides, given, shape):
    Path("a.json").write_text(json.dumps({"map": RING["map"], **sides}))
    assert Layout.from_wled("a.json", width=given).places.shape == shape


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"map": [0, 1, 1]}', "entry 2 is 1, as entry 1 is"),
        ('{"map": [0, "x"]}', 'entry 1 is "x", where'),
        ('{"map": [0, -2]}', "entry 1 is -2"),
        ('{"map": [0, 1.5]}', "entry 1 is 1.5"),
        ('{"map": [0, 8]}', "entry 1 is 8, but the LEDs are numbered from 0 to 7"),
        ('{"map": [0, 1, 2], "width": 2, "height": 2}', "3 entries, but 2x2 is 4"),
        ('{"map": [0, 1,]}', "not JSON: Expecting value on line 1"),
        ("[" * 99999, "nested too deeply"),
        ('{"leds": [0]}', "needs a list"),
    ],
    ids=range(9),
)
def test_a_wrong_map_is_refused_with_the_entry_at_fault(text, message):
    Path("a.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        Layout.from_wled("a.json", leds=8)


@given(st.tuples(*[st.integers(1, 4)] * 4), st.booleans(), st.booleans(), st.sampled_from("01"))
def test_any_layout_maps_a_picture_to_leds_and_back(sides, serpentine, columns, corner):
    across, down, *tile = sides
    start = ["top-right", "bottom-left"][int(corner)]
    width, height = across * tile[0], down * tile[1]
    layout = Layout(width, height, serpentine=serpentine, columns=columns, start=start, tile=tile)
    picture = random_pixels(height, width)
    assert np.array_equal(layout.to_picture(layout.to_strip(picture)), picture)


def lens(path, number=0):
    with Image.open(path) as image:
        return image.convert("L").getpixel((36 + 24 * number, 36))


def test_a_brighter_grey_is_never_drawn_darker_in_one_picture_or_alone():
    for first in range(0, 256, 32):
        draw_leds("a.png", [[(grey,) * 3 for grey in (*range(first, min(first + 33, 256)), 255)]])
        drawn = [lens("a.png", number) for number in range(33)]
        assert drawn == sorted(drawn)
        assert drawn[0] < drawn[-1]
    alone = []
    for grey in range(0, 256, 5):
        draw_leds("a.png", [[(grey,) * 3]])
        alone.append(lens("a.png"))
    assert alone == sorted(alone)


@slow
@needs("c++")
def test_previews_of_dithered_pins_show_the_mean():
    """At an eighth, 4 is half a step: any one refresh has every second LED dark."""
    Image.new("L", (8, 1), 4).save("flat.png")
    options = ["--brightness", 31, "--dither", "--vcd", "a.vcd", "--preview", "a.png"]
    outcome = ws2812("sim", "flat.png", *options)
    assert "Dither: 5 extra bits, at 1843.3 refreshes/s" in outcome.out
    assert ws2812("check", "a.vcd", "--preview", "b.png").status == 0
    for path in ("a.png", "b.png"):
        [level] = {lens(path, number) for number in range(8)}
        assert level > 50
