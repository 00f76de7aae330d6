"""Oscilloscopes' CSV files, in volts."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import lengths_of, picked, samples_of, ws2812
from ws2812_sim import WaveformError, read_waveforms

STEP = 2e-8
LEVELS = samples_of(lengths_of("12a5ff", zero=(400, 850), one=(800, 450), reset=55_000), 1 / STEP)
TIMES = (np.arange(len(LEVELS)) - 2500) * STEP


def probed(high=3.3, noise=0.08):
    """Edges that take three samples, with overshoot and noise."""
    sloped = np.convolve(LEVELS, [0.3, 0.45, 0.4, -0.15], "same")
    return high * sloped + np.random.default_rng(0).normal(0, noise, len(LEVELS))


def rows(pattern, volts):
    pairs = enumerate(zip(TIMES, volts, strict=True))
    return "".join(
        pattern.format(n=n, t=t, us=t * 1e6, v=v, mv=v * 1e3) + "\n" for n, (t, v) in pairs
    )


def tds(volts):
    settings = [f"Record Length,{len(volts):.6e},", "Sample Interval,2.0e-08,", ",,", "Source,CH2,"]
    settings += [",,"] * len(volts)
    lines = rows("{t:15.12f},{v:10.5f},", volts).splitlines()
    return "".join(f"{left},{right}\n" for left, right in zip(settings, lines, strict=False))


SIGLENT = "Record Length,Analog:7000\nSample Interval,CH2:2E-08\nVertical Units,CH2:V\nSource,CH2\n"
TEKTRONIX = "Model,MDO3024\nFirmware Version,1.26\n\nSample Interval,2e-08\nLabel,\n"
LAYOUTS = {
    "rigol ds1000z": lambda v: (
        "X,CH2,Start,Increment,\nSequence,Volt,-5.0e-05,2.000000e-08\n" + rows("{n},{v:.2e},", v)
    ),
    "rigol ds1000e": lambda v: "X,CH2,\nSecond,Volt,\n" + rows("{t:.7e},{v:.2e},", v),
    "rigol screen": lambda v: "Time(s),CH2V\n" + rows("{t:.6E},{v:.4E}", v),
    "rigol memory": lambda v: "CH2V,t0 =-5.0e-05, tInc = 2.000000e-08,\n" + rows("{v:+e},,", v),
    "siglent": lambda v: SIGLENT + "Second,Value\n" + rows("{t:.11f},{v:.5f}", v),
    "tektronix tds": tds,
    "tektronix mdo": lambda v: TEKTRONIX + "TIME,CH2\n" + rows("{t:.4e},{v:.3g}", v),
    "picoscope": lambda v: "Time,A,CH2\n(us),(V),(mV)\n\n" + rows("{us:.8f},0.01,{mv:.3f}", v),
    "picoscope, european": lambda v: (
        "Time;CH2\n(us);(V)\n\n" + rows("{us:.8f};{v:.6f}", v).replace(".", ",")
    ),
    "numbers beside times": lambda v: "sample,time,CH2\n" + rows("{n},{t:.6g},{v:.2f}", v),
    "saleae logic 1": lambda v: "Time [s], CH2-Analog\n" + rows("{t:.15f}, {v:.9f}", v),
    "saleae logic 2": lambda v: "Time [s],CH2\n" + rows("{t:.9f},{v:.3f}", v),
}


def saved(text):
    Path("scope.csv").write_text(text, "utf-8")
    return "scope.csv"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_colours_the_rate_and_the_high_level(layout):
    path = saved(LAYOUTS[layout](probed()))
    assert picked(path, "--chip", "ws2812b") == ("pass", {"CH2": ["12a5ff"]})
    [line] = read_waveforms(path)
    assert (line.sample_rate, round(line.high_volts, 1)) == (50e6, 3.3)


@pytest.mark.parametrize(("high", "is_low"), [(3.3, True), (5, False)])
def test_a_high_level_under_three_and_a_half_volts_points_at_the_level_shifter(high, is_low):
    said = ws2812("check", saved(LAYOUTS["siglent"](probed(high)))).out
    assert ("level shifter missing" in said) == is_low


def test_ringing_around_the_threshold_makes_no_edges():
    volts = 5.0 * LEVELS
    rise = np.flatnonzero(np.diff(LEVELS))[0] + 1
    volts[rise - 3 : rise + 1] = 2.7, 2.3, 2.7, 2.3
    assert len(read_waveforms(saved(LAYOUTS["siglent"](volts)))[0].edges) == 48


def test_a_threshold_moves_the_edges_and_must_lie_between_the_levels():
    path = saved(LAYOUTS["siglent"](probed(noise=0)))
    highs = [np.diff(read_waveforms(path, threshold=v)[0].edges)[0] for v in (0.5, 2.9)]
    assert highs == [22, 18]
    assert (
        "not between its levels, 0.00 and 3.30 V" in ws2812("check", path, "--threshold", "4V").err
    )


def test_a_picoscopes_over_range_is_a_high():
    text = LAYOUTS["picoscope, european"](5.0 * LEVELS).replace(";5,000000", ";∞", 30)
    assert picked(saved(text))[1] == {"CH2": ["12a5ff"]}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:3000] + lines[3100:], "not evenly spaced"),
        (lambda lines: [*lines[:900], "-0.0000321,n/a\n", *lines[901:]], "line 901 has 'n/a'"),
        (lambda lines: lines[:6], "single moment"),
    ],
)
def test_damaged_volts_are_refused(damage, message):
    lines = LAYOUTS["siglent"](probed()).splitlines(keepends=True)
    with pytest.raises(WaveformError, match=message):
        read_waveforms(saved("".join(damage(lines))))
