"""These few LEDs show whatever their inputs say."""

from amaranth import Array, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In

from ..arguments import count as checked_count
from ..component import Core
from ..core.gates import counted_to
from ..pixel import colour_layout, order_for, pins, wire_word
from ..timing import Timing
from .strip import add_strip

MAX_STATUS_LEDS = 256


class StatusLeds(Core):
    """Keeps a few LEDs showing whatever their inputs say.

    A colour may change at any time. It is read in one cycle, just before it is sent, so an LED
    never shows half of one colour and half of another. A change shows within two frames, and a
    frame takes 30 µs for each LED and a reset.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        count: The number of LEDs, up to 256.
        order: The strip's colour order, such as GRB or GRBW. The default is the chip's.
        invert: Makes the pin idle high, for an inverting level shifter.

    Members:
        colours (In): One for each LED. It has `red`, `green` and `blue`, and `white` if the order
            has a W.
        dout (Out): The pin, which comes from a register.

    Example:
        >>> m.submodules.leds = leds = StatusLeds(timing, 3)
        >>> m.d.comb += leds.colours[0].green.eq(32)
    """

    colours: list[data.View]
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
