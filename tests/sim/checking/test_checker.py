from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import lengths_of, samples_of, slow, waveform_of
from ws2812 import chips
from ws2812_sim import Waveform, WaveformError, check

# Typed from the datasheets, in ns: T0H, T0L, T1H and T1L with ±150 each, and the reset.
DATASHEETS = {
    "ws2812": (350, 800, 700, 600, 50_000),
    "ws2812b": (400, 850, 800, 450, 50_000),
    "ws2812b-lp50": (300, 900, 600, 600, 80_000),
    "sk6812": (300, 900, 600, 600, 80_000),
    "ws2811-400khz": (500, 2000, 1200, 1300, 50_000),
}
# In the frame 0f0000 bit 2 is a 0 and bit 5 a 1; these are their places among the lengths.
PLACES = {"t0h": 5, "t0l": 6, "t1h": 11, "t1l": 12}


def nominal(name, *frames):
    t0h, t0l, t1h, t1l, reset = DATASHEETS[name]
    return lengths_of(*frames, zero=(t0h, t0l), one=(t1h, t1l), reset=2 * reset)


def kinds(report):
    return [violation.kind for violation in report.violations]


@pytest.mark.parametrize("name", DATASHEETS)
@pytest.mark.parametrize("key", PLACES)
@pytest.mark.parametrize("side", [-1, 1])
def test_a_period_passes_on_its_limit_and_fails_one_step_outside(name, key, side):
    lengths = nominal(name, "0f0000")
    lengths[PLACES[key]] += 150 * side
    report = check(waveform_of(lengths), chips.find(name))
    assert report.passed
    assert report.periods[key].margin == 0
    assert report.frames[0].wire == b"\x0f\0\0"

    lengths[PLACES[key]] += side
    report = check(waveform_of(lengths), chips.find(name))
    [violation] = report.violations
    assert (violation.frame, violation.pixel, violation.bit) == (0, 0, 5 if "1" in key else 2)
    if (key, side, DATASHEETS[name][0]) in (("t0h", 1, 300), ("t1h", -1, 300)):
        # These windows touch at 450 ns: one step on is the other bit, with the wrong low.
        assert violation.kind == {"t0h": "t1l", "t1h": "t0l"}[key]
    else:
        assert (violation.kind, violation.measured) == (key, lengths[PLACES[key]])
        assert report.periods[key].margin == -1


@pytest.mark.parametrize("name", DATASHEETS)
def test_a_reset_passes_on_its_limit_and_fails_one_step_short(name):
    lengths = nominal(name, "0f0000", "f00000")
    lengths[48] = DATASHEETS[name][4]
    assert check(waveform_of(lengths), chips.find(name)).passed
    lengths[48] -= 1
    assert kinds(check(waveform_of(lengths), chips.find(name))) == ["reset"]


@pytest.mark.parametrize(
    ("chip", "zero", "one", "step"),
    [(chips.WS2811, (300, 950), (650, 600), -1), (chips.WS2812B_2017, (300, 1550), (900, 350), 1)],
)
def test_a_bit_period_passes_on_its_limit_and_fails_one_step_outside(chip, zero, one, step):
    lengths = lengths_of("0f0000", zero=zero, one=one)
    assert check(waveform_of(lengths), chip).passed
    lengths[PLACES["t0l"]] += step
    assert kinds(check(waveform_of(lengths), chip)) == ["period"]


def test_the_report_has_count_minimum_maximum_and_margin():
    lengths = lengths_of("0f0000")
    lengths[1] = 260
    stats = check(waveform_of(lengths), chips.COMMON).periods["t0h"]
    assert (stats.count, stats.min, stats.max, stats.margin) == (20, 260, 330, 10)


def test_one_bad_period_among_a_million_is_found_where_it_is():
    lengths = lengths_of(*["a5" * 3000] * 21)
    place = 1 + 2 * (13 * 24_000 + 777 * 24 + 5)
    lengths[place] = 1700
    report = check(waveform_of(lengths))
    [violation] = report.violations
    assert (violation.kind, violation.frame, violation.pixel, violation.bit) == ("t1h", 13, 777, 5)
    assert violation.time == sum(lengths[:place]) / 1e9
    assert len(lengths) > 10**6
    assert set(report.verdicts.values()) == {"fail"}


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (lambda n: [*n[:2], 400, 21, 479, *n[3:]], ["t0l", "runt", "t0l", "leftover"]),
        (lambda n: [*n[:48], 12_000, *n[49:]], ["pause"]),
        (lambda n: [*n, 90_000], ["idle-high"]),
        (lambda n: [*n[:-3], n[-1]], ["leftover"]),
        (lambda n: n[:1], ["no-bits"]),
    ],
)
def test_faults_are_called_by_their_names(damage, expected):
    assert kinds(check(waveform_of(damage(lengths_of("000000ffffff"))), chips.COMMON)) == expected


def test_a_line_that_starts_idling_high_fails():
    report = check(waveform_of([90_000, *lengths_of("000000")], initial=True))
    assert kinds(report) == ["idle-high"]


def test_32_bit_pixels_are_bits_left_over_unless_the_order_or_the_chip_has_white():
    line = waveform_of(lengths_of("01020304"))
    found = check(line, order="grb").violations
    assert [(v.kind, v.measured, v.pixel) for v in found] == [("leftover", 8, 1)]
    assert (check(line).chip.name, check(line).order) == ("sk6812-rgbw", "GRBW")
    assert check(line, order="grbw").passed


def test_from_power_on_the_first_low_must_be_a_full_reset():
    line = waveform_of([299_999, *lengths_of("000000")[1:]])
    assert check(line, chips.COMMON).passed
    assert kinds(check(replace(line, from_power_on=True), chips.COMMON)) == ["reset"]


