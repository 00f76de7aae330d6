"""This holds the preset that is on the wire, and the counts that follow from it."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..presets import PRESET_BITS, Preset, Presets
from ..timing import COUNTS, Timing
from .gates import below, choose
from .lfsr import Lfsr
from .varying import Varying, VaryingTiming

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "//": operator.floordiv}


class Choice(wiring.Component):
    """This holds a preset's number, `current`, which follows `requested` while `take` is high.

    A number that is too large stands for the last preset.

    It may change only as a bit and a pixel begin, and only after a full reset of the LEDs.
    """

    requested: Signal
    take: Signal
    current: Signal

    def __init__(self, presets: Presets) -> None:
        self.presets = presets
        super().__init__(
            {"requested": In(PRESET_BITS), "take": In(1), "current": Out(range(len(presets)))}
        )

    def count(self, fact: Callable[[Preset], int]) -> "OneOf":
        return OneOf(self.current, tuple(map(fact, self.presets)))

    def pick(self, values: Sequence[Value]) -> Value:
        """Returns the current one of `values`, which has one for each preset."""
        return _picked(self.current, values)

    @property
    def timing(self) -> Timing:
        timings = [preset.timing for preset in self.presets]
        counts: dict[str, Varying] = {
            key: OneOf(self.current, tuple(getattr(timing, key) for timing in timings))
            for key in COUNTS
        }
        return VaryingTiming.like(timings[0], counts)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, width = len(self.presets), len(self.current)
        exists = below(self.requested, size)
        clamped = choose(exists, self.requested[:width], Const(size - 1, width))
        m.d.sync += self.current.eq(choose(self.take, clamped, self.current))
        return m


@dataclass(frozen=True, eq=False)
class OneOf(Varying):
    """This count is the one of `numbers` that `current` picks."""

    current: Value
    numbers: tuple[int, ...]

    def lfsr(self) -> Lfsr:
        return _SharedLfsr(max(self.numbers))

    def combined(self, symbol: str, other: int | Self) -> Self:
        others = other.numbers if isinstance(other, OneOf) else [other] * len(self.numbers)
        return replace(self, numbers=tuple(map(_OPERATORS[symbol], self.numbers, others)))

    def each(self, logic: Callable[[int], Value]) -> Value:
        """Returns the `logic` for the current number."""
        return _picked(self.current, [logic(number) for number in self.numbers])


class _SharedLfsr(Lfsr):
    """One register counts for all presets. Only the states that they look for differ."""

    def reaches(self, state: Value, step: OneOf) -> Value:  # type: ignore[override]
        return step.each(lambda number: Lfsr.reaches(self, state, number))


def _picked(number: Value, values: Sequence[Value]) -> Value:
    if len(values) == 1:
        return values[0]
    top = (len(values) - 1).bit_length() - 1
    upper, lower = values[1 << top :], values[: 1 << top]
    return Mux(number[top], _picked(number, upper), _picked(number, lower))
