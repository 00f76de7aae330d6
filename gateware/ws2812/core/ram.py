"""Block RAM without collision logic."""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.memory import Memory


def block_ram(width: int, depth: int, init: Iterable[int] = ()) -> Memory:
    """A memory whose user ignores a word that is read in the cycle it is written.

    Yosys would otherwise spend more cells on that case than the rest of a FIFO takes.
    """
    return Memory(shape=width, depth=depth, init=init, attrs={"no_rw_check": 1})  # type: ignore[dict-item]


def read(m: Module, memory: Memory, address: Value) -> Signal:
    """The word at `address`, a cycle later.

    Yosys honours `no_rw_check` only while it merges a register into a read port, so the register
    is spelled out here.
    """
    port = memory.read_port(domain="comb")
    word = Signal(len(port.data), reset_less=True)
    m.d.comb += port.addr.eq(address)
    m.d.sync += word.eq(port.data)
    return word


def look_up(m: Module, table: Sequence[int], address: Value) -> Value:
    """An entry of a table of up to 16 bits, a cycle later.

    Yosys 0.71 drops a table's constant columns, and then scrambles the contents of an iCE40 block
    whose words are not full. So such columns, and those up to 8 or 16, hold a filler that varies.
    """
    width = 8 if max(table) < 256 else 16
    ones, varying = (
        reduce(operator.and_, table),
        reduce(operator.or_, (n ^ table[0] for n in table)),
    )
    filler = (1 << width) - 1 & ~varying
    words = [entry & varying | filler * (number & 1) for number, entry in enumerate(table)]
    m.submodules += (memory := block_ram(width, len(words), words))
    word = read(m, memory, address)
    return Cat(*(word[n] if varying >> n & 1 else Const(ones >> n & 1, 1) for n in range(width)))


def warmed_up(m: Module) -> Value:
    """High from 1024 cycles after power-on.

    A freshly configured iCE40 reads its block RAM as zero for 3 µs, and not every clock domain has
    a power-on reset to sit that out. This covers clocks up to 340 MHz.
    """
    age = Signal(11, reset_less=True)
    with m.If(~age[-1]):
        m.d.sync += age.eq(age + 1)
    return age[-1]
