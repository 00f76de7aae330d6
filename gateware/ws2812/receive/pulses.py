"""A pin to bits and resets."""

from amaranth import Module, Mux, Signal
from amaranth.lib import cdc, wiring  # type: ignore[attr-defined]
from amaranth.lib.wiring import In, Out

from ..core.lfsr import Lfsr
from .thresholds import Thresholds


class PulseReader(wiring.Component):
    """Times each level of `din`, which may be asynchronous.

    `line` is that level in this domain, and `level` the same a cycle later. `fell` pulses after a
    high, and `is_one` then says which bit it was. `quiet` is high once `level` has lasted as long
    as a reset, and `stuck` pulses if that is a high. `starts` pulses as a frame's first bit rises.
    """

    din: Signal
    line: Signal
    level: Signal
    fell: Signal
    is_one: Signal
    quiet: Signal
    stuck: Signal
    starts: Signal

    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
        outputs = ("line", "level", "fell", "is_one", "quiet", "stuck", "starts")
        super().__init__({"din": In(1), **dict.fromkeys(outputs, Out(1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.din, self.line)
        # The domain's reset acts as an edge, which restarts all the rest.
        edge = Signal(init=1)
        level, is_one = (Signal(name=name, reset_less=True) for name in ("before", "long"))
        changing = self.line ^ level
        m.d.sync += [level.eq(self.line), edge.eq(changing)]

        # One timer serves both levels. It is two cycles behind, and each flag one more.
        lfsr = Lfsr(self._thresholds.reset - 3)
        timer = Signal(lfsr.width, init=lfsr.states[0], reset_less=True)
        m.d.sync += timer.eq(Mux(edge, timer.init, lfsr.successor(timer)))
        m.d.sync += is_one.eq(~edge & (is_one | lfsr.reaches(timer, self._thresholds.one - 2)))
        expired = Signal(reset_less=True)
        m.d.sync += expired.eq(Mux(edge, 0, lfsr.reaches(timer, self._thresholds.reset - 3)))
        m.d.sync += self.quiet.eq(~changing & (self.quiet | (expired & ~edge)))

        m.d.comb += [
            self.level.eq(level),
            self.is_one.eq(is_one),
            self.fell.eq(edge & ~level),
            self.stuck.eq(expired & ~edge & ~self.quiet & level),
            self.starts.eq(self.quiet & ~level & self.line),
        ]
        return m
