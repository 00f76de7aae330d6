"""From a dump's variables to the lines that are asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from ...finding.select import Channel, select
from ...waveform import Ticks, Waveform
from ..limits import MAX_CHANNELS
from ..rates import choose_rate
from ..request import Request

UNKNOWN = 2
#: The level of each character. VHDL's weak levels count as levels.
LEVELS = np.full(256, UNKNOWN, np.uint8)
LEVELS[list(b"0lL")], LEVELS[list(b"1hH")] = 0, 1

#: For a bit of a variable, and at most so many changes: when they came, and the levels.
History = Callable[[int, int | None], tuple[Ticks, np.ndarray]]


@dataclass(frozen=True)
class Variable:
    """`numbers` are what the dump calls its bits, lowest first."""

    scope: tuple[str, ...]
    name: str
    numbers: range
    history: History


@dataclass(frozen=True)
class Dump:
    variables: Sequence[Variable]
    tick: Fraction
    start: int
    end: int
    stated_rate: Fraction | None = None

    def lines(self, request: Request) -> list[Waveform]:
        rate = choose_rate(self.stated_rate, request.sample_rate)
        channels = []
        for variable in self.variables:
            numbers = variable.numbers
            for bit, number in enumerate(islice(numbers, MAX_CHANNELS)):
                index = f"[{number}]" if numbers != range(1) else ""
                name = ".".join([*variable.scope, variable.name]) + index
                load = partial(self._line, variable, bit, name, request.invert, rate and rate[0])
                channels.append(Channel(name, load, len(variable.scope)))
        lines = select(channels, request.signals)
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
        lost = unknown[1:] & ~unknown[:-1]
        return Waveform(
            name,
            times[1:] if flips[1:].all() and not flips[:1].any() else times[flips],
            tick=self.tick,
            start=self.start,
            end=end,
            initial=initial,
            unknown=times[1:][lost],
            sample_rate=rate,
        )
