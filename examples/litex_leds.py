"""A LiteX SoC with a PicoRV32 and two strips, for a simulator. It writes into build/litex.

    python litex_leds.py [firmware.bin]

litex_leds.c is firmware for it.
"""

import contextlib
import sys

from litex.build.generic_platform import GenericPlatform, Pins
from litex.soc.integration.builder import Builder
from litex.soc.integration.common import get_mem_data
from litex.soc.integration.soc_core import SoCCore
from migen import ClockDomain

from ws2812 import chips
from ws2812_boards.litex import add_leds


class Simulated(GenericPlatform):
    """Stands in for your board's platform."""

    def __init__(self):
        ports = [(name, 0, Pins(1)) for name in ("clk", "rst", "ring", "bar")]
        super().__init__("", ports, name="soc")

    def build(self, soc, build_dir, **options):
        verilog = self.get_verilog(soc, name="soc", regular_comb=False)
        with contextlib.chdir(build_dir):
            verilog.write("soc.v")
        return verilog.ns


def make(firmware):
    platform = Simulated()
    soc = SoCCore(
        platform,
        12e6,
        cpu_type="picorv32",
        integrated_rom_size=1024,
        integrated_rom_init=firmware,
        integrated_sram_size=256,
        with_uart=False,
        with_timer=False,
    )
    soc.cd_sys = ClockDomain("sys")
    soc.comb += soc.cd_sys.clk.eq(platform.request("clk"))
    soc.comb += soc.cd_sys.rst.eq(platform.request("rst"))

    add_leds(soc, platform.request("ring"), pixels=2, name="ring", chip=chips.WS2812B)
    add_leds(soc, platform.request("bar"), pixels=3, name="bar", chip=chips.SK6812_RGBW)
    return soc


if __name__ == "__main__":
    firmware = get_mem_data(sys.argv[1], endianness="little") if sys.argv[1:] else [0]
    Builder(make(firmware), output_dir="build/litex", compile_software=False).build()
