"""The store shares the memory between one writer and the scanner, and swaps its buffers."""

from collections.abc import Callable
from dataclasses import asdict

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..attributes import FRAMES, ORDERS, SLOW, mark
from ..pixel import channel_names
from .memory import PixelMemory
from .scanner import Scanner
from .spec import Spec


class Banks(wiring.Component):
    """This tells the buffers apart: `show` makes `back` `pending`, and `swap` makes that `front`.

    With two buffers the pending one is still the back one, and `withdraw` takes it back.
    After a reset, `front` moves on with each `swept`, and is `cleared` when it has gone round.
    """

    show: Signal
    swap: Signal
    withdraw: Signal
    swept: Signal
    front: Signal
    back: Signal
    pending: Signal
    cleared: Signal

    def __init__(self, buffers: int) -> None:
        self._buffers = buffers
        super().__init__(
            {
                **dict.fromkeys(("show", "swap", "withdraw", "swept"), In(1)),
                "front": Out(range(buffers)),
                "back": Out(range(buffers), init=1),  # type: ignore[call-arg]
                **dict.fromkeys(("pending", "cleared"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        at_last = self.front == self._buffers - 1
        m.d.sync += self.cleared.eq(self.cleared | (self.swept & at_last))
        if self._buffers == 2:
            m.d.comb += self.back.eq(~self.front)
            m.d.sync += self.front.eq(self.front ^ (self.swap | self.swept))
            m.d.sync += self.pending.eq(self.show | (self.pending & ~self.swap & ~self.withdraw))
            return m

        waiting = Signal.like(self.back, init=2)
        m.d.sync += self.pending.eq(self.show | (self.pending & ~self.swap))
        with m.If(self.swept):
            m.d.sync += self.front.eq(Mux(at_last, 0, self.front + 1))
        with m.If(self.swap):
            m.d.sync += [self.front.eq(waiting), waiting.eq(self.front)]
        with m.If(self.show):
            m.d.sync += [self.back.eq(waiting), waiting.eq(self.back)]
        return m


class FrameStore(wiring.Component):
    """This is what `FrameBuffer` and `WishbonePeripheral` have in common.

    While `free`, each bit of `write` stores a channel of `colour` at `index` of the back buffer.
    With none set, `readback` has that pixel in the next cycle. For that it is enough to be
    `readable`, as a pending buffer is. With `short_frames`, `show` takes an index, `last_lit`, past
    which the frame is dark. After a reset the whole memory is filled with `colour`, which must
    therefore be black until `cleared`.
    The other members are those of `FrameBuffer` and `Scanner`.
    """

    index: Signal
    colour: data.View
    write: Signal
    cleared: Signal
    free: Signal
    readable: Signal
    readback: data.View
    last_lit: Signal
    brightness: Signal
    preset: Signal
    length: Signal
    show: Signal
    refresh: Signal
    withdraw: Signal
    pending: Signal
    busy: Signal
    done: Signal
    dout: Signal

    def __init__(
        self, spec: Spec, memory: Callable[..., PixelMemory], *, short_frames: bool
    ) -> None:
        self.spec, geometry = spec, spec.geometry
        self._memory = memory(depth=spec.buffers * geometry.total, channels=geometry.channels)
        self._scanner = Scanner(spec, short_frames=short_frames)
        self.colours = data.StructLayout(dict.fromkeys(channel_names(geometry.white), 8))
        super().__init__(
            {
                "index": In(range(geometry.total)),
                "colour": In(self.colours),
                "write": In(geometry.channels),
                "readback": Out(self.colours),
                "last_lit": In(range(geometry.total)),
                "brightness": In(8),
                **spec.settings,
                **dict.fromkeys(("show", "refresh", "withdraw"), In(1)),
                **dict.fromkeys(("cleared", "free", "readable", "pending", "busy", "done"), Out(1)),
                "dout": spec.pins,
            }
        )
        mark(self.dout, ORDERS, geometry.orders)
        mark(self.dout, FRAMES, asdict(spec.summary))
        mark(self.dout, SLOW)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = self._memory
        m.submodules.scanner = scanner = self._scanner
        m.submodules.banks = banks = Banks(self.spec.buffers)
        held_back = banks.pending | self.show if self.spec.buffers == 2 else 0
        m.d.sync += self.free.eq(~(scanner.claiming | held_back))
        m.d.sync += self.readable.eq(~scanner.claiming)
        index = Mux(scanner.reading, scanner.index, self.index)
        bank = Mux(scanner.reading, banks.front, banks.back)
        m.d.comb += [
            memory.address.eq(self._address(index, bank)),
            memory.write.eq(Mux(banks.cleared, Mux(self.free, self.write, 0), -1)),
            memory.write_data.eq(self.colour),
            self.cleared.eq(banks.cleared),
            self.readback.eq(memory.read_data),
            scanner.word.eq(memory.read_data),
            scanner.cleared.eq(banks.cleared),
            banks.swept.eq(scanner.swept),
            banks.show.eq(self.show),
            banks.withdraw.eq(self.withdraw),
            self.pending.eq(banks.pending),
            self.busy.eq(scanner.busy),
            self.done.eq(scanner.done),
            self.dout.eq(scanner.dout),
        ]
        m.d.comb += [getattr(scanner, name).eq(getattr(self, name)) for name in self.spec.settings]
        self._start_frames(m, scanner, banks)
        return m

    def _address(self, index: Value, bank: Value) -> Value:
        """The buffers follow each other where that takes no adder, and else they interleave."""
        if self.spec.buffers == 3 and self.spec.geometry.total == 1 << len(index):
            return Cat(index, bank)
        # Three times the index would take a multiplier, on an FPGA that has them.
        return (index << 1) + (index if self.spec.buffers == 3 else 0) + bank

    def _start_frames(self, m: Module, scanner: Scanner, banks: Banks) -> None:
        again = Signal()
        may_start = banks.cleared & ~scanner.active & ~self.show
        wanted = banks.pending | again
        if self.spec.dither_bits:
            # Starting as late as possible lets a frame that comes during the reset go out next.
            running = Signal()
            m.d.sync += running.eq(running | scanner.start)
            may_start, wanted = may_start & scanner.rested, wanted | running
        m.d.comb += [
            scanner.start.eq(may_start & wanted),
            banks.swap.eq(may_start & banks.pending),
        ]
        repeated = may_start & again & ~banks.pending
        m.d.sync += again.eq(self.refresh | (again & ~repeated))

        # Nothing reads these before it has set them, or else it reads a cleared memory.
        last_lit, negated = (Signal(len(self.last_lit), reset_less=True) for _ in range(2))
        level, shown_level = (Signal(8, reset_less=True) for _ in range(2))
        m.d.comb += [scanner.last_lit.eq(~negated), scanner.brightness.eq(shown_level)]
        with m.If(self.show):
            m.d.sync += [last_lit.eq(self.last_lit), level.eq(self.brightness)]
        with m.If(banks.swap):
            m.d.sync += negated.eq(~last_lit)  # The scanner subtracts it, and then needs no gates.
        with m.If(banks.swap | repeated):
            m.d.sync += shown_level.eq(Mux(banks.pending, level, self.brightness))
