"""The moving rainbow is the design that needs nothing but a strip."""

from collections.abc import Callable
from dataclasses import replace

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ws2812 import PixelMemory, Timing
from ws2812.core.gates import counted_to
from ws2812.pixel import channels, pins, pixel_stream

from .pipeline import Pipeline, Strips

_SECONDS_PER_TURN = 4
# An eighth of full brightness: 60 LEDs then draw about 0.2 A, which USB can supply.
_DIM_SHIFT = 3
_RAMP_BITS = 16


class Rainbow(wiring.Component):
    """Shows one turn of the colour wheel along each lane, dimly unless a brightness is given."""

    dout: Signal

    def __init__(
        self,
        timing: Timing,
        strips: Strips,
        *,
        buffers: int = 0,
        memory: Callable[..., PixelMemory] = PixelMemory,
    ) -> None:
        geometry = strips.of_chip(timing.chip).geometry
        if strips.changes_colours and strips.brightness is None:
            strips = replace(strips, brightness=255 >> _DIM_SHIFT)
        frames_per_turn = _SECONDS_PER_TURN * timing.frame_rate(
            geometry.longest, timing.chip.pixel_bits(geometry.orders[0])
        )
        shift = _DIM_SHIFT if strips.brightness is None else 0
        self._wheel = _Wheel(strips, frames_per_turn, shift)
        self._pipeline = Pipeline(timing, strips, buffers=buffers, memory=memory)
        super().__init__({"dout": pins(geometry.lanes, strips.invert)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.wheel, m.submodules.pipeline = self._wheel, self._pipeline
        wiring.connect(m, self._wheel.o, self._pipeline.i)
        m.d.comb += self.dout.eq(self._pipeline.dout)
        return m


class _Wheel(wiring.Component):
    """Makes the rainbow's pixels. A hue is a primary colour, and a ramp from that to the next."""

    o: stream.Interface

    def __init__(self, strips: Strips, frames_per_turn: float, shift: int) -> None:
        self._total, self._shift = strips.geometry.total, shift
        turn, longest_step = 3 << _RAMP_BITS, (1 << _RAMP_BITS) - 1
        self._pixel_step = min(turn // strips.geometry.longest, longest_step)
        self._frame_step = min(max(round(turn / frames_per_turn), 1), longest_step)
        super().__init__({"o": Out(pixel_stream(False))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Two bits above the ramp count the primaries; a 3 in them is put back to 0 a cycle later.
        hue = Signal(_RAMP_BITS + 2)
        first_hue = Signal.like(hue, init=self._frame_step)
        position = Signal(range(self._total))
        moved = Signal()
        ended = Signal()
        pixel = self.o.payload

        taken = self.o.valid & self.o.ready
        m.d.sync += [moved.eq(taken & ~pixel.last), ended.eq(taken & pixel.last)]
        m.d.sync += self.o.valid.eq(~(taken | moved | ended))
        m.d.sync += pixel.last.eq(counted_to(position, self._total - 1))
        # Adding zero needs no clock enable, which would cost a gate to merge with the reset.
        m.d.sync += first_hue.eq(first_hue + Mux(ended, self._frame_step, 0))
        m.d.sync += hue.eq(Mux(ended, first_hue, hue + Mux(moved, self._pixel_step, 0)))
        m.d.sync += position.eq(Mux(ended, 0, position + moved))
        with m.If(~moved & ~ended):
            for counter in (hue, first_hue):
                with m.If(counter[-2:] == 3):
                    m.d.sync += counter[-2:].eq(0)

        rising, primary = hue[_RAMP_BITS - 8 + self._shift : _RAMP_BITS], hue[-2:]
        for number, channel in enumerate(channels(pixel, "RGB")):
            fading = primary.matches(0, 3) if number == 0 else primary == number
            growing = primary.matches(0, 3) if number == 1 else primary == (number - 1) % 3
            m.d.sync += channel.eq(Mux(fading, ~rising, Mux(growing, rising, 0)))
        return m
