"""A design's inputs, and their values over time."""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ws2812.arguments import Number, closest_name, exact

from .circuit import Pad

#: For each input by name: its value from power-on, or pairs of seconds and the value from then on.
Settings = Mapping[str, int | Sequence[tuple[Number, int]]]


@dataclass(frozen=True)
class Input:
    """Its `pads` have its bits, lowest first, with those of `invert` flipped.

    Left alone, its value is `rest`.
    """

    pads: tuple[Pad, ...]
    rest: int = 0
    invert: int = 0


@dataclass(frozen=True)
class Changes:
    """An input takes each of `values` at that one of `times`, in seconds."""

    times: np.ndarray
    values: np.ndarray

    def at(self, times: np.ndarray, rest: int) -> np.ndarray:
        values = np.concatenate([np.array([rest], np.uint64), self.values.astype(np.uint64)])
        return values[np.searchsorted(self.times, times, side="right")]


Stimulus = Mapping[str, Changes]


def stimulus_of(settings: Settings, inputs: Mapping[str, Input], loose: Sequence[str]) -> Stimulus:
    """`loose` are the members that a build has tied to their initial values."""
    stimulus: dict[str, Changes] = {}
    for typed, setting in settings.items():
        name = _find(typed, inputs, loose)
        if name in stimulus:
            raise ValueError(f"{name} is set under two names")
        pairs = [(0, setting)] if isinstance(setting, Integral | int) else setting
        pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
        if not all(isinstance(pair, Sized) and len(pair) == 2 for pair in pairs):
            raise TypeError(
                f"{name} takes a value or a list of (seconds, value), not {setting!r:.60}"
            )
        width = len(inputs[name].pads)
        changes = {float(exact(time, "a time")): value for time, value in pairs}
        if width > 64:
            raise ValueError(f"{name} has {width} bits; at most 64 can be set")
        for time, value in changes.items():
            if not 0 <= time < math.inf:
                raise ValueError(f"{name} cannot be set before power-on, at {time:g} s")
            if (
                not isinstance(value, Integral)
                or not -(1 << width) // 2 * (width > 1) <= int(value) < 1 << width
            ):
                raise ValueError(
                    f"{name} has {width} bit{'s' * (width > 1)}, so it cannot be {value}"
                )
        times = sorted(changes)
        values = [int(changes[time]) % (1 << width) for time in times]
        stimulus[name] = Changes(np.array(times), np.array(values, np.uint64))
    return stimulus


def _find(typed: str, inputs: Mapping[str, Input], loose: Sequence[str]) -> str:
    if typed in loose:
        raise ValueError(f"{typed} has no pin, so it cannot change; give it one with `connect`")
    if not inputs:
        raise ValueError(f"{typed} cannot be set: the design has no inputs")
    return typed if typed in inputs else closest_name(typed, inputs, "input")
