"""Pixels to a pin."""

from collections.abc import Sequence

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..component import Core
from ..marks import ORDERS, mark
from ..pixel import Stream, order_for, packed_colour, pins, pixel_stream, wire_word
from ..presets import PRESET_BITS, PresetLike, presets_for, widest_order
from ..timing import Timing
from .fifo import PixelFIFO
from .switching import SwitchingTransmitter
from .transmitter import Transmitter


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
