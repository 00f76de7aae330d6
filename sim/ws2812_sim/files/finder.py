"""Picks the LED lines out of a recording's channels."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..waveform import Waveform, WaveformError

#: How many edges it takes to tell what a channel carries.
GLANCE = 20_000


@dataclass(frozen=True)
class Channel:
    """`glance` may give only the start of what `load` gives. `depth` counts enclosing scopes."""

    name: str
    load: Callable[[], Waveform]
    glance: Callable[[], Waveform]
    depth: int = 0

    @classmethod
    def of(cls, waveform: Waveform) -> "Channel":
        return cls(waveform.name, lambda: waveform, lambda: waveform)


def select(channels: Sequence[Channel], signals: Sequence[str]) -> list[Waveform]:
    if not channels:
        raise WaveformError("it has no logic channel")
    chosen = [one for name in signals for one in _named(channels, name)] or _led_lines(channels)
    return [channel.load() for channel in dict.fromkeys(chosen)]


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
                raise WaveformError(f"{wanted!r} could be {_listed(names)}; give the full name")
            return [channel for depth, _, channel in matches if depth == top]

    names = [channel.name for channel in channels]
    short = {name.rpartition(".")[2].lower(): name for name in reversed(names)}
    near = [short[key] for key in difflib.get_close_matches(wanted.lower(), short)]
    hint = f"did you mean {' or '.join(near)}?" if near else f"it has {_listed(names)}"
    raise WaveformError(f"it has no signal {wanted!r}; {hint}")


def _led_lines(channels: Sequence[Channel]) -> list[Channel]:
    # Wires that a synthesis tool has named are never pins.
    channels = [c for c in channels if not re.search(r"\$|\b_\d+_\b", c.name)] or channels
    glances = {channel: channel.glance() for channel in channels}
    likeness = {channel: _likeness(waveform) for channel, waveform in glances.items()}
    best = max(likeness.values())
    if not best:
        # A lone line is judged however broken it is.
        moving = [channel for channel in channels if len(glances[channel].edges)] or channels
        if len(moving) == 1:
            return list(moving)
        raise WaveformError(
            f"none of its signals looks like an LED line; name one with --signal. "
            f"It has {_listed([channel.name for channel in moving])}"
        )

    lines: list[Channel] = []
    for channel in sorted(channels, key=lambda channel: channel.depth):
        outer = (glances[line] for line in lines if line.depth < channel.depth)
        if likeness[channel] == best and not any(_echoes(glances[channel], w) for w in outer):
            lines.append(channel)
    return lines


def _likeness(waveform: Waveform) -> int:
    """3 for bits and resets; 2 for bits alone, as inside a design; 1 for what might as well be
    a bus clock; 0 for anything else."""
    edges = waveform.edges[:GLANCE] * float(waveform.tick * 10**9)
    pulses = edges[int(waveform.initial) :]
    if len(pulses) < 16:
        return 0
    highs, periods = pulses[1::2] - pulses[:-1:2], np.diff(pulses[0::2])
    period, high = np.median(periods), np.median(highs)
    blur = 1e9 / float(waveform.sample_rate or 1e9)
    steady = np.abs(periods - period) <= max(0.35 * period, 1.01 * blur)
    if not (550 <= period <= 3300 and high >= 100 and steady.mean() >= 0.8):
        return 0

    usual = highs[highs < period + blur]
    if not len(usual):
        return 0
    ends = [waveform.seconds(waveform.start) * 1e9, waveform.seconds(waveform.end) * 1e9]
    lengths = np.diff(np.concatenate([ends[:1], edges, ends[1:] * (len(edges) < GLANCE)]))
    carries_bits = np.ptp(usual) > max(1.5 * blur, 100)
    square = abs(usual.mean() / periods[steady].mean() - 0.5) < 0.04
    if lengths.max() < 20_000:
        return 2 if carries_bits else 0
    return 1 if square and not carries_bits else 3


def _echoes(inner: Waveform, outer: Waveform) -> bool:
    """Whether a signal deep in a design is the outer line again, or a step on the way to it."""
    shared = min(len(inner.edges), len(outer.edges), GLANCE) // 2 * 2
    apart = np.abs(inner.edges[:shared] - outer.edges[:shared]).max()
    return inner.seconds(apart) < 500e-9


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more
