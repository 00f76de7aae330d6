"""Picks the LED lines out of a file's channels, or refuses to guess.

A channel's own shape and name make it a candidate. In a simulator's dump, candidates that are
active together then compete by their place and their name.
"""

from collections.abc import Sequence

from ws2812.units import duration

from ..waveform import Waveform, WaveformError
from . import names
from .candidates import GLANCE, Candidate, candidate, is_at_speed, is_convincing
from .channel import Channel, listed
from .rivals import casts_doubt, distinct_nets, is_named_better, outermost, shadows, undecided


def find_lines(channels: Sequence[Channel]) -> list[Channel]:
    channels = [one for one in channels if not names.is_generated(one.name)] or channels
    glances = {channel: channel.load(GLANCE) for channel in channels}
    moving = {channel: line for channel, line in glances.items() if len(line.edges)}
    if len(channels) == 1:
        return list(channels)  # There is nothing else that it could be.

    trains = [found for channel, line in moving.items() if (found := candidate(channel, line))]
    top = min((channel.depth for channel in moving), default=0)
    at_speed = [one for one in trains if is_at_speed(one, top)]
    # Each channel of a logic analyser is a pin, and none is the inside of another.
    are_pins = any(line.sample_rate for line in moving.values())
    nets = at_speed if are_pins else distinct_nets(at_speed)
    lines = [one for one in nets if is_convincing(one, moving, top)]
    if not lines:
        raise _nothing_found(trains, at_speed, moving, glances)
    if not are_pins:
        lines = outermost(lines)

    doubts = [one.channel for one in nets if casts_doubt(one, lines, are_pins=are_pins)]
    seen = {one.channel for one in at_speed}
    doubts += [one for one in channels if one not in seen and is_named_better(one, lines)]
    chosen = {line.channel for line in lines}
    doubts += [one for one, its in moving.items() if one not in chosen and shadows(one, its, lines)]
    if doubts:
        raise undecided([*dict.fromkeys(doubts), *(line.channel for line in lines)])
    return [channel for channel in channels if channel in chosen]


def _nothing_found(
    trains: list[Candidate],
    at_speed: list[Candidate],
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
