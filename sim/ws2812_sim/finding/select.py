"""The channels that the user names, or else those that are found."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

from ..waveform import Waveform, WaveformError
from .channel import Channel, listed
from .finder import find_lines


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
