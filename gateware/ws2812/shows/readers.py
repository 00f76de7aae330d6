"""These read a player's words from where they are kept: block RAM, or an SPI flash."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..core.gates import counted_to
from ..core.ram import look_up

#: The pins of an SPI flash. `cs` is high while it is selected.
FLASH = wiring.Signature({"cs": Out(1), "clk": Out(1), "copi": Out(1), "cipo": In(1)})
#: A word from block RAM is there this many cycles after the last was taken.
ROM_CYCLES = 4

_WAKE, _READ, _COMMAND_BITS = 0xAB, 0x03, 32
# The slowest flashes take 30 µs to wake.
_WAKE_SECONDS = Fraction(40, 10**6)
# A block RAM is deepest at this width, so that the fewest multiplexers have to join the blocks.
_SLICE_BITS = 2


class FlashPins(Protocol):
    cs: Signal
    clk: Signal
    copi: Signal
    cipo: Signal
    signature: wiring.Signature


def palette_of(words: Sequence[int], width: int) -> list[int] | None:
    """Returns the different words, if a palette of those saves bits."""
    palette = sorted(set(words))
    packed = len(words) * (len(palette) - 1).bit_length() + len(palette) * width
    return palette if packed < len(words) * width else None


def rom_shapes(words: Sequence[int], width: int, starts: Sequence[int]) -> list[tuple[int, int]]:
    """Returns the width and the depth of each memory that `RomReader` takes."""
    palette = palette_of(words, width)
    bits = (len(palette) - 1).bit_length() if palette else width
    step = _slice_bits(len(words), bits)
    slices = [(min(step, bits - low), len(words)) for low in range(0, bits, step)]
    if palette:
        slices.append((width, len(palette)))
    if len(starts) > 1:
        slices.append((starts[-1].bit_length(), len(starts)))
    return slices


def command_shapes(starts: Sequence[int]) -> list[tuple[int, int]]:
    """Returns the width and the depth of each memory that `FlashReader` takes."""
    return [(1, _COMMAND_BITS * len(starts))] if len(starts) > 1 else []


def _slice_bits(depth: int, bits: int) -> int:
    return _SLICE_BITS if depth > 1024 else max(bits, 1)


class WordReader(wiring.Component):
    """Offers its words on `o`, one after another.

    `rewind`, as one is taken, goes on from the start of `clip`, which must be a cycle old by then.
    """

    o: stream.Interface
    rewind: Signal
    clip: Signal

    def __init__(self, width: int, clips: int, **more: wiring.Member) -> None:
        members = {"o": Out(stream.Signature(width)), "rewind": In(1), "clip": In(range(clips))}
        super().__init__({**members, **more})


class RomReader(WordReader):
    def __init__(self, words: Sequence[int], width: int, starts: Sequence[int]) -> None:
        self._words, self._starts = words, starts
        super().__init__(width, len(starts))

    def elaborate(self, platform: object) -> Module:
        m, words = Module(), self._words
        address, taken = Signal(range(len(words))), self.o.valid & self.o.ready
        start = look_up(m, self._starts, self.clip, in_block=True) if len(self.clip) else 0
        m.d.sync += address.eq(Mux(self.rewind, start, address + taken))
        settling = Signal(ROM_CYCLES - 1)
        m.d.sync += settling.eq(Mux(taken, 0, Cat(1, settling)))
        m.d.comb += self.o.valid.eq(settling[-1])

        palette = palette_of(words, len(self.o.payload))
        if palette:
            numbers = {word: number for number, word in enumerate(palette)}
            words = [numbers[word] for word in words]
        bits = max(words).bit_length() or 1
        step, entry = _slice_bits(len(words), bits), Signal(bits)
        for low in range(0, bits, step):
            part = [word >> low & (1 << step) - 1 for word in words]
            m.d.comb += entry[low : low + step].eq(look_up(m, part, address))
        m.d.comb += self.o.payload.eq(look_up(m, palette, entry) if palette else entry)
        return m


class FlashReader(WordReader):
    """Wakes the flash, and reads from a clip's address on, top bit first, at half the clock."""

    flash: FlashPins

    def __init__(self, clock: Fraction, addresses: Sequence[int], width: int) -> None:
        pause = max(math.ceil(_WAKE_SECONDS * clock / 2), 8)
        self._commands = [_bits(_READ << 24 | one, _COMMAND_BITS) for one in addresses]
        # Whether the flash is selected, and what it is sent, in each bit time until the data.
        self._selected = [0] + [1] * 8 + [0] * pause + [1] * _COMMAND_BITS
        self._sent = [0, *_bits(_WAKE, 8), *[0] * pause, *self._commands[0]]
        super().__init__(width, len(addresses), flash=Out(FLASH))

    def elaborate(self, platform: object) -> Module:
        m, flash, word = Module(), self.flash, self.o.payload
        step, got = Signal(range(len(self._sent) + 1)), Signal(range(len(word)))
        rising, reading = Signal(), Signal()
        at_data = counted_to(step, len(self._sent))
        sent = self._sent_at(m, step)
        # The pins change as the clock falls, and then a whole word waits with the clock low.
        with m.If(~rising):
            m.d.sync += [
                flash.clk.eq(0),
                flash.cs.eq(_entry([*self._selected, 1], step)),
                flash.copi.eq(sent),
                reading.eq(at_data),
                step.eq(step + ~at_data),
                rising.eq(~self.o.valid),
            ]
        with m.Else():
            m.d.sync += [flash.clk.eq(flash.cs), rising.eq(0)]
        # A bit is taken as the clock falls again, which leaves the flash the longest to answer.
        with m.If(flash.clk & reading):
            is_whole = counted_to(got, len(word) - 1)
            m.d.sync += [word.eq(Cat(flash.cipo, word)), got.eq(Mux(is_whole, 0, got + 1))]
            with m.If(is_whole):
                m.d.sync += [self.o.valid.eq(1), rising.eq(0)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.rewind):
            m.d.sync += step.eq(0)
        return m

    def _sent_at(self, m: Module, step: Signal) -> Value:
        """A step lasts two cycles, which gives a table its time."""
        if len(self._commands) == 1:
            return _entry(self._sent, step)
        turn = -len(self._sent) % _COMMAND_BITS  # So that the step's low bits are the index.
        table = [bit for command in self._commands for bit in command[turn:] + command[:turn]]
        command = look_up(m, table, Cat(step[:5], self.clip), in_block=True)
        return Mux(step[4:].any(), command, _entry(self._sent[:16], step[:4]))


def _bits(value: int, width: int) -> list[int]:
    return [value >> place & 1 for place in reversed(range(width))]


def _entry(bits: Sequence[int], index: Value) -> Value:
    return Const(sum(bit << n for n, bit in enumerate(bits)), len(bits)).bit_select(index, 1)
