"""Ties a design to a board's clock and pins."""

from typing import Any

from amaranth import ClockDomain, DomainRenamer, Elaboratable, Module, ResetSignal, Signal
from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth.lib import cdc, io  # type: ignore[attr-defined]

from ..designs.design import pins_of
from ..hardware.catalogue import Platform
from ..hardware.pins import INPUTS, PinMap
from .plan import Plan

#: The net of the divided clock. Amaranth would constrain it by a name that synthesis drops.
SLOW_CLOCK = "slow_clock"
# Left unwired, these must read as idle.
_PULLED_UP = ("rx", "cs_n")


def port_name(signal: str) -> str:
    """The top-level port that Amaranth makes for one of our signals."""
    return f"ws2812_{signal}_0__io"


class Top(Elaboratable):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        plan = self._plan
        design: Any = plan.new_design()
        m.submodules.design = self._slowed(m, design) if plan.divider > 1 else design

        leds, held_low = pins_of(design), PinMap(plan.board).held_low(plan.pins)
        for signal, pin in {**plan.pins, **held_low}.items():
            direction: Any = "i" if signal in INPUTS else "o"
            extras: list[Any] = [Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(signal in _PULLED_UP))]
            if signal == "sck":
                extras.append(Clock(float(plan.spi_clock)))
            name = f"ws2812_{signal}"
            platform.add_resources([Resource(name, 0, Pins(pin.package, dir=direction), *extras)])
            m.submodules[signal] = buffer = io.Buffer(direction, platform.request(name, dir="-"))
            if direction == "i":
                m.d.comb += getattr(design, signal).eq(buffer.i)
            elif signal.startswith("dout"):
                m.d.comb += buffer.o.eq(leds[int(signal.removeprefix("dout"))])
            else:
                m.d.comb += buffer.o.eq(0 if signal in held_low else getattr(design, signal))
        return m

    def _slowed(self, m: Module, design: Any) -> Any:
        m.domains.slow = slow = ClockDomain()
        phase = Signal(range(self._plan.divider), reset_less=True)
        m.d.sync += phase.eq(phase + 1)
        named = Signal(name=SLOW_CLOCK, attrs={"keep": 1})
        m.d.comb += [named.eq(phase[-1]), slow.clk.eq(named)]  # type: ignore[attr-defined]
        m.submodules.slow_reset = cdc.ResetSynchronizer(ResetSignal(), domain="slow")
        return DomainRenamer("slow")(design)
