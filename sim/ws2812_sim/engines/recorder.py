"""Waveforms from a log of changes, and such a log from your own Amaranth simulation."""

from fractions import Fraction

import numpy as np
from amaranth import Value
from amaranth.hdl import ValueLike
from amaranth.sim import Simulator, SimulatorContext  # type: ignore[attr-defined]

from ws2812.arguments import Number, count, exact

from ..waveform import Waveform
from .engine import WORD_BITS, Words

# The shortest time that Amaranth's simulator has, in seconds.
_AN_INSTANT = 1e-15


class Recorder:
    """Records `pins` in each cycle of `domain`, which runs at `clock` Hz, while `simulator` runs.

    Make it before the run. `waveforms` works during a testbench, and after the run. It raises
    `ValueError` if the pins change between that domain's edges, as those of another domain do.
    """

    def __init__(
        self, simulator: Simulator, pins: ValueLike, clock: Number, *, domain: str = "sync"
    ) -> None:
        self._pins, self._clock, self._domain = Value.cast(pins), exact(clock, "the clock"), domain
        count(len(self._pins), "the number of pins", 1, WORD_BITS)
        self._changes: list[tuple[int, int]] = []
        self._cycle = self._stray_changes = 0
        simulator.add_process(self._record)

    def waveforms(self) -> list[Waveform]:
        """A waveform for each pin, from power-on until now."""
        # A testbench may well move a pin now and then, as with an asynchronous reset.
        if self._stray_changes > max(2, len(self._changes) / 4):
            raise ValueError(
                f"the pins change between the edges of the domain {self._domain}, so they belong "
                f"to another one. Give the Recorder that one's name as `domain`, and its clock"
            )
        cycles, words = np.array(self._changes, np.uint64).reshape(-1, 2).T
        name, width = getattr(self._pins, "name", "pin"), len(self._pins)
        return lines_of(name, width, cycles, words, 0, clock=self._clock, start=0, end=self._cycle)

    async def _record(self, ctx: SimulatorContext) -> None:
        self._changes, self._cycle, self._stray_changes = [], 0, 0
        pins, before, settled = self._pins.as_unsigned(), 0, None
        while True:
            clocked, _reset, levels = await ctx.tick(self._domain).sample(pins)
            if not clocked:
                continue
            self._stray_changes += settled not in (None, levels)
            if levels != before:
                self._changes.append((self._cycle, levels))
            before = levels
            self._cycle += 1
            _elapsed, settled = await ctx.delay(_AN_INSTANT).sample(pins)


def lines_of(
    name: str,
    width: int,
    cycles: Words,
    words: Words,
    before: int,
    *,
    clock: Fraction,
    start: int,
    end: int,
) -> list[Waveform]:
    """The low `width` bits of a word that was `before`, and became each of `words` at `cycles`."""
    flips = words ^ np.concatenate([np.array([before], np.uint64), words[:-1]])
    lines = []
    for bit in range(width):
        edges, initial = cycles[flips & np.uint64(1 << bit) != 0], bool(before >> bit & 1)
        if len(edges) and edges[0] == 0:
            edges, initial = edges[1:], True
        lines.append(
            Waveform(
                name if width == 1 else f"{name}{bit}",
                edges.astype(np.int64),
                tick=1 / clock,
                start=start,
                end=end,
                initial=initial,
                from_power_on=start == 0,
            )
        )
    return lines
