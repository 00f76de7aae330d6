"""A `Recorder` takes waveforms from an Amaranth simulation of your own."""

import numpy as np
from amaranth import Value
from amaranth.hdl import ValueLike
from amaranth.sim import Simulator, SimulatorContext  # type: ignore[attr-defined]

from ws2812.arguments import InputError, Number, count, exact

from ..waveform import Waveform
from .engine import WORD_BITS
from .run import bit_names, waveforms_of

# The shortest time that Amaranth's simulator has, in seconds.
_AN_INSTANT = 1e-15


class Recorder:
    """Records `pins` in each cycle of `domain`, which runs at `clock` Hz, while `simulator` runs.

    Make it before the run. `waveforms` works during a testbench, and after the run. It raises
    `InputError` if the pins change between that domain's edges, as those of another domain do.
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
        """Returns a waveform for each pin, from power-on until now."""
        # A testbench may well move a pin now and then, as with an asynchronous reset.
        if self._stray_changes > max(2, len(self._changes) / 4):
            raise InputError(
                f"the pins change between the edges of the domain {self._domain}, so they belong "
                f"to another one. Give the Recorder that one's name as `domain`, and its clock"
            )
        cycles, words = np.array(self._changes, np.uint64).reshape(-1, 2).T
        names = bit_names(getattr(self._pins, "name", "pin"), len(self._pins))
        return waveforms_of(names, cycles, words, 0, self._clock, range(self._cycle))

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
