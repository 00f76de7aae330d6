"""Size and speed at 12 MHz on each family, beside LiteX's core"""

from ws2812 import Driver, Timing, Transmitter, WishbonePeripheral
from ws2812_boards import export_verilog
from ws2812_host.cli.terminal import table

from .synthesis import TARGETS, Size, measure, measure_wide


def _litex() -> str:
    """256 pixels, with the bus tied to writing, as in the recorded figure."""
    from litex.soc.cores.led import WS2812
    from migen import ClockDomain, Module, Signal
    from migen.fhdl.verilog import convert

    top = Module()
    pad, address, data = Signal(name="pad"), Signal(8, name="address"), Signal(24, name="data")
    top.clock_domains.cd_sys = domain = ClockDomain("sys")
    top.submodules.core = core = WS2812(pad, 256, 12e6)
    bus = core.bus
    top.comb += [bus.adr.eq(address), bus.dat_w.eq(data), bus.sel.eq(15), bus.we.eq(1)]
    ports = {domain.clk, domain.rst, pad, address, data, bus.cyc, bus.stb, bus.ack}
    return str(convert(top, ports))


def _verdict(ours: Size, theirs: Size) -> str:
    is_smaller = ours.cells < theirs.cells and (ours.flip_flops or 0) <= (theirs.flip_flops or 0)
    if not is_smaller or ours.fmax_mhz <= theirs.fmax_mhz:
        return "no"
    return "yes" if ours.block_rams <= theirs.block_rams else "in cells and speed, not in BRAM"


def main() -> None:
    timing, rows = Timing.solve(12e6), []
    for device, target in TARGETS.items():
        litex = measure(_litex(), target)
        sizes = {
            "transmitter": measure(export_verilog(Transmitter(timing)), target),
            "driver": measure(export_verilog(Driver(timing)), target),
            "wishbone, no brightness": measure_wide(
                WishbonePeripheral(timing, pixels=256, dimmable=False), target
            ),
            "LiteX": litex,
        }
        for name, size in sizes.items():
            counts = (size.cells, size.flip_flops or "", size.block_rams, f"{size.fmax_mhz:.1f}")
            verdict = "" if size is litex else _verdict(size, litex)
            rows.append([device, name, *map(str, counts), verdict])
    headings = [
        "FPGA",
        "ExportableCore",
        "Cells",
        "Flip-flops",
        "BRAM",
        "Fmax, MHz",
        "Ahead of LiteX",
    ]
    table(headings, rows, right=(2, 3, 4, 5))
