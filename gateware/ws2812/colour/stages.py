"""These stream stages correct gamma, dim pixels, and turn RGB into RGBW."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..attributes import SLOW, mark
from ..component import Core
from ..core.ram import look_up, warmed_up
from ..pixel import Stream, channel_names, pixel_stream
from .curve import Curve

SCALE_LATENCY = 2


class ChannelStage(Core):
    """This stage passes each channel of a pixel in turn through one shared function.

    The pixel stays on `i` meanwhile, which saves a register.
    """

    i: Stream
    o: Stream

    def __init__(self, white: bool, **members: wiring.Member) -> None:
        super().__init__({"i": In(pixel_stream(white)), "o": Out(pixel_stream(white)), **members})
        mark(self.o.valid, SLOW)

    def _map_channels(
        self, m: Module, argument: Signal, result: Value, *, latency: int, enabled: Value | int = 1
    ) -> None:
        """Drives `argument` with each channel, and collects `result` `latency` cycles later."""
        given, made = Value.cast(self.i.payload)[:-1], Value.cast(self.o.payload)[:-1]
        width = len(given) // 8
        step = Signal(range(width + latency))
        m.d.comb += argument.eq(given.word_select(step[:2], 8))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & ~self.o.valid & enabled):
            m.d.sync += [step.eq(step + 1), made.eq(Cat(made[8:], result))]
            with m.If(step == width + latency - 1):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [step.eq(0), self.o.valid.eq(1)]
                m.d.sync += self.o.payload.last.eq(self.i.payload.last)


def looked_up(m: Module, curve: Curve, byte: Value) -> Value:
    """Returns the curve's value for `byte`, a cycle later, from one block RAM."""
    light = Signal(curve.width)
    m.d.comb += light.eq(look_up(m, curve.table, byte))
    return light


class Gamma(ChannelStage):
    """Turns each channel `c` into `round(255 * (c / 255) ** gamma)`, from one block RAM.

    A pixel takes two cycles more than it has channels. The input waits for the first 1024 cycles
    after power-on.

    Parameters:
        gamma: The exponent, from 0.1 to 10.
        white: Whether pixels have a white channel.
        level: A constant brightness from 0 to 255. It lives in the same table, and so saves a
            `Brightness` stage.

    Members:
        i (In): A stream of `pixel_layout`.
        o (Out): The same stream after this stage.

    Example:
        >>> m.submodules.stage = stage = Gamma(2.2)
        >>> m.submodules.leds = leds = Driver(timing)
        >>> wiring.connect(m, stage.o, leds.i)
    """

    def __init__(self, gamma: float = 2.2, *, white: bool = False, level: int = 255) -> None:
        self._curve = Curve(gamma, level)
        super().__init__(white)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        channel = Signal(8)
        result = looked_up(m, self._curve, channel)
        self._map_channels(m, channel, result, latency=1, enabled=warmed_up(m))
        return m


def scaled(m: Module, value: Value, level: Value) -> Value:
    """Returns `value * (level + 1) // 256`, `SCALE_LATENCY` cycles later."""
    low = Signal(12)
    high = Signal(12)
    product = Signal(16)
    m.d.sync += [
        low.eq(value * level[:4] + value),
        high.eq(value * level[4:]),
        product.eq(low + (high << 4)),
    ]
    return product[8:]


class Brightness(ChannelStage):
    """Turns each channel `c` into `c * (level + 1) // 256`.

    A pixel takes three cycles more than it has channels.

    Parameters:
        level: The brightness from 0 to 255, for as long as the member `level` is not driven.
        white: Whether pixels have a white channel.

    Members:
        i (In): A stream of `pixel_layout`.
        o (Out): The same stream after this stage.
        level (In): It may change at any time. It is read as a frame's first pixel arrives, so a
            frame has one brightness throughout.

    Example:
        >>> m.submodules.stage = stage = Brightness(63)
        >>> m.submodules.leds = leds = Driver(timing)
        >>> wiring.connect(m, stage.o, leds.i)
    """

    level: Signal

    def __init__(self, level: int = 255, *, white: bool = False) -> None:
        super().__init__(white, level=In(8, init=count(level, "the brightness", 0, 255)))  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held = Signal.like(self.level)
        in_frame = Signal()
        with m.If(self.i.valid & ~in_frame):
            m.d.sync += [held.eq(self.level), in_frame.eq(1)]
        with m.If(self.i.ready & self.i.payload.last):
            m.d.sync += in_frame.eq(0)

        channel = Signal(8)
        result = scaled(m, channel, held)
        self._map_channels(m, channel, result, latency=SCALE_LATENCY, enabled=in_frame)
        return m


class ExtractWhite(Core):
    """Moves what red, green and blue have in common to the white channel.

    It has a latency of two cycles, and takes a pixel every three.

    Parameters:
        subtract: If this is false, the common part is only copied. That suits a `FrameBuffer` that
            subtracts it after its gamma.

    Members:
        i (In): A stream of RGB pixels.
        o (Out): A stream of RGBW pixels.

    Example:
        >>> m.submodules.stage = stage = ExtractWhite()
        >>> m.submodules.leds = leds = Driver(timing, order="GRBW")
        >>> wiring.connect(m, stage.o, leds.i)
    """

    i: Stream
    o: Stream

    def __init__(self, *, subtract: bool = True) -> None:
        self._subtract = subtract
        super().__init__({"i": In(pixel_stream(False)), "o": Out(pixel_stream(True))})
        mark(self.o.valid, SLOW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, made = self.i.payload, self.o.payload
        least = Signal(8)
        halfway = Signal()
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(self.i.valid):
            a, b = Mux(halfway, least, given.red), Mux(halfway, given.blue, given.green)
            m.d.sync += [least.eq(Mux(a < b, a, b)), halfway.eq(~halfway), self.o.valid.eq(halfway)]
        taken = least if self._subtract else 0
        m.d.comb += [made[name].eq(given[name] - taken) for name in channel_names(False)]
        m.d.comb += [
            made.white.eq(least),
            made.last.eq(given.last),
            self.i.ready.eq(self.o.valid & self.o.ready),
        ]
        return m
