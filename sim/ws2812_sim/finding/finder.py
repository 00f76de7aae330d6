"""Picks the LED lines out of a file's channels, or refuses to guess.

A channel's own shape and name make it a candidate. In a simulator's dump, a line's insides look
much like it, so candidates that are active together then compete by their place and their name.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ws2812.units import duration

from ..waveform import Waveform, WaveformError
from . import names
from .channel import Channel, listed
from .names import Hint
from .shape import Shape, shape_of

# Changes that it takes to see a steady period, and at most to see a whole frame.
_GLANCE, _LONG_LOOK = 4096, 2**23
# ns, and generous: a broken line counts.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 450, 3600
_SHORTEST_HIGH = 90
# Closer to a half than this, one high time could as well be a bus's clock.
_SQUARE = 0.08


@dataclass(frozen=True, eq=False)
class _Candidate:
    channel: Channel
    shape: Shape
    hint: Hint

    @property
    def rank(self) -> tuple[int, int]:
        return -self.channel.depth, self.hint

    @property
    def has_both_bits(self) -> bool:
        return self.shape.ones is not None


def find_lines(channels: Sequence[Channel]) -> list[Channel]:
    channels = [one for one in channels if not names.is_generated(one.name)] or channels
    glances = {channel: channel.load(_GLANCE) for channel in channels}
    moving = {channel: line for channel, line in glances.items() if len(line.edges)}
    if len(channels) == 1 and not moving and names.hint(channels[0].name) > Hint.NONE:
        return list(channels)  # A dead line, and nothing else that it could be.

    trains = [found for channel, line in moving.items() if (found := _candidate(channel, line))]
    at_speed = [one for one in trains if _SHORTEST_PERIOD <= one.shape.period <= _LONGEST_PERIOD]
    # Each channel of a logic analyser is a pin, and none is the inside of another.
    are_pins = any(line.sample_rate for line in moving.values())
    nets = at_speed if are_pins else _distinct_nets(at_speed)
    top = min((channel.depth for channel in moving), default=0)
    lines = [one for one in nets if _is_convincing(one, moving, top)]
    if not lines:
        raise _nothing_found(trains, at_speed, moving, glances)
    if not are_pins:
        lines = _outermost(lines)

    doubts = [one.channel for one in nets if _casts_doubt(one, lines, are_pins=are_pins)]
    seen = {one.channel for one in at_speed}
    doubts += [one for one in channels if one not in seen and _is_named_better(one, lines)]
    if doubts:
        raise _undecided([*doubts, *(line.channel for line in lines)])
    chosen = {line.channel for line in lines}
    return [channel for channel in channels if channel in chosen]


def _candidate(channel: Channel, glance: Waveform) -> _Candidate | None:
    shape, limit = shape_of(glance), _GLANCE
    # A long frame's end, or its first 1, may lie far ahead. A clock is not worth following.
    while (
        shape and not len(shape.bursts) and shape.period >= _SHORTEST_PERIOD and limit < _LONG_LOOK
    ):
        limit *= 16
        longer = channel.load(limit)
        if longer.end == glance.end:
            break
        glance, shape = longer, shape_of(longer)
    return _Candidate(channel, shape, names.hint(channel.name)) if shape else None


def _is_convincing(one: _Candidate, moving: dict[Channel, Waveform], top: int) -> bool:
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
    return _near(line.edges * float(line.tick * 10**9), clock, periods=1) > 0.9


def _near(times: np.ndarray, shape: Shape, *, periods: float) -> float:
    """The share of `times` that have a pulse within so many periods, as far as both are known."""
    reach = periods * shape.period
    times = times[times <= max(shape.rises[-1] + reach, times[0])]
    found = np.searchsorted(shape.rises, times + reach) - np.searchsorted(
        shape.rises, times - reach
    )
    return float((found > 0).mean())


def _run_together(one: Shape, other: Shape) -> bool:
    return max(_near(one.rises, other, periods=20), _near(other.rises, one, periods=20)) > 0.5


def _echoes(one: Shape, other: Shape) -> bool:
    """The same net, or the same pulses a few registers earlier."""
    shared = min(len(one.highs), len(other.highs))
    return (
        one.inverted == other.inverted
        and abs(one.rises[0] - other.rises[0]) <= 2 * one.period
        and abs(one.highs[0] - other.highs[0]) <= 0.02 * one.highs[0]
        and np.allclose(one.highs[:shared], other.highs[:shared], rtol=0.02)
        and np.allclose(one.rises[:shared], other.rises[:shared], rtol=0, atol=2 * one.period)
    )


def _distinct_nets(candidates: list[_Candidate]) -> list[_Candidate]:
    """Each net once, at its outermost place and with the best of its names."""
    nets: list[_Candidate] = []
    for one in sorted(candidates, key=lambda c: (c.rank, "[" not in c.channel.name), reverse=True):
        same = [n for n, net in enumerate(nets) if _echoes(net.shape, one.shape)]
        is_lane = any(names.are_siblings(nets[n].channel.name, one.channel.name) for n in same)
        if is_lane or not same or _differs_later(one, [nets[n] for n in same]):
            nets.append(one)
        for n in same:
            nets[n] = replace(nets[n], hint=max(nets[n].hint, one.hint))
    return nets


def _differs_later(one: _Candidate, nets: list[_Candidate]) -> bool:
    """Two pins may agree for as long as was looked, and still not be one net."""
    if any(net.channel.depth < one.channel.depth for net in nets):
        return False
    ours = np.diff(one.channel.load(None).edges)
    for net in nets:
        theirs = np.diff(net.channel.load(None).edges)
        shared = min(len(ours), len(theirs))
        if abs(len(ours) - len(theirs)) <= 4 and np.allclose(ours[:shared], theirs[:shared], 0.02):
            return False
    return True


def _outermost(lines: list[_Candidate]) -> list[_Candidate]:
    """Drops what is inside another line. Two that run together and are not lanes are a tie."""
    kept = [one for one in lines if not any(_outranks(other, one) for other in lines)]
    for number, one in enumerate(kept):
        for other in kept[:number]:
            if _run_together(one.shape, other.shape) and not _are_lanes(one, other):
                raise _undecided([line.channel for line in kept])
    return kept


def _are_lanes(one: _Candidate, other: _Candidate) -> bool:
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


def _outranks(one: _Candidate, other: _Candidate) -> bool:
    if one is other or _are_lanes(one, other):
        return False
    gains = [ours - theirs for ours, theirs in zip(one.rank, other.rank, strict=True)]
    if not _run_together(one.shape, other.shape):
        return gains[0] > 0 and not other.has_both_bits and other.hint < Hint.THESE_LEDS
    # Of two that are plainly named, the outer one is the pin.
    if gains[0] > 0 and one.hint >= Hint.A_PIN:
        return True
    return min(gains) >= 0 and max(gains) > 0 and one.has_both_bits >= other.has_both_bits


def _casts_doubt(thin: _Candidate, lines: list[_Candidate], *, are_pins: bool) -> bool:
    """Whether a train that is not convincing could still be the line, and a broken one."""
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


def _is_named_better(channel: Channel, lines: list[_Candidate]) -> bool:
    """Whether something shapeless has the name and the place of the pin: dead, or badly broken."""
    if names.hint(channel.name) < Hint.THESE_LEDS:
        return False
    if any(names.are_siblings(channel.name, line.channel.name) for line in lines):
        is_bus_bit = channel.name.endswith("]")
        return not is_bus_bit and len(channel.load(_GLANCE).edges) > 0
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


def _undecided(channels: list[Channel]) -> WaveformError:
    return WaveformError(
        f"it is not clear which is the LED line: {listed([one.name for one in channels])}. "
        f"Name it with --signal"
    )


def _nothing_found(
    trains: list[_Candidate],
    at_speed: list[_Candidate],
    moving: dict[Channel, Waveform],
    glances: dict[Channel, Waveform],
) -> WaveformError:
    shaped = [one for one in trains if one.has_both_bits and one.shape.has_whole_pixels]
    if shaped and not any(line.sample_rate for line in moving.values()):
        best = max(shaped, key=lambda one: one.rank)
        return WaveformError(
            f"{best.channel.name} is shaped like an LED line, but its bits take "
            f"{duration(best.shape.period)} where 1250 ns is usual. Is the timescale of "
            f"{duration(float(moving[best.channel].tick * 10**9))} right? Give another with "
            f"--timescale, or judge it as it is with --signal"
        )
    likeliest = [one.channel for one in sorted(at_speed, key=lambda one: one.rank, reverse=True)]
    offered = dict.fromkeys([*likeliest, *(moving or glances)])
    return WaveformError(
        f"none of its signals is clearly an LED line; name one with --signal. "
        f"It has {listed([channel.name for channel in offered])}"
    )
