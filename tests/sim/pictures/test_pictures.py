"""Pictures as browsers show them, and where their pixels go."""

import io
import json
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests.support import INPUTS, needs, run, slow, ws2812
from ws2812_sim import Layout, load_picture

WIDTH, HEIGHT = 6, 5


def wires(*arguments):
    outcome = ws2812("sim", *arguments, "--engine", "wasm", "--json")
    assert outcome.status == 0, outcome.err
    return [
        bytes.fromhex(frame["wire"]).hex(" ", 3) for frame in outcome.json["lines"][0]["frames"]
    ]


def loaded(path, width=WIDTH, height=HEIGHT, **options):
    frames, _ = load_picture(path, Layout(width, height), **options)
    return np.array(frames, int).reshape(len(frames), height, width, -1)


def test_what_a_gif_clears_or_never_draws_is_dark():
    assert wires(INPUTS / "cleared.gif")[1].endswith("000000 000000 000000")
    assert "ffffff" not in wires(INPUTS / "small_first_frame.gif")[0]


def test_an_apngs_default_image_is_left_out_and_its_frames_blend():
    assert [set(one.split()) for one in wires(INPUTS / "poster.png")] == [{"002000"}, {"200000"}]
    assert set(wires(INPUTS / "blended.png")[1].split()) == {"007f80"}


def patches(random):
    """Rectangles, the first of which need not fill the picture."""
    for _ in range(random.integers(2, 7)):
        left, top = random.integers(WIDTH), random.integers(HEIGHT)
        yield left, top, random.integers(1, WIDTH - left + 1), random.integers(1, HEIGHT - top + 1)


