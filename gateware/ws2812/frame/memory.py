"""The memory behind a frame buffer."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.ram import block_ram, read


class PixelMemory(wiring.Component):
    """A single-port memory of `depth` words, each of `channels` bytes, in block RAM.

    Each bit of `write` stores one byte of `write_data` at `address`. When `write` is zero,
    `read_data` has the word at `address` in the next cycle. To give a `FrameBuffer` another kind
    of memory, subclass this and replace `elaborate`. It may start with any contents.
    """

    address: Signal
    write: Signal
    write_data: Signal
    read_data: Signal

    def __init__(self, *, depth: int, channels: int) -> None:
        self.depth = depth
        self.channels = channels
        super().__init__(
            {
                "address": In(range(depth)),
                "write": In(channels),
                "write_data": In(8 * channels),
                "read_data": Out(8 * channels),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = block_ram(8 * self.channels, self.depth)
        port = memory.write_port(granularity=8)
        m.d.comb += [
            port.addr.eq(self.address),
            port.data.eq(self.write_data),
            port.en.eq(self.write),
            self.read_data.eq(read(m, memory, self.address)),
        ]
        return m
