"""The Wishbone peripheral on an amaranth-soc decoder: call `add_leds(m, decoder, leds)`."""

from amaranth.lib import wiring
from amaranth_soc import wishbone
from amaranth_soc.memory import MemoryMap

REGISTERS = ("control", "status", "brightness", "irq_enable", "irq_status", "pixels", "lanes")
FIRST_PIXEL = 0x40


def add_leds(m, decoder, leds, *, pixels):
    """`leds` is a `WishbonePeripheral` with that many `pixels` on all its lanes together."""
    width = len(leds.bus.adr)
    # A memory map takes only components, so each register gets an empty one as its name plate.
    memory_map = MemoryMap(addr_width=width + 2, data_width=8)
    for number, name in enumerate(REGISTERS):
        memory_map.add_resource(Place(), name=(name,), addr=4 * number, size=4)
    memory_map.add_resource(Place(), name=("pixel",), addr=FIRST_PIXEL, size=4 * pixels)

    bus = wishbone.Signature(addr_width=width, data_width=32, granularity=8).flip().create()
    bus.memory_map = memory_map
    decoder.add(bus, name="leds")
    m.submodules.leds = leds
    wiring.connect(m, wiring.flipped(bus), leds.bus)


class Place(wiring.Component):
    def __init__(self):
        super().__init__({})
