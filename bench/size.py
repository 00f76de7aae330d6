"""Size and speed on a UP5K at 12 MHz, beside other cores"""

from ws2812 import AxiLitePeripheral, Driver, Receiver, Timing, Transmitter, WishbonePeripheral
from ws2812_boards import Spram, export_verilog
from ws2812_host.cli.terminal import table

from .synthesis import Size, measure, measure_wide

# Measured by the same method with Yosys 0.71 and nextpnr 0.11.1, at these commits.
_SERIALIZERS = {
    "dachdecker2/icoboard_ws2812b_display 9cc3c08": Size(73, 0, 62.0),
    "dhrosa/ws2812-verilog 71f888b": Size(104, 0, 74.4),
    "GlasgowEmbedded/glasgow 8bec710d": Size(142, 0, 53.3),
}
_WITH_MEMORY = {
    "mattvenn/ws2812-core 1340a64": Size(186, 2, 51.8),
    "mattvenn/ws2812-core with -no-rw-check": Size(103, 2, 60.1),
    "enjoy-digital/litex 37b75bd46": Size(235, 2, 63.3),
}
_PERIPHERALS = {
    "256 pixels": {"pixels": 256},
    "16 x 1024 in SPRAM": {"pixels": 1024, "lanes": 16, "memory": Spram},
}

_PRESETS = ["ws2812b", "sk6812-rgbw:GRBW", "ws2811-400khz"]
# With Yosys 0.70, their thresholds set for 12 MHz, and their pixel as an output.
_RECEIVERS = {
    "TinyQV's impostor_ws2812b d0498ee, with its settings fixed": Size(151, 0, 68.5),
    "Mark-MDO47/FPGA_RBG_2_RBGW 748e269, rgb_sinp and rgb_sbit2wrd": Size(122, 0, 67.5),
    "garrettknuf/WS2812B-Digital-Design 36a1a8c, without its PWM": Size(108, 0, 86.6),
}
_NEOLED = {"stnolting/neorv32 b3f390870, NEOLED": Size(310, 3, 68.5)}


def main() -> None:
    timing = Timing.solve(12e6)
    rows = []

    def add(sizes: dict[str, Size], when: str) -> None:
        for name, size in sizes.items():
            rows.append([name, str(size.cells), str(size.block_rams), f"{size.fmax_mhz:.1f}", when])

    for core, peers in ((Transmitter, _SERIALIZERS), (Driver, _WITH_MEMORY)):
        add({f"ws2812_{core.__name__.lower()}": measure(export_verilog(core(timing)))}, "now")
        add(peers, "recorded")
    for name, options in _PERIPHERALS.items():
        add(
            {f"ws2812_wishbone, {name}": measure_wide(WishbonePeripheral(timing, **options))}, "now"
        )
    switching = Driver(timing, presets=_PRESETS)
    add({"ws2812_driver, three presets": measure_wide(switching)}, "now")
    for bus in (WishbonePeripheral, AxiLitePeripheral):
        settable = bus(timing, pixels=256, presets=_PRESETS, resizable=True, dimmable=False)
        add({f"{bus.__name__}, three presets, resizable": measure_wide(settable)}, "now")
    add(_NEOLED, "recorded")
    parametric = export_verilog(Driver(timing), parametric=True)
    add({"ws2812_driver, parametric": measure(parametric)}, "now")
    for name, keep in (("ws2812_receiver", None), ("ws2812_receiver, keep 1", 1)):
        add({name: measure(export_verilog(Receiver(timing.clock, keep=keep)))}, "now")
    add(_RECEIVERS, "recorded")
    table(["ExportableCore", "LC", "BRAM", "Fmax, MHz", "Measured"], rows, right=(1, 2, 3))
