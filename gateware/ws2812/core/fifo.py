"""This queue holds a frame back until it can be sent without a gap."""

from amaranth import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from ..arguments import count
from ..component import Core
from ..limits import MAX_PIXELS
from ..pixel import Stream, pixel_stream
from .gates import choose, counted_to, successor
from .ram import block_ram, read


class PixelFIFO(Core):
    """This queue of pixels in block RAM holds a frame back until it can be sent whole.

    A frame starts to leave once its end is inside or the queue is full, so a slow producer cannot
    break a frame that fits. Longer frames stream through. The input also waits while the ends of
    two frames are inside.

    A frame's first pixel is on `o` four cycles after its end came in. A pixel can enter every three
    cycles and leave every four. Those gaps let every comparison be registered, and no word is used
    in the cycle it is written.

    Parameters:
        depth: The number of pixels that it holds.
        white: Whether pixels have a white channel.
        channel_bits: The size of each colour.

    Members:
        i (In): A stream of `pixel_layout`.
        o (Out): The same pixels, in the same order.

    Example:
        >>> m.submodules.fifo = fifo = PixelFIFO(1024)
        >>> m.submodules.leds = leds = Driver(timing)
        >>> wiring.connect(m, fifo.o, leds.i)
    """

    i: Stream
    o: Stream

    def __init__(self, depth: int = 256, *, white: bool = False, channel_bits: int = 8) -> None:
        self._depth = count(depth, "the FIFO's depth", 1, MAX_PIXELS)
        pixels = pixel_stream(white, channel_bits)
        super().__init__({"i": In(pixels), "o": Out(pixels)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pixel = Value.cast(self.i.payload)
        push = self.i.valid & self.i.ready
        pop = self.o.valid & self.o.ready
        # The consumer's `ready` may come late in a cycle, so a pop takes effect in the next one.
        popping = Signal()
        popped = Signal()
        pushed = Signal()
        m.d.sync += [popping.eq(pop), popped.eq(popping), pushed.eq(push)]
        head, tail = (Signal(range(self._depth), name=name) for name in ("head", "tail"))
        # The producer's `valid` may come late too, so it stays out of the carry chain.
        m.d.sync += head.eq(choose(push, successor(head), head))
        m.d.sync += tail.eq(tail + popping)
        self._wrap(m, head, push)
        self._wrap(m, tail, popping)

        m.submodules.memory = memory = block_ram(len(pixel), self._depth)
        port = memory.write_port()
        # The slot at the head is free whenever we are ready, so writing need not wait for `valid`.
        m.d.comb += [port.addr.eq(head), port.data.eq(pixel), port.en.eq(self.i.ready)]
        # Reading in every cycle outlasts the 3 µs for which a fresh iCE40's RAM reads as zero.
        m.d.comb += self.o.payload.eq(read(m, memory, tail))

        met = Signal()
        grew = Signal()
        m.d.sync += met.eq(head == tail)
        m.d.sync += grew.eq(choose(pushed ^ popped, pushed, grew))
        full, empty = met & grew, met & ~grew

        end_pushed = Signal()
        end_popped = Signal()
        m.d.sync += end_pushed.eq(push & self.i.payload.last)
        m.d.sync += end_popped.eq(popping & self.o.payload.last)
        one_end = Signal()
        two_ends = Signal()
        changed = end_pushed ^ end_popped
        m.d.sync += one_end.eq(choose(changed, end_pushed | two_ends, one_end))
        m.d.sync += two_ends.eq(choose(changed, end_pushed & one_end, two_ends))

        flowing = Signal()
        m.d.sync += [
            flowing.eq(~end_popped & (flowing | full | one_end)),
            self.i.ready.eq(~push & ~pushed & ~full & ~two_ends),
            self.o.valid.eq(~pop & ~popping & ~popped & ~empty & flowing),
        ]
        return m

    def _wrap(self, m: Module, pointer: Signal, step: Value) -> None:
        if self._depth != 1 << len(pointer):
            with m.If(step & counted_to(pointer, self._depth - 1)):
                m.d.sync += pointer.eq(0)
