"""A line of text with a number in it, on a UART."""

from collections.abc import Sequence
from itertools import accumulate

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .levels import every


class Printer(wiring.Component):
    """A pulse on `start` sends that of `lines` which `choice` picks, with `number` for its `{}`.

    Both are read at the pulse, which is ignored while a line is being sent. `number` is at `most`.
    """

    start: Signal
    choice: Signal
    number: Signal
    tx: Signal

    def __init__(self, lines: Sequence[str], most: int, bit_cycles: int) -> None:
        self._digits, self._bit_cycles = len(str(most)), bit_cycles
        # The codes from 1 stand for the digits, with 1 for the units, and 0 ends a line.
        places = "".join(map(chr, range(self._digits, 0, -1)))
        self._texts = [f"{line.format(places)}\r\n\0".encode() for line in lines]
        super().__init__(
            {
                "start": In(1),
                "choice": In(range(len(lines))),
                "number": In(range(most + 1)),
                "tx": Out(1, init=1),  # type: ignore[call-arg]
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        text, starts = b"".join(self._texts), [0, *accumulate(map(len, self._texts[:-1]))]
        place, code = Signal(range(len(text))), Signal(7)
        m.d.sync += code.eq(Array(text)[place])
        left = Signal.like(self.number)
        digits = [Signal(4, name=f"digit{n}") for n in range(self._digits)]
        digit = Value.cast(Array([Const(0), *digits])[code[:3]])
        is_digit, has_begun = code < 8, Signal()

        # The start bit, eight more and the stop bit. It is empty once that has left.
        frame = Signal(10)
        with m.If(every(m, self._bit_cycles, first=self._bit_cycles)):
            m.d.sync += [self.tx.eq(frame[0] | (frame == 0)), frame.eq(frame[1:])]

        with m.FSM():
            with m.State("idle"), m.If(self.start):
                m.d.sync += [place.eq(Array(starts)[self.choice]), left.eq(self.number)]
                m.d.sync += [Cat(*digits).eq(0), has_begun.eq(0)]
                m.next = "count in decimal"
            with m.State("count in decimal"):
                with m.If(left == 0):
                    m.next = "fetch"
                with m.Else():
                    m.d.sync += left.eq(left - 1)
                    _count_up(m, digits)
            with m.State("fetch"):
                m.next = "send"
            with m.State("send"), m.If(frame == 0):
                m.d.sync += place.eq(place + 1)
                m.next = "fetch"
                with m.If(code == 0):
                    m.next = "idle"
                with m.Elif(~is_digit | has_begun | (digit != 0) | (code == 1)):
                    letter = Mux(is_digit, ord("0") | digit, code)[:7]
                    m.d.sync += frame.eq(Cat(Const(0, 1), letter, Const(0b10, 2)))
                    m.d.sync += has_begun.eq(is_digit)
        return m


def _count_up(m: Module, digits: Sequence[Signal]) -> None:
    carry: Value = Const(1)
    for digit in digits:
        with m.If(carry):
            m.d.sync += digit.eq(Mux(digit == 9, 0, digit + 1))
        carry = carry & (digit == 9)
