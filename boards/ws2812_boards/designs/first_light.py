"""These designs tell why a strip stays dark, to someone who has no oscilloscope.

`MultimeterLevels` gives a signal that is slow enough for a multimeter. `Selftest` shows that the
bitstream runs, sends a pattern, counts the LEDs by the pixels that come out of the strip's far end,
and prints the result on a UART.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import cast

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ws2812 import Chip, InputError, Receiver, Timing, TimingError, Window
from ws2812.attributes import SLOW, mark, mark_pin
from ws2812.core.gates import below
from ws2812.link.uart import UartTransmitter
from ws2812.pixel import Stream, channels, colour_layout, pins, pixel_stream, wire_word
from ws2812.shows.strip import add_strip
from ws2812.units import hertz

from ..catalogue.boards import Board
from .pipeline import Strips

_LEVEL_SECONDS = 2
#: A strip may have this many LEDs more than it was said to, and still be counted.
SPARE_LEDS = 200

_PROBES = 2
_LIT, _FAINT = 32, 2
# Dim, for they may land on LEDs, but with ones and zeros in every channel.
_PROBE_COLOUR = (5, 2, 3)
BAUD = 115_200
_LINES = ("nothing came back", "{} LEDs, no errors", "{} LEDs, bit errors")
# The longest that a datasheet allows from DIN to DOUT, and time for the receiver to see the end.
_SECONDS_AN_LED, _SECONDS_TO_SETTLE = Fraction(500, 10**9), Fraction(1, 2000)
_OWN_LEDS = ("led:0", "rgb_led:0.g")


class MultimeterLevels(wiring.Component):
    """Holds every lane idle for two seconds, and then at its other level for two, for ever."""

    dout: Signal

    def __init__(self, timing: Timing, strips: Strips) -> None:
        self._cycles = round(_LEVEL_SECONDS * timing.clock)
        super().__init__({"dout": pins(strips.geometry.lanes, strips.invert)})
        mark(self.dout, SLOW)
        mark_pin(self.dout, invert=strips.invert, has_pixels=False)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(every(m, self._cycles, first=self._cycles)):
            m.d.sync += self.dout.eq(~self.dout)
        return m


def every(m: Module, cycles: int, *, first: int) -> Signal:
    """Returns a pulse in the last of the `first` cycles, and then once in so many `cycles`."""
    # It counts down through zero, so that its sign is the pulse.
    left = Signal(max(cycles, first).bit_length() + 1, init=first - 2)
    pulse = Signal()
    m.d.comb += pulse.eq(left[-1])
    with m.If(pulse):
        m.d.sync += left.eq(cycles - 2)
    with m.Else():
        m.d.sync += left.eq(left - 1)
    return pulse


@dataclass(frozen=True)
class Pattern:
    """The pattern has 1 red, 2 green and 3 blue LEDs. The last is white, and the rest faint."""

    timing: Timing
    pixels: int
    order: str

    @property
    def length(self) -> int:
        return self.pixels + SPARE_LEDS + _PROBES

    def colour_at(self, m: Module, place: Value) -> data.View:
        """Returns the colour of the pixel at `place`, a cycle later."""
        colour = cast(data.View, Signal(colour_layout(self.timing, self.order), reset_less=True))
        start = min(self.pixels, 6)
        ends = [
            (min(start, 1), (_LIT, 0, 0)),
            (min(start, 3), (0, _LIT, 0)),
            (start, (0, 0, _LIT)),
            (max(self.pixels - 1, start), (_FAINT, _FAINT, _FAINT)),
            (self.pixels, (_LIT, _LIT, _LIT)),
            (self.length - _PROBES, (0, 0, 0)),
            (self.length, _PROBE_COLOUR),
        ]
        for end, levels in reversed(ends):  # Of those that hold, the last one counts.
            with m.If(below(place, end)):
                for channel, level in zip(channels(colour, "RGB"), levels, strict=True):
                    m.d.sync += channel.eq(level << len(channel) - 8)
        return colour


class Tally(wiring.Component):
    """This counts a strip's LEDs from `i`, which has what they left of each frame of `pattern`.

    A pulse on `garbled` tells of a broken pixel.

    `count` is the number of pixels that the last frame had lost. That tells where in the pattern
    the next one starts, so each frame but the first is `compared`. The strip is `faulty` if one
    differs, or has another length. A pulse on `clear` lowers both flags.
    """

    i: Stream
    garbled: Signal
    clear: Signal
    count: Signal
    compared: Signal
    faulty: Signal

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        super().__init__(
            {
                "i": In(pixel_stream("W" in pattern.order, pattern.timing.chip.channel_bits)),
                **dict.fromkeys(("garbled", "clear"), In(1)),
                "count": Out(range(pattern.length + 1)),
                **dict.fromkeys(("compared", "faulty"), Out(1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, pattern = Module(), self._pattern
        place = Signal.like(self.count)
        missing = Signal.like(self.count, init=pattern.length)
        expected = wire_word(pattern.colour_at(m, place), pattern.order)
        has_count, is_wrong, ended = Signal(), Signal(), Signal()

        m.d.comb += self.i.ready.eq(1)
        m.d.sync += ended.eq(self.i.valid & self.i.payload.last)
        with m.If(self.i.valid):
            m.d.sync += [place.eq(place + 1), missing.eq(missing - (missing != 0))]
            with m.If((wire_word(self.i.payload, pattern.order) != expected) | (missing == 0)):
                m.d.sync += is_wrong.eq(1)
        with m.If(self.garbled):
            m.d.sync += is_wrong.eq(1)

        with m.If(self.clear):
            m.d.sync += [self.compared.eq(0), self.faulty.eq(0)]
            with m.If(~self.compared):  # The strip that comes back next may be another.
                m.d.sync += has_count.eq(0)
        with m.If(ended):
            m.d.sync += [self.count.eq(missing), place.eq(missing), missing.eq(missing.init)]
            m.d.sync += [has_count.eq(1), is_wrong.eq(0)]
            with m.If(has_count):
                m.d.sync += self.compared.eq(1)
                with m.If(is_wrong | (missing != self.count)):
                    m.d.sync += self.faulty.eq(1)
        return m


class Printer(wiring.Component):
    """On a pulse of `start`, this prints the line that `choice` picks, with `number` for `{}`.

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

        m.submodules.uart = uart = UartTransmitter(self._bit_cycles)
        m.d.comb += [uart.i.payload.eq(Mux(is_digit, ord("0") | digit, code)), self.tx.eq(uart.tx)]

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
                m.next = "choose"
            with m.State("choose"):
                with m.If(code == 0):
                    m.next = "idle"
                with m.Elif(is_digit & ~has_begun & (digit == 0) & (code != 1)):  # A leading zero.
                    m.d.sync += place.eq(place + 1)
                    m.next = "fetch"
                with m.Else():
                    m.next = "send"
            with m.State("send"):
                m.d.comb += uart.i.valid.eq(1)
                with m.If(uart.i.ready):
                    m.d.sync += [place.eq(place + 1), has_begun.eq(is_digit)]
                    m.next = "fetch"
        return m


