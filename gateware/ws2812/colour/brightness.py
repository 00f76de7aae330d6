"""Dimming."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In

from ..arguments import count
from .scale import SCALE_LATENCY, scaled
from .stage import ChannelStage


class Brightness(ChannelStage):
    """Turns each channel `c` into `c * (level + 1) // 256`.

    `level` may change at any time. It is read as a frame's first pixel arrives, so a frame has
    one brightness throughout. Left unconnected, it keeps the value given here.

    Members: `i` and `o`, streams of `pixel_layout(white=white)`; `level`, 0 to 255.
    Latency and throughput: three cycles more than a pixel has channels.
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
