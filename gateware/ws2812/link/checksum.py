"""AWA's three sums."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


def _add_mod_255(a: Value, b: Value) -> Value:
    past = a + b + 1
    return Mux(past[8], past[:8], (a + b)[:8])


class AwaChecksum(wiring.Component):
    """Sums `byte` on each `add`, until `clear`.

    Two cycles later, `trailer` has the three bytes that the sender should append, first highest.
    """

    byte: Signal
    add: Signal
    clear: Signal
    trailer: Signal

    def __init__(self) -> None:
        super().__init__({"byte": In(8), "add": In(1), "clear": In(1), "trailer": Out(24)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first = Signal(8)
        second = Signal(8)
        extra = Signal(8)
        position = Signal(8)
        added = Signal()
        m.d.sync += added.eq(self.add)
        with m.If(self.add):
            m.d.sync += [
                first.eq(_add_mod_255(first, self.byte)),
                extra.eq(_add_mod_255(extra, self.byte ^ position)),
                position.eq(position + 1),
            ]
        with m.If(added):
            m.d.sync += second.eq(_add_mod_255(second, first))
        with m.If(self.clear):
            m.d.sync += Cat(first, second, extra, position).eq(0)
        # Senders avoid an "A" here, which could be taken for the next header.
        m.d.comb += self.trailer.eq(Cat(Mux(extra == ord("A"), 0xAA, extra), second, first))
        return m
