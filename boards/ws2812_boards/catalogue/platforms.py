"""These are platforms for the boards that amaranth-boards lacks."""

import os
import subprocess

from amaranth import Fragment
from amaranth.build import Attrs, Clock, Connector, Pins, Resource
from amaranth.build.run import BuildPlan, BuildProducts
from amaranth.vendor import GowinPlatform, LatticeECP5Platform
from amaranth_boards.resources import ButtonResources, LEDResources, UARTResource

_3V3 = Attrs(IO_TYPE="LVCMOS33")
# R0, G0 and B0, and then R1, G1 and B1, of J1 to J8.
_V8_DATA = (
    ("C4 D4 E4", "D3 F5 E3"),
    ("F1 F2 G2", "G1 H2 H3"),
    ("B1 C2 C1", "D1 E2 E1"),
    ("P5 R3 P2", "R2 T2 N6"),
    ("T13 R12 R13", "R14 T14 P12"),
    ("R15 T15 P13", "P14 N14 H15"),
    ("G16 H14 G15", "F15 F16 E16"),
    ("D16 E15 C16", "B16 C15 B15"),
)


def _load(products: BuildProducts, file: str, *options: str) -> None:
    with products.extract(file) as path:
        subprocess.check_call([os.environ.get("OPENFPGALOADER", "openFPGALoader"), *options, path])


class Colorlight5A75BV8Platform(LatticeECP5Platform):
    """Its pins are from q3k/chubby75, 5a-75b/hardware_V8.0.md. litex-boards agrees with them."""

    device, package, speed, default_clk = "LFE5U-25F", "BG256", "6", "clk25"
    resources = (
        Resource("clk25", 0, Pins("P6", dir="i"), Clock(25e6), _3V3),
        *LEDResources(pins="T6", invert=True, attrs=_3V3),
        *ButtonResources(pins="R7", invert=True, attrs=Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")),
        UARTResource(0, rx="R7", tx="T6", attrs=_3V3),
    )
    connectors = (
        *(
            Connector("j", number, f"{upper} - {lower} N4 N5 N3 P3 P4 M3 N1 M4 -")
            for number, (upper, lower) in enumerate(_V8_DATA, 1)
        ),
        Connector("j", 19, "- R7 - - T6"),
    )

    def toolchain_prepare(self, fragment: Fragment, name: str, **options: str) -> BuildPlan:
        return super().toolchain_prepare(fragment, name, **{"ecppack_opts": "--compress"} | options)

    def toolchain_program(self, products: BuildProducts, name: str) -> None:
        _load(products, f"{name}.bit", "-c", "ft232", "-m")  # As amaranth-boards has it for v7.


class TangNano20KPlatform(GowinPlatform):
    """Its pins are from sipeed/TangNano-20K-example. litex-boards and Apicula agree with them."""

    part, family, default_clk = "GW2AR-LV18QN88C8/I7", "GW2AR-18C", "clk27"
    resources = (
        Resource("clk27", 0, Pins("4", dir="i"), Clock(27e6), _3V3),
        *LEDResources(pins="15 16 17 18 19 20", invert=True, attrs=_3V3),
        *ButtonResources(pins="88 87", attrs=Attrs(IO_TYPE="LVCMOS33", PULL_MODE="NONE")),
        UARTResource(0, rx="70", tx="69", attrs=Attrs(IO_TYPE="LVCMOS33", PULL_MODE="UP")),
        Resource("neopixel", 0, Pins("79", dir="o"), _3V3),
    )
    connectors = ()

    def toolchain_prepare(self, fragment: Fragment, name: str, **options: str) -> BuildPlan:
        usual = {"synth_opts": "-family gw2a", "nextpnr_opts": "--freq 27"}
        usual["gowin_pack_opts"] = "--sspi_as_gpio"  # Header pins 52 to 56.
        return super().toolchain_prepare(fragment, name, **usual | options)

    def toolchain_program(self, products: BuildProducts, name: str) -> None:
        _load(products, f"{name}.fs", "-c", "ft2232")  # openFPGALoader 0.10 has no name for it.
