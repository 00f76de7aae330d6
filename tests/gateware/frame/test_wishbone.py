from pathlib import Path

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from tests.support import QUICK, QUICK_CHIP, frames_on_lanes, needs, run
from ws2812 import WishbonePeripheral
from ws2812_sim import Simulation

CONTROL, STATUS, BRIGHTNESS, IRQ_ENABLE, IRQ_STATUS, PIXELS, LANES, PIXEL = 0, 1, 2, 3, 4, 5, 6, 16
SHOW, REFRESH = BUSY, PENDING = 1, 2


class Cpu:
    def __init__(self, order="RGB", pixels=2, **options):
        self.order = order
        device = WishbonePeripheral(QUICK, pixels=pixels, lanes=3, order=order, **options)
        bus = device.bus
        self.pins = Simulation(
            device,
            12e6,
            inputs={
                name: getattr(bus, name) for name in ("adr", "dat_w", "sel", "cyc", "stb", "we")
            },
            outputs={"ack": bus.ack, "dat_r": bus.dat_r, "irq": device.irq, "dout": device.dout},
            engine="amaranth",
        )

    def access(self, address, value=None, sel=0b1111):
        """Times out if the bus waits longer than it takes to clear 12 words."""
        writing = {"we": int(value is not None), "dat_w": value or 0}
        self.pins.drive(20, until="ack", cyc=1, stb=1, adr=address, sel=sel, **writing)
        self.pins.drive(0, cyc=0, stb=0)
        return self.pins.read("dat_r")

    def frames(self):
        self.pins.drive(3500)
        wires = frames_on_lanes(self.pins.waveforms("dout"), QUICK_CHIP, self.order)
        return [wire.hex(" ", len(self.order)) for wire in wires]


def test_pixels_written_on_the_bus_reach_their_lanes():
    cpu = Cpu()
    cpu.access(PIXEL + 5, 0x123456)
    cpu.access(PIXEL + 2, 0xABCDEF)
    cpu.access(CONTROL, SHOW)
    assert cpu.frames() == ["000000 000000 abcdef 000000 000000 123456"]
    assert (cpu.access(PIXELS), cpu.access(LANES)) == (2, 3)


def test_byte_selects_are_honoured():
    cpu = Cpu("RGBW")
    cpu.access(PIXEL, 0x11223344)
    read = []
    for byte in range(4):
        cpu.access(PIXEL, 0xAABBCCDD, sel=1 << byte)
        read.append(cpu.access(PIXEL))
    assert read == [0x112233DD, 0x1122CCDD, 0x11BBCCDD, 0xAABBCCDD]
    cpu.access(BRIGHTNESS, 0, sel=0b1110)
    cpu.access(CONTROL, SHOW, sel=0b0010)
    assert (cpu.access(BRIGHTNESS), cpu.frames()) == (255, [])
    cpu.access(CONTROL, SHOW)
    assert cpu.frames()[0].startswith("bbccddaa 00")


def test_brightness_applies_to_the_next_frame_without_redrawing():
    cpu = Cpu()
    cpu.access(PIXEL, 0xFF8040)
    cpu.access(CONTROL, SHOW)
    cpu.access(BRIGHTNESS, 127)
    cpu.access(CONTROL, REFRESH)
    assert [frame[:6] for frame in cpu.frames()] == ["ff8040", "7f4020"]


def test_without_brightness_that_register_reads_255_and_ignores_writes():
    cpu = Cpu(dimmable=False)
    cpu.access(BRIGHTNESS, 7)
    cpu.access(PIXEL, 0xFF8040)
    cpu.access(CONTROL, SHOW)
    assert (cpu.access(BRIGHTNESS), cpu.frames()[0][:6]) == (255, "ff8040")


def test_lanes_of_different_lengths_follow_each_other_with_no_gaps():
    cpu = Cpu(pixels=[1, 2, 1])
    for index in range(5):
        cpu.access(PIXEL + index, index + 1)
    cpu.access(CONTROL, SHOW)
    assert cpu.frames() == ["000001 000000 000002 000003 000004 000000"]
    header = WishbonePeripheral(QUICK, pixels=[1, 2, 1]).c_header()
    assert "#define WS2812_LANE2_START 3u" in header
    assert "pixel[4];" in header


def test_the_interrupt_follows_the_latch_and_clears_on_a_write_of_one():
    cpu = Cpu()
    cpu.access(PIXEL, 1)
    cpu.access(CONTROL, SHOW)
    cpu.access(IRQ_ENABLE, 1)
    assert (cpu.access(STATUS), cpu.access(IRQ_STATUS), cpu.pins.read("irq")) == (1, 0, 0)
    cpu.pins.drive(3000, until="irq")
    assert cpu.pins.cycle - cpu.pins.waveforms("dout")[0].edges[-1] > 600
    cpu.access(IRQ_STATUS, 0)
    assert (cpu.access(STATUS), cpu.access(IRQ_STATUS)) == (0, 1)
    cpu.access(IRQ_STATUS, 1)
    assert (cpu.access(IRQ_STATUS), cpu.pins.read("irq")) == (0, 0)


