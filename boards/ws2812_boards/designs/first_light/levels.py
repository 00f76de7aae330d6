"""A signal that is slow enough for a multimeter."""

from amaranth import Module, Signal
from amaranth.lib import wiring

from ws2812 import Timing
from ws2812.marks import SLOW, mark, mark_pin
from ws2812.pixel import pins

from ..strips import Strips

SECONDS = 2


class Levels(wiring.Component):
    """Holds every lane idle for two seconds, and then at its other level for two, for ever."""

    dout: Signal

    def __init__(self, timing: Timing, strips: Strips) -> None:
        self._cycles = round(SECONDS * timing.clock)
        super().__init__({"dout": pins(strips.geometry.lanes, strips.invert)})
        mark(self.dout, SLOW)
        mark_pin(self.dout, invert=strips.invert, has_pixels=False)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(every(m, self._cycles, first=self._cycles)):
            m.d.sync += self.dout.eq(~self.dout)
        return m


def every(m: Module, cycles: int, *, first: int) -> Signal:
    """A pulse in the last of the `first` cycles, and then once in so many `cycles`."""
    # It counts down through zero, so that its sign is the pulse.
    left = Signal(max(cycles, first).bit_length() + 1, init=first - 2)
    pulse = Signal()
    m.d.comb += pulse.eq(left[-1])
    with m.If(pulse):
        m.d.sync += left.eq(cycles - 2)
    with m.Else():
        m.d.sync += left.eq(left - 1)
    return pulse
