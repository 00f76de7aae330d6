"""A second look at a pin whose only known fault is how it starts. It can prove nothing."""

from amaranth import Module, Signal

from ws2812 import Chip
from ws2812_sim.verdict import Verdict

from ..trusted.claim import Claim
from ..trusted.domain import Domain, Pin
from ..trusted.monitor import Rules, monitor_of


class AfterARest(Rules):
    """After power-on or a reset, the rules hold only from the first full reset of the LEDs on."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rules = rules = Rules(self._limits, self._pixel_bits)
        was_armed, armed = Signal(), Signal()
        m.d.comb += armed.eq((was_armed | rules.rested) & ~self.rst)
        m.d.sync += was_armed.eq(armed)
        m.d.comb += [
            rules.pin.eq(self.pin & armed),
            rules.rst.eq(self.rst),
            rules.waiting.eq(self.waiting | (self.pin & ~armed)),
            self.bad.eq(rules.bad & armed),
            self.ends_low.eq(rules.ends_low),
            self.low.eq(rules.low),
            self.high.eq(rules.high),
            self.pulse.eq(rules.pulse),
        ]
        return m


class LenientClaim(Claim):
    def __init__(self, domain: Domain, pin: Pin, chip: Chip, horizon: int) -> None:
        super().__init__(domain, pin, chip, horizon)
        self.monitor = monitor_of(AfterARest, self.limits, chip.pixel_bits(pin.led.order))

    @property
    def verdict(self) -> Verdict:
        return Verdict.UNDECIDED