def test_every_address_answers_at_once_while_a_frame_is_pending():
    cpu = Cpu()
    for _ in range(2):
        cpu.access(PIXEL, 7)
        cpu.access(CONTROL, SHOW)
    words = [cpu.access(address) for address in range(32)]
    assert words == [0, 3, 255, 0, 0, 2, 3] + [0] * 9 + [7] + [0] * 15
    for address in (*range(7, 16), *range(22, 32)):
        cpu.access(address, 0xFFFFFFFF)
    assert cpu.frames() == ["000007" + " 000000" * 5] * 2


def with_a_frame_pending(**options):
    cpu = Cpu(**options)
    for colour in (0x010203, 0x102030):
        cpu.access(PIXEL, colour)
        cpu.access(CONTROL, SHOW)
    assert cpu.access(STATUS) == BUSY | PENDING
    return cpu


def test_a_pixel_of_a_pending_frame_can_be_read_changed_and_written():
    cpu = with_a_frame_pending()
    cpu.access(PIXEL, cpu.access(PIXEL) | 0x0F)
    cpu.access(CONTROL, SHOW)
    assert [frame[:6] for frame in cpu.frames()] == ["010203", "10203f"]


def test_a_pending_frame_reads_right_all_the_while_that_the_lanes_use_the_memory():
    cpu = with_a_frame_pending()
    seen = []
    while cpu.access(STATUS) & PENDING:
        seen.append(cpu.access(PIXEL))
    assert len(seen) > 100
    assert set(seen[:-1]) == {0x102030}  # The last read may have come after the swap.


@pytest.mark.parametrize("sel", [0b0000, 0b1000], ids=["no byte", "white on an RGB strip"])
def test_a_write_that_selects_no_channel_leaves_a_pending_frame_alone(sel):
    cpu = with_a_frame_pending()
    cpu.access(PIXEL, 0xFFFFFFFF, sel=sel)
    assert [frame[:6] for frame in cpu.frames()] == ["010203", "102030"]


@pytest.mark.parametrize(
    ("value", "sel", "length"),
    [
        (0xFFFFFF20, 0b0001, 0x120),
        (0xFFFF00FF, 0b0010, 0x02C),
        (0x00000500, 0b0010, 0x12C),
        (0x00010000, 0b1100, 0x12C),
        (0xFFFFFFFF, 0b0000, 0x12C),
    ],
)
def test_a_write_to_some_bytes_of_the_length_keeps_the_others(value, sel, length):
    cpu = Cpu(pixels=0x12C, resizable=True)
    cpu.access(PIXELS, value, sel=sel)
    assert cpu.access(PIXELS) == length


@pytest.mark.parametrize(("register", "before"), [(BRIGHTNESS, 255), (PIXELS, 2), (IRQ_ENABLE, 0)])
def test_a_write_whose_cycle_is_abandoned_changes_nothing(register, before):
    cpu = Cpu(resizable=True)
    cpu.pins.drive(1, cyc=1, stb=1, we=1, sel=0b1111, adr=register, dat_w=1)
    cpu.pins.drive(3, cyc=0)
    assert cpu.access(register) == before


def test_a_cpu_that_never_waits_loses_frames_but_tears_none():
    cpu = Cpu()
    for value in range(1, 200):
        for index in range(6):
            cpu.access(PIXEL + index, value)
        cpu.access(CONTROL, SHOW)
    frames = [set(frame.split()) for frame in cpu.frames()]
    assert len(frames) > 2
    assert all(len(values) == 1 for values in frames)
    assert frames[-1] == {"0000c7"}


def test_the_bus_connects_to_an_initiator_with_amaranth_socs_names():
    members = {"adr": Out(5), "dat_w": Out(32), "dat_r": In(32), "sel": Out(4), "ack": In(1)}
    initiator = wiring.Signature(members | dict.fromkeys(("cyc", "stb", "we"), Out(1))).create()
    m = Module()
    m.submodules.device = device = WishbonePeripheral(QUICK, pixels=6)
    wiring.connect(m, initiator, device.bus)
    inputs = {name: getattr(initiator, name) for name in ("adr", "cyc", "stb")}
    outputs = {"ack": initiator.ack, "data": initiator.dat_r}
    simulation = Simulation(m, 12e6, inputs=inputs, outputs=outputs, engine="amaranth")
    simulation.drive(3, until="ack", adr=PIXELS, cyc=1, stb=1)
    assert simulation.read("data") == 6


@needs("cc")
def test_the_c_header_compiles_and_has_the_documented_offsets():
    Path("leds.h").write_text(WishbonePeripheral(QUICK, pixels=10, lanes=3).c_header())
    fields = "control status brightness irq_enable irq_status pixels lanes pixel pixel[2][1]"
    values = [f"offsetof(ws2812_t, {field})" for field in fields.split()]
    values += ["WS2812_CONTROL_SHOW", "WS2812_CONTROL_REFRESH", "WS2812_STATUS_PENDING"]
    prints = "".join(f'printf("%d ", (int){value});' for value in values)
    includes = '#include "leds.h"\n#include "leds.h"\n#include <stddef.h>\n#include <stdio.h>\n'
    Path("main.c").write_text(f"{includes}int main(void) {{ {prints} return 0; }}\n")
    run("cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "main.c", "-o", "main")
    assert run("./main") == "0 4 8 12 16 20 24 64 148 1 2 2 "


def test_a_header_prefix_must_be_an_identifier():
    with pytest.raises(ValueError, match="C identifier"):
        WishbonePeripheral(QUICK, pixels=1).c_header("a */ b")
