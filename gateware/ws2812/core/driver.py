"""The driver queues pixels, puts their colours in order, and sends them on a pin.

With presets, its transmitter takes the timing, the colour order and the pixel's size from one.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import cast

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..attributes import ORDERS, mark, mark_presets
from ..component import Core
from ..pixel import Stream, order_for, packed_colour, pins, pixel_stream, wire_word
from ..presets import PRESET_BITS, PresetLike, Presets, presets_for, widest_order
from ..timing import Timing
from .bit_clock import BitClock
from .choice import Choice
from .fifo import PixelFIFO
from .reset_counter import ResetCounter
from .serializer import Serializer
from .transmitter import Transmitter


class SwitchingTransmitter(Transmitter):
    """This sends words of `0xWWRRGGBB`, and reads `preset` two cycles before a frame rises."""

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
    """In this serializer, each channel shifts into the one that is sent before it.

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


class Driver(Core):
    """Drives one strip from a stream of pixels.

    It is a `PixelFIFO`, the colour order and a `Transmitter`. A frame starts within one pixel time
    after its last pixel arrives, or after the FIFO fills. The input takes a pixel every three
    cycles.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        fifo_depth: A frame of up to this many pixels may arrive at any pace. A longer frame must
            keep up with the wire.
        order: The strip's colour order, such as GRB or GRBW. The default is the chip's.
        invert: Makes the pin idle high, for an inverting level shifter.
        presets: Up to eight chips to switch between, such as `["ws2812b", "sk6812-rgbw:GRBW"]`.
            Each is a name, a `Chip` or a `Timing`, or a pair of that and a colour order. `timing`
            then gives only the clock.

    Members:
        i (In): A stream of `pixel_layout`. It has `white` if any order has a W, and its channels
            have the chip's size, which is 16 bits for a WS2816.
        preset (In): With `presets`, the number of the one to use. It is read as each frame starts
            on the wire. A number past the last means the last.
        dout (Out): The pin, which comes from a register.
        underrun (Out): Pulses when a frame ends early because its next pixel was missing.

    Example:
        >>> m.submodules.leds = leds = Driver(timing)
        >>> pixel = leds.i.payload
        >>> m.d.comb += [pixel.red.eq(255), pixel.last.eq(1), leds.i.valid.eq(1)]
    """

    i: Stream
    preset: Signal
    dout: Signal
    underrun: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        fifo_depth: int = 256,
        order: str | None = None,
        invert: bool = False,
        presets: Sequence[PresetLike] | None = None,
    ) -> None:
        self._presets = presets_for(timing, presets, order)
        if self._presets:
            timing, order = self._presets[0].timing, widest_order(self._presets)
        self.order = order_for(timing, order)
        self.timing, self.fifo_depth = timing, fifo_depth
        white, bits = "W" in self.order, timing.chip.channel_bits
        self._fifo = PixelFIFO(fifo_depth, white=white, channel_bits=bits)
        members = {"i": In(pixel_stream(white, bits)), "dout": pins(1, invert), "underrun": Out(1)}
        self._transmitter: Transmitter
        if self._presets:
            self._transmitter = SwitchingTransmitter(self._presets, invert=invert)
            members["preset"] = In(PRESET_BITS)
        else:
            width = timing.chip.pixel_bits(self.order)
            self._transmitter = Transmitter(timing, width=width, invert=invert)
        super().__init__(members)
        mark(self.dout, ORDERS, [self.order])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fifo = fifo = self._fifo
        m.submodules.transmitter = transmitter = self._transmitter
        wiring.connect(m, wiring.flipped(self.i), fifo.i)
        word = wire_word(fifo.o.payload, self.order)
        if isinstance(transmitter, SwitchingTransmitter):
            word = packed_colour(fifo.o.payload)
            m.d.comb += transmitter.preset.eq(self.preset)
        m.d.comb += [
            transmitter.i.payload.data.eq(word),
            transmitter.i.payload.last.eq(fifo.o.payload.last),
            transmitter.i.valid.eq(fifo.o.valid),
            fifo.o.ready.eq(transmitter.i.ready),
            self.dout.eq(transmitter.dout),
            self.underrun.eq(transmitter.underrun),
        ]
        return m