def random_gif(seed):
    """Its codes are never compressed: the table is cleared before each of them."""
    random = np.random.default_rng(seed)
    parts = [b"GIF89a", struct.pack("<HHBBB", WIDTH, HEIGHT, 0x81, 1, 0), random.bytes(12)]
    for left, top, across, down in patches(random):
        flags = int(random.integers(4) << 2 | random.integers(2))
        parts.append(struct.pack("<BBBBHBB", 0x21, 0xF9, 4, flags, 5, random.integers(4), 0))
        table = random.bytes(12 * random.integers(2))
        flags = (0x81 if table else 0) | 0x40 * random.integers(2)
        parts += [struct.pack("<BHHHHB", 0x2C, left, top, across, down, flags), table]
        codes = [code for index in random.integers(0, 4, across * down) for code in (4, int(index))]
        stream = sum(code << 3 * n for n, code in enumerate([*codes, 5]))
        data = stream.to_bytes(3 * len(codes) // 8 + 2, "little")
        parts += [bytes([2, len(data)]), data, b"\0"]
    return b"".join([*parts, b";"])


@slow
@needs("convert")
@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_gif_is_composed_as_imagemagick_composes_it(seed):
    Path("a.gif").write_bytes(random_gif(seed))
    # Told nothing, it fills the canvas of a GIF that has no transparency with a colour.
    clear = ["-alpha", "set", "-background", "none", "-coalesce"]
    run("convert", "a.gif", *clear, "-depth", "8", "-append", "+repage", "rgba:frames")
    theirs = np.fromfile("frames", np.uint8).reshape(-1, HEIGHT, WIDTH, 4).astype(int)
    assert np.array_equal(loaded("a.gif"), theirs[..., :3] * theirs[..., 3:] // 255)


def png_of(*chunks):
    packed = (
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in (*chunks, (b"IEND", b""))
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(packed)


def random_apng(seed):
    random, chunks, number = np.random.default_rng(seed), [], 0

    def pixels(across, down):
        colours = random.integers(0, 256, (down, across, 4), np.uint8)
        colours[..., 3] = random.choice([0, 255, 128, 200], (down, across))
        return zlib.compress(b"".join(b"\0" + row.tobytes() for row in colours))

    frames = [(0, 0, WIDTH, HEIGHT), *patches(random)]
    for left, top, across, down in frames:
        modes = random.integers(3), random.integers(2)
        control = struct.pack(">5I2H2B", number, across, down, left, top, 1, 20, *modes)
        data = pixels(across, down)
        body = (b"fdAT", struct.pack(">I", number + 1) + data) if number else (b"IDAT", data)
        chunks += [(b"fcTL", control), body]
        number += 2 if number else 1
    header = struct.pack(">2I5B", WIDTH, HEIGHT, 8, 6, 0, 0, 0)
    return png_of((b"IHDR", header), (b"acTL", struct.pack(">2I", len(frames), 0)), *chunks)


@slow
@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_an_apng_is_composed_as_ffmpeg_composes_it(seed):
    import av

    Path("a.png").write_bytes(content := random_apng(seed))
    with av.open(io.BytesIO(content), format="apng") as file:
        theirs = np.array([frame.to_ndarray(format="rgba") for frame in file.decode(video=0)], int)
    assert np.abs(loaded("a.png") - theirs[..., :3] * theirs[..., 3:] / 255).max() <= 2


@pytest.mark.parametrize(
    ("depth", "colour_type", "row", "key", "second"),
    [
        (16, 0, "8001 8002", "8001", [128] * 3),
        (16, 2, "800140012001 800140012002", "800140012001", [128, 64, 32]),
        (8, 2, "804020 804021", "008000400020", [128, 64, 33]),
        (4, 0, "58", "0005", [136] * 3),
        (2, 0, "60", "0001", [170] * 3),
        (1, 0, "80", "0001", [0] * 3),
    ],
)
def test_a_pngs_one_transparent_colour_is_dark_at_any_depth(depth, colour_type, row, key, second):
    header = struct.pack(">2I5B", 2, 1, depth, colour_type, 0, 0, 0)
    data = zlib.compress(bytes.fromhex(f"00 {row}"))
    Path("a.png").write_bytes(
        png_of((b"IHDR", header), (b"tRNS", bytes.fromhex(key)), (b"IDAT", data))
    )
    assert loaded("a.png", 2, 1).tolist() == [[[[0, 0, 0], second]]]


@pytest.mark.parametrize("make", [random_gif, random_apng])
def test_a_cut_off_picture_is_refused_by_name_or_gives_only_whole_frames(make):
    Path("a").write_bytes(content := make(3))
    whole, refusals = loaded("a"), 0
    for length in range(len(content)):
        Path("a").write_bytes(content[:length])
        try:
            frames = loaded("a")
            assert np.array_equal(frames, whole[: len(frames)])
        except ValueError as error:
            refusals += str(error).startswith("cannot read a: ")
    assert refusals > len(content) / 2


def greys(*rows):
    Image.fromarray(np.array(rows, np.uint8)).save("a.png")
    return "a.png"


@pytest.mark.parametrize(
    ("fit", "size", "expected"),
    [
        ("stretch", (4, 1), [[20, 20, 30, 30]]),
        ("contain", (4, 2), [[0, 10, 20, 0], [0, 30, 40, 0]]),
        ("contain", (6, 4), [[0, 10, 10, 20, 20, 0]] * 2 + [[0, 30, 30, 40, 40, 0]] * 2),
        ("contain", (1, 3), [[0], [25], [0]]),
        ("cover", (4, 2), [[10, 10, 20, 20], [30, 30, 40, 40]]),
        ("cover", (1, 2), [[10], [30]]),
    ],
)
def test_a_picture_is_stretched_or_keeps_its_proportions_and_stays_sharp(fit, size, expected):
    assert loaded(greys([10, 20], [30, 40]), *size, fit=fit)[0, ..., 0].tolist() == expected


def test_fit_is_an_option_of_the_commands():
    options = [greys([16]), "--matrix", "3x1", "--fit", "contain"]
    assert wires(*options) == ["000000 101010 000000"]
    assert wires("--design", *options, "--seconds", "1ms") == ["000000 101010 000000"]
    assert "did you mean contain" in ws2812("sim", "a.png", "--fit", "contian").error


def test_a_picture_loads_with_its_times_and_a_white_channel():
    Path("a.gif").write_bytes(random_gif(0))
    frames, seconds = load_picture("a.gif", Layout(2, 2), white=True)
    assert frames[0].shape == (4, 4)
    assert not frames[0][:, 3].any()
    assert set(seconds) == {0.05}


@pytest.mark.parametrize(
    "shown",
    [
        *("white", "random", "test", "fade", "rainbow"),
        *(f"--design {name} --seconds 1ms" for name in ("white", "rainbow")),
    ],
)
def test_an_led_that_a_map_does_not_name_is_dark(shown):
    _, unnamed, last = wires(*shown.split(), "--map", INPUTS / "gap_map.json")[0].split()
    assert unnamed == "000000" != last


def test_a_gap_file_follows_the_wire_of_its_panel():
    options = ["--map", INPUTS / "2d-gaps.json", "--matrix", "2x2"]
    assert wires("white", *options) == ["ffffff 000000 ffffff"]
    picture = greys([1, 2], [3, 4])
    assert wires(picture, *options, "--columns", "--serpentine") == ["010101 040404 000000"]
    assert "give that as --matrix" in ws2812("sim", "white", *options[:2]).error


def test_each_led_of_a_list_of_points_shows_the_picture_there():
    picture = greys([1, 2], [3, 4])
    assert wires(picture, "--map", INPUTS / "points.json") == ["010101 020202 040404 030303"]
    angles = np.radians(np.arange(15, 360, 30))
    Path("ring.json").write_text(json.dumps(np.c_[np.cos(angles), np.sin(angles)].tolist()))
    [frame], _ = load_picture(picture, Layout.from_wled("ring.json"))
    assert frame[:, 0].tolist() == [4, 4, 4, 3, 3, 3, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[0, 1, 2, 3]", "entry 2 is 2, where a gap file has 1, 0 or -1"),
        ("[1, 1, 1]", "3 entries, but 2x2 is 4"),
        ("[[0, 0], [1]]", r"entry 1 is \[1\], where \[x, y\] should be"),
        ("[[0, 0], [NaN, 1]]", "entry 1 is"),
        ("[[0, 0], [1, 1], [0, 0]]", "entries 0 and 2 are the same point"),
        ("[[0, 0, 0], [1, 1, 1]]", "a picture is flat"),
        ("[[0, 0], [1, 0], [9, 9]]", "fall on one pixel of 2x2"),
    ],
)
def test_a_wrong_list_is_refused_with_its_entry(text, message):
    Path("map.json").write_text(text)
    with pytest.raises(ValueError, match=f"cannot read map.json: .*{message}"):
        Layout.from_wled("map.json", matrix=Layout(2, 2))


def test_a_gif_that_is_cut_short_is_refused():
    outcome = ws2812("sim", INPUTS / "cut_short.gif", "--matrix", "8x8")
    assert outcome.status == 2
    assert "cut short" in outcome.error


@pytest.mark.parametrize(
    ("suffix", "frames"),
    [("gif", 5), ("png", 5), ("webp", 5), ("png", 1), ("jpg", 1), ("bmp", 1), ("webp", 1)],
)
def test_no_picture_that_is_cut_anywhere_is_shown_in_part(suffix, frames):
    path = Path(f"a.{suffix}")
    noise = np.random.default_rng(0).integers(0, 256, (frames, HEIGHT, WIDTH, 3), np.uint8)
    first, *others = map(Image.fromarray, noise)
    first.save(path, **({"save_all": True, "append_images": others} if others else {}))
    content, whole = path.read_bytes(), loaded(path)
    for size in range(1, len(content), 3):
        path.write_bytes(content[:size])
        with suppress(ValueError):
            assert np.array_equal(loaded(path), whole), size
