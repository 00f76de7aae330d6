"""The Wishbone peripheral in a LiteX SoC: call `add_leds(soc, pad, pixels=60)`."""

from pathlib import Path

from litex.soc.integration.soc import SoCRegion
from litex.soc.interconnect import wishbone
from migen import ClockSignal, Instance, ResetSignal

from ws2812 import Timing, WishbonePeripheral
from ws2812_boards import export_verilog


def add_leds(soc, pad, *, pixels, origin=0x8000_0000):
    """Also writes `ws2812.h`, for the firmware."""
    core = WishbonePeripheral(Timing.solve(soc.sys_clk_freq), pixels=pixels)
    Path("ws2812_wishbone.v").write_text(export_verilog(core))
    Path("ws2812.h").write_text(core.c_header())
    soc.platform.add_source("ws2812_wishbone.v")

    bus, width = wishbone.Interface(), len(core.bus.adr)
    soc.bus.add_slave("leds", bus, SoCRegion(origin, size=4 << width, cached=False))
    soc.specials += Instance(
        "ws2812_wishbone",
        i_clk=ClockSignal(),
        i_rst=ResetSignal(),
        i_wb_adr=bus.adr[:width],
        i_wb_dat_w=bus.dat_w,
        o_wb_dat_r=bus.dat_r,
        i_wb_sel=bus.sel,
        i_wb_cyc=bus.cyc,
        i_wb_stb=bus.stb,
        i_wb_we=bus.we,
        o_wb_ack=bus.ack,
        o_dout=pad,
    )
