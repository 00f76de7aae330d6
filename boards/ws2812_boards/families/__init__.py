"""All that differs between FPGA families is here, behind the interface `Family`."""

from .ecp5 import Ecp5
from .family import Family
from .gowin import Gowin
from .ice40 import Ice40

ICE40 = Ice40()
FAMILIES: tuple[Family, ...] = (ICE40, Ecp5(), Gowin())
