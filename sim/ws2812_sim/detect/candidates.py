"""A channel's shape and name make it a candidate, and candidates are then weighed against others.

That is needed since the signals inside a driver look much like its line.
"""

from dataclasses import dataclass, replace

import numpy as np

from ws2812.arguments import argument

from ..waveform import Waveform, WaveformError
from . import names
from .channel import Channel, listed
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
    """Tells whether it would pass for an LED line if there were nothing like it nearby."""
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
    """Tells whether `line` is a serial bus's data, which changes only on whole periods."""
    steps = np.diff(line.edges) * float(line.tick * 10**9) / clock.period
    steps = steps[steps < 12]
    whole = np.rint(steps)
    if len(steps) < 4 or (np.abs(steps - whole) > 0.2).mean() > 0.1 or len(set(whole) - {0, 8}) < 3:
        return False
    return near(line.edges * float(line.tick * 10**9), clock, periods=1) > 0.9


def near(times: np.ndarray, shape: Shape, *, periods: float) -> float:
    """Returns the share of `times` that have a pulse of `shape` within so many `periods`."""
    reach = periods * shape.period
    times = times[times <= max(shape.rises[-1] + reach, times[0])]
    found = np.searchsorted(shape.rises, times + reach) - np.searchsorted(
        shape.rises, times - reach
    )
    return float((found > 0).mean())


def _run_together(one: Shape, other: Shape) -> bool:
    return max(near(one.rises, other, periods=20), near(other.rises, one, periods=20)) > 0.5


def _echoes(one: Shape, other: Shape) -> bool:
    """Tells whether two shapes are the same net, or the same pulses a few registers earlier."""
    shared = min(len(one.highs), len(other.highs))
    return (
        one.inverted == other.inverted
        and abs(one.rises[0] - other.rises[0]) <= 2 * one.period
        and abs(one.highs[0] - other.highs[0]) <= 0.02 * one.highs[0]
        and np.allclose(one.highs[:shared], other.highs[:shared], rtol=0.02)
        and np.allclose(one.rises[:shared], other.rises[:shared], rtol=0, atol=2 * one.period)
    )


def distinct_nets(candidates: list[Candidate]) -> list[Candidate]:
    """Returns each net once, at its outermost place and with the best of its names."""
    nets: list[Candidate] = []
    for one in sorted(candidates, key=lambda c: (c.rank, "[" not in c.channel.name), reverse=True):
        same = [n for n, net in enumerate(nets) if _echoes(net.shape, one.shape)]
        is_lane = any(names.are_siblings(nets[n].channel.name, one.channel.name) for n in same)
        if is_lane or not same or _differs_later(one, [nets[n] for n in same]):
            nets.append(one)
        for n in same:
            nets[n] = replace(nets[n], hint=max(nets[n].hint, one.hint))
    return nets


def _differs_later(one: Candidate, nets: list[Candidate]) -> bool:
    """Tells whether a pin that agrees with `nets` for as long as was looked at differs later on."""
    if any(net.channel.depth < one.channel.depth for net in nets):
        return False
    ours = np.diff(one.channel.load(None).edges)
    for net in nets:
        theirs = np.diff(net.channel.load(None).edges)
        shared = min(len(ours), len(theirs))
        if abs(len(ours) - len(theirs)) <= 4 and np.allclose(ours[:shared], theirs[:shared], 0.02):
            return False
    return True


def outermost(lines: list[Candidate]) -> list[Candidate]:
    """Drops what is inside another line. Two that run together and are not lanes are a tie."""
    kept = [one for one in lines if not any(_outranks(other, one) for other in lines)]
    for number, one in enumerate(kept):
        for other in kept[:number]:
            if _run_together(one.shape, other.shape) and not _are_lanes(one, other):
                raise undecided([line.channel for line in kept])
    return kept


