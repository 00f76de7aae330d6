"""This times the silences of a link, which end a frame and later blank the strip."""

from fractions import Fraction

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.gates import counted_to

#: Seconds without a byte after which a frame cannot go on.
IDLE_GAP = Fraction(1, 100)
#: The same on SPI, where a busy host may pause between the transfers of one frame.
SPI_IDLE_GAP = Fraction(1, 5)
BLANK_AFTER = 15


class SilenceTimer(wiring.Component):
    """Times the silence since `heard` last pulsed.

    `gap` is high from `idle_gap` seconds on. `second` pulses after each whole second, and `expired`
    once, after `blank_after` seconds; 0 is never.
    """

    heard: Signal
    gap: Signal
    second: Signal
    expired: Signal

    def __init__(self, clock: Fraction, *, idle_gap: Fraction, blank_after: int) -> None:
        self._gap_cycles, self._gaps_per_second = round(clock * idle_gap), round(1 / idle_gap)
        self._blank_after = blank_after
        super().__init__({"heard": In(1), "gap": Out(1), "second": Out(1), "expired": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()

        def every(steps: int, step: Value | int) -> Signal:
            counter = Signal(range(steps))
            pulse = Signal()
            wraps = step & counted_to(counter, steps - 1)
            m.d.sync += [counter.eq(counter + step), pulse.eq(wraps & ~self.heard)]
            with m.If(self.heard | wraps):
                m.d.sync += counter.eq(0)
            return pulse

        gap_passed = every(self._gap_cycles, 1)
        m.d.sync += self.gap.eq((self.gap | gap_passed) & ~self.heard)
        m.d.comb += self.second.eq(every(self._gaps_per_second, gap_passed))

        seconds = Signal(range(self._blank_after + 1))
        with m.If(self.heard):
            m.d.sync += seconds.eq(0)
        with m.Elif(self.second & (seconds != self._blank_after)):
            m.d.sync += seconds.eq(seconds + 1)
            m.d.comb += self.expired.eq(seconds == self._blank_after - 1)
        return m
