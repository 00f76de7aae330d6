"""These keep a frame inside a supply's budget: a meter, and a stage that needs no frame buffer."""

import math

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arguments import InputError, Number, count, exact
from ..attributes import SLOW, mark
from ..component import Core
from ..core.fifo import PixelFIFO
from ..core.gates import counted_to
from ..core.ram import warmed_up
from ..limits import MAX_PIXELS
from ..pixel import Stream, pixel_stream
from .curve import Curve
from .stages import Brightness, looked_up


class CurrentMeter(Core):
    """Passes pixels on unchanged, and finds the brightness that keeps each frame in a budget.

    Put it in front of a dimmable `FrameBuffer`, which then applies that brightness to the very
    frame that was measured. Without a frame buffer, use `CurrentLimit`. Pixels past the number of
    LEDs are not counted. A pixel takes one cycle more than it has channels, and the last of a frame
    takes eleven more.

    Parameters:
        budget_ma: The current that the LEDs may draw, in mA.
        pixels: The number of LEDs.
        white: Whether pixels have a white channel.
        channel_ma: What one channel draws at 255. Lower values draw in proportion.
        idle_ma: What one dark LED draws.
        curve: The frame buffer's `curve`, if it dithers, has a gamma or has 16-bit channels.

    Members:
        i (In): A stream of `pixel_layout`.
        o (Out): The same pixels.
        level (Out): The brightness, which is valid while `last` is on `o`. It is 255 for a frame
            inside the budget.

    Example:
        >>> m.submodules.meter = meter = CurrentMeter(2000, pixels=60)
        >>> m.submodules.leds = leds = FrameBuffer(timing, pixels=60, dimmable=True)
        >>> wiring.connect(m, meter.o, leds.i)
        >>> m.d.comb += leds.brightness.eq(meter.level)
    """

    i: Stream
    o: Stream
    level: Signal

    def __init__(
        self,
        budget_ma: Number,
        *,
        pixels: int,
        white: bool = False,
        channel_ma: Number = 20,
        idle_ma: Number = 1,
        curve: Curve | None = None,
    ) -> None:
        self._pixels = count(pixels, "the number of pixels", 1, MAX_PIXELS)
        self._channels, self._curve = 4 if white else 3, curve
        budget, full = exact(budget_ma, "the budget"), exact(channel_ma, "channel_ma")
        idle = exact(idle_ma, "idle_ma") * pixels
        if full <= 0 or idle < 0:
            raise InputError(
                f"channel_ma must be above 0 and idle_ma at least 0, not {channel_ma} and {idle_ma}"
            )
        scale = curve or Curve()
        # Past 8 bits, level 0 is not quite dark, and dithering may round any channel up a step.
        faintest = self._channels * pixels * full / 255 if scale.width > 8 else 0
        if budget < idle + faintest:
            raise InputError(
                f"a budget of {float(budget):g} mA is below the {float(idle + faintest):g} mA "
                f"that {pixels} LEDs draw {'at their dimmest' if faintest else 'when dark'}"
            )
        spare = budget - idle - (faintest if scale.fraction else 0)
        self._brightest = scale.full * self._channels * pixels
        self._allowed = min(math.floor(spare * scale.full / full), self._brightest)
        streams = {"i": In(pixel_stream(white)), "o": Out(pixel_stream(white))}
        super().__init__({**streams, "level": Out(8, init=255)})  # type: ignore[call-arg]
        mark(self.level, SLOW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(range(self._brightest + 1))
        counted = Signal(range(self._pixels + 1))
        step = Signal(3)
        remainder = Signal(len(total) + 1, reset_less=True)
        quotient = Signal(8, reset_less=True)
        within_budget = Signal(reset_less=True)
        has_room = ~counted_to(counted, self._pixels)
        m.d.comb += self.o.payload.eq(self.i.payload)

        # The sum trails the channels by a cycle, which a table takes.
        adding = Signal()
        m.d.sync += adding.eq(0)
        light = self._light(m, step[:2])
        with m.If(adding):
            m.d.sync += total.eq(total + light)

        # 256 * allowed // total, a bit a cycle. Its ninth bit tells that there is nothing to dim.
        trial = remainder - total
        m.d.sync += remainder.eq(self._allowed)
        m.d.sync += Cat(quotient, within_budget).eq(Cat(~trial[-1], quotient))
        next_remainder = Mux(trial[-1], remainder, trial) << 1

        with m.FSM():
            with m.State("adding channels"), m.If(self.i.valid & self._is_ready(m)):
                m.d.sync += [step.eq(step + 1), adding.eq(has_room)]
                with m.If(step == self._channels - 1):
                    m.d.sync += [step.eq(0), counted.eq(counted + has_room)]
                    with m.If(self.i.payload.last):
                        m.next = "finishing the sum"
                    with m.Else():
                        m.next = "passing on"

            with m.State("finishing the sum"):
                m.next = "comparing"

            with m.State("comparing"):
                m.d.sync += remainder.eq(next_remainder)
                m.next = "dividing"

            with m.State("dividing"):
                m.d.sync += [remainder.eq(next_remainder), step.eq(step + 1)]
                with m.If(step == 7):
                    m.next = "ending the frame"

            with m.State("ending the frame"):
                dimmed = quotient - (quotient != 0)
                m.d.sync += self.level.eq(Mux(within_budget, 255, dimmed))
                m.d.sync += [total.eq(0), counted.eq(0)]
                m.next = "passing on"

            with m.State("passing on"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.next = "adding channels"
        return m

    def _is_ready(self, m: Module) -> Value | int:
        return 1 if self._curve is None else warmed_up(m)

    def _light(self, m: Module, channel: Value) -> Value:
        """Returns what the `channel` of the cycle before adds to the frame."""
        byte = Value.cast(self.i.payload)[:-1].word_select(channel, 8)
        if self._curve is None:
            held = Signal(8, reset_less=True)
            m.d.sync += held.eq(byte)
            return held
        light = looked_up(m, self._curve, byte)
        if not self._curve.subtract_white:
            return light
        is_white = Signal(reset_less=True)
        m.d.sync += is_white.eq(channel == 3)
        return Mux(is_white, -2 * light, light)  # White is lit once, and taken away three times.


class CurrentLimit(Core):
    """Dims each frame evenly, just enough to keep a strip inside a current budget.

    It holds a whole frame in block RAM while it adds it up, so its latency is one frame, and the
    first frame is limited like any other. A frame inside the budget passes unchanged. Frames leave
    with exactly `pixels` pixels, since LEDs past a short frame would go on drawing current. Its
    throughput is that of `Brightness`.

    Parameters:
        budget_ma: The current that the LEDs may draw, in mA.
        pixels: The number of LEDs.
        white: Whether pixels have a white channel.
        channel_ma: What one channel draws at 255. Lower values draw in proportion.
        idle_ma: What one dark LED draws.

    Members:
        i (In): A stream of `pixel_layout`.
        o (Out): The same stream after this stage.

    Example:
        >>> m.submodules.stage = stage = CurrentLimit(2000, pixels=60)
        >>> m.submodules.leds = leds = Driver(timing)
        >>> wiring.connect(m, stage.o, leds.i)
    """

    i: Stream
    o: Stream

    def __init__(
        self,
        budget_ma: Number,
        *,
        pixels: int,
        white: bool = False,
        channel_ma: Number = 20,
        idle_ma: Number = 1,
    ) -> None:
        self._meter = CurrentMeter(
            budget_ma, pixels=pixels, white=white, channel_ma=channel_ma, idle_ma=idle_ma
        )
        self._pixels, self._white = pixels, white
        super().__init__({"i": In(pixel_stream(white)), "o": Out(pixel_stream(white))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.meter = meter = self._meter
        m.submodules.frame = frame = PixelFIFO(self._pixels, white=self._white)
        m.submodules.dimmer = dimmer = Brightness(white=self._white)
        self._fit_to_strip(m, meter.i)
        wiring.connect(m, meter.o, frame.i)
        wiring.connect(m, frame.o, dimmer.i)
        wiring.connect(m, dimmer.o, wiring.flipped(self.o))
        with m.If(frame.i.valid & frame.i.ready & frame.i.payload.last):
            m.d.sync += dimmer.level.eq(meter.level)
        return m

    def _fit_to_strip(self, m: Module, fitted: Stream) -> None:
        """Pads a short frame with dark pixels, and drops the rest of a long one."""
        position = Signal(range(self._pixels))
        at_end = position == self._pixels - 1
        moved = fitted.valid & fitted.ready
        warm = warmed_up(m)
        with m.FSM():
            with m.State("passing"):
                m.d.comb += fitted.payload.eq(self.i.payload)
                m.d.comb += [fitted.valid.eq(self.i.valid & warm), self.i.ready.eq(fitted.ready)]
                with m.If(moved & self.i.payload.last & ~at_end):
                    m.next = "padding"
                with m.If(moved & ~self.i.payload.last & at_end):
                    m.next = "dropping"
            with m.State("padding"):
                m.d.comb += fitted.valid.eq(1)
                with m.If(moved & at_end):
                    m.next = "passing"
            with m.State("dropping"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid & self.i.payload.last):
                    m.next = "passing"
        m.d.comb += fitted.payload.last.eq(at_end)
        with m.If(moved):
            m.d.sync += position.eq(position + 1)
            with m.If(at_end):
                m.d.sync += position.eq(0)