def _are_lanes(one: Candidate, other: Candidate) -> bool:
    if one.channel.depth != other.channel.depth or one.shape.inverted != other.shape.inverted:
        return False
    if names.are_siblings(one.channel.name, other.channel.name):
        return True
    if one.shape.ones is not None and other.shape.ones is not None:
        shared = min(len(one.shape.ones), len(other.shape.ones))
        alike = one.shape.ones[:shared] == other.shape.ones[:shared]
        if alike.any() and not alike.all():  # Neither's bits follow from the other's.
            return min(one.hint, other.hint) >= Hint.NONE
    return min(one.hint, other.hint) >= Hint.A_PIN


def _outranks(one: Candidate, other: Candidate) -> bool:
    if one is other or _are_lanes(one, other):
        return False
    gains = [ours - theirs for ours, theirs in zip(one.rank, other.rank, strict=True)]
    if not _run_together(one.shape, other.shape):
        return gains[0] > 0 and not other.has_both_bits and other.hint < Hint.THESE_LEDS
    # Of two that are plainly named, the outer one is the pin.
    if gains[0] > 0 and one.hint >= Hint.A_PIN:
        return True
    return min(gains) >= 0 and max(gains) > 0 and one.has_both_bits >= other.has_both_bits


def casts_doubt(thin: Candidate, lines: list[Candidate], *, are_pins: bool) -> bool:
    """Tells whether a train that is not convincing could still be the line, and a broken one."""
    if any(thin.channel is line.channel or _outranks(line, thin) for line in lines):
        return False
    if are_pins or thin.hint < Hint.NONE:
        return thin.hint == Hint.THESE_LEDS
    is_outer = thin.channel.depth <= min(line.channel.depth for line in lines)
    is_lane = any(names.are_siblings(thin.channel.name, line.channel.name) for line in lines)
    is_richer = thin.shape.could_be_pixels and not any(line.has_both_bits for line in lines)
    is_better_named = thin.hint > max(line.hint for line in lines)
    return is_outer and (
        is_richer
        or is_better_named
        or thin.hint == Hint.THESE_LEDS
        or (is_lane and thin.has_both_bits)
    )


def is_named_better(channel: Channel, lines: list[Candidate]) -> bool:
    """Tells whether a shapeless channel has the pin's name and place, and so may be broken."""
    if names.hint(channel.name) < Hint.THESE_LEDS:
        return False
    if any(names.are_siblings(channel.name, line.channel.name) for line in lines):
        is_bus_bit = channel.name.endswith("]")
        return not is_bus_bit and len(channel.load(GLANCE).edges) > 0
    rank = -channel.depth, Hint.THESE_LEDS
    return not channel.name.endswith("]") and all(
        channel.depth < line.channel.depth
        or (
            rank > line.rank
            and channel.depth == line.channel.depth
            and not names.is_a_pad(line.channel.name)
        )
        for line in lines
    )


def shadows(channel: Channel, glance: Waveform, lines: list[Candidate]) -> bool:
    """Tells whether a channel may be a garbled pin, which pulses along with one of the `lines`.

    Such a pin is further out than that line, or is the next lane.
    """
    if names.hint(channel.name) < Hint.NONE:
        return False
    times = glance.edges * float(glance.tick * 10**9)
    for line in lines:
        is_lane = names.are_siblings(channel.name, line.channel.name)
        if is_lane or channel.depth < line.channel.depth:
            rises, period = line.shape.rises, line.shape.period
            known = times[times <= rises[-1] + period]
            until = times[-1] if len(times) >= GLANCE - 1 else np.inf
            ratio = len(known) / max(2 * len(rises[rises <= until]), 1)
            if 0.5 <= ratio <= 2 and near(known, line.shape, periods=4) > 0.9:
                return True
    return False


def undecided(channels: list[Channel]) -> WaveformError:
    return WaveformError(
        f"it is not clear which is the LED line: {listed([one.name for one in channels])}. "
        f"Name it with {argument('signals')}"
    )
