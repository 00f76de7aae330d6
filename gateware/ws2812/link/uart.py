"""8N1 serial."""

from fractions import Fraction

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring  # type: ignore[attr-defined]
from amaranth.lib.wiring import In, Out

from ..arguments import Number, count, exact
from ..component import Core
from ..limits import DEFAULT_BAUD
from ..marks import BAUD, mark
from ..pixel import Stream
from ..units import hertz

# Sampling is a cycle uncertain. At six cycles a bit, that still leaves room over ten bits for our
# own 1 % error and a sender that is 2 % off.
_FEWEST_CYCLES = 6
_LARGEST_ERROR = Fraction(1, 100)
_USUAL_RATES = (115200, 230400, 250000, 460800, 500000, 921600, 1000000, 1500000, 2000000)


def cycles_per_bit(clock: Fraction, baud: int) -> int:
    """The divisor for `baud`. A rate that the clock cannot make is refused."""

    def fits(rate: int) -> bool:
        cycles = round(clock / rate)
        return cycles >= _FEWEST_CYCLES and abs(clock / cycles / rate - 1) <= _LARGEST_ERROR

    if not fits(count(baud, "the baud rate", 9600, 10**9)):
        usable = ", ".join(str(rate) for rate in _USUAL_RATES if fits(rate)) or "none"
        raise ValueError(
            f"{hertz(clock)} cannot make {baud} baud: a bit would be {float(clock / baud):.3g} "
            f"cycles, and must be within 1 % of a whole number from {_FEWEST_CYCLES} up. "
            f"Usual rates that fit: {usable}"
        )
    return round(clock / baud)


class UartReceiver(Core):
    """Receives 8N1 bytes from a serial port.

    A byte without a stop bit is dropped. In a simulation, `Simulation.send_bytes` feeds it.

    Parameters:
        clock: The domain's frequency in Hz.
        baud: The baud rate. A bit must be within 1 % of a whole number of cycles, and at least six.

    Members:
        rx (In): The pin, which may be asynchronous.
        o (Out): A stream of bytes. Each stays there until it is taken or the next one is complete.

    Example:
        >>> m.submodules.uart = uart = UartReceiver(timing.clock, baud=115200)
        >>> m.submodules.leds = leds = StatusLeds(timing, 1)
        >>> m.d.comb += leds.colours[0].red.eq(uart.o.payload)
    """

    rx: Signal
    o: Stream

    def __init__(self, clock: Number, baud: int = DEFAULT_BAUD) -> None:
        self._bit_cycles = cycles_per_bit(exact(clock, "the clock"), baud)
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8))})  # type: ignore[call-arg]
        mark(self.rx, BAUD, int(baud))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        before = Signal(init=1)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, line, init=1)
        m.d.sync += before.eq(line)

        timer = Signal(range(self._bit_cycles))
        m.d.sync += timer.eq(timer - 1)
        sample = timer == 0
        with m.If(sample):
            m.d.sync += timer.eq(self._bit_cycles - 1)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        # A marker bit goes in ahead of the data; the byte is whole when it reaches the bottom.
        bits = Signal(9)
        with m.FSM():
            with m.State("idle"), m.If(before & ~line):
                m.d.sync += timer.eq((self._bit_cycles - 1) // 2 - 1)
                m.next = "start bit"
            with m.State("start bit"), m.If(sample):
                m.d.sync += bits.eq(1 << 8)
                with m.If(line):
                    m.next = "idle"
                with m.Else():
                    m.next = "data bits"
            with m.State("data bits"), m.If(sample):
                m.d.sync += bits.eq(Cat(bits[1:], line))
                with m.If(bits[0]):
                    m.next = "idle"
                    with m.If(line):
                        m.d.sync += [self.o.payload.eq(bits[1:]), self.o.valid.eq(1)]
        return m


class Greeter(wiring.Component):
    """Sends `text` on `tx` after a reset, and again for each pulse on `start`."""

    start: Signal
    tx: Signal

    def __init__(self, text: bytes, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        # An idle byte time comes first, so that a receiver finds the first start bit.
        self._levels = [1] * 10
        for byte in text:
            self._levels += [0, *(byte >> bit & 1 for bit in range(8)), 1]
        super().__init__({"start": In(1), "tx": Out(1, init=1)})  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._bit_cycles))
        position = Signal(range(len(self._levels)))
        m.d.sync += self.tx.eq(Cat(*self._levels).bit_select(position, 1))
        with m.If(position == len(self._levels) - 1):
            with m.If(self.start):
                m.d.sync += position.eq(0)
        with m.Elif(timer == self._bit_cycles - 1):
            m.d.sync += [timer.eq(0), position.eq(position + 1)]
        with m.Else():
            m.d.sync += timer.eq(timer + 1)
        return m
