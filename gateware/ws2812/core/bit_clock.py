"""The bit clock makes the shape of a bit, which every pin shares."""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..timing import Timing
from .lfsr import Divider


class BitClock(wiring.Component):
    """Marks out bit periods, for ever.

    `tick` pulses once a period. From the next cycle, `zero` is high for T0H and `one` for T1H.
    """

    tick: Signal
    zero: Signal
    one: Signal

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        super().__init__({"tick": Out(1), "zero": Out(1), "one": Out(1)})

    def level(self, bit: Value) -> Value:
        """Returns the line's level now, if `bit` is being sent."""
        return self.zero | (self.one & bit)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.phase = phase = Divider(self._timing.period)
        m.d.comb += self.tick.eq(phase.last)
        for high, cycles in ((self.zero, self._timing.t0h), (self.one, self._timing.t1h)):
            over = phase.lfsr.reaches(phase.state, cycles - 1)
            m.d.sync += high.eq(self.tick | (high & ~over))
        return m
