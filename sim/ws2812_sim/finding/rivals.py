"""Candidates against each other: a line's insides look much like it."""

from dataclasses import replace

import numpy as np

from ..waveform import Waveform, WaveformError
from . import names
from .candidates import GLANCE, Candidate, near
from .channel import Channel, listed
from .names import Hint
from .shape import Shape


def _run_together(one: Shape, other: Shape) -> bool:
    return max(near(one.rises, other, periods=20), near(other.rises, one, periods=20)) > 0.5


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


def distinct_nets(candidates: list[Candidate]) -> list[Candidate]:
    """Each net once, at its outermost place and with the best of its names."""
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


def is_named_better(channel: Channel, lines: list[Candidate]) -> bool:
    """Whether something shapeless has the name and the place of the pin: dead, or badly broken."""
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
    """Whether it pulses when a line does and about as often, where a garbled pin would be: further
    out than that line, or as the next lane."""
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
        f"Name it with --signal"
    )
