"""A frame buffer for a soft CPU."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..pixel import packed_colour
from ..timing import Timing
from .buffer import FrameBuffer
from .memory import PixelMemory
from .registers import Bit, Register, c_header


def _bus_signature(address_width: int) -> wiring.Signature:
    """Classic Wishbone as its initiator sees it, with amaranth-soc's member names."""
    return wiring.Signature(
        {
            "adr": Out(address_width),
            "dat_w": Out(32),
            "dat_r": In(32),
            "sel": Out(4),
            "cyc": Out(1),
            "stb": Out(1),
            "we": Out(1),
            "ack": In(1),
        }
    )


class WishbonePeripheral(wiring.Component):
    """A `FrameBuffer` on a 32-bit classic Wishbone bus with word addresses and byte selects.

    Every access is acknowledged; unused addresses read as zero. The bus never waits for a frame:
    writing a pixel while a frame is pending withdraws that frame until the next SHOW, and
    reading one gives zero.

    Its parameters mean what they do for `FrameBuffer`.
    Members: `bus`; `irq`, a level; `dout`, the pins.
    Latency: one cycle for a register. A pixel waits up to `lanes` cycles more, and after a reset
    until the memory is cleared.
    """

    bus: Any
    irq: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        pixels: int,
        lanes: int = 1,
        order: str | None = None,
        memory: Callable[..., PixelMemory] = PixelMemory,
    ) -> None:
        self._buffer = FrameBuffer(
            timing, pixels=pixels, lanes=lanes, order=order, dimmable=True, memory=memory
        )
        self._pixels, self._lanes = pixels, lanes
        self._end = Register.PIXEL + pixels * lanes
        bus = _bus_signature((self._end - 1).bit_length())
        super().__init__({"bus": In(bus), "irq": Out(1), "dout": Out(lanes)})

    def c_header(self, prefix: str = "ws2812") -> str:
        """C declarations of the registers: the struct `<prefix>_t` and its bit masks."""
        return c_header(prefix, pixels=self._pixels, lanes=self._lanes)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.buffer = buffer = self._buffer
        m.d.comb += self.dout.eq(buffer.dout)

        bus = self.bus
        answered = Signal()
        request = bus.cyc & bus.stb & ~answered
        is_pixel = (bus.adr >= Register.PIXEL) & (bus.adr < self._end)
        reaches_memory = is_pixel & (bus.we | ~buffer.pending)
        m.d.sync += answered.eq(request & (~reaches_memory | buffer.write.ready))
        m.d.comb += bus.ack.eq(answered & bus.cyc & bus.stb)

        self._registers(m, written=request & bus.we & bus.sel[0])
        self._pixel_memory(m, accessed=request & reaches_memory)
        return m

    def _pixel_memory(self, m: Module, *, accessed: Value) -> None:
        bus, buffer, write = self.bus, self._buffer, self._buffer.write
        # `keep` has red lowest, where the bus has blue.
        selected = Cat(*(bus.sel[byte] for byte in (2, 1, 0, 3)[: len(buffer.order)]))
        m.d.comb += [
            write.valid.eq(accessed),
            write.payload.index.eq(bus.adr - Register.PIXEL),
            write.payload.keep.eq(~(selected & bus.we.replicate(len(selected)))),
            packed_colour(write.payload).eq(bus.dat_w),
            buffer.discard.eq(accessed & buffer.pending),
        ]
        fetched = Signal()
        m.d.sync += fetched.eq(accessed & ~bus.we)
        with m.If(fetched):
            m.d.comb += bus.dat_r.eq(packed_colour(buffer.readback))

    def _registers(self, m: Module, *, written: Value) -> None:
        bus, buffer = self.bus, self._buffer
        enabled = Signal()
        done = Signal()
        m.d.comb += self.irq.eq(enabled & done)
        with m.Switch(bus.adr):
            with m.Case(Register.CONTROL):
                m.d.comb += buffer.show.eq(written & bus.dat_w[Bit.CONTROL_SHOW])
                m.d.comb += buffer.refresh.eq(written & bus.dat_w[Bit.CONTROL_REFRESH])
            with m.Case(Register.STATUS):
                m.d.comb += bus.dat_r[Bit.STATUS_BUSY].eq(buffer.busy)
                m.d.comb += bus.dat_r[Bit.STATUS_PENDING].eq(buffer.pending)
            with m.Case(Register.BRIGHTNESS):
                m.d.comb += bus.dat_r.eq(buffer.brightness)
                with m.If(written):
                    m.d.sync += buffer.brightness.eq(bus.dat_w)
            with m.Case(Register.IRQ_ENABLE):
                m.d.comb += bus.dat_r[Bit.IRQ_DONE].eq(enabled)
                with m.If(written):
                    m.d.sync += enabled.eq(bus.dat_w[Bit.IRQ_DONE])
            with m.Case(Register.IRQ_STATUS):
                m.d.comb += bus.dat_r[Bit.IRQ_DONE].eq(done)
                with m.If(written & bus.dat_w[Bit.IRQ_DONE]):
                    m.d.sync += done.eq(0)
            with m.Case(Register.PIXELS):
                m.d.comb += bus.dat_r.eq(self._pixels)
            with m.Case(Register.LANES):
                m.d.comb += bus.dat_r.eq(self._lanes)
        with m.If(buffer.done):
            m.d.sync += done.eq(1)
