"""This picks the channels that the user names, or else finds the LED lines or refuses to guess.

A channel's own shape and name make it a candidate. In a simulator's dump, candidates that are
active together then compete by their place and their name.
"""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

from ws2812.arguments import argument
from ws2812.units import duration

from ..waveform import Waveform, WaveformError
from . import names
from .candidates import (
    GLANCE,
    Candidate,
    candidate,
    casts_doubt,
    distinct_nets,
    is_at_speed,
    is_convincing,
    is_named_better,
    outermost,
    shadows,
    undecided,
)
from .channel import Channel, listed


def select(channels: Sequence[Channel], signals: Sequence[str]) -> list[Waveform]:
    if not channels:
        raise WaveformError("it has no logic channel")
    chosen = [one for name in signals for one in _named(channels, name)] or find_lines(channels)
    return [replace(channel.load(None), picked=not signals) for channel in dict.fromkeys(chosen)]


def _named(channels: Sequence[Channel], wanted: str) -> list[Channel]:
    def vector(channel: Channel) -> str:
        return re.sub(r"\[-?\d+\]$", "", channel.name)

    for spell in (str, str.lower):
        tail = spell(wanted.strip())
        matches = [
            (channel.depth, name, channel)
            for channel in channels
            for name in {channel.name, vector(channel)}
            if spell(name) == tail or spell(name).endswith(f".{tail}")
        ]
        if matches:
            top = min(depth for depth, _, _ in matches)
            names = sorted({name for depth, name, _ in matches if depth == top})
            if len(names) > 1:
                raise WaveformError(f"{wanted!r} could be {listed(names)}; give the full name")
            return [channel for depth, _, channel in matches if depth == top]

    names = [channel.name for channel in channels]
    short = {name.rpartition(".")[2].lower(): name for name in reversed(names)}
    near = [short[key] for key in difflib.get_close_matches(wanted.lower(), short)]
    hint = f"did you mean {' or '.join(near)}?" if near else f"it has {listed(names)}"
    raise WaveformError(f"it has no signal {wanted!r}; {hint}")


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
            f"{argument('timescale')}, or judge it as it is with {argument('signals')}"
        )
    likeliest = [one.channel for one in sorted(at_speed, key=lambda one: one.rank, reverse=True)]
    offered = dict.fromkeys([*likeliest, *(moving or glances)])
    return WaveformError(
        f"none of its signals is clearly an LED line; name one with {argument('signals')}. "
        f"It has {listed([channel.name for channel in offered])}"
    )
