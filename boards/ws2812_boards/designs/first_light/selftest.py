"""Shows that the bitstream runs, lights the strip, and counts its LEDs."""

from dataclasses import replace
from fractions import Fraction

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ws2812 import Chip, Receiver, Timing, TimingError, Window
from ws2812.marks import SLOW, mark
from ws2812.pixel import pins, wire_word
from ws2812.shows.strip import add_strip
from ws2812.units import hertz

from ..strips import Strips
from .levels import every
from .pattern import Pattern
from .printer import Printer
from .tally import Tally

BAUD = 115_200
_LINES = ("nothing came back", "{} LEDs, no errors", "{} LEDs, bit errors")
# The longest that a datasheet allows from DIN to DOUT, and time for the receiver to see the end.
_SECONDS_AN_LED, _SECONDS_TO_SETTLE = Fraction(500, 10**9), Fraction(1, 2000)


class Selftest(wiring.Component):
    """`alive` blinks once a second, and `dout` sends a `Pattern` over and over.

    `din` takes the strip's last DOUT, and `tx` says what comes back, soon and then once a second.
    """

    din: Signal
    tx: Signal
    alive: Signal
    dout: Signal

    def __init__(self, timing: Timing, strips: Strips) -> None:
        geometry = strips.of_chip(timing.chip).geometry
        if geometry.lanes > 1:
            raise ValueError(f"the selftest design tries one strip at a time, not {geometry.lanes}")
        self._timing, self._invert = timing, strips.invert
        self._pattern = Pattern(timing, geometry.longest, geometry.orders[0])
        try:
            self._receiver = Receiver(
                timing.clock,
                chip=_as_reshaped(timing.chip),
                order=self._pattern.order,
                tolerance=timing.tolerance,
            )
        except TimingError:
            raise TimingError(
                f"{hertz(timing.clock, timing.tolerance)} is too slow to read what comes back from "
                f"a strip. The design test shows a pattern without that"
            ) from None
        # With `din` at 1, its pin gets a pull-up, and so stays quiet while nothing is wired to it.
        high = {"din": In(1, init=1), "tx": Out(1, init=1), "alive": Out(1, init=1)}  # type: ignore[call-arg]
        super().__init__({**high, "dout": pins(1, strips.invert)})
        mark(self.tx, SLOW)

    def elaborate(self, platform: object) -> Module:
        m, timing, pattern = Module(), self._timing, self._pattern
        strip = add_strip(m, self.dout, timing, pattern.order, self._invert)
        place = Signal(range(pattern.length))
        m.d.sync += strip.payload.last.eq(place == pattern.length - 1)
        m.d.comb += strip.payload.data.eq(wire_word(pattern.colour_at(m, place), pattern.order))
        m.d.comb += strip.valid.eq(1)
        with m.If(strip.ready):
            m.d.sync += place.eq(Mux(strip.payload.last, 0, place + 1))

        m.submodules.receiver = receiver = self._receiver
        m.submodules.tally = tally = Tally(pattern)
        m.submodules.printer = printer = Printer(_LINES, pattern.length, round(timing.clock / BAUD))
        wiring.connect(m, receiver.o, tally.i)

        # One frame to count, and one to compare.
        rate = timing.frame_rate(pattern.length, timing.chip.pixel_bits(pattern.order))
        seconds = 2 / Fraction(rate) + pattern.length * _SECONDS_AN_LED + _SECONDS_TO_SETTLE
        first = round(seconds * timing.clock)
        half_second = every(m, max(round(timing.clock / 2), first), first=first)
        m.d.sync += self.alive.eq(self.alive ^ half_second)
        m.d.comb += [
            receiver.din.eq(self.din),
            tally.garbled.eq(receiver.error),
            printer.start.eq(half_second & self.alive),
            printer.choice.eq(Mux(tally.compared, 1 + tally.faulty, 0)),
            printer.number.eq(tally.count),
            tally.clear.eq(printer.start),
            self.tx.eq(printer.tx),
        ]
        return m


def _as_reshaped(chip: Chip) -> Chip:
    """An LED makes its own highs, near the middle of each window. Those windows may touch."""
    zero, one = (sum(chip.limits(key)) / 2 for key in ("t0h", "t1h"))
    spread = (one - zero) / 8
    return replace(chip, t0h=Window.around(zero, spread), t1h=Window.around(one, spread))
