"""This adds the Wishbone peripheral to a LiteX SoC. No other module needs LiteX."""

import re
import traceback
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from litex.soc.integration.builder import Builder
from litex.soc.integration.soc import SoCRegion
from litex.soc.interconnect import wishbone
from migen import ClockSignal, Instance, Module, ResetSignal, Signal

from ws2812 import Chip, InputError, Timing, WishbonePeripheral, chips
from ws2812_sim.output import OutputFolder

from .export.module import export_verilog

__all__ = ["add_leds"]


def add_leds(
    soc: Any,
    pad: Any,
    pixels: int | Sequence[int] = 60,
    name: str | None = None,
    *,
    chip: Chip = chips.COMMON,
    origin: int | None = None,
    **options: Any,
) -> None:
    """Adds a `WishbonePeripheral` to a LiteX SoC, with a lane on each bit of `pad`.

    LiteX's own headers get `LEDS_BASE`, and `LEDS_INTERRUPT` if the CPU has interrupts. Beside them
    goes `ws2812_leds.h`, with the struct `leds_t`. All three follow the `name`. Nothing is written
    until the SoC is built, and then only into its build folder.

    Parameters:
        soc: The SoC. The core runs on its `sys` clock.
        pad: The pins, as the platform gives them.
        pixels: The number of LEDs on every lane, or a sequence with a number for each.
        name: Each instance in a SoC needs one of its own. The default is "leds", or "strip" if the
            SoC has that name already, as most boards do for their own LEDs.
        chip: The LEDs' chip.
        origin: Its address. By default, it takes the first uncached ones that are free.
        options: Any others of `WishbonePeripheral`, such as `presets` or `resizable`.
    """
    if name is None:
        name = "strip" if hasattr(soc, "leds") else "leds"
        soc.logger.info(f"The WS2812 peripheral is named {name}.")
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
        raise InputError(f"a name has small letters, digits and underscores, unlike {name!r}")
    if hasattr(soc, name) or name in soc.bus.regions:
        raise InputError(f"the SoC has something named {name} already; give these another `name`")
    if options.setdefault("lanes", len(pad)) != len(pad):
        raise InputError(f"{options['lanes']} lanes need as many pins, and the pad has {len(pad)}")
    core = WishbonePeripheral(Timing.solve(soc.sys_clk_freq, chip), pixels=pixels, **options)
    leds = _Leds(soc.platform, core, pad, name)
    size = 4 << len(core.bus.adr)
    region = SoCRegion(_room_for(soc, size) if origin is None else origin, size, cached=False)
    soc.bus.add_slave(name, leds.bus, region)
    soc.add_module(name, leds)
    if soc.irq.enabled:
        soc.irq.add(name, use_loc_if_exists=True)


def _room_for(soc: Any, size: int) -> int:
    """Finds a free address. LiteX adds its CSRs last, so its own search would take theirs."""
    taken = [SoCRegion(soc.mem_map["csr"], 4 << soc.csr.address_width), *soc.bus.regions.values()]
    for space in soc.bus.io_regions.values():
        ends = [space.origin, *(one.origin + one.size_pow2 for one in taken)]
        for start in sorted(-(-end // size) * size for end in ends):
            is_inside = space.origin <= start <= space.origin + space.size - size
            is_free = (not -size < start - one.origin < one.size_pow2 for one in taken)
            if is_inside and all(is_free):
                return start
    raise InputError(f"the SoC has no room for {size} uncached bytes; give an `origin`")


class _Leds(Module):
    def __init__(self, platform: Any, core: WishbonePeripheral, pad: Any, name: str) -> None:
        self._platform, self._module = platform, f"ws2812_{name}"
        self._verilog, self._header = export_verilog(core, name=self._module), core.c_header(name)
        self.bus = bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        # LiteX looks here for an interrupt. The core has its own registers for it.
        self.ev = SimpleNamespace(irq=Signal(name=f"{name}_irq"))
        self.specials += Instance(
            self._module,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_wb_adr=bus.adr[: len(core.bus.adr)],
            i_wb_dat_w=bus.dat_w,
            o_wb_dat_r=bus.dat_r,
            i_wb_sel=bus.sel,
            i_wb_cyc=bus.cyc,
            i_wb_stb=bus.stb,
            i_wb_we=bus.we,
            o_wb_ack=bus.ack,
            o_irq=self.ev.irq,
            o_dout=pad,
        )

    def do_finalize(self) -> None:
        """Writes the Verilog and the header, now that LiteX knows where its build folder is."""
        if self._platform.output_dir is None:
            raise InputError(
                f"{self._module} has no build folder to be written into. Build the SoC with "
                f"LiteX's Builder, or set platform.output_dir first"
            )
        # Only the Builder knows its folders, and a SoC has no reference to the one that builds it.
        callers = (frame.f_locals.get("self") for frame, _ in traceback.walk_stack(None))
        builder = next((one for one in callers if isinstance(one, Builder)), None)
        folder = Path(self._platform.output_dir)
        gateware = Path(builder.gateware_dir) if builder else folder / "gateware"
        headers = Path(builder.generated_dir) if builder else folder / "software/include/generated"
        OutputFolder(gateware).write({f"{self._module}.v": self._verilog.encode()})
        OutputFolder(headers).write({f"{self._module}.h": self._header.encode()})
        self._platform.add_source(str(gateware / f"{self._module}.v"))
