"""RGB pixels in, pins out: the colour stages that were asked for, then a driver."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

import ws2812
from ws2812 import PixelMemory, Timing
from ws2812.chip import colour_order
from ws2812.limits import total_pixels
from ws2812.pixel import pixel_stream

_FIFO_DEPTH = 256
# The 1024 of `ram.warmed_up`, with some to spare.
_WARM_UP_CYCLES = 1100


@dataclass(frozen=True)
class Strips:
    """What is on the pins, and what to do to its colours. `max_current` is in mA."""

    pixels: int
    lanes: int = 1
    order: str = "GRB"
    gamma: float | None = None
    brightness: int | None = None
    white: bool = False
    max_current: Fraction | None = None

    def __post_init__(self) -> None:
        total_pixels(self.pixels, self.lanes)
        object.__setattr__(self, "order", colour_order(self.order))
        if self.white and "W" not in self.order:
            raise ValueError(f"--white needs an order with a W in it, like GRBW, not {self.order}")

    @property
    def total(self) -> int:
        return self.pixels * self.lanes

    @property
    def colour_options(self) -> list[str]:
        """The options that add a colour stage here."""
        given = {
            "--max-current": self.max_current is not None,
            "--brightness": self.brightness is not None,
            "--white": self.white,
            "--gamma": self.gamma is not None,
        }
        return [option for option, present in given.items() if present]

    @property
    def changes_colours(self) -> bool:
        return bool(self.colour_options)


@dataclass(frozen=True)
class Storage:
    """How many frame buffers there are, and in what. With none, a `Driver` sends the pixels."""

    buffers: int = 0
    memory: Callable[..., PixelMemory] = PixelMemory

    def boot_cycles(self, strips: Strips) -> int:
        """From power-on until pixels are taken: block RAM warms up, and the buffers are cleared."""
        return _WARM_UP_CYCLES + self.buffers * strips.total


class Pipeline(wiring.Component):
    """With frame buffers, `restart` drops the frame under way, and `accepted` pulses when a whole
    one has arrived in memory. `slack` pixels can queue while the lanes have the memory."""

    i: stream.Interface
    restart: Signal
    accepted: Signal
    dout: Signal

    def __init__(self, timing: Timing, strips: Strips, storage: Storage, *, slack: int = 0) -> None:
        white = "W" in strips.order
        self._stages: dict[str, Any] = {}
        if strips.gamma is not None:
            self._stages["gamma"] = ws2812.Gamma(strips.gamma)
        if strips.brightness is not None:
            self._stages["brightness"] = ws2812.Brightness(strips.brightness)
        if strips.white:
            self._stages["white"] = ws2812.ExtractWhite()
        if strips.max_current is not None:
            limit = ws2812.CurrentMeter if storage.buffers else ws2812.CurrentLimit
            self._stages["current"] = limit(strips.max_current, pixels=strips.total, white=white)

        self._output: Any
        if storage.buffers:
            self._stages |= {f"slack{number}": _Register(white) for number in range(slack)}
            self._output = ws2812.FrameBuffer(
                timing,
                pixels=strips.pixels,
                lanes=strips.lanes,
                order=strips.order,
                buffers=storage.buffers,
                dimmable=strips.max_current is not None,
                memory=storage.memory,
            )
        else:
            depth = min(strips.pixels, _FIFO_DEPTH)
            self._output = ws2812.Driver(timing, fifo_depth=depth, order=strips.order)
        ports = {"restart": In(1), "accepted": Out(1), "dout": Out(strips.lanes)}
        super().__init__({"i": In(pixel_stream(False)), **ports})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.output = output = self._output
        source: Any = self.i
        for name, stage in self._stages.items():
            m.submodules[name] = ResetInserter(self.restart)(stage)
            _join(m, source, stage.i)
            source = stage.o
        _join(m, source, output.i)

        m.d.comb += self.dout.eq(output.dout)
        m.d.comb += self.accepted.eq(source.valid & source.ready & source.payload.last)
        if isinstance(output, ws2812.FrameBuffer):
            m.d.comb += output.discard.eq(self.restart)
            if "current" in self._stages:
                m.d.comb += output.brightness.eq(self._stages["current"].level)
        return m


def _join(m: Module, source: Any, sink: Any) -> None:
    """Like `wiring.connect`, but RGB may feed RGBW, which leaves white off."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    m.d.comb += [sink.payload[name].eq(source.payload[name]) for name, _ in source.payload.shape()]


class _Register(wiring.Component):
    """A queue of one pixel."""

    i: stream.Interface
    o: stream.Interface

    def __init__(self, white: bool) -> None:
        super().__init__({"i": In(pixel_stream(white)), "o": Out(pixel_stream(white))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Else():
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
        return m
