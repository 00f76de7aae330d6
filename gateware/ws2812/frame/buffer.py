"""The frame buffer holds whole frames in memory."""

from collections.abc import Callable, Sequence

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..component import Core
from ..core.gates import below, counted_to
from ..pixel import Stream, pixel_stream
from ..presets import PresetLike
from ..timing import Timing
from .memory import PixelMemory
from .spec import Spec
from .store import FrameStore


class FrameBuffer(Core):
    """Drives several strips from frames in memory. It cannot underrun or tear a frame.

    Indices run through lane 0, then lane 1, and so on, with no gaps. You draw into the back buffer
    and show it. Once the last frame has been read out, the buffers swap and the new frame is sent
    once. **The back buffer then holds the frame before the one being shown**, or black at first.

    The pins stay low until the first frame. After a reset, the input waits while the memory is
    cleared at one word a cycle. From then on it takes a pixel in every cycle, except for `lanes +
    1` cycles in every 1, 2, 4 or 8 bit periods.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        pixels: The number of LEDs on every lane, or a sequence with a number for each. On the wire,
            shorter lanes are padded with dark pixels.
        lanes: The number of strips.
        order: The colour order of every lane, or a sequence with one for each. The default is the
            chip's.
        buffers: With 2, the input waits while a frame is `pending`. With 3, a newer frame replaces
            the pending one, and the back buffer holds some older frame.
        dimmable: Adds the member `brightness`.
        memory: `PixelMemory` or a subclass, such as the UP5K's `ws2812_boards.Spram`.
        invert: Makes the pins idle high.
        gamma: A curve that is applied on the way out, at the wire's precision.
        level: A constant brightness from 0 to 255, which is part of that curve.
        dither: Sends the frame without pause, and spreads what lies below 8 bits over time. The
            attributes `dither_bits` and `refresh_rate` tell how many bits that adds, and how many
            frames are sent in a second.
        subtract_white: Takes white's light from red, green and blue, after the curve.
        presets: As for `Driver`. All lanes switch together.

    Members:
        i (In): A stream of `pixel_layout`, which is written from index 0. `last` shows the frame.
            Pixels past the end are dropped, and missing ones are dark.
        write (In): A stream of single pixels in any order. Its payload has `index`, the channels,
            and `keep`, whose bits (red lowest) leave a channel as it is. An index past the end
            writes nothing.
        readback (Out): A `write` with all of `keep` set is a read, and this has the pixel in the
            next cycle.
        show (In): A pulse shows the back buffer.
        refresh (In): A pulse sends the front buffer again.
        discard (In): A pulse abandons the back buffer, so that `i` starts again from index 0. With
            two buffers it also withdraws a pending frame.
        brightness (In): Each frame is scaled by the value that this had when the frame was shown.
        preset (In): With `presets`, the number of the one to use. It is read as each frame starts
            on the wire, at most 8 bit periods before its first pulse.
        pending (Out): A frame is waiting for the swap.
        busy (Out): A frame is on its way to the strips.
        done (Out): Pulses when the strips have latched it.
        dout (Out): The pins, one for each lane.

    Example:
        >>> m.submodules.leds = leds = FrameBuffer(timing, pixels=60, lanes=4)
        >>> pixel = leds.write.payload  # The first LED of lane 1 becomes blue.
        >>> m.d.comb += [pixel.index.eq(60), pixel.blue.eq(255), leds.write.valid.eq(1)]
        >>> m.d.sync += leds.show.eq(leds.write.ready & ~leds.show)
    """

    i: Stream
    write: Stream
    readback: data.View
    show: Signal
    refresh: Signal
    discard: Signal
    brightness: Signal
    preset: Signal
    pending: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        pixels: int | Sequence[int],
        lanes: int | None = None,
        order: str | Sequence[str] | None = None,
        buffers: int = 2,
        dimmable: bool = False,
        memory: Callable[..., PixelMemory] = PixelMemory,
        invert: bool = False,
        gamma: float = 1,
        level: int = 255,
        dither: bool = False,
        subtract_white: bool = False,
        presets: Sequence[PresetLike] | None = None,
    ) -> None:
        spec = Spec.of(
            timing,
            pixels,
            lanes,
            order,
            buffers=buffers,
            dimmable=dimmable,
            invert=invert,
            gamma=gamma,
            level=level,
            dither=dither,
            subtract_white=subtract_white,
            presets=presets,
        )
        self._store = store = FrameStore(spec, memory, short_frames=True)
        self._spec, geometry = spec, spec.geometry
        self.order, self.curve = geometry.orders[0], spec.curve
        self.dither_bits, self.refresh_rate = spec.dither_bits, spec.refresh_rate
        index = max(1, (geometry.total - 1).bit_length())
        single = {**store.colours.members, "keep": geometry.channels, "index": index}
        super().__init__(
            {
                "i": In(pixel_stream(geometry.white)),
                "write": In(stream.Signature(data.StructLayout(single))),
                "readback": Out(store.colours),
                **dict.fromkeys(("show", "refresh", "discard"), In(1)),
                **({"brightness": In(8, init=255)} if dimmable else {}),  # type: ignore[call-arg]
                **spec.settings,
                **dict.fromkeys(("pending", "busy", "done"), Out(1)),
                "dout": spec.pins,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.store = store = self._store
        total, single = store.spec.geometry.total, self.write.payload
        for name in ("readback", "pending", "busy", "done", "dout"):
            m.d.comb += getattr(self, name).eq(getattr(store, name))

        if self._spec.presets:
            m.d.comb += store.preset.eq(self.preset)

        cursor = Signal(range(total + 1))
        has_room = ~counted_to(cursor, total)
        streamed = self.i.valid & self.i.ready
        ended = streamed & self.i.payload.last
        m.d.sync += cursor.eq(cursor + (streamed & has_room))
        with m.If(ended | self.show | self.discard):
            m.d.sync += cursor.eq(0)

        m.d.comb += [
            self.write.ready.eq(store.free & ~self.discard),
            self.i.ready.eq(self.write.ready & ~self.write.valid),
            store.index.eq(Mux(self.write.valid, single.index, cursor)),
            store.colour.eq(Mux(store.cleared, Mux(self.write.valid, single, self.i.payload), 0)),
            store.last_lit.eq(Mux(ended & has_room, cursor, -1)),
            store.brightness.eq(getattr(self, "brightness", 0)),
            store.show.eq(ended | self.show),
            store.refresh.eq(self.refresh),
            store.withdraw.eq(self.discard),
        ]
        with m.If(~self.discard):
            with m.If(self.write.valid):
                m.d.comb += store.write.eq(Mux(below(single.index, total), ~single.keep, 0))
            with m.Elif(self.i.valid & has_room):
                m.d.comb += store.write.eq(-1)
        return m
