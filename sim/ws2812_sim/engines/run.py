"""Every simulation is a `Run`: an engine, the inputs that drive it, and a log of its outputs.

`Simulation` starts one on an Amaranth design, and `Netlist.simulate` on a circuit.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ..waveform import Waveform
from .engine import SUBCYCLES, Engine, Words
from .stimulus import Schedule

# Short enough for Ctrl-C to be seen, and for the edges of other clocks to fit in memory.
_CHUNK = 2**19 * SUBCYCLES
_WAITING_CHUNK = 2**10 * SUBCYCLES


class Run:
    """A run plays steps into an `engine` from power-on, and keeps the changes of its outputs.

    The bits that the `schedule` drives follow that, whatever the steps give them.
    """

    def __init__(self, engine: Engine, schedule: Schedule) -> None:
        self.engine, self.schedule = engine, schedule
        self._log: list[Words] = []
        #: The cycle at which the log starts, and the outputs before that.
        self._log_start = (0, 0)
        self._subcycles = 0

    def play(self, words: Words, durations: Words, until: int) -> int:
        """Plays steps as `Engine.play` does, and returns how many of them ended as asked."""
        if not (self.schedule.levels or self.schedule.clocks):
            finished, changes = self.engine.play(words, durations, until)
            self._log.append(changes)
            return finished
        if until:
            steps = enumerate(zip(words, durations.tolist(), strict=True))
            return next((n for n, step in steps if not self._wait(*step, until)), len(words))
        for part in self._split_at_schedule(words, durations):
            self._play_part(*part, 0)
        return len(words)

    def advance_to(self, seconds: Fraction) -> None:
        """Runs up to that time after power-on, with only the schedule driving the inputs."""
        cycles = max(math.ceil(seconds * self.schedule.rate) - self.engine.cycle, 0)
        idle, duration = np.array([[self.schedule.idle], [cycles * SUBCYCLES]], np.uint64)
        for part in self._split_at_schedule(idle, duration):
            self._play_part(*part, 0)

    def waveforms(self, names: Sequence[str], offset: int = 0) -> list[Waveform]:
        """Returns a waveform for each of `names`, which are the output bits from `offset` on."""
        start, before = self._log_start
        self._log = [np.concatenate([np.zeros((0, 2), np.uint64), *self._log])]
        cycles, words = self._log[0].T
        span = range(start, self.engine.cycle)
        words = words >> np.uint64(offset)
        return waveforms_of(names, cycles, words, before >> offset, self.schedule.rate, span)

    def forget(self) -> None:
        self._log, self._log_start = [], (self.engine.cycle, self.engine.outputs)

    def _split_at_schedule(self, words: Words, durations: Words) -> Iterator[tuple[Words, Words]]:
        """Yields the steps in parts, with a new step wherever the schedule changes a bit."""
        now = self.engine.cycle * SUBCYCLES + self._subcycles
        ends = now + np.cumsum(durations.astype(np.int64))
        for first in range(now, ends[-1], _CHUNK):
            last = min(first + _CHUNK, ends[-1])
            own = ends[(ends > first) & (ends < last)]
            moments = np.union1d(own, self.schedule.moments(first, last))
            given = words[np.searchsorted(ends, moments, side="right")]
            lengths = np.diff(moments, append=last).astype(np.uint64)
            yield self.schedule.applied_to(given, moments), lengths

    def _play_part(self, words: Words, durations: Words, until: int) -> int:
        finished, changes = self.engine.play(words, durations, until)
        self._subcycles = (self._subcycles + int(durations.sum())) % SUBCYCLES
        if len(changes):
            self._log.append(changes)
        return finished

    def _wait(self, word: np.uint64, duration: int, until: int) -> bool:
        """Plays one step until an output is high. Returns False if its duration runs out first."""
        for start in range(0, duration, _WAITING_CHUNK):
            length = np.array([min(duration - start, _WAITING_CHUNK)], np.uint64)
            for words, lengths in self._split_at_schedule(np.array([word]), length):
                for n in range(len(words)):
                    if self._play_part(words[n : n + 1], lengths[n : n + 1], until):
                        return True
        return False


def bit_names(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}{bit}" for bit in range(width)]


def waveforms_of(
    names: Sequence[str], cycles: Words, words: Words, before: int, clock: Fraction, span: range
) -> list[Waveform]:
    """Splits a log into a waveform for each of its low bits, which have these `names`.

    The logged word was `before` at the start of the `span`, and took each of `words` at `cycles`.
    """
    flips = words ^ np.concatenate([np.array([before], np.uint64), words[:-1]])
    lines = []
    for bit, name in enumerate(names):
        edges, initial = cycles[flips & np.uint64(1 << bit) != 0], bool(before >> bit & 1)
        if len(edges) and edges[0] == 0:
            edges, initial = edges[1:], True
        lines.append(
            Waveform(
                name,
                edges.astype(np.int64),
                tick=1 / clock,
                start=span.start,
                end=span.stop,
                initial=initial,
                from_power_on=span.start == 0,
            )
        )
    return lines
