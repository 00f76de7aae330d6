"""The serializer turns words into pulses."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..attributes import mark_core
from ..component import Core
from ..pixel import pins
from ..timing import Timing
from .bit_clock import BitClock
from .gates import choose
from .lfsr import Divider


class Serializer(Core):
    """Sends words as WS2812 pulses, top bit first. It knows nothing of frames.

    Time is cut into slots of one word. `i.ready` pulses once in each slot. If `i.valid` is high
    then, the word fills the next slot, and the pin rises two cycles later. Otherwise the pin stays
    low for that slot. So a period is never stretched, and a producer has a whole slot to offer the
    next word.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        width: The number of bits in a word.
        invert: Makes the pin idle high, for an inverting level shifter.

    Members:
        i (In): A stream of words.
        dout (Out): The pin, which comes from a register.
        busy (Out): High during a slot that has a word.

    Example:
        >>> m.submodules.serializer = serializer = Serializer(timing, width=8)
        >>> m.d.comb += [serializer.i.payload.eq(0xA5), serializer.i.valid.eq(1)]
    """

    i: stream.Interface
    dout: Signal
    busy: Signal

    def __init__(self, timing: Timing, *, width: int = 24, invert: bool = False) -> None:
        self._timing, self._invert = timing, invert
        self._width = count(width, "the width", 1, 64)
        self._bits_sent = self._width
        super().__init__(
            {"i": In(stream.Signature(width)), "dout": pins(1, invert), "busy": Out(1)}
        )
        mark_core(self.dout, timing, invert=invert, width=width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.clock = clock = BitClock(self._timing)
        m.submodules.bits = bits = Divider(self._bits_sent)
        m.d.comb += [bits.step.eq(clock.tick), self.i.ready.eq(clock.tick & bits.last)]

        word = Signal(self._width, reset_less=True)
        shifted, top = self._shift(m, word, clock)
        with m.If(clock.tick):
            m.d.sync += word.eq(Mux(bits.last, self.i.payload, shifted))

        m.d.sync += self.busy.eq(choose(self.i.ready, self.i.valid, self.busy))
        m.d.sync += self.dout.eq((self.busy & clock.level(top)) ^ self._invert)
        return m

    def _shift(self, m: Module, word: Signal, clock: BitClock) -> tuple[Value, Value]:
        """Returns the word after this bit, and this bit."""
        # What enters at the bottom is never sent, so it may as well be the input: no gate.
        return Cat(self.i.payload[0], word[:-1]), word[-1]