@given(st.integers(1, 47), st.integers(1, 47), st.integers(1, 300))
def test_a_recording_may_start_and_end_anywhere_in_a_frame(skipped, dropped, stub):
    lengths = lengths_of("123456", "abcdef", "fedcba")
    kept = [stub, *lengths[skipped + 1 : -dropped - 1], stub]
    report = check(waveform_of(kept, initial=skipped % 2 == 1), chips.COMMON)
    assert report.passed
    assert [frame.wire for frame in report.frames if frame.complete] == [b"\xab\xcd\xef"]


def test_without_a_chip_it_says_which_fit_and_passes_if_one_does():
    report = check(waveform_of(nominal("ws2812b", "0f0000")))
    assert report.passed
    assert [name for name, verdict in report.verdicts.items() if verdict == "pass"] == [
        "ws2812",
        "ws2812b",
        "sk6812-012",
        "sm16703p",
    ]


@pytest.mark.parametrize(
    ("t0h", "verdict"),
    [(200, "fail"), (250, "inconclusive"), (300, "pass"), (500, "pass"), (550, "inconclusive")],
)
def test_a_sampled_period_is_judged_with_a_sample_of_doubt(t0h, verdict):
    line = waveform_of(lengths_of("000000", zero=(t0h, 850)), sample_rate=20e6)
    assert check(line, chips.WS2812B).verdict == verdict


def sampled(lengths, rate):
    edges = np.flatnonzero(np.diff(levels := samples_of(lengths, rate))) + 1
    return Waveform("a", edges, tick=Fraction(1, rate), end=len(levels), sample_rate=rate)


@given(st.integers(200, 545), st.integers(8, 100))
def test_sampling_never_turns_a_pass_into_a_fail_or_the_reverse(t0h, megahertz):
    lengths = lengths_of("00ff00" * 3, zero=(t0h, 857), one=(803, 451), reset=60_000)
    verdict = check(sampled(lengths, megahertz * 10**6), chips.WS2812B).verdict
    assert verdict in ("pass" if t0h >= 250 else "fail", "inconclusive")


def test_the_suggested_sample_rate_settles_it():
    lengths = lengths_of("00ff00" * 50, zero=(313, 901), one=(777, 437), reset=60_000)
    coarse = check(sampled(lengths, 6_000_000), chips.WS2812B)
    assert coarse.verdict == "inconclusive"
    assert coarse.settling_rate < 50e6
    assert check(sampled(lengths, int(coarse.settling_rate)), chips.WS2812B).passed


@pytest.mark.parametrize("edges", [[5, 5], [7, 3], [3, 20], [1.5]])
def test_edges_must_be_whole_and_in_order(edges):
    with pytest.raises(WaveformError):
        Waveform("a", edges, tick=1, end=10)


@pytest.mark.parametrize(
    ("kind", "place"), [("reset", (1, 1, 23)), ("leftover", (1, 1, 0)), ("unknown", (1, 1, 3))]
)
def test_violations_between_bits_have_their_frame_pixel_and_bit(kind, place):
    lengths, unknown = lengths_of("000000", "000000" * 2, "000000"), []
    if kind == "reset":
        lengths[2 * 72] = 60_000
    elif kind == "leftover":
        del lengths[2 * 60 : 2 * 65]
    else:
        unknown = [sum(lengths[: 2 * (48 + 3) + 2]) + 5]
    line = waveform_of(lengths, unknown=np.array(unknown, int))
    [found] = check(line, chips.COMMON).violations
    assert (found.kind, (found.frame, found.pixel, found.bit)) == (kind, place)


@pytest.mark.parametrize(
    ("lead", "tail", "alignment", "wire"),
    [
        (300, 400_000, "end", "03456789"),
        (300, 300, "guess", "68acf120"),
        (7000, 400_000, "guess", "68acf120"),
    ],
)
def test_a_frame_is_aligned_to_the_end_that_was_seen(lead, tail, alignment, wire):
    lengths = [lead, *lengths_of("23456789")[11:-1], tail]
    [frame] = check(waveform_of(lengths, sample_rate=1e9), chips.COMMON).frames
    assert (frame.bits, frame.alignment, frame.wire.hex()) == (27, alignment, wire)


def test_a_dump_may_start_with_its_first_bit_at_time_zero():
    line = waveform_of(lengths_of("92a5ff")[1:], initial=True)
    assert check(line).frames[0].wire.hex() == "92a5ff"


def test_ones_that_are_too_short_are_blamed_and_not_the_lows_of_zeros():
    report = check(waveform_of(lengths_of("f0a5ff", zero=(280, 940), one=(480, 590))), chips.COMMON)
    assert (set(kinds(report)), report.frames[0].wire.hex()) == ({"t1h"}, "f0a5ff")
    assert "ones look too short" in report.causes[0]
    assert "read as 0" in report.violations[0].effect


def test_a_low_with_no_maximum_passes_up_to_a_pause():
    lengths = lengths_of("0f0000")
    lengths[PLACES["t0l"]] = 5000
    assert check(waveform_of(lengths), chips.SK6812_012).passed
    lengths[PLACES["t0l"]] += 1
    assert kinds(check(waveform_of(lengths), chips.SK6812_012)) == ["pause"]


@slow
@given(st.binary(min_size=1, max_size=12), st.integers(200, 420), st.integers(500, 900))
def test_the_chips_that_fit_are_those_that_pass_when_named(wire, t0h, t1h):
    line = waveform_of(lengths_of(wire.hex(), zero=(t0h, 1250 - t0h), one=(t1h, 1250 - t1h)))
    assert check(line).verdicts == {chip.name: check(line, chip).verdict for chip in chips.ALL}
