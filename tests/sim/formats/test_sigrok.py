import os
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import lengths_of, needs, run, samples_of, slow, ws2812
from ws2812_sim import WaveformError, check, read_waveforms
from ws2812_sim.formats import options

FRAMES = ["123456abcdef", "00ff00a5a5a5"]
LEDS = samples_of(lengths_of(*FRAMES, zero=(400, 850), one=(800, 450), reset=60_000), 24e6)
CSV_FORMS = [
    "",
    ":time=true",
    ":time=true:dedup=true",
    ":label=channel:time=true",
    ":label=off",
    ":trigger=true",
]


def write_session(version=2, chunks=12, channel=10):
    """The LED line is one channel of 16, among a clock, a UART and a slow toggle."""
    n = np.arange(len(LEDS))
    uart = np.random.default_rng(0).integers(0, 2, len(n))[n // 24]
    samples = (
        (n // 12 % 2 | uart << 1 | n // 5000 % 2 << 2 | LEDS.astype(int) << channel - 1)
        .astype("<u2")
        .tobytes()
    )
    settings = {"capturefile": "logic-1", "total probes": 16, "samplerate": "24 MHz", "unitsize": 2}
    settings |= {"probe1": "CLK", "probe2": "RX", "probe3": "SLOW", f"probe{channel}": "LED"}
    equals = " = " if version == 1 else "="
    with zipfile.ZipFile("capture.sr", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", str(version))
        archive.writestr(
            "metadata", "[device 1]\n" + "".join(f"{k}{equals}{v}\n" for k, v in settings.items())
        )
        size = (len(samples) // chunks | 1) + 1
        parts = {f"logic-1-{n + 1}": samples[n * size : (n + 1) * size] for n in range(chunks)}
        for name, part in sorted(({"logic-1": samples} if version == 1 else parts).items()):
            archive.writestr(name, part)
    return Path("capture.sr")


def decoded(path, *options):
    lines = ws2812("check", path, "--json", *options).json["lines"]
    return {
        line["signal"]: [(f["bits"], f["complete"], f["wire"]) for f in line["frames"]]
        for line in lines
    }


@pytest.mark.parametrize("version", [1, 2])
def test_the_led_line_is_found_in_both_versions(version):
    [line] = read_waveforms(write_session(version))
    assert (line.name, line.sample_rate, line.rate_source) == ("LED", 24e6, "stated in the file")
    assert [frame.wire.hex() for frame in check(line).frames] == FRAMES


def test_a_signal_can_be_chosen_and_a_near_miss_gets_a_suggestion():
    assert [line.name for line in read_waveforms(write_session(), signals=["clk", "LED"])] == [
        "CLK",
        "LED",
    ]
    with pytest.raises(WaveformError, match="did you mean LED"):
        read_waveforms("capture.sr", signals=["leds"])


def test_a_file_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(options, "MAX_BYTES", 2 * write_session().stat().st_size)
    with pytest.raises(WaveformError, match="it unpacks to"):
        read_waveforms("capture.sr")


def test_a_huge_file_is_refused_before_it_is_read():
    with open("huge.csv", "wb") as file:
        file.truncate(3 * 2**30)
    with pytest.raises(WaveformError, match=r"3\.0 GiB, and the limit is 2 GiB"):
        read_waveforms("huge.csv")


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), max_size=4),
    st.sampled_from([1, 1, 1, 0.5]),
)
def test_a_damaged_session_gives_the_same_frames_or_is_refused(edits, kept):
    content = bytearray(write_session(chunks=2).read_bytes())
    for place, byte in edits:
        content[int(place * len(content))] = byte
    Path("damaged.sr").write_bytes(content[: int(kept * len(content))])
    try:
        [line] = read_waveforms("damaged.sr")
    except WaveformError as error:
        assert str(error).startswith("cannot read damaged.sr: ")
    else:
        assert check(line).frames[0].wire.hex() == FRAMES[0]


@needs("sigrok-cli")
def test_sigroks_decoder_reads_the_same_pixels_from_our_vcd():
    [line] = ws2812(
        "sim", "random", "--pixels", 20, "--order", "GRB", "--vcd", "out.vcd", "--json"
    ).json["lines"]
    decoder = ["-P", "rgb_led_ws281x:din=dout", "-A", "rgb_led_ws281x=rgb"]
    theirs = re.findall(
        r"#(..)(..)(..)", run("sigrok-cli", "-I", "vcd:downsample=10", "-i", "out.vcd", *decoder)
    )
    assert len(theirs) == 20
    assert "".join(green + red + blue for red, green, blue in theirs) == line["frames"][0]["wire"]


def recording(name):
    if "WS2812_CAPTURES" not in os.environ:
        pytest.skip("WS2812_CAPTURES does not name a folder of real recordings")
    return Path(os.environ["WS2812_CAPTURES"], name)


def test_a_real_ring_at_4_mhz():
    [frames] = decoded(recording("ws2812b_neopixel24_4mhz_snippet.sr")).values()
    assert [frame[:2] for frame in frames] == [(576, True)] * 6
    assert frames[0][2].startswith("000000" * 6 + "010001030003")


def test_a_real_ring_at_6_mhz_that_starts_inside_a_frame():
    frames = decoded(recording("ws2812b_neopixel24_6mhz.sr"))["DATA_IN"]
    assert [frame[:2] for frame in frames] == [(149, False)] + [(576, True)] * 5679


def test_four_real_lines_at_5_mhz():
    colours = {"UNI1": "ffff00", "UNI2": "ff00ff", "UNI3": "0000ff", "UNI4": "00ff00"}
    expected = {name: [(6120, True, colour * 255)] * 2 for name, colour in colours.items()}
    assert decoded(recording("ws281x_4ch_5mhz_snippet.sr")) == expected


def test_a_real_rgbw_strip():
    frames = decoded(recording("ws281x_RGBW_4MHz_snippet.sr"), "--order", "GRBW")["D0"]
    assert [frame[:2] for frame in frames] == [(128, True)] * 4
    assert frames[0][2] == "000000003f0000007f000000ff000000"


@slow
@needs("sigrok-cli")
@pytest.mark.parametrize("form", ["vcd", *(f"csv{options}" for options in CSV_FORMS)])
@pytest.mark.parametrize(
    "name", [None, "ws2812b_neopixel24_4mhz_snippet.sr", "ws281x_4ch_5mhz_snippet.sr"]
)
def test_sigroks_conversions_give_the_same_frames(name, form):
    source = recording(name) if name else write_session(chunks=1, channel=4)
    Path("converted").write_text(run("sigrok-cli", "-i", source, "-O", form))
    assert list(decoded("converted").values()) == list(decoded(source).values())
