"""This makes block RAM that has no logic for a read and a write that collide."""

from collections.abc import Iterable, Sequence

from amaranth import Module, Signal, Value
from amaranth.lib.memory import Memory


def block_ram(width: int, depth: int, init: Iterable[int] = ()) -> Memory:
    """Returns a memory whose user ignores a word that is read in the cycle it is written.

    Yosys would otherwise spend more cells on that case than the rest of a FIFO takes.
    """
    return Memory(shape=width, depth=depth, init=init, attrs={"no_rw_check": 1})  # type: ignore[dict-item]


def read(m: Module, memory: Memory, address: Value) -> Signal:
    """Returns the word at `address`, a cycle later.

    Yosys honours `no_rw_check` only while it merges a register into a read port, so the register
    is spelled out here.
    """
    port = memory.read_port(domain="comb")
    word = Signal(len(port.data), reset_less=True)
    m.d.comb += port.addr.eq(address)
    m.d.sync += word.eq(port.data)
    return word


def look_up(m: Module, table: Sequence[int], address: Value, *, in_block: bool = False) -> Value:
    """Returns a table's entry a cycle later. A small one takes cells, unless it is `in_block`."""
    m.submodules += (memory := block_ram(max(*table, 1).bit_length(), len(table), table))
    if in_block:
        memory.attrs["rom_style"] = "block"
    return read(m, memory, address)


def warmed_up(m: Module) -> Value:
    """Returns a flag that is high from 1024 cycles after power-on.

    A freshly configured iCE40 reads its block RAM as zero for 3 µs, and not every clock domain has
    a power-on reset to sit that out. This covers clocks up to 340 MHz.
    """
    age = Signal(11, reset_less=True)
    with m.If(~age[-1]):
        m.d.sync += age.eq(age + 1)
    return age[-1]
