"""A pixel controller takes frames from a link, through the colour stages, to a frame buffer."""

from collections.abc import Callable
from fractions import Fraction
from typing import cast

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ws2812 import FrameBuffer, InputError, PixelMemory, Timing
from ws2812.arguments import count
from ws2812.component import Core
from ws2812.limits import DEFAULT_BAUD, GREETING
from ws2812.link.decoder import FrameDecoder
from ws2812.link.silence import BLANK_AFTER, IDLE_GAP, SPI_IDLE_GAP, SilenceTimer
from ws2812.link.spi import SpiReceiver
from ws2812.link.uart import Greeter, UartReceiver, cycles_per_bit
from ws2812.pixel import Stream, pins

from .pipeline import Pipeline, Strips


def _check_buffers(buffers: int, strips: Strips) -> None:
    if count(buffers, "the number of buffers", 2, 3) == 2 and strips.dither:
        raise InputError(
            "a controller that dithers needs 3 buffers: with 2, each frame of a busy link would "
            "give way to the next before a refresh had ended"
        )


class _Controller(Core):
    """This is what the two links have in common: the protocol, the timers and the pipeline."""

    between_frames: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        strips: Strips,
        pipeline: Pipeline,
        *,
        idle_gap: Fraction,
        blank_after: int,
        link: dict[str, wiring.Member],
    ) -> None:
        count(blank_after, "the seconds until blanking", 0, 86400)
        self._silence = SilenceTimer(timing.clock, idle_gap=idle_gap, blank_after=blank_after)
        self._decoder = FrameDecoder(strips.geometry.total)
        self._pipeline, self._summary = pipeline, cast(FrameBuffer, pipeline.output)._spec.summary
        leds = pins(strips.geometry.lanes, strips.invert)
        super().__init__({**link, "between_frames": Out(1), "dout": leds})

    def _show(self, m: Module, received: Stream) -> None:
        """Decodes and shows the `received` bytes. A ninth bit, if they have one, starts a frame."""
        m.submodules.silence = silence = self._silence
        m.submodules.decoder = decoder = self._decoder
        m.submodules.pipeline = pipeline = self._pipeline
        wiring.connect(m, decoder.o, pipeline.i)
        m.d.comb += [
            decoder.i.valid.eq(received.valid),
            decoder.i.payload.data.eq(Value.cast(received.payload)[:8]),
            decoder.i.payload.first.eq(Value.cast(received.payload)[8:].any() | silence.gap),
            received.ready.eq(decoder.i.ready),
            silence.heard.eq(received.valid & received.ready),
            decoder.blank.eq(silence.expired),
            pipeline.restart.eq(decoder.restart),
            self.dout.eq(pipeline.dout),
        ]
        # A good frame must be clear of the colour stages before the next one restarts them.
        ending = decoder.o.valid & decoder.o.payload.last
        m.d.sync += decoder.hold.eq((decoder.hold | ending) & ~pipeline.accepted)
        m.d.sync += self.between_frames.eq((self.between_frames | ending) & ~silence.heard)


class SerialController(_Controller):
    """Shows the Adalight, AWA and TPM2 frames that come from a serial port.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        strips: A `Strips`, which gives the lanes and the colour stages.
        baud: The baud rate.
        blank_after: The strips go dark after this many seconds of silence. With 0 they never do.
        buffers, memory: As for `ws2812.FrameBuffer`.

    Members:
        rx (In): The pin that receives, which may be asynchronous.
        tx (Out): The pin that greets the computer while the link is idle.
        between_frames (Out): High while the last byte received was the end of a good frame.
        dout (Out): The pins, one for each lane.

    Example:
        >>> m.submodules.leds = leds = SerialController(timing, Strips([60, 144], gamma=2.2))
    """

    rx: Signal
    tx: Signal

    def __init__(
        self,
        timing: Timing,
        strips: Strips,
        *,
        baud: int = DEFAULT_BAUD,
        blank_after: int = BLANK_AFTER,
        buffers: int = 3,
        memory: Callable[..., PixelMemory] = PixelMemory,
    ) -> None:
        self.baud, self._bit_cycles = baud, cycles_per_bit(timing.clock, baud)
        self._clock = timing.clock
        _check_buffers(buffers, strips)
        link = {"rx": In(1, init=1), "tx": Out(1, init=1)}  # type: ignore[call-arg]
        pipeline = Pipeline(timing, strips, buffers=buffers, memory=memory)
        super().__init__(
            timing, strips, pipeline, idle_gap=IDLE_GAP, blank_after=blank_after, link=link
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._clock, self.baud)
        m.submodules.greeter = greeter = Greeter(GREETING, self._bit_cycles)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            greeter.start.eq(self._silence.second),
            self.tx.eq(greeter.tx),
        ]
        self._show(m, receiver.o)
        return m


class SpiController(_Controller):
    """Shows the same frames as `SerialController`, from SPI in mode 0.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        strips: A `Strips`, which gives the lanes and the colour stages.
        blank_after: The strips go dark after this many seconds of silence. With 0 they never do.
        buffers, memory: As for `ws2812.FrameBuffer`.

    Members:
        sck (In): The SPI clock, which is asynchronous and may be up to 5/3 of the design's clock.
        copi (In): The data, top bit first.
        cs_n (In): The chip select, which is active low.
        between_frames (Out): High while the last byte received was the end of a good frame.
        dout (Out): The pins, one for each lane.

    Example:
        >>> m.submodules.leds = leds = SpiController(timing, Strips(64, lanes=16))
    """

    sck: Signal
    copi: Signal
    cs_n: Signal

    def __init__(
        self,
        timing: Timing,
        strips: Strips,
        *,
        blank_after: int = BLANK_AFTER,
        buffers: int = 3,
        memory: Callable[..., PixelMemory] = PixelMemory,
    ) -> None:
        _check_buffers(buffers, strips)
        link = {"sck": In(1), "copi": In(1), "cs_n": In(1, init=1)}  # type: ignore[call-arg]
        # The lanes hold the memory for a cycle each, and a pixel can come every 14 cycles.
        slack = 1 + strips.geometry.lanes // 12
        pipeline = Pipeline(timing, strips, buffers=buffers, memory=memory, slack=slack)
        super().__init__(
            timing, strips, pipeline, idle_gap=SPI_IDLE_GAP, blank_after=blank_after, link=link
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = SpiReceiver()
        m.d.comb += [
            receiver.sck.eq(self.sck),
            receiver.copi.eq(self.copi),
            receiver.cs_n.eq(self.cs_n),
        ]
        self._show(m, receiver.o)
        return m
