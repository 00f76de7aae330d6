"""Picks the LED lines out of a recording's channels."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..waveform import Waveform, WaveformError
from .likeness import GLANCE, Likeness, likeness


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
    scores, moving = {}, []
    for channel in channels:
        glance = channel.glance()
        scores[channel] = likeness(glance)
        moving += [channel] * bool(len(glance.edges))
    best = max(scores.values())
    if best == Likeness.NONE:
        if len(moving or channels) == 1:  # A lone line is judged however broken it is.
            return list(moving or channels)
        raise WaveformError(
            f"none of its signals looks like an LED line; name one with --signal. "
            f"It has {_listed([channel.name for channel in moving or channels])}"
        )

    lines: dict[Channel, Waveform] = {}
    for channel in sorted((c for c in channels if scores[c] == best), key=lambda c: c.depth):
        glance = channel.glance()
        if not any(
            _echoes(glance, its) for line, its in lines.items() if line.depth < channel.depth
        ):
            lines[channel] = glance
    return list(lines)


def _echoes(inner: Waveform, outer: Waveform) -> bool:
    """Whether a signal deep in a design is the outer line again, or a step on the way to it."""
    shared = min(len(inner.edges), len(outer.edges), GLANCE) // 2 * 2
    apart = np.abs(inner.edges[:shared] - outer.edges[:shared]).max()
    return inner.seconds(apart) < 500e-9


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more
