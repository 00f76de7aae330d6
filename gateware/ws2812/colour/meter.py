"""How far a frame must be dimmed to stay inside a supply's budget."""

import math

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..arguments import Number, count, exact
from ..limits import MAX_PIXELS
from ..pixel import pixel_stream


class CurrentMeter(wiring.Component):
    """Passes pixels on unchanged, and finds the brightness that holds each frame in budget.

    Connect `level` to the `brightness` of a dimmable `FrameBuffer`, which then applies it to the
    very frame that was measured. Without a frame buffer, use `CurrentLimit`.

    `pixels` LEDs draw `idle_ma` each, and `channel_ma` more for each channel at 255, in
    proportion. Pixels past `pixels` are not counted. A frame inside `budget_ma` gets level 255.

    Members: `i` and `o`, streams of `pixel_layout(white=white)`; `level`, valid with `last` on `o`.
    Latency and throughput: one cycle more than a pixel has channels, and nine more for `last`.
    """

    i: stream.Interface
    o: stream.Interface
    level: Signal

    def __init__(
        self,
        budget_ma: Number,
        *,
        pixels: int,
        white: bool = False,
        channel_ma: Number = 20,
        idle_ma: Number = 1,
    ) -> None:
        self._pixels = count(pixels, "the number of pixels", 1, MAX_PIXELS)
        self._channels = 4 if white else 3
        budget, full = exact(budget_ma, "the budget"), exact(channel_ma, "channel_ma")
        idle = exact(idle_ma, "idle_ma") * pixels
        if full <= 0 or idle < 0:
            raise ValueError(
                f"channel_ma must be above 0 and idle_ma at least 0, not {channel_ma} and {idle_ma}"
            )
        if budget < idle:
            raise ValueError(
                f"a budget of {float(budget):g} mA is below the {float(idle):g} mA "
                f"that {pixels} LEDs draw when dark"
            )
        self._brightest = 255 * self._channels * pixels
        self._allowed = min(math.floor((budget - idle) * 255 / full), self._brightest)
        streams = {"i": In(pixel_stream(white)), "o": Out(pixel_stream(white))}
        super().__init__({**streams, "level": Out(8, init=255)})  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(range(self._brightest + 1))
        counted = Signal(range(self._pixels + 1))
        step = Signal(3)
        remainder = Signal.like(total)
        quotient = Signal(8)
        m.d.comb += self.o.payload.eq(self.i.payload)

        with m.FSM():
            with m.State("adding channels"), m.If(self.i.valid):
                m.d.sync += [step.eq(step + 1), remainder.eq(self._allowed)]
                with m.If(counted != self._pixels):
                    m.d.sync += total.eq(total + Value.cast(self.i.payload).word_select(step, 8))
                with m.If(step == self._channels - 1):
                    m.d.sync += [step.eq(0), counted.eq(counted + (counted != self._pixels))]
                    with m.If(self.i.payload.last):
                        m.next = "dividing"
                    with m.Else():
                        m.next = "passing on"

            with m.State("dividing"):  # quotient = 256 * allowed // total, a bit a cycle
                trial = (remainder << 1) - total
                m.d.sync += remainder.eq(Mux(trial[-1], remainder << 1, trial))
                m.d.sync += [quotient.eq(Cat(~trial[-1], quotient)), step.eq(step + 1)]
                with m.If(step == 7):
                    m.next = "ending the frame"

            with m.State("ending the frame"):
                dimmed = Mux(quotient == 0, 0, quotient - 1)
                m.d.sync += self.level.eq(Mux(total <= self._allowed, 255, dimmed))
                m.d.sync += [total.eq(0), counted.eq(0)]
                m.next = "passing on"

            with m.State("passing on"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.next = "adding channels"
        return m
