"""These monitors ask other questions of a pin, to explain or refute it. None can prove it."""

from functools import cache

from amaranth import Module, Signal

from ws2812 import Chip
from ws2812_sim.circuits.aig import Aig
from ws2812_sim.verdict import Verdict

from ..trusted.domain import Domain, WatchedPin
from ..trusted.monitor import Monitor, TimingMonitor, monitor_of
from ..trusted.obligation import Obligation


class RestedMonitor(TimingMonitor):
    """This applies the rules only from the LEDs' first full reset after power-on or a reset."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rules = rules = TimingMonitor(self._choices)
        was_armed, armed = Signal(), Signal()
        m.d.comb += armed.eq((was_armed | rules.rested) & ~self.rst)
        m.d.sync += was_armed.eq(armed)
        # The rest before a first frame is only as long as this monitor asks, so it is not measured.
        has_sent = Signal()
        m.d.sync += has_sent.eq((has_sent | self.pin) & ~self.rst)
        m.d.comb += [
            rules.pin.eq(self.pin & armed),
            rules.rst.eq(self.rst),
            rules.waiting.eq(self.waiting | (self.pin & ~armed)),
            self.bad.eq(rules.bad & armed),
            self.ends_low.eq(rules.ends_low & has_sent),
            self.low.eq(rules.low),
            self.high.eq(rules.high),
            self.pulse.eq(rules.pulse),
        ]
        return m


class FrameEndCover(TimingMonitor):
    """This cover is violated when a pin ends a frame with no help from the design's reset."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rules = rules = TimingMonitor(self._choices)
        has_sent = Signal()
        m.d.sync += has_sent.eq((has_sent | self.pin) & ~self.rst)
        m.d.comb += [rules.pin.eq(self.pin), rules.rst.eq(self.rst)]
        # The pin is known to keep the rules, so a low that is too long for a bit becomes a reset.
        [limits] = self._choices
        longest = max(limits.longest_low, limits.longest_high, limits.full_reset // 8)
        m.d.comb += self.bad.eq(has_sent & (rules.low > longest))
        return m


@cache
def sending_cover() -> Monitor:
    """Returns a cover that is violated as soon as the pin sends anything."""
    aig = Aig()
    clock, pin = aig.new_variable(), aig.new_variable()
    return Monitor(aig, clock, {"pin": [pin >> 1]}, pin)


class RestedObligation(Obligation):
    """This takes a second look at a pin whose only known fault is how it starts."""

    def __init__(self, domain: Domain, pin: WatchedPin, chip: Chip, horizon: int) -> None:
        super().__init__(domain, pin, chip, horizon)
        self.monitor = monitor_of(RestedMonitor, self.choices)

    @property
    def verdict(self) -> Verdict:
        return Verdict.UNDECIDED
