"""This puts the Wishbone peripheral's registers on an AXI4-Lite bus."""

from collections.abc import Callable, Sequence
from typing import Protocol

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..component import Core
from ..presets import PresetLike
from ..timing import Timing
from .memory import PixelMemory
from .wishbone import WishbonePeripheral


class AxiLiteBus(Protocol):
    awaddr: Signal
    awprot: Signal
    awvalid: Signal
    awready: Signal
    wdata: Signal
    wstrb: Signal
    wvalid: Signal
    wready: Signal
    bresp: Signal
    bvalid: Signal
    bready: Signal
    araddr: Signal
    arprot: Signal
    arvalid: Signal
    arready: Signal
    rdata: Signal
    rresp: Signal
    rvalid: Signal
    rready: Signal
    signature: wiring.Signature


def _bus_signature(address_width: int) -> wiring.Signature:
    """Returns the signature of AXI4-Lite as its master sees it."""
    return wiring.Signature(
        {
            "awaddr": Out(address_width),
            "awprot": Out(3),
            "awvalid": Out(1),
            "awready": In(1),
            "wdata": Out(32),
            "wstrb": Out(4),
            "wvalid": Out(1),
            "wready": In(1),
            "bresp": In(2),
            "bvalid": In(1),
            "bready": Out(1),
            "araddr": Out(address_width),
            "arprot": Out(3),
            "arvalid": Out(1),
            "arready": In(1),
            "rdata": In(32),
            "rresp": In(2),
            "rvalid": In(1),
            "rready": Out(1),
        }
    )


class AxiLitePeripheral(Core):
    """This is a `WishbonePeripheral` behind a 32-bit AXI4-Lite bus, with the same registers.

    It serves one access at a time, and every response is OKAY. A write's address and data may come
    in either order. Each is taken only as the access ends, so neither needs a register here. An
    access takes two cycles more than on Wishbone.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        pixels, lanes, order, memory, dimmable, invert: As for `WishbonePeripheral`.
        gamma, dither, presets, resizable: The same.

    Members:
        bus (In): It has the signals of AXI4-Lite under their own names, from `awaddr` to `rready`.
            Addresses count bytes.
        irq (Out): High while the DONE interrupt is both enabled and set.
        dout (Out): The pins, one for each lane.

    Example:
        >>> m.submodules.leds = leds = AxiLitePeripheral(timing, pixels=60)
        >>> len(leds.bus.awaddr)
        9
    """

    bus: AxiLiteBus
    irq: Signal
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        *,
        pixels: int | Sequence[int],
        lanes: int | None = None,
        order: str | Sequence[str] | None = None,
        memory: Callable[..., PixelMemory] = PixelMemory,
        dimmable: bool = True,
        invert: bool = False,
        gamma: float = 1,
        dither: bool = False,
        presets: Sequence[PresetLike] | None = None,
        resizable: bool = False,
    ) -> None:
        self._core = core = WishbonePeripheral(
            timing,
            pixels=pixels,
            lanes=lanes,
            order=order,
            memory=memory,
            dimmable=dimmable,
            invert=invert,
            gamma=gamma,
            dither=dither,
            presets=presets,
            resizable=resizable,
        )
        self._spec = core._spec
        bus = _bus_signature(len(core.bus.adr) + 2)
        super().__init__({"bus": In(bus), "irq": Out(1), "dout": self._spec.pins})

    def c_header(self, prefix: str = "ws2812") -> str:
        """Returns the same declarations as `WishbonePeripheral.c_header` gives."""
        return self._core.c_header(prefix)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        axi, bus = self.bus, core.bus

        # A response keeps its own kind of access waiting, so neither kind can starve the other.
        may_write = axi.awvalid & axi.wvalid & ~axi.bvalid
        may_read = axi.arvalid & ~axi.rvalid
        m.d.sync += bus.stb.eq(Mux(bus.stb, ~bus.ack, may_write | may_read))
        with m.If(~bus.stb):
            m.d.sync += bus.we.eq(may_write)

        m.d.comb += [
            bus.cyc.eq(bus.stb),
            bus.adr.eq(Mux(bus.we, axi.awaddr, axi.araddr)[2:]),
            bus.dat_w.eq(axi.wdata),
            bus.sel.eq(axi.wstrb),
            axi.awready.eq(bus.ack & bus.we),
            axi.wready.eq(axi.awready),
            axi.arready.eq(bus.ack & ~bus.we),
            self.irq.eq(core.irq),
            self.dout.eq(core.dout),
        ]
        m.d.sync += axi.bvalid.eq(axi.awready | (axi.bvalid & ~axi.bready))
        m.d.sync += axi.rvalid.eq(axi.arready | (axi.rvalid & ~axi.rready))
        with m.If(~axi.rvalid):
            m.d.sync += axi.rdata.eq(bus.dat_r)
        return m
