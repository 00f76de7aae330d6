"""Words to pulses."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..marks import mark_core
from ..pixel import pins
from ..timing import Timing
from .bit_clock import BitClock
from .gates import choose
from .lfsr import Divider


class Serializer(wiring.Component):
    """Sends words of `width` bits as WS2812 pulses, top bit first. It knows nothing of frames.

    Time is cut into slots of `width` bit periods. `i.ready` pulses once a slot; if `i.valid` is
    high then, the word fills the next slot, and otherwise the pin is low throughout. So a period
    is never stretched, and a producer has a whole slot to offer the next word.
    With `invert`, the pin has the opposite level, from power-on.

    Members: `i`, the words; `dout`, the pin, from a register; `busy`, high in a filled slot.
    Latency: the pin rises two cycles after a word is taken. Throughput: a word a slot.
    """

    i: stream.Interface
    dout: Signal
    busy: Signal

    def __init__(self, timing: Timing, *, width: int = 24, invert: bool = False) -> None:
        self._timing, self._invert = timing, invert
        self._width = count(width, "the width", 1, 64)
        super().__init__(
            {"i": In(stream.Signature(width)), "dout": pins(1, invert), "busy": Out(1)}
        )
        mark_core(self.dout, timing, invert=invert, width=width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.clock = clock = BitClock(self._timing)
        m.submodules.bits = bits = Divider(self._width)
        m.d.comb += [bits.step.eq(clock.tick), self.i.ready.eq(clock.tick & bits.last)]

        word = Signal(self._width, reset_less=True)
        # What enters at the bottom is never sent, so it may as well be the input: no gate.
        shifted = Cat(self.i.payload[0], word[:-1])
        with m.If(clock.tick):
            m.d.sync += word.eq(Mux(bits.last, self.i.payload, shifted))

        m.d.sync += self.busy.eq(choose(self.i.ready, self.i.valid, self.busy))
        m.d.sync += self.dout.eq((self.busy & clock.level(word[-1])) ^ self._invert)
        return m
