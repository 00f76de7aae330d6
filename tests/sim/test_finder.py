import numpy as np
import pytest

from tests.support import lengths_of, waveform_of
from ws2812_sim import WaveformError
from ws2812_sim.finding.select import Channel, select


def bursts(high, low, pulses):
    return [50_000, *([high, low] * (pulses - 1) + [high, 50_000]) * 4]


UART = [9000, *(np.random.default_rng(0).integers(1, 5, 400) * 1000)]
OTHERS = {
    "clock": [40] * 999,
    "pwm": [400, 850] * 500,
    "spi": bursts(500, 500, 24),
    "i2c": bursts(1000, 1500, 19),
    "uart": UART,
    "idle": [500_000],
}
LEDS = {
    "colours": lengths_of("12a5ff" * 4, "000001"),
    "black": lengths_of("000000" * 4),
    "white": lengths_of("ffffff", one=(800, 450)),
    "slow": lengths_of(*["12a5ff"] * 3, zero=(500, 2000), one=(1200, 1300)),
    "out of tolerance": lengths_of("12a5ff", zero=(120, 900), one=(1000, 150), reset=25_000),
}


def found(lines):
    channels = [Channel.of(waveform_of(lengths, name)) for name, lengths in lines.items()]
    return [line.name for line in select(channels, [])]


def test_led_lines_are_told_from_other_buses():
    assert found(OTHERS | LEDS) == list(LEDS)


def test_a_lone_moving_line_is_judged_whatever_it_is():
    assert found({"idle": OTHERS["idle"], "uart": UART}) == ["uart"]


def test_with_no_led_line_the_signals_are_listed():
    with pytest.raises(WaveformError, match=r"--signal\. It has clock, uart"):
        found({"clock": OTHERS["clock"], "uart": UART})
