"""This is the memory behind a frame buffer."""

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out

from ..component import Core
from ..core.ram import block_ram, read


class PixelMemory(Core):
    """This is the single-port block RAM behind a `FrameBuffer`.

    To use another kind of memory, subclass this and replace `elaborate`. Your memory may start with
    any contents.

    Parameters:
        depth: The number of words.
        channels: The number of bytes in a word.

    Members:
        address (In): The word to read or write.
        write (In): Each bit stores one byte of `write_data`.
        write_data (In): The word to store.
        read_data (Out): If `write` was zero in the last cycle, this is the word that was addressed.

    Example:
        >>> class MyMemory(PixelMemory):
        ...     def elaborate(self, platform):
        ...         return super().elaborate(platform)  # Your own memory goes here.
        >>> m.submodules.leds = FrameBuffer(timing, pixels=60, memory=MyMemory)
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
