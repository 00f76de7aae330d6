from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ws2812 import Chip, Timing, TimingError, Window, chips

KEYS = ("t0h", "t0l", "t1h", "t1l", "period")
OLD_DATASHEETS = (chips.WS2812, chips.WS2812B, chips.WS2812B_LP50)


def counts(timing):
    return timing.t0h, timing.t0l, timing.t1h, timing.t1l


def margins_by_brute_force(clock, chip, tolerance):
    """For every period that can be met, its widest margin."""
    short, long = (Fraction(10**9) / (clock * (1 + sign * tolerance)) for sign in (1, -1))

    def margin(key, cycles):
        window = getattr(chip, key)
        return min(cycles * short - window.min, (window.max or 10**9) - cycles * long)

    best = {}
    for period in range(3, int(2800 / short) + 1):
        zero = [min(margin("t0h", n), margin("t0l", period - n)) for n in range(period)]
        one = [min(margin("t1h", n), margin("t1l", period - n)) for n in range(period)]
        widest = max(min(zero[a], one[b]) for a, b in combinations(range(1, period), 2))
        if (widest := min(widest, margin("period", period))) >= 0:
            best[period] = widest
    return best


def test_the_default_at_12_mhz_is_exactly_800_kbit_per_second():
    timing = Timing.solve(12e6)
    assert (*counts(timing), timing.reset) == (4, 11, 8, 7, 3601)
    assert timing.margin == Fraction(50, 3)
    assert timing.frame_rate(1024) == pytest.approx(32.237, abs=0.001)


@settings(max_examples=120)
@given(
    st.integers(1_000_000, 20_000_000),
    st.sampled_from(chips.ALL),
    st.sampled_from([Fraction(0), Fraction(1, 50), Fraction(1, 10)]),
)
def test_any_clock_gets_the_widest_margin_or_is_refused(clock, chip, tolerance):
    aim = chip
    if chip in OLD_DATASHEETS:
        short_zeros = replace(chip, t0h=Window(chip.t0h.min, 380))
        aim = short_zeros if margins_by_brute_force(clock, short_zeros, tolerance) else chip
    possible = margins_by_brute_force(clock, aim, tolerance)
    if not possible:
        with pytest.raises(TimingError):
            Timing.solve(clock, chip, tolerance=tolerance)
        return
    timing = Timing.solve(clock, chip, tolerance=tolerance)
    assert timing.chip == chip
    assert replace(timing, chip=aim).margin == max(possible.values())
    tied = [period for period, margin in possible.items() if margin == max(possible.values())]
    distances = {n: abs(Fraction(n * 10**9, clock) - chip.nominal_period) for n in tied}
    assert distances[timing.period] == min(distances.values())
    assert timing.reset * 10**9 / (clock * (1 + tolerance)) > chip.reset.min
    possible = margins_by_brute_force(clock, chip, tolerance)
    if strictly := [period for period, margin in possible.items() if margin > 0]:
        assert Timing.fastest(clock, chip, tolerance=tolerance).period == min(strictly)


@pytest.mark.parametrize("chip", [*OLD_DATASHEETS, chips.SK6812 & chips.WS2812B])
@pytest.mark.parametrize(("mhz", "tolerance"), [(12, 0), (27, 0), (100, 0), (48, 0.02)])
def test_an_old_datasheet_is_met_in_a_way_that_todays_parts_take(chip, mhz, tolerance):
    timing = Timing.solve(mhz * 1e6, chip, tolerance=tolerance)
    assert timing.suits(chip)
    assert 1000 * timing.t0h / (mhz * (1 - tolerance)) <= 380
    assert timing.reset / (mhz * (1 + tolerance)) > 300


def test_a_clock_that_allows_no_short_zero_still_meets_the_old_datasheet():
    timing = Timing.solve(5e6, chips.WS2812B)
    assert (counts(timing), timing.reset) == ((2, 4, 4, 2), 1501)


def test_fastest_stays_off_the_limits_and_keeps_the_datasheets_reset():
    timing = Timing.fastest(100e6, chips.WS2812B)
    assert (counts(timing), timing.reset) == ((26, 71, 66, 31), 5001)


def test_a_count_right_on_a_limit_is_allowed_and_has_no_margin():
    timing = Timing.solve(8e6)
    assert (counts(timing), timing.margin) == ((3, 7, 6, 4), 0)


def test_a_refusal_names_the_window_and_what_would_work():
    with pytest.raises(TimingError, match=r"T1H \(650-750 ns\).*ws2812b,.*12, 16"):
        Timing.solve(48e6, tolerance=0.1)


def test_several_chips_are_met_together():
    timing = Timing.solve(12e6, chips.WS2812, chips.WS2812B, chips.WS2812B_V5)
    assert (timing.chip.t1l, timing.chip.reset) == (Window(580, 600), Window(280_000))
    assert counts(timing) == (4, 11, 8, 7)


def test_chips_with_no_common_window_are_refused():
    with pytest.raises(TimingError, match=r"no T1L suits both ws2812b-v5 .* and ws2815"):
        Timing.solve(100e6, chips.WS2812B_V5, chips.WS2815)


def test_a_user_can_define_a_chip():
    windows = {
        key: Window.around(ns, 50) for key, ns in zip(KEYS, (200, 800, 600, 400), strict=False)
    }
    mine = Chip("mine", **windows, reset=Window(100_000), order="brg")
    assert (counts(Timing.solve(10e6, mine)), mine.order) == ((2, 8, 6, 4), "BRG")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Timing.solve(12), "clock must be from 1 kHz to 1 GHz, not 12 Hz"),
        (lambda: Timing.solve(float("nan")), "must be finite"),
        (lambda: Timing.solve("12MHz"), "must be a number"),
        (lambda: Timing.solve(12e6, "ws2812b"), "expected a Chip"),
        (lambda: Timing.solve(12e6, tolerance=10), "0.1 is ±10 %"),
        (lambda: Window(500, 400), "min <= max"),
        (lambda: chips.find("ws2821b"), "did you mean ws2812b"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
