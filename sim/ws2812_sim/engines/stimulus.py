"""A stimulus says what a design's inputs do over time. A `Schedule` turns one into input words."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral

import numpy as np

from ws2812.arguments import InputError, Number, exact
from ws2812.units import plural

from ..waveform import Waveform
from .engine import SUBCYCLES, Words


@dataclass(frozen=True)
class Changes:
    """An input takes each of `values` at that one of `times`, in seconds."""

    times: np.ndarray
    values: np.ndarray

    def where(self, kept: np.ndarray) -> "Changes":
        return Changes(self.times[kept], self.values[kept])

    def bit(self, place: int, invert: int = 0) -> "Changes":
        """Returns the changes of one bit, which is flipped if that bit of `invert` is set."""
        levels = (self.values.astype(np.uint64) ^ np.uint64(invert)) >> np.uint64(place)
        return Changes(self.times, levels & np.uint64(1))

    def at(self, times: np.ndarray, idle: int) -> np.ndarray:
        values = np.concatenate([np.array([idle], np.uint64), self.values.astype(np.uint64)])
        return values[np.searchsorted(self.times, times, side="right")]


Stimulus = Mapping[str, Changes]
#: An input's value from power-on, or pairs of seconds and the value from then on.
#: One of a single bit may also follow a recording, which starts at power-on.
Setting = int | Sequence[tuple[Number, int]] | Waveform | Changes
Settings = Mapping[str, Setting]


def changes_of(name: str, setting: Setting, width: int, seconds: Number) -> Changes:
    """Checks what the user set for the input `name`. A recording is cut off at `seconds`."""
    if isinstance(setting, Changes):
        return setting
    if isinstance(setting, Waveform):
        return _played(name, setting, width, seconds)
    pairs = [(0, setting)] if isinstance(setting, Integral | int) else setting
    pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    if not all(isinstance(pair, Sized) and len(pair) == 2 for pair in pairs):
        raise TypeError(f"{name} takes a value or a list of (seconds, value), not {setting!r:.60}")
    if width > 64:
        raise InputError(f"{name} has {width} bits; at most 64 can be set")
    changes = {float(exact(time, "a time")): value for time, value in pairs}
    times = sorted(changes)
    if times and times[0] < 0:
        raise InputError(f"{name} cannot be set before power-on, at {times[0]:g} s")
    values = [fitted(name, changes[time], width) for time in times]
    return Changes(np.array(times), np.array(values, np.uint64))


def _played(name: str, line: Waveform, width: int, seconds: Number) -> Changes:
    if width != 1:
        raise InputError(f"{name} has {width} bits, and a recording is for an input of one")
    if len(line.unknown):
        when = line.seconds(line.unknown[0] - line.start)
        raise InputError(f"{line.name} is x or z at {when:g} s, so {name} cannot follow it")
    times = np.append(0, line.edges - line.start) * float(line.tick)
    levels = (np.arange(len(times)) + line.initial) % 2
    return Changes(times, levels.astype(np.uint64)).where(times < float(seconds))


def fitted(name: str, value: object, width: int) -> int:
    """Checks that a value fits an input, and returns a negative one in two's complement."""
    lowest = -(1 << width) // 2 if width > 1 else 0
    if not isinstance(value, Integral) or not lowest <= int(value) < 1 << width:
        raise InputError(f"{name} has {plural(width, 'bit')}, so it cannot be {value}")
    return int(value) % (1 << width)


@dataclass
class Schedule:
    """A schedule drives some bits of an engine's input word. Its times are in subcycles of `rate`.

    By their places in the word, bits follow their `levels` or are further `clocks` of so many Hz.
    Until its first change, a bit is as in the word `idle`.
    """

    rate: Fraction
    idle: int
    levels: dict[int, Changes] = field(default_factory=dict)
    clocks: dict[int, Fraction] = field(default_factory=dict)

    def moments(self, first: int, last: int) -> np.ndarray:
        """Returns the times from `first` up to `last` at which a bit may change."""
        moments = [self._subcycles(changes.times) for changes in self.levels.values()]
        for half in map(self._half_period, self.clocks.values()):
            moments.append(np.ceil(np.arange(first // half, last // half + 2) * half))
        times = np.concatenate([[first], *moments]).astype(np.int64)
        return times[(times >= first) & (times < last)]

    def applied_to(self, words: Words, moments: np.ndarray) -> Words:
        """Returns `words` with the scheduled bits as they are at each of the `moments`."""
        columns = {
            place: Changes(self._subcycles(one.times), one.values).at(
                moments, self.idle >> place & 1
            )
            for place, one in self.levels.items()
        }
        columns |= {n: moments // self._half_period(rate) % 2 for n, rate in self.clocks.items()}
        for place, column in columns.items():
            words = words & ~np.uint64(1 << place) | column.astype(np.uint64) << np.uint64(place)
        return words

    def _subcycles(self, seconds: np.ndarray) -> np.ndarray:
        return np.rint(np.minimum(seconds, 3600) * float(self.rate * SUBCYCLES))

    def _half_period(self, rate: Fraction) -> float:
        return float(self.rate * SUBCYCLES / rate / 2)
