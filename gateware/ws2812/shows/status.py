"""A few LEDs that show whatever their inputs say."""

from typing import Any

from amaranth import Array, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..arguments import count as checked_count
from ..core.gates import counted_to
from ..pixel import colour_layout, order_for, pins, wire_word
from ..timing import Timing
from .strip import add_strip

MAX_STATUS_LEDS = 256


class StatusLeds(wiring.Component):
    """Shows `colours[i]` on LED `i` of `count`, again and again.

    A colour may change at any time. It is read in one cycle, just before it is sent, so an LED
    never shows half of one colour and half of another. `order` and `invert` are as for `Driver`.

    Members: `colours`, each with `red`, `green`, `blue` and perhaps `white`; `dout`, the pin.
    Latency: a change shows within two frames, each of 30 µs an LED and a reset.
    """

    colours: list[Any]
    dout: Signal

    def __init__(
        self, timing: Timing, count: int, *, order: str | None = None, invert: bool = False
    ) -> None:
        self.timing, self.order, self._invert = timing, order_for(timing, order), invert
        leds = checked_count(count, "the number of status LEDs", 1, MAX_STATUS_LEDS)
        colours = In(colour_layout(timing, self.order)).array(leds)
        super().__init__({"colours": colours, "dout": pins(1, invert)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        strip = add_strip(m, self.dout, self.timing, self.order, self._invert)
        led = Signal(range(len(self.colours)))
        words = Array(wire_word(colour, self.order) for colour in self.colours)
        last = counted_to(led, len(self.colours) - 1)
        m.d.comb += [strip.valid.eq(1), strip.payload.data.eq(words[led])]
        m.d.comb += strip.payload.last.eq(last)
        with m.If(strip.ready):
            m.d.sync += led.eq(Mux(last, 0, led + 1))
        return m
