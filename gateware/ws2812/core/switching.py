"""A transmitter whose timing, colour order and pixel size are those of a preset."""

from itertools import pairwise
from typing import cast

from amaranth import Cat, Module, Signal, Value

from ..marks import mark_presets
from ..presets import Presets, widest_order
from .bit_clock import BitClock
from .choice import Choice
from .reset_counter import ResetCounter
from .serializer import Serializer
from .transmitter import Transmitter


class SwitchingTransmitter(Transmitter):
    """Its words are packed as `0xWWRRGGBB`. It reads `preset` two cycles before a frame rises."""

    def __init__(self, presets: Presets, *, invert: bool) -> None:
        self._choice = Choice(presets)
        self.preset = self._choice.requested
        width = presets[0].timing.chip.pixel_bits(widest_order(presets))
        super().__init__(self._choice.timing, width=width, invert=invert)

    def elaborate(self, platform: object) -> Module:
        choice = self._choice
        bits = cast(int, choice.count(lambda preset: preset.pixel_bits))
        serializer = _SwitchingSerializer(choice, self.pixel_bits, bits, self.invert)
        reset = ResetCounter(self.timing, tick_cycles=self.timing.period * bits)
        m = self._joined(serializer, reset)
        m.submodules.choice = choice
        m.d.comb += choice.take.eq(serializer.i.ready & reset.done & ~serializer.busy)
        return m


class _SwitchingSerializer(Serializer):
    """Each channel stays in its place, and shifts into the one that is sent before it.

    So a colour order takes a gate for each channel, and not one for each bit.
    """

    def __init__(self, choice: Choice, width: int, bits_sent: int, invert: bool) -> None:
        super().__init__(choice.timing, width=width, invert=invert)
        self._choice, self._bits_sent = choice, bits_sent
        mark_presets(self.dout, choice.presets)

    def _shift(self, m: Module, word: Signal, clock: BitClock) -> tuple[Value, Value]:
        size = self._timing.chip.channel_bits
        channels = {
            letter: word[n : n + size]
            for letter, n in zip("BGRW", range(0, len(word), size), strict=False)
        }
        orders = [preset.order for preset in self._choice.presets]

        shifted = []
        for place, (letter, channel) in enumerate(channels.items()):
            followers = [dict(pairwise(order)).get(letter) for order in orders]
            entering: Value = self.i.payload[place * size]
            # Where nothing follows, what enters is never sent, and any other preset's will do.
            if spare := next(filter(None, followers), None):
                entering = self._choice.pick([channels[one or spare][-1] for one in followers])
            shifted.append(Cat(entering, channel[:-1]))

        # A bit's value matters only after T0H, which gives the choice a cycle of its own.
        top = Signal(reset_less=True)
        with m.If(clock.zero):
            m.d.sync += top.eq(self._choice.pick([channels[order[0]][-1] for order in orders]))
        return Cat(*shifted), top
