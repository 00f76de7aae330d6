"""A design's inputs, and their values over time."""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from ws2812.arguments import Number, closest_name, exact

from ..engines.engine import SUBCYCLES
from ..waveform import Waveform
from .circuit import Circuit, Pad
from .logic import Bit


@dataclass(frozen=True)
class Input:
    """Its `pads` have its bits, lowest first, with those of `invert` flipped.

    Left alone, its value is `rest`.
    """

    pads: tuple[Pad, ...]
    rest: int = 0
    invert: int = 0

    @property
    def flipped(self) -> int:
        """The value in which no bit is at its rest."""
        return self.rest ^ (1 << len(self.pads)) - 1

    def levels(self, circuit: Circuit, value: int) -> dict[Bit, int]:
        """The level that `value` gives each of its nets. Synthesis may have removed some."""
        nets = enumerate(map(circuit.input, self.pads))
        return {net: (value ^ self.invert) >> place & 1 for place, net in nets if net is not None}


@dataclass(frozen=True)
class Changes:
    """An input takes each of `values` at that one of `times`, in seconds."""

    times: np.ndarray
    values: np.ndarray

    def where(self, kept: np.ndarray) -> "Changes":
        return Changes(self.times[kept], self.values[kept])

    def at(self, times: np.ndarray, rest: int) -> np.ndarray:
        values = np.concatenate([np.array([rest], np.uint64), self.values.astype(np.uint64)])
        return values[np.searchsorted(self.times, times, side="right")]


Stimulus = Mapping[str, Changes]
#: For each input by name: its value from power-on, or pairs of seconds and the value from then on.
#: One of a single bit may also follow a recording, which starts at power-on.
Settings = Mapping[str, int | Sequence[tuple[Number, int]] | Waveform | Changes]


def stimulus_of(
    settings: Settings, inputs: Mapping[str, Input], loose: Sequence[str], seconds: Number
) -> Stimulus:
    """`loose` are the members that a build has tied. A recording is cut at `seconds`."""
    stimulus: dict[str, Changes] = {}
    for typed, setting in settings.items():
        name = find_input(typed, inputs, loose)
        if name in stimulus:
            raise ValueError(f"{name} is set under two names")
        if isinstance(setting, Changes):
            stimulus[name] = setting
            continue
        if isinstance(setting, Waveform):
            stimulus[name] = _played(name, setting, len(inputs[name].pads), seconds)
            continue
        pairs = [(0, setting)] if isinstance(setting, Integral | int) else setting
        pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
        if not all(isinstance(pair, Sized) and len(pair) == 2 for pair in pairs):
            raise TypeError(
                f"{name} takes a value or a list of (seconds, value), not {setting!r:.60}"
            )
        width = len(inputs[name].pads)
        if width > 64:
            raise ValueError(f"{name} has {width} bits; at most 64 can be set")
        changes = {float(exact(time, "a time")): value for time, value in pairs}
        times = sorted(changes)
        for time in times:
            if not 0 <= time < math.inf:
                raise ValueError(f"{name} cannot be set before power-on, at {time:g} s")
        values = [fitted(name, changes[time], width) for time in times]
        stimulus[name] = Changes(np.array(times), np.array(values, np.uint64))
    return stimulus


def _played(name: str, line: Waveform, width: int, seconds: Number) -> Changes:
    if width != 1:
        raise ValueError(f"{name} has {width} bits, and a recording is for an input of one")
    if len(line.unknown):
        when = line.seconds(line.unknown[0] - line.start)
        raise ValueError(f"{line.name} is x or z at {when:g} s, so {name} cannot follow it")
    times = np.append(0, line.edges - line.start) * float(line.tick)
    levels = (np.arange(len(times)) + line.initial) % 2
    return Changes(times, levels.astype(np.uint64)).where(times < float(seconds))


def fitted(name: str, value: object, width: int) -> int:
    """A value for an input, with a negative one in two's complement."""
    lowest = -(1 << width) // 2 if width > 1 else 0
    if not isinstance(value, Integral) or not lowest <= int(value) < 1 << width:
        raise ValueError(
            f"{name} has {width} bit{'' if width == 1 else 's'}, so it cannot be {value}"
        )
    return int(value) % (1 << width)


def levels_at_rest(
    circuit: Circuit, inputs: Mapping[str, Input], names: Iterable[str]
) -> dict[Bit, int]:
    """The level of each net of the inputs with these `names`, while they are left alone."""
    levels: dict[Bit, int] = {}
    for name in names:
        levels |= inputs[name].levels(circuit, inputs[name].rest)
    return levels


def lines_of_inputs(
    stimulus: Stimulus, inputs: Mapping[str, Input], like: Waveform
) -> dict[str, Waveform]:
    """A line for each bit, in the ticks and for the span of `like`."""
    lines = {}
    for name, changes in stimulus.items():
        cycles = np.rint(changes.times / float(like.tick) * SUBCYCLES) // SUBCYCLES
        ticks = np.unique(np.append(0, cycles)).astype(np.int64)
        ticks, width = ticks[ticks < like.end], len(inputs[name].pads)
        values = replace(changes, times=cycles).at(ticks, inputs[name].rest)
        for place in range(width):
            levels = (values >> np.uint64(place) & np.uint64(1)).astype(bool)
            own = f"{name}[{place}]" if width > 1 else name
            edges = ticks[1:][np.diff(levels)]
            lines[own] = replace(
                like, name=own, edges=edges, initial=bool(levels[0]), underruns=edges[:0]
            )
    return lines


def find_input(typed: str, inputs: Mapping[str, Input], loose: Sequence[str]) -> str:
    if typed in loose:
        raise ValueError(f"{typed} has no pin, so it cannot change; give it one with `connect`")
    if not inputs:
        raise ValueError(f"{typed} cannot be set: the design has no inputs")
    return typed if typed in inputs else closest_name(typed, inputs, "input")
