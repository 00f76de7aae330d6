"""Tables as instruments lay them out, and the advice that goes with a verdict."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from tests.support import INPUTS, lengths_of, picked, ws2812
from ws2812_sim import Waveform, check, read_waveforms
from ws2812_sim.detect.shape import shape_of

TWO_PIXELS = ["12c4e700ff81"]


def judged(name, *options):
    [line] = ws2812("check", INPUTS / name, *options, "--json").json["lines"]
    return line


def text_of(name):
    return gzip.decompress((INPUTS / f"{name}.csv.gz").read_bytes()).decode()


@pytest.mark.parametrize(
    ("name", "signal", "is_assumed"),
    [
        ("lecroy", "Ampl", True),
        ("tek_bare", "CH2", True),
        ("rs_rtp", "CH1", True),
        ("digilent_logic", "DIO 0", True),
        ("rigol_no_index", "CH1", False),
        ("owon_hds", "CH1_Voltage", False),
        ("keysight_blank", "1", False),
        ("rigol_ds1052e", "CH 1", False),
    ],
)
def test_each_instruments_table_gives_its_pixels_and_says_what_it_assumed(name, signal, is_assumed):
    line = judged(f"{name}.csv.gz")
    assert (line["verdict"], line["signal"], line["sample_rate"]) == ("pass", signal, 50e6)
    assert [frame["wire"] for frame in line["frames"]] == TWO_PIXELS
    assert ["seconds" in warning for warning in line["warnings"]] == [True] * is_assumed


def test_an_fpgas_own_analyser_needs_only_its_rate():
    path = INPUTS / "vivado_ila.csv.gz"
    assert "--sample-rate" in ws2812("check", path).err
    assert picked(path, "--sample-rate", "50MHz") == ("pass", {"u_leds/dout": TWO_PIXELS})


def test_a_row_of_units_may_be_the_only_heading():
    Path("scope.csv").write_text("s,V\n" + text_of("rs_rtp"))
    [line] = read_waveforms("scope.csv")
    assert check(line).frames[0].wire.hex() == TWO_PIXELS[0]
    assert not line.assumptions


def test_times_that_cannot_be_seconds_are_refused_until_their_unit_is_given():
    rows = (row.split(",") for row in text_of("rs_rtp").split())
    Path("scope.csv").write_text("".join(f"{float(t) * 1e6:.2f},{volts}\n" for t, volts in rows))
    assert "--timescale" in ws2812("check", "scope.csv").err
    assert picked("scope.csv", "--timescale", "1us") == ("pass", {"CH1": TWO_PIXELS})


def test_a_converters_counts_are_not_reported_as_volts():
    counts = (f"{float(row.split(',')[1]) * 25:.0f},\n" for row in text_of("rs_rtp").split())
    preamble = "Source,CH2\nVertical Units,V\nSampling Period,2.0E-08\nWaveform Data,\n"
    Path("scope.csv").write_text(preamble + "".join(counts))
    [line] = read_waveforms("scope.csv")
    assert (line.name, line.high_volts, len(line.assumptions)) == ("CH2", None, 1)
    assert check(line).frames[0].wire.hex() == TWO_PIXELS[0]


def test_a_unit_of_time_in_the_settings_needs_no_assumption():
    Path("scope.csv").write_text("Horizontal Units,s\n" + text_of("tek_bare"))
    assert read_waveforms("scope.csv")[0].assumptions == ()


def test_a_files_only_channel_is_judged():
    assert judged("one_lit_pixel.csv")["frames"][0]["wire"].startswith("00ff00")
    assert [frame["bits"] for frame in judged("screen_mid.csv.gz")["frames"]] == [9]


def test_one_frame_of_rgbw_is_split_into_its_pixels():
    assert "0f0000a0 0f0000a0\n" in ws2812("check", INPUTS / "rgbw_one_frame.csv.gz").out


def test_a_lenient_datasheet_excuses_a_stall_only_when_it_is_named():
    assert judged("stretched_low.vcd")["verdict"] == "fail"
    assert judged("stretched_low.vcd", "--chip", "sk6812-012")["verdict"] == "pass"


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("extra_byte.vcd", "5 RGB pixels and a stray byte. --order or --expect-pixels"),
        ("reset_60us.vcd", "under the 280 µs"),
        ("one_lit_pixel.csv", "over the 380 ns"),
        ("slow_edge_pass.csv.gz", "400 ns to rise"),
        ("crosstalk.csv.gz", "CH2 is a faint copy"),
    ],
)
def test_a_pass_that_may_not_light_a_strip_warns_in_the_text_and_the_json(name, warning):
    outcome = ws2812("check", INPUTS / name)
    assert outcome.status == 0
    assert warning in outcome.out
    assert any(warning in said for said in judged(name)["warnings"])


def test_a_faint_copy_is_judged_when_it_is_named():
    assert judged("crosstalk.csv.gz", "--signal", "CH2")["high_volts"] == 0.4


@pytest.mark.parametrize(
    ("arguments", "status"),
    [("reset_60us.vcd 2", 0), ("reset_60us.vcd 3", 1), ("extra_byte.vcd 5", 1)],
)
def test_a_frame_of_another_length_than_expected_fails(arguments, status):
    name, pixels = arguments.split()
    outcome = ws2812("check", INPUTS / name, "--expect-pixels", pixels)
    assert (outcome.status, "frame of another length" in outcome.out) == (status, bool(status))


def test_a_slow_edge_is_not_blamed_on_the_level_or_the_sample_rate():
    said = ws2812("check", INPUTS / "slow_edge_blame.csv.gz").out
    assert "edges are slow" in said
    assert "shifter missing" not in said
    assert "settle" not in said


@pytest.mark.parametrize("scale", [1, 100])
def test_a_level_that_no_logic_gives_is_blamed_on_the_probe(scale):
    rows = np.loadtxt(text_of("rs_rtp").split(), delimiter=",") * [1, scale / 10]
    np.savetxt("scope.csv", rows, delimiter=",")
    for path in ("scope.csv", INPUTS / "tenth.csv.gz"):
        said = ws2812("check", path).out
        assert "probe" in said
        assert "shifter" not in said


@pytest.mark.parametrize("is_inverted", [False, True])
def test_a_lines_shape_starts_at_its_first_rise(is_inverted):
    times = np.cumsum(lengths_of("800000", zero=(400, 850), one=(800, 450), reset=60_000))
    line = Waveform("dout", times[:-1], tick=1e-9, end=int(times[-1]), initial=is_inverted)
    assert np.round(shape_of(line).highs).tolist() == [800] + [400] * 23


def test_a_control_character_in_a_name_does_not_reach_the_terminal():
    Path("scope.csv").write_text("Time [s],a\x1bb\n" + text_of("rs_rtp"))
    outcome = ws2812("check", "scope.csv", "--plot", "plot.png")
    assert outcome.status == 0
    assert "\x1b" not in outcome.out + outcome.err
