"""Which buffer is drawn into, which waits, and which is on the pins."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


class Banks(wiring.Component):
    """`show` makes the `back` buffer `pending`, and `swap` makes the pending one the `front`.

    With two buffers the pending one is still the back one, and `withdraw` takes it back.
    After a reset, `front` moves on with each `swept`, and is `cleared` when it has gone round.
    """

    show: Signal
    swap: Signal
    withdraw: Signal
    swept: Signal
    front: Signal
    back: Signal
    pending: Signal
    cleared: Signal

    def __init__(self, buffers: int) -> None:
        self._buffers = buffers
        super().__init__(
            {
                **dict.fromkeys(("show", "swap", "withdraw", "swept"), In(1)),
                "front": Out(range(buffers)),
                "back": Out(range(buffers), init=1),  # type: ignore[call-arg]
                **dict.fromkeys(("pending", "cleared"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        at_last = self.front == self._buffers - 1
        m.d.sync += self.cleared.eq(self.cleared | (self.swept & at_last))
        if self._buffers == 2:
            m.d.comb += self.back.eq(~self.front)
            m.d.sync += self.front.eq(self.front ^ (self.swap | self.swept))
            m.d.sync += self.pending.eq(self.show | (self.pending & ~self.swap & ~self.withdraw))
            return m

        waiting = Signal.like(self.back, init=2)
        m.d.sync += self.pending.eq(self.show | (self.pending & ~self.swap))
        with m.If(self.swept):
            m.d.sync += self.front.eq(Mux(at_last, 0, self.front + 1))
        with m.If(self.swap):
            m.d.sync += [self.front.eq(waiting), waiting.eq(self.front)]
        with m.If(self.show):
            m.d.sync += [self.back.eq(waiting), waiting.eq(self.back)]
        return m
