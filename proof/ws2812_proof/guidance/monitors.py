"""Other questions to ask of a pin, to word its verdict or to refute it. None can prove it."""

from functools import cache

from amaranth import Module, Signal

from ws2812 import Chip
from ws2812_sim.netlists.gates import Gates
from ws2812_sim.verdict import Verdict

from ..trusted.claim import Claim
from ..trusted.domain import Domain, Pin
from ..trusted.monitor import Monitor, Rules, monitor_of


class AfterARest(Rules):
    """After power-on or a reset, the rules hold only from the first full reset of the LEDs on."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rules = rules = Rules(self._choices)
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


class NeverLatches(Rules):
    """What breaks this rule shows that a pin can end a frame, with no help from a reset."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rules = rules = Rules(self._choices)
        has_sent = Signal()
        m.d.sync += has_sent.eq((has_sent | self.pin) & ~self.rst)
        m.d.comb += [rules.pin.eq(self.pin), rules.rst.eq(self.rst)]
        # The pin is known to keep the rules, so a low that is too long for a bit becomes a reset.
        [limits] = self._choices
        longest = max(limits.longest_low, limits.longest_high, limits.full_reset // 8)
        m.d.comb += self.bad.eq(has_sent & (rules.low > longest))
        return m


@cache
def stays_idle() -> Monitor:
    """What breaks this rule shows that a pin can send."""
    gates = Gates()
    clock, pin = gates.new(), gates.new()
    return Monitor(gates, clock, {"pin": [pin >> 1]}, pin)


class LenientClaim(Claim):
    """For a second look at a pin whose only known fault is how it starts."""

    def __init__(self, domain: Domain, pin: Pin, chip: Chip, horizon: int) -> None:
        super().__init__(domain, pin, chip, horizon)
        self.monitor = monitor_of(AfterARest, self.choices)

    @property
    def verdict(self) -> Verdict:
        return Verdict.UNDECIDED
