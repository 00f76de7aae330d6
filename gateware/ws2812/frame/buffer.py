"""Whole frames, held in memory."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..limits import total_pixels
from ..pixel import channel_names, channels, order_for, pixel_stream
from ..timing import Timing
from .memory import PixelMemory
from .scanner import Scanner


class FrameBuffer(wiring.Component):
    """Drives `lanes` strips of `pixels` each from memory. It cannot underrun or tear a frame.

    Pixel `n` of lane `l` has the index `l * pixels + n`. Draw into the back buffer and show it:
    as soon as the last frame has been read out, the buffers swap and the new one is sent, once.
    **The back buffer then holds the frame before the one being shown**, or black at first.
    The pins stay low until the first frame. After a reset, input waits while the memory is
    cleared, a word a cycle.

    Parameters
    ----------
    order: the strips' colour order, by default the chip's.
    buffers: with 2, input waits while a frame is `pending`. With 3 it never does: a newer frame
        replaces the pending one, and the back buffer holds some older frame.
    dimmable: scale each frame by what `brightness` was when it was shown.
    memory: `PixelMemory` or a subclass, such as the UP5K's `ws2812_boards.Spram`.

    Members
    -------
    i: a stream of `pixel_layout`, written from index 0; `last` shows the frame. Pixels past the
        end are dropped, and missing ones are dark.
    write: a stream of single pixels in any order: `index`, the channels, and `keep`, whose bits
        (red lowest) leave a channel as it is. With all of `keep` set it is a read, and `readback`
        has the pixel in the next cycle. An index past the end writes nothing.
    show: pulse to show the back buffer. refresh: pulse to send the front buffer again.
    discard: pulse to abandon the back buffer: `i` starts again from index 0, and with two buffers
        a pending frame is withdrawn.
    pending: a frame waits for the swap. busy: a frame is on its way to the strips.
    done: pulses when they have latched it. dout: the pins, from registers.

    Throughput: a pixel a cycle, less one cycle a lane in every 1, 2, 4 or 8 bit periods.
    """

    i: stream.Interface
    write: stream.Interface
    readback: data.View
    show: Signal
    refresh: Signal
    discard: Signal
    brightness: Signal
    pending: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        pixels: int,
        lanes: int = 1,
        order: str | None = None,
        buffers: int = 2,
        dimmable: bool = False,
        memory: Callable[..., PixelMemory] = PixelMemory,
    ) -> None:
        self.order = order_for(timing, order)
        self._total = total_pixels(pixels, lanes)
        self._buffers = count(buffers, "the number of buffers", 2, 3)
        width = len(self.order)
        self._memory = memory(depth=buffers * self._total, channels=width)
        self._scanner = Scanner(
            timing, pixels=pixels, lanes=lanes, channels=width, dimmable=dimmable
        )
        colours = dict.fromkeys(channel_names("W" in self.order), 8)
        index = max(1, (self._total - 1).bit_length())
        single = data.StructLayout({**colours, "keep": width, "index": index})
        super().__init__(
            {
                "i": In(pixel_stream("W" in self.order)),
                "write": In(stream.Signature(single)),
                "readback": Out(data.StructLayout(colours)),
                **dict.fromkeys(("show", "refresh", "discard"), In(1)),
                **({"brightness": In(8, init=255)} if dimmable else {}),  # type: ignore[call-arg]
                **dict.fromkeys(("pending", "busy", "done"), Out(1)),
                "dout": Out(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = self._memory
        m.submodules.scanner = scanner = self._scanner
        m.d.comb += [
            scanner.word.eq(Cat(*channels(self.readback, self.order))),
            self.readback.eq(memory.read_data),
            self.busy.eq(scanner.busy),
            self.done.eq(scanner.done),
            self.dout.eq(scanner.dout),
        ]

        front = Signal(range(self._buffers), init=0)
        back = Signal(range(self._buffers), init=1)
        cursor = Signal(range(self._total + 1))
        clearing = Signal(init=1)
        index = Signal.like(scanner.index)
        bank = Signal.like(front)
        m.d.comb += memory.address.eq(index * self._buffers + bank)

        free = ~scanner.reading & ~clearing & ~self.discard
        if self._buffers == 2:
            free &= ~self.pending
        m.d.comb += [self.write.ready.eq(free), self.i.ready.eq(free & ~self.write.valid)]
        streamed = self.i.valid & self.i.ready
        stored = streamed & (cursor != self._total)

        m.d.comb += [index.eq(cursor), bank.eq(back)]
        m.d.comb += memory.write_data.eq(Mux(self.write.valid, self.write.payload, self.i.payload))
        with m.If(clearing):
            self._clear(m, clearing, cursor, bank)
        with m.Elif(scanner.reading):
            m.d.comb += [index.eq(scanner.index), bank.eq(front)]
        with m.Elif(self.write.valid):
            m.d.comb += index.eq(self.write.payload.index)
            with m.If(self.write.ready & (self.write.payload.index < self._total)):
                m.d.comb += memory.write.eq(~self.write.payload.keep)
        with m.Elif(stored):
            m.d.comb += memory.write.eq(-1)
            m.d.sync += cursor.eq(cursor + 1)

        ended = streamed & self.i.payload.last
        with m.If((ended | self.show | self.discard) & ~clearing):
            m.d.sync += cursor.eq(0)
        length = Mux(ended, cursor + (cursor != self._total), self._total)
        self._swap(m, front, back, shown=ended | self.show, length=length, allowed=~clearing)
        return m

    def _clear(self, m: Module, clearing: Signal, cursor: Signal, bank: Signal) -> None:
        sweep = Signal.like(bank)
        m.d.comb += [bank.eq(sweep), self._memory.write_data.eq(0), self._memory.write.eq(-1)]
        m.d.sync += cursor.eq(cursor + 1)
        with m.If(cursor == self._total - 1):
            m.d.sync += [cursor.eq(0), sweep.eq(sweep + 1), clearing.eq(sweep != self._buffers - 1)]

    def _swap(
        self, m: Module, front: Signal, back: Signal, *, shown: Value, length: Value, allowed: Value
    ) -> None:
        scanner = self._scanner
        waiting = back if self._buffers == 2 else Signal.like(back, init=2, name="waiting")
        brightness = getattr(self, "brightness", 0)
        waiting_length = Signal.like(scanner.length)
        waiting_brightness = Signal(8)
        again = Signal()

        m.d.comb += scanner.start.eq((self.pending | again) & ~scanner.active & ~shown & allowed)
        if self._buffers == 2:
            with m.If(self.discard):
                m.d.sync += self.pending.eq(0)
        with m.If(scanner.start & self.pending):
            m.d.sync += [front.eq(waiting), waiting.eq(front), self.pending.eq(0)]
            m.d.sync += scanner.length.eq(waiting_length)
            m.d.sync += scanner.brightness.eq(waiting_brightness)
        with m.Elif(scanner.start):
            m.d.sync += [again.eq(0), scanner.brightness.eq(brightness)]
        with m.If(self.refresh):
            m.d.sync += again.eq(1)
        with m.If(shown):
            m.d.sync += [back.eq(waiting), waiting.eq(back), self.pending.eq(1)]
            m.d.sync += [waiting_length.eq(length), waiting_brightness.eq(brightness)]
