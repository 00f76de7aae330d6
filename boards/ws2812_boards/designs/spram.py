"""This uses the UP5K's single-port RAM as a frame buffer's memory."""

from amaranth import Cat, ClockSignal, Instance, Module, Signal

from ws2812 import InputError, PixelMemory
from ws2812_sim.circuits.rtlil import simulating

_BLOCK_WORDS = 16384
SPRAM_PIXELS = 2 * _BLOCK_WORDS


class Spram(PixelMemory):
    """This is a `PixelMemory` in the four SPRAM blocks of a UP5K.

    It holds 32,768 pixels, which is two buffers of 16,384. `ws2812_sim` runs plain memory in its
    place, which behaves alike. Amaranth's own `Simulator` has no model of the blocks.

    Parameters:
        depth: The number of words.
        channels: The number of bytes in a word.

    Members:
        address (In): The word to read or write.
        write (In): Each bit stores one byte of `write_data`.
        write_data (In): The word to store.
        read_data (Out): If `write` was zero in the last cycle, this is the word that was addressed.

    Example:
        >>> m.submodules.leds = FrameBuffer(timing, pixels=1024, lanes=16, memory=Spram)
    """

    def __init__(self, *, depth: int, channels: int) -> None:
        if depth > SPRAM_PIXELS:
            raise InputError(f"SPRAM holds {SPRAM_PIXELS} pixels in all buffers, not {depth}")
        super().__init__(depth=depth, channels=channels)

    def elaborate(self, platform: object) -> Module:
        if simulating.get():
            return super().elaborate(platform)
        m = Module()
        address = Signal(15)
        data = Signal(32)
        write = Signal(4)
        m.d.comb += [address.eq(self.address), data.eq(self.write_data), write.eq(self.write)]

        # Two 16-bit blocks side by side hold a pixel; a second pair doubles the depth.
        pairs = -(-self.depth // _BLOCK_WORDS)
        words = Signal(32 * pairs)
        pair_read = Signal()
        for pair in range(pairs):
            for half in range(2):
                enables = write.word_select(half, 2)
                m.submodules[f"block{2 * pair + half}"] = Instance(
                    "SB_SPRAM256KA",
                    i_CLOCK=ClockSignal(),
                    i_CHIPSELECT=address[14] == pair,
                    i_ADDRESS=address[:14],
                    i_DATAIN=data.word_select(half, 16),
                    i_WREN=enables.any(),
                    i_MASKWREN=Cat(enables[0], enables[0], enables[1], enables[1]),
                    i_STANDBY=0,
                    i_SLEEP=0,
                    i_POWEROFF=1,  # Active low, despite its name.
                    o_DATAOUT=words.word_select(2 * pair + half, 16),
                )
        m.d.sync += pair_read.eq(address[14])
        m.d.comb += self.read_data.eq(words.word_select(pair_read, 32) if pairs > 1 else words)
        return m