def _count_up(m: Module, digits: Sequence[Signal]) -> None:
    carry: Value = Const(1)
    for digit in digits:
        with m.If(carry):
            m.d.sync += digit.eq(Mux(digit == 9, 0, digit + 1))
        carry = carry & (digit == 9)


class Selftest(wiring.Component):
    """Blinks `alive` once a second, and sends a `Pattern` on `dout` over and over.

    `din` takes the strip's last DOUT, and `tx` says what comes back, soon and then once a second.
    """

    din: Signal
    tx: Signal
    alive: Signal
    dout: Signal

    def __init__(self, timing: Timing, strips: Strips) -> None:
        geometry = strips.of_chip(timing.chip).geometry
        if geometry.lanes > 1:
            raise InputError(f"the selftest design tries one strip at a time, not {geometry.lanes}")
        self._timing, self._invert = timing, strips.invert
        self._pattern = Pattern(timing, geometry.longest, geometry.orders[0])
        try:
            self._receiver = Receiver(
                timing.clock,
                chip=_as_reshaped(timing.chip),
                order=self._pattern.order,
                tolerance=timing.tolerance,
            )
        except TimingError:
            raise TimingError(
                f"{hertz(timing.clock, timing.tolerance)} is too slow to read what comes back from "
                f"a strip. The design test shows a pattern without that"
            ) from None
        # With `din` at 1, its pin gets a pull-up, and so stays quiet while nothing is wired to it.
        high = {"din": In(1, init=1), "tx": Out(1, init=1), "alive": Out(1, init=1)}  # type: ignore[call-arg]
        super().__init__({**high, "dout": pins(1, strips.invert)})
        mark(self.tx, SLOW)

    def elaborate(self, platform: object) -> Module:
        m, timing, pattern = Module(), self._timing, self._pattern
        strip = add_strip(m, self.dout, timing, pattern.order, self._invert)
        place = Signal(range(pattern.length))
        m.d.sync += strip.payload.last.eq(place == pattern.length - 1)
        m.d.comb += strip.payload.data.eq(wire_word(pattern.colour_at(m, place), pattern.order))
        m.d.comb += strip.valid.eq(1)
        with m.If(strip.ready):
            m.d.sync += place.eq(Mux(strip.payload.last, 0, place + 1))

        m.submodules.receiver = receiver = self._receiver
        m.submodules.tally = tally = Tally(pattern)
        m.submodules.printer = printer = Printer(_LINES, pattern.length, round(timing.clock / BAUD))
        wiring.connect(m, receiver.o, tally.i)

        # One frame to count, and one to compare.
        rate = timing.frame_rate(pattern.length, timing.chip.pixel_bits(pattern.order))
        seconds = 2 / Fraction(rate) + pattern.length * _SECONDS_AN_LED + _SECONDS_TO_SETTLE
        first = round(seconds * timing.clock)
        half_second = every(m, max(round(timing.clock / 2), first), first=first)
        m.d.sync += self.alive.eq(self.alive ^ half_second)
        m.d.comb += [
            receiver.din.eq(self.din),
            tally.garbled.eq(receiver.error),
            printer.start.eq(half_second & self.alive),
            printer.choice.eq(Mux(tally.compared, 1 + tally.faulty, 0)),
            printer.number.eq(tally.count),
            tally.clear.eq(printer.start),
            self.tx.eq(printer.tx),
        ]
        return m


