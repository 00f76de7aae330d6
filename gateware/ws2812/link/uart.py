"""This receives and sends 8N1 serial."""

from fractions import Fraction

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import cdc, stream, wiring  # type: ignore[attr-defined]
from amaranth.lib.wiring import In, Out

from ..arguments import InputError, Number, count, exact
from ..attributes import BAUD, mark
from ..component import Core
from ..limits import DEFAULT_BAUD
from ..pixel import Stream
from ..units import hertz

# Sampling is a cycle uncertain. At six cycles a bit, that still leaves room over ten bits for our
# own 1 % error and a sender that is 2 % off.
_FEWEST_CYCLES = 6
_LARGEST_ERROR = Fraction(1, 100)
_USUAL_RATES = (115200, 230400, 250000, 460800, 500000, 921600, 1000000, 1500000, 2000000)


def cycles_per_bit(clock: Fraction, baud: int) -> int:
    """Returns the divisor for `baud`, and refuses a rate that the clock cannot make."""

    def fits(rate: int) -> bool:
        cycles = round(clock / rate)
        return cycles >= _FEWEST_CYCLES and abs(clock / cycles / rate - 1) <= _LARGEST_ERROR

    if not fits(count(baud, "the baud rate", 9600, 10**9)):
        usable = ", ".join(str(rate) for rate in _USUAL_RATES if fits(rate)) or "none"
        raise InputError(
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


class UartTransmitter(wiring.Component):
    """Sends the bytes of the stream `i` on `tx` as 8N1, with so many `bit_cycles` for each bit.

    It stores no byte, and takes each one only once its last data bit has been sent. A byte time
    of silence follows a reset, so that a receiver finds the first start bit.
    """

    i: Stream
    tx: Signal

    def __init__(self, bit_cycles: int) -> None:
        self._bit_cycles = bit_cycles
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._bit_cycles))
        bit_ends = timer == self._bit_cycles - 1
        m.d.sync += timer.eq(Mux(bit_ends, 0, timer + 1))

        # Places 0 to 7 are the data, 8 is the stop bit, and 9 is the next byte's start bit.
        place, is_sending = Signal(range(10), init=9), Signal()
        with m.If(bit_ends):
            m.d.sync += place.eq(Mux(place[3] & place[0], 0, place + 1))
            with m.If(place[3] & ~place[0]):
                m.d.sync += is_sending.eq(self.i.valid)
        m.d.comb += self.i.ready.eq(is_sending & bit_ends & place[:3].all())
        level = Mux(place[3], ~place[0], Value.cast(self.i.payload).bit_select(place[:3], 1))
        m.d.sync += self.tx.eq(level | ~is_sending)
        return m


class Greeter(wiring.Component):
    """Sends `text` on `tx` after a reset, and again for each pulse on `start`."""

    start: Signal
    tx: Signal

    def __init__(self, text: bytes, bit_cycles: int) -> None:
        self._text, self._bit_cycles = text, bit_cycles
        super().__init__({"start": In(1), "tx": Out(1, init=1)})  # type: ignore[call-arg]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart = uart = UartTransmitter(self._bit_cycles)
        sent = Signal(range(len(self._text) + 1))
        m.d.comb += [
            uart.i.valid.eq(sent != len(self._text)),
            uart.i.payload.eq(Array(self._text)[sent[: (len(self._text) - 1).bit_length()]]),
            self.tx.eq(uart.tx),
        ]
        m.d.sync += sent.eq(Mux(self.start & ~uart.i.valid, 0, sent + uart.i.ready))
        return m
