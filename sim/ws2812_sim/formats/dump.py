"""This takes the lines that are asked for out of the variables of a VCD, FST or GHW dump."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import groupby, islice

import numpy as np

from ..detect.finder import Channel, select
from ..waveform import Ticks, Waveform
from .options import MAX_CHANNELS, ReadOptions
from .sampling import choose_rate

UNKNOWN = 2
#: The level of each character. VHDL's weak levels count as levels.
LEVELS = np.full(256, UNKNOWN, np.uint8)
LEVELS[list(b"0lL")], LEVELS[list(b"1hH")] = 0, 1

#: For a bit of a variable, and at most so many changes: when they came, and the levels.
History = Callable[[int, int | None], tuple[Ticks, np.ndarray]]


@dataclass(frozen=True)
class Variable:
    """This is a variable of a dump. `numbers` are what the dump calls its bits, lowest first."""

    scope: tuple[str, ...]
    name: str
    numbers: range
    history: History


@dataclass(frozen=True)
class Dump:
    """This is a simulator's dump. At each of `switches`, its dumping went on (True) or off."""

    variables: Sequence[Variable]
    tick: Fraction
    start: int
    end: int
    stated_rate: Fraction | None = None
    switches: Sequence[tuple[int, bool]] = ()

    def lines(self, options: ReadOptions) -> list[Waveform]:
        rate = choose_rate(self.stated_rate, options.sample_rate)
        channels = []
        for variable in self.variables:
            numbers = variable.numbers
            for bit, number in enumerate(islice(numbers, MAX_CHANNELS)):
                index = f"[{number}]" if numbers != range(1) else ""
                name = ".".join([*variable.scope, variable.name]) + index
                load = partial(self._line, variable, bit, name, options.invert, rate and rate[0])
                channels.append(Channel(name, load, len(variable.scope)))
        lines = select(channels, options.signals)
        if len({variable.scope for variable in self.variables}) == 1:
            # With one scope for everything, as in a logic analyser's file, its name says nothing.
            scope = "".join(f"{name}." for name in self.variables[0].scope)
            lines = [replace(line, name=line.name.removeprefix(scope)) for line in lines]
        return [line.sampled_at(*rate) for line in lines] if rate else lines

    def _line(
        self,
        variable: Variable,
        bit: int,
        name: str,
        invert: bool,
        rate: Fraction | None,
        limit: int | None,
    ) -> Waveform:
        times, levels = variable.history(bit, limit)
        end = int(times[-1]) if len(times) == limit else self.end
        lasting = times[1:] != times[:-1]  # Of several changes in one instant, only the last lasts.
        if not lasting.all():
            times, levels = times[np.append(lasting, True)], levels[np.append(lasting, True)]
        high, unknown = levels == int(not invert), levels == UNKNOWN
        # Until it has a level, a line counts as low. So a rise from x or z is a bit's.
        initial = bool(len(times) and times[0] == self.start and high[0])
        flips = np.diff(high, prepend=initial)
        spans, dumped = self._spans_off, times
        if len(spans):  # The x that a simulator writes as it stops dumping is not the line's.
            is_own = ~np.isin(times, spans[:, 0])
            dumped, unknown = times[is_own], unknown[is_own]
        lost = unknown[1:] & ~unknown[:-1]
        line = Waveform(
            name,
            times[1:] if flips[1:].all() and not flips[:1].any() else times[flips],
            tick=self.tick,
            start=self.start,
            end=end,
            initial=initial,
            unknown=dumped[1:][lost],
            sample_rate=rate,
        )
        return _leaving_out(line, spans[spans[:, 0] <= end]) if len(spans) else line

    @cached_property
    def _spans_off(self) -> Ticks:
        """This has a row with the start and the end of each time in which nothing was dumped."""
        runs = [next(run) for _, run in groupby([(0, True), *self.switches], lambda one: one[1])]
        times = [time for time, _ in runs[1:]]
        spans = np.array(times + [self.end] * (len(times) % 2), np.int64).reshape(-1, 2)
        return spans[(spans[:, 0] < spans[:, 1]) | (spans[:, 0] == self.end)]


def _leaving_out(line: Waveform, spans: Ticks) -> Waveform:
    """Returns the line without these spans, and without the highs that they cut short."""
    edges = np.append([line.start] * line.initial, line.edges).astype(np.int64)
    rises, falls = edges[0::2], np.append(edges[1::2], line.end)[: (len(edges) + 1) // 2]
    is_cut = np.isin(falls, spans[:, 0]) | np.isin(rises, spans[:, 1])
    cut = np.column_stack([rises, falls])[is_cut]
    kept = edges[np.repeat(~is_cut, 2)[: len(edges)]]
    initial = line.initial and not is_cut[0]
    spans = np.concatenate([spans, cut])
    first, last = (kept[0], kept[-1]) if len(kept) else (line.end, line.end)
    return replace(
        line,
        edges=kept[int(initial) :],
        initial=initial,
        start=int(spans[spans[:, 1] <= first, 1].max(initial=line.start)),
        end=int(spans[spans[:, 0] >= last, 0].min(initial=line.end)),
        unrecorded=spans,
    )
