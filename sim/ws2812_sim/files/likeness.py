"""How much a signal looks like an LED line. Times are in ns, and generous: a broken line counts."""

from enum import IntEnum

import numpy as np

from ..waveform import Waveform

#: How many edges it takes to tell what a channel carries.
GLANCE = 20_000

_SHORTEST_PERIOD, _LONGEST_PERIOD = 550, 3300
# From here on, a line could as well be a 400 kHz I2C clock.
_SLOW_PERIOD = 1900
_SHORTEST_HIGH = 100
_REST = 20_000


class Likeness(IntEnum):
    NONE = 0
    MAYBE_A_BUS_CLOCK = 1
    INSIDE_A_DESIGN = 2
    LED_LINE = 3


def likeness(waveform: Waveform) -> Likeness:
    ns = float(waveform.tick * 10**9)
    edges = waveform.edges[:GLANCE] * ns
    pulses = edges[int(waveform.initial) :]
    if len(pulses) < 16:
        return Likeness.NONE
    highs, periods = pulses[1::2] - pulses[:-1:2], np.diff(pulses[0::2])
    period = np.median(periods)
    blur = 1e9 / float(waveform.sample_rate or 1e9)
    steady = np.abs(periods - period) <= max(0.35 * period, 1.01 * blur)
    highs = highs[: len(steady)][steady]
    if not _SHORTEST_PERIOD <= period <= _LONGEST_PERIOD or steady.mean() < 0.8:
        return Likeness.NONE
    if np.median(highs) < _SHORTEST_HIGH:
        return Likeness.NONE

    bursts = np.diff(np.flatnonzero(periods > _REST), prepend=-1)[1:]
    if period > _SLOW_PERIOD and len(bursts) and (bursts % 8).all():
        return Likeness.MAYBE_A_BUS_CLOCK

    end = [waveform.end * ns] * (len(edges) < GLANCE)
    rests = np.diff(np.concatenate([[waveform.start * ns], edges, end])).max() > _REST
    if np.ptp(highs) > max(1.5 * blur, 100):  # It has both zeros and ones.
        return Likeness.LED_LINE if rests or waveform.sample_rate else Likeness.INSIDE_A_DESIGN
    if not rests:
        return Likeness.NONE
    square = abs(highs.mean() / periods[steady].mean() - 0.5) < 0.04
    return Likeness.MAYBE_A_BUS_CLOCK if square else Likeness.LED_LINE
