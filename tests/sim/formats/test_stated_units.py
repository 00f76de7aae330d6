"""Tables whose units, rates or first rows need care, and very long captures."""

import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import INPUTS, lengths_of, waveform_of, ws2812
from ws2812 import chips
from ws2812_sim import check, read_waveforms
from ws2812_sim.checking import pulses
from ws2812_sim.formats import sampling

RATE = ["--sample-rate", "50MHz"]


def text_of(name):
    return gzip.decompress((INPUTS / name).read_bytes()).decode().replace("\r\n", "\n")


def passing(file, *options):
    if "\n" in str(file):
        Path("a.csv").write_text(file)
        file = "a.csv"
    outcome = ws2812("check", file, *options, "--json")
    assert outcome.status == 0, outcome.out
    [line] = outcome.json["lines"]
    assert [frame["wire"] for frame in line["frames"]] == ["12c4e700ff81"]
    return line


@pytest.mark.parametrize("name", ["signaltap.csv.gz", "row_numbers.csv.gz"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_row_numbers_under_a_unit_take_the_rate_that_is_given(name, unit):
    line = passing(text_of(name).replace("unit: s", f"unit: {unit}"), *RATE)
    assert "only count the rows" in line["warnings"][0]


def test_row_numbers_with_no_rate_are_refused():
    assert "--sample-rate" in ws2812("check", INPUTS / "row_numbers.csv.gz").error


def test_many_unknown_rows_at_the_start_are_skipped_beside_a_channel_that_is_never_known():
    rows = "".join(f"{n}, X, Xh, \n" for n in range(-2000, 0))
    text = text_of("signaltap.csv.gz").replace("-1, X, Xh, \n", rows)
    for table in (text, text.replace("h, \n", "h, U, \n").replace("0], \n", "0], spare, \n")):
        assert any("from row 2,001 on" in one for one in passing(table, *RATE)["warnings"])


def test_an_unknown_level_later_on_is_still_refused():
    Path("a.csv").write_text(text_of("row_numbers.csv.gz").replace("\n50, 0,", "\n50, X,"))
    assert "line 55 has 'X'" in ws2812("check", "a.csv", *RATE).error


def test_millivolts_are_told_by_the_settings():
    hantek = text_of("millivolts.csv.gz")
    for text in (hantek, "Vertical Units,mV\n" + hantek.split("\n", 3)[3]):
        assert passing(text)["high_volts"] == pytest.approx(5, abs=0.1)


def test_of_a_channel_in_counts_and_in_volts_the_volts_are_judged():
    line = passing(INPUTS / "counts_and_volts.csv.gz")
    assert (line["signal"], round(line["high_volts"]), line["causes"]) == ("CH1", 5, [])
    assert not [text for text in line["warnings"] if "crosstalk" in text]
    assert passing(INPUTS / "counts_and_volts.csv.gz", "--signal", "CH1 Raw")["high_volts"] is None


def test_volts_are_not_judged_at_a_finer_rate_than_their_rows_have():
    outcome = ws2812("check", INPUTS / "millivolts.csv.gz", "--sample-rate", "1GHz")
    assert "sampled at 50 MHz, so it cannot be judged as 1 GHz" in outcome.error


def test_a_stray_pulse_is_not_put_down_to_the_colour_order():
    outcome = ws2812("check", INPUTS / "stray_bit.vcd")
    assert outcome.status == 1
    assert "one pulse is extra" in outcome.out
    assert "RGBW" not in outcome.out
    [missing] = check(waveform_of([*lengths_of("010203")[:-3], 400_000]), chips.COMMON).violations
    assert missing.effect.startswith("one pulse is missing")


@pytest.mark.parametrize("block", [1, 7, 24])
def test_a_report_does_not_depend_on_where_its_blocks_end(monkeypatch, block):
    lengths = lengths_of("010203", "a5a5a5ff", "040506070809")
    lengths[14], lengths[63] = 3000, 90

    def judged(line):
        report = check(line, chips.COMMON)
        periods = [replace(one, mean=None) for one in report.periods.values()]
        return report.frames, report.violations, periods

    lines = [waveform_of(lengths), waveform_of(lengths[:-1])]
    whole = list(map(judged, lines))
    monkeypatch.setattr(pulses, "_BLOCK", block)
    assert list(map(judged, lines)) == whole
    assert len(whole[0][1]) == 4


def test_a_long_capture_is_narrow_only_for_the_command(monkeypatch):
    monkeypatch.setattr(sampling, "_MANY_EDGES", 10)
    file = INPUTS / "row_numbers.csv.gz"
    [narrow], [wide] = (
        read_waveforms(file, sample_rate=50e6, compact=True),
        read_waveforms(file, sample_rate=50e6),
    )
    assert (narrow.edges.dtype, wide.edges.dtype) == (np.int32, np.int64)
    assert check(narrow).frames == check(wide).frames
    passing(file, *RATE, "--preview", "a.png", "--plot", "b.png")


def test_counts_are_no_volts_even_if_no_channel_states_a_unit():
    heading, rows = text_of("counts_and_volts.csv.gz").split("\n", 1)
    assert (passing(f"{heading.replace('(V)', '')}\n{rows}")["high_volts"] or 0) < 6


def test_unknown_rows_are_skipped_beside_a_column_of_notes():
    passing(
        text_of("signaltap.csv.gz").replace("h, \n", "h, so far\n").replace("], \n", "], note\n"),
        *RATE,
    )