def _as_reshaped(chip: Chip) -> Chip:
    """Returns the windows of the highs that an LED passes on, near the middle of its own."""
    zero, one = (sum(chip.limits(key)) / 2 for key in ("t0h", "t1h"))
    spread = (one - zero) / 8
    return replace(chip, t0h=Window.around(zero, spread), t1h=Window.around(one, spread))


def usual_pins(
    board: Board,
    lanes: Sequence[str],
    given: Mapping[str, str],
) -> tuple[dict[str, str], list[str]]:
    """Adds a pin for each of the self-test's members that has none, and returns warnings too."""
    pin_map, pins, warnings = board.pin_map, dict(given), list[str]()
    resources, taken = {name: one.packages for name, one in board.signals.items()}, set[str]()
    for typed in (*lanes, *given.values()):
        taken.update(resources.get(typed.strip().lower()) or [pin_map.find(typed).package])
    # The first free pin is the strip's, unless that has been given one.
    free = [pin for pin in pin_map.free() if pin.package not in taken][0 if lanes else 1 :]

    if "din" not in pins and (readable := next(filter(pin_map.can_read, free), None)):
        free.remove(readable)
        pins["din"] = readable.connector or readable.package
    uart = [pin for name, pin in pin_map.uart().items() if name == "tx"]
    senders = [pin for pin in (*uart, *free) if pin.package not in taken]
    if "tx" not in pins and senders:
        taken.add(senders[0].package)
        pins["tx"] = senders[0].connector or senders[0].package
    lamps = [name for name in _OWN_LEDS if name in resources and taken.isdisjoint(resources[name])]
    if lamps and not board.bare_leds:
        pins.setdefault("alive", lamps[0])

    for member, loss in (("din", "count the LEDs"), ("tx", "print"), ("alive", "blink")):
        if member not in pins:
            warnings.append(f"{board.name} has no fit pin left for {member}, so it cannot {loss}.")
    if board.tolerance:
        warnings.append(
            f"The oscillator of {board.name} may be off by {board.tolerance * 100} %, which can "
            f"garble the text. Try baud rates near 115200."
        )
    return pins, warnings
