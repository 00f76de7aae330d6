"""From volts to edges."""

from dataclasses import dataclass

import numpy as np

from ...waveform import Ticks, WaveformError

# Volts. A channel that moves less than this holds only noise.
_SMALLEST_SWING = 0.25
# A share of the swing, on either side of the threshold.
_HYSTERESIS = 0.15
_TIMED_RISES = 200


@dataclass(frozen=True)
class Sliced:
    """`edges` are sample numbers, and `rise` is the samples from 10 % to 90 % of the swing."""

    initial: bool
    edges: Ticks
    high_volts: float
    rise: float | None = None


def slice_volts(volts: np.ndarray, threshold: float | None) -> Sliced:
    """An edge counts once the line is well past the threshold, and is timed where it crossed it."""
    low, high = _levels(volts)
    if high - low < _SMALLEST_SWING or not (threshold is None or low < threshold < high):
        return Sliced(low > (threshold or 1.5), np.zeros(0, np.int64), high)
    middle = (low + high) / 2 if threshold is None else threshold
    band = min(_HYSTERESIS * (high - low), (middle - low) / 2, (high - middle) / 2)

    above = volts > middle
    crossings = np.flatnonzero(above[1:] != above[:-1]) + 1
    starts = np.append(0, crossings)
    # Between two crossings the line stays on one side. Only a stretch that leaves the band counts.
    sure = starts[np.maximum.reduceat(np.abs(volts - np.float32(middle)), starts) >= band]
    sides = above[sure]
    initial, edges = bool(sides[0]), sure[1:][sides[1:] != sides[:-1]]
    return Sliced(initial, edges, high, _rise(volts, np.append(0, edges)[initial:], low))


def _rise(volts: np.ndarray, edges: Ticks, low: float) -> float | None:
    """`edges` start with a fall. The longest highs come nearest to the level that it aims for."""
    pulses = list(zip(edges[0::2], edges[1::2], edges[2::2], strict=False))[:_TIMED_RISES]
    if not pulses:
        return None
    tops = [float(np.percentile(volts[rise:fall], 75)) for _, rise, fall in pulses]
    swing, times = float(np.percentile(tops, 90)) - low, []
    for before, rise, fall in pulses:
        under = np.flatnonzero(volts[before:rise] <= low + 0.1 * swing)
        over = np.flatnonzero(volts[rise:fall] >= low + 0.9 * swing)
        if len(under) and len(over):
            times.append(rise + over[0] - before - under[-1])
    return float(np.median(times)) if times else None


def check_threshold(channels: list[np.ndarray], threshold: float) -> None:
    spans = [_levels(volts) for volts in channels]
    if not any(low < threshold < high for low, high in spans):
        low, high = max(spans, key=lambda span: span[1] - span[0])
        raise WaveformError(
            f"a threshold of {threshold:g} V is not between its levels, {low:.2f} and {high:.2f} V"
        )


def _levels(volts: np.ndarray) -> tuple[float, float]:
    """The usual low and high. Medians, since overshoot and ringing are neither."""
    # A lone spike is no level.
    spikes = min(3, (len(volts) - 1) // 2)
    low, high = map(float, np.partition(volts, [spikes, -1 - spikes])[[spikes, -1 - spikes]])
    for _ in range(2):
        above = volts > (low + high) / 2
        if above.any() and not above.all():
            low, high = float(np.median(volts[~above])), float(np.median(volts[above]))
    return low, high
