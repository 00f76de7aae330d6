"""What one channel's own shape and name say."""

from dataclasses import dataclass

import numpy as np

from ..waveform import Waveform
from . import names
from .channel import Channel
from .names import Hint
from .shape import Shape, shape_of

# Changes that it takes to see a steady period, and at most to see a whole frame.
GLANCE, _LONG_LOOK = 4096, 2**23
# ns, and generous: a broken line counts.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 450, 3600
# A line that is plainly one may be this many times further off, as from the wrong clock.
_WRONG_CLOCK = 20
_SHORTEST_HIGH = 90
# Closer to a half than this, one high time could as well be a bus's clock.
_SQUARE = 0.08


@dataclass(frozen=True, eq=False)
class Candidate:
    channel: Channel
    shape: Shape
    hint: Hint

    @property
    def rank(self) -> tuple[int, int]:
        return -self.channel.depth, self.hint

    @property
    def has_both_bits(self) -> bool:
        return self.shape.ones is not None


def candidate(channel: Channel, glance: Waveform) -> Candidate | None:
    shape, limit = shape_of(glance), GLANCE
    # A long frame's end, or its first 1, may lie far ahead. A clock is not worth following.
    while (
        shape
        and not len(shape.bursts)
        and limit < _LONG_LOOK
        and (shape.period >= _SHORTEST_PERIOD or shape.carries_data)
    ):
        limit *= 16
        longer = channel.load(limit)
        if longer.end == glance.end:
            break
        glance, shape = longer, shape_of(longer)
    return Candidate(channel, shape, names.hint(channel.name)) if shape else None


def is_at_speed(one: Candidate, top: int) -> bool:
    shape, is_scalar = one.shape, not one.channel.name.endswith("]")
    is_a_pin = one.hint >= Hint.A_PIN or (
        one.hint == Hint.NONE and is_scalar and one.channel.depth == top
    )
    slack = _WRONG_CLOCK if is_a_pin and shape.has_whole_pixels and shape.carries_data else 1
    return _SHORTEST_PERIOD / slack <= shape.period <= _LONGEST_PERIOD * slack


def is_convincing(one: Candidate, moving: dict[Channel, Waveform], top: int) -> bool:
    """Whether it would pass for an LED line if there were nothing like it nearby."""
    shape, is_outermost = one.shape, one.channel.depth == top
    if one.has_both_bits:
        if one.hint >= Hint.A_PIN:
            return shape.has_whole_pixels or shape.carries_data
        # Among the many bits inside a design, some are bound to show one sign by chance.
        if not is_outermost or (one.channel.name.endswith("]") and not shape.has_whole_pixels):
            return shape.has_whole_pixels and shape.carries_data
        return shape.has_whole_pixels or (shape.carries_data and one.hint == Hint.NONE)
    # All black or all white: such a train is also a bus's clock, or a strobe inside a design.
    if one.hint == Hint.THESE_LEDS:
        return bool(len(shape.bursts)) and (
            shape.has_whole_pixels or abs(shape.duty - 0.5) > _SQUARE
        )
    return (
        shape.has_whole_pixels
        and abs(shape.duty - 0.5) > _SQUARE
        and shape.duty * shape.period > _SHORTEST_HIGH
        and one.hint >= (Hint.A_PIN if shape.inverted else Hint.NONE)
        and (one.hint == Hint.A_PIN or is_outermost)
        and not any(_is_clocked_by(line, shape) for line in moving.values())
    )


def _is_clocked_by(line: Waveform, clock: Shape) -> bool:
    """Whether `line` is the data of a serial bus: it changes at will, but only on whole periods."""
    steps = np.diff(line.edges) * float(line.tick * 10**9) / clock.period
    steps = steps[steps < 12]
    whole = np.rint(steps)
    if len(steps) < 4 or (np.abs(steps - whole) > 0.2).mean() > 0.1 or len(set(whole) - {0, 8}) < 3:
        return False
    return near(line.edges * float(line.tick * 10**9), clock, periods=1) > 0.9


def near(times: np.ndarray, shape: Shape, *, periods: float) -> float:
    """The share of `times` that have a pulse within so many periods, as far as both are known."""
    reach = periods * shape.period
    times = times[times <= max(shape.rises[-1] + reach, times[0])]
    found = np.searchsorted(shape.rises, times + reach) - np.searchsorted(
        shape.rises, times - reach
    )
    return float((found > 0).mean())
