"""What LEDs in a chain do with the bits that they do not keep."""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.gates import counted_to
from ..core.lfsr import Lfsr
from ..marks import mark_pin
from ..pixel import pins
from .thresholds import Reshaping


class Repeater(wiring.Component):
    """After the first `kept` bits of a frame, it gives each pulse out again with a new length.

    `passing` is high from then until the frame is over. The inputs are those of a `PulseReader`.
    """

    line: Signal
    level: Signal
    fell: Signal
    quiet: Signal
    passing: Signal
    dout: Signal

    def __init__(self, reshaping: Reshaping, kept: int, *, invert: bool) -> None:
        self._reshaping, self._kept, self._invert = reshaping, kept, invert
        inputs = dict.fromkeys(("line", "level", "fell", "quiet"), In(1))
        super().__init__({**inputs, "passing": Out(1), "dout": pins(1, invert)})
        mark_pin(self.dout, invert=invert, has_pixels=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The first frame to count is the one after a reset of the LEDs, and so after a stuck line.
        armed = Signal()
        seen = Signal(range(self._kept + 1))
        is_past = counted_to(seen, self._kept)
        with m.If(self.quiet):
            m.d.sync += [armed.eq(~self.level), seen.eq(0)]
        with m.Elif(self.fell & ~is_past):
            m.d.sync += seen.eq(seen + 1)
        m.d.comb += self.passing.eq(armed & is_past & ~self.quiet)

        rose = self.line & ~self.level
        # The last kept bit may have only just fallen when the next one rises.
        due = is_past | (self.fell & (seen == self._kept - 1))
        starts = rose & armed & due & ~(self.quiet & (self._kept > 0))
        self._reshape(m, rose, starts)
        return m

    def _reshape(self, m: Module, rose: Value, starts: Value) -> None:
        """A 0 has ended if the line is low in the very cycle that decides the bit for a reader."""
        lag, t0h, t1h = self._reshaping.lag, self._reshaping.t0h, self._reshaping.t1h
        lfsr = Lfsr(lag + t1h - 2)
        timer = Signal(lfsr.width, init=lfsr.states[0], reset_less=True)
        active = Signal()

        def leads_to(cycle: int) -> Value:
            """High in the cycle before that one, counted from the rise."""
            return timer == lfsr.states[cycle - 2]

        m.d.sync += timer.eq(lfsr.successor(timer))
        with m.If(rose):
            m.d.sync += [timer.eq(timer.init), active.eq(starts)]
            m.d.sync += self.dout.eq((starts & (lag == 1)) ^ self._invert)
        with m.Elif((leads_to(lag + t0h) & ~self.line) | leads_to(lag + t1h)):
            m.d.sync += [active.eq(0), self.dout.eq(self._invert)]
        if lag > 1:
            with m.If(~rose & active & leads_to(lag)):
                m.d.sync += self.dout.eq(not self._invert)
