"""Runs inside the simulator: cocotbext-axi's masters drive an exported core."""

import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge, gather
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamSource

FRAMES = [[0x010203, 0xA5FF00, 0x7F8081], [0x111213, 0x212223, 0x313233]]
CONTROL, STATUS, BRIGHTNESS, IRQ_ENABLE, IRQ_STATUS, PIXELS, LANES, PRESET = range(0, 32, 4)
PIXEL = 0x40


def pauses(seed, share):
    chance = random.Random(seed)
    while True:
        yield chance.random() < share


async def started(dut):
    dut.aresetn.value = 0
    Clock(dut.aclk, 83334, "ps").start()
    await ClockCycles(dut.aclk, 4)
    dut.aresetn.value = 1


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def stream(dut):
    for name in ("w_valid", "show", "refresh", "discard"):
        if hasattr(dut, name):
            getattr(dut, name).value = 0
    bus = AxiStreamBus.from_prefix(dut, "s_axis")
    source = AxiStreamSource(bus, dut.aclk, dut.aresetn, reset_active_level=False, byte_size=24)
    source.set_pause_generator(pauses(0, 0.7))
    await started(dut)
    for frame in FRAMES:
        await source.send(frame)
    await source.wait()
    await ClockCycles(dut.aclk, 14000)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def lite(dut):
    bus = AxiLiteBus.from_prefix(dut, "s_axi")
    master = AxiLiteMaster(bus, dut.aclk, dut.aresetn, reset_active_level=False)
    writes, reads = master.write_if, master.read_if
    for seed, channel in enumerate((writes.b_channel, reads.ar_channel, reads.r_channel)):
        channel.set_pause_generator(pauses(seed, 0.5))
    await started(dut)
    await master.write_dword(IRQ_ENABLE, 1)

    firsts = set()

    async def watch_which_comes_first():
        while True:
            await RisingEdge(dut.aclk)
            firsts.add((int(dut.s_axi_awvalid.value), int(dut.s_axi_wvalid.value)))

    cocotb.start_soon(watch_which_comes_first())
    for frame, (address_share, data_share) in zip(FRAMES, [(0.9, 0.1), (0.1, 0.9)], strict=True):
        writes.aw_channel.set_pause_generator(pauses(3, address_share))
        writes.w_channel.set_pause_generator(pauses(4, data_share))
        # Reads go on beside the writes, and a single byte leaves the others alone.
        drawing = master.write_dwords(PIXEL, [colour ^ 0xFF00 for colour in frame])
        _, sizes = await gather(drawing, master.read_dwords(PIXELS, 3))
        assert list(sizes) == [3, 1, 0]
        for index, colour in enumerate(frame):
            await master.write_byte(PIXEL + 4 * index + 1, colour >> 8 & 255)
        assert list(await master.read_dwords(PIXEL, 3)) == frame
        await master.write_dword(CONTROL, 1)
        await RisingEdge(dut.irq)
        await master.write_dword(IRQ_STATUS, 1)
        assert (await master.read_dword(STATUS), int(dut.irq.value)) == (0, 0)
    assert {(1, 0), (0, 1)} <= firsts
