"""`Strips` describes what is on a design's pins, and a `Pipeline` takes pixels to them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Protocol

from amaranth import Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

import ws2812
from ws2812 import InputError, PixelMemory, Timing
from ws2812.arguments import Number, argument, count, expect
from ws2812.chip import Chip
from ws2812.frame.geometry import Geometry
from ws2812.pixel import Stream, pins, pixel_stream

_FIFO_DEPTH = 256


@dataclass(frozen=True)
class Strips:
    """This describes the strips of a whole design, and what to do to their colours.

    Parameters:
        pixels, lanes, order, dither, invert: As for `ws2812.FrameBuffer`.
        gamma: The exponent of a gamma correction.
        brightness: A level from 0 to 255.
        white: Lights an RGBW strip's white from RGB.
        max_current: A budget in mA for all the lanes together.

    Example:
        >>> Strips([60, 144], gamma=2.2, max_current=2000).changes_colours
        True
    """

    pixels: int | Sequence[int]
    lanes: int | None = None
    order: str | Sequence[str] | None = None
    _: KW_ONLY
    gamma: float | None = None
    brightness: int | None = None
    white: bool = False
    max_current: Number | None = None
    dither: bool = False
    invert: bool = False

    def __post_init__(self) -> None:
        if self.brightness is not None:
            count(self.brightness, "the brightness", 0, 255)
        if not self.geometry.white and self.white and self.order is not None:
            raise InputError(
                f"{argument('white')} needs an order with a W in it, like GRBW, not "
                f"{self.geometry.order_text}"
            )

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.pixels, self.lanes, "GRB" if self.order is None else self.order)

    @property
    def changes_colours(self) -> bool:
        """This tells whether any colour stage is asked for."""
        given = (self.gamma, self.brightness, self.max_current)
        return self.white or self.dither or any(value is not None for value in given)

    def of_chip(self, chip: Chip) -> "Strips":
        """These strips, with the chip's colour order unless they have their own.

        It raises `InputError` if the chip cannot take their pixels.
        """
        order = chip.order_for(None if self.order is None else self.geometry.orders[0])
        return replace(self, order=order) if self.order is None else self

    def is_deep(self, chip: Chip) -> bool:
        """Tells whether colours are worked out to more than 8 bits, behind a frame buffer."""
        return self.dither or chip.channel_bits > 8


def expect_strips(value: object) -> None:
    expect(value, Strips, "a Strips, such as Strips(60)")


class _Stage(Protocol):
    i: Stream
    o: Stream

    def elaborate(self, platform: object) -> Module: ...


class Pipeline(wiring.Component):
    """A pipeline has the colour stages that were asked for, and then a driver or a frame buffer.

    With no `buffers`, a `Driver` sends the pixels. With some, `restart` drops the frame under way,
    `accepted` pulses when a whole one has arrived in memory, and `done` when one has latched.
    `slack` pixels can queue while the lanes have the memory.
    """

    i: Stream
    restart: Signal
    accepted: Signal
    done: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        strips: Strips,
        *,
        buffers: int,
        memory: Callable[..., PixelMemory] = PixelMemory,
        slack: int = 0,
    ) -> None:
        strips = strips.of_chip(timing.chip)
        geometry, is_deep = strips.geometry, strips.is_deep(timing.chip)
        level = 255 if strips.brightness is None else strips.brightness
        self.output: ws2812.FrameBuffer | ws2812.Driver
        if buffers:
            self.output = ws2812.FrameBuffer(
                timing,
                pixels=geometry.sizes,
                order=geometry.orders,
                buffers=buffers,
                dimmable=strips.max_current is not None,
                memory=memory,
                invert=strips.invert,
                dither=strips.dither,
                gamma=strips.gamma if is_deep and strips.gamma is not None else 1,
                level=level if is_deep else 255,
                subtract_white=is_deep and strips.white,
            )
        else:
            depth = min(geometry.total, _FIFO_DEPTH)
            self.output = ws2812.Driver(
                timing, fifo_depth=depth, order=geometry.orders[0], invert=strips.invert
            )

        self._stages: dict[str, _Stage] = {}
        self._meter: ws2812.CurrentMeter | None = None
        if strips.gamma is not None and not is_deep:
            self._stages["gamma"] = ws2812.Gamma(strips.gamma, level=level)
        elif strips.brightness is not None and not is_deep:
            self._stages["brightness"] = ws2812.Brightness(level)
        if strips.white:
            self._stages["white"] = ws2812.ExtractWhite(subtract=not is_deep)
        if strips.max_current is not None:
            budget, total, white = strips.max_current, geometry.total, geometry.white
            if isinstance(self.output, ws2812.FrameBuffer):
                curve = self.output.curve if is_deep else None
                self._meter = ws2812.CurrentMeter(budget, pixels=total, white=white, curve=curve)
            self._stages["current"] = self._meter or ws2812.CurrentLimit(
                budget, pixels=total, white=white
            )
        self._stages |= {f"slack{number}": _Register(geometry.white) for number in range(slack)}
        ports = {"restart": In(1), "accepted": Out(1), "done": Out(1)}
        super().__init__(
            {"i": In(pixel_stream(False)), **ports, "dout": pins(geometry.lanes, strips.invert)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.output = output = self.output
        source = self.i
        for name, stage in self._stages.items():
            m.submodules[name] = ResetInserter(self.restart)(stage)
            _join(m, source, stage.i)
            source = stage.o
        _join(m, source, output.i)

        m.d.comb += self.dout.eq(output.dout)
        m.d.comb += self.accepted.eq(source.valid & source.ready & source.payload.last)
        if isinstance(output, ws2812.FrameBuffer):
            m.d.comb += [output.discard.eq(self.restart), self.done.eq(output.done)]
            if self._meter:
                m.d.comb += output.brightness.eq(self._meter.level)
        return m


def _join(m: Module, source: Stream, sink: Stream) -> None:
    """Connects two streams as `wiring.connect` does, but lets RGB feed RGBW with white off."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    m.d.comb += [sink.payload[name].eq(source.payload[name]) for name, _ in source.payload.shape()]


class _Register(wiring.Component):
    """This is a queue of one pixel."""

    i: Stream
    o: Stream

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
