"""A raster shows a picture that logic computes from x and y, along the strip's way through it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Protocol

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..arguments import InputError, Number, count, exact
from ..component import Core
from ..core.gates import counted_to
from ..core.ram import look_up
from ..limits import MAX_PIXELS
from ..pixel import colour_layout, order_for, pins, wire_word
from ..timing import Timing
from .strip import add_strip

Place = tuple[int, int]


class LayoutLike(Protocol):
    """This describes a `ws2812_sim.Layout`: rows of LED numbers, with -1 for a gap."""

    @property
    def places(self) -> Iterable[Iterable[int]]: ...
    @property
    def leds(self) -> int: ...


@dataclass(frozen=True)
class Scan:
    """Tiles of `across` x `down` in reading order, each wired in runs from one corner."""

    width: int
    height: int
    across: int
    down: int
    columns: bool
    serpentine: bool
    from_right: bool
    from_bottom: bool

    @property
    def run(self) -> int:
        """This counts the LEDs in a run."""
        return self.down if self.columns else self.across

    @property
    def runs(self) -> int:
        return self.across if self.columns else self.down

    def places(self) -> Iterator[Place]:
        for top in range(0, self.height, self.down):
            for left in range(0, self.width, self.across):
                for run in range(self.runs):
                    for step in range(self.run)[:: -1 if self.serpentine and run % 2 else 1]:
                        x, y = (run, step) if self.columns else (step, run)
                        x = self.across - 1 - x if self.from_right else x
                        yield left + x, top + (self.down - 1 - y if self.from_bottom else y)


def places_of(layout: LayoutLike) -> tuple[int, int, list[Place | None]]:
    """Returns the width, the height, and where each LED is. Some may be nowhere."""
    if not (hasattr(layout, "places") and hasattr(layout, "leds")):
        raise TypeError(f"expected a Layout, such as ws2812_sim.Layout(16, 16), not {layout!r}")
    rows = [list(map(int, row)) for row in layout.places]
    found = {led: (x, y) for y, row in enumerate(rows) for x, led in enumerate(row)}
    return len(rows[0]), len(rows), [found.get(led) for led in range(layout.leds)]


def regular_scan(width: int, height: int, places: list[Place | None]) -> Scan | None:
    """Returns the simplest scan that visits these places, if any does."""
    if len(places) != width * height:
        return None
    sides = ([n for n in range(side, 0, -1) if side % n == 0] for side in (width, height))
    for tile in product(*sides):
        for choices in product((False, True), repeat=4):
            scan = Scan(width, height, *tile, *choices)  # type: ignore[arg-type]
            if all(ours == theirs for ours, theirs in zip(scan.places(), places, strict=True)):
                return scan
    return None


class Raster(Core):
    """Scans a panel for ever, and asks your logic for the colour of each pixel.

    A layout of rows, columns or tiles takes only counters. Any other layout takes a table in block
    RAM, and its LEDs that have no place in the picture stay dark.

    Parameters:
        timing: The cycle counts, from `Timing.solve`.
        layout: A `ws2812_sim.Layout`, which says how the panel is wired.
        latency: The cycles that your logic takes. The position stays the same for a whole pixel
            time, and a latency that does not fit in that is refused.
        frame_rate: Frames a second. By default they follow each other as fast as the wire allows.
        frame_bits: The width of `frame`.
        order: The strip's colour order, such as GRB or GRBW. The default is the chip's.
        invert: Makes the pin idle high, for an inverting level shifter.

    Members:
        x (Out): The pixel's column, from the left.
        y (Out): The pixel's row, from the top.
        frame (Out): Counts frames from 0.
        colour (In): It has `red`, `green` and `blue`, and `white` if the order has a W.
        dout (Out): The pin, which comes from a register.

    Example:
        >>> m.submodules.raster = raster = Raster(timing, Layout(16, 16, serpentine=True))
        >>> m.d.comb += raster.colour.red.eq(raster.x + raster.frame)
    """

    x: Signal
    y: Signal
    frame: Signal
    colour: data.View
    dout: Signal

    def __init__(
        self,
        timing: Timing,
        layout: LayoutLike,
        *,
        latency: int = 0,
        frame_rate: Number | None = None,
        frame_bits: int = 16,
        order: str | None = None,
        invert: bool = False,
    ) -> None:
        self.timing, self.order, self._invert = timing, order_for(timing, order), invert
        width, height, self._places = places_of(layout)
        leds = count(len(self._places), "the number of LEDs", 1, MAX_PIXELS)
        self._scan = regular_scan(width, height, self._places)
        bits = timing.chip.pixel_bits(self.order)
        # The position moves a cycle after a pixel is taken, and a table takes one more.
        count(latency, "the latency in cycles", 0, bits * timing.period - 3)
        self._frame_cycles = None
        if frame_rate is not None:
            fastest, rate = timing.frame_rate(leds + 2, bits), exact(frame_rate, "the frame rate")
            if not 0.001 <= rate <= fastest:
                raise InputError(
                    f"the frame rate of {leds} LEDs must be from 0.001 to {fastest:.1f}, "
                    f"not {float(rate):g}"
                )
            self._frame_cycles = round(timing.clock / rate)
        super().__init__(
            {
                "x": Out(max((width - 1).bit_length(), 1)),
                "y": Out(max((height - 1).bit_length(), 1)),
                "frame": Out(count(frame_bits, "the bits of the frame number", 1, 64)),
                "colour": In(colour_layout(timing, self.order)),
                "dout": pins(1, invert),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        strip = add_strip(m, self.dout, self.timing, self.order, self._invert)
        step = strip.valid & strip.ready
        last, lit = self._count(m, step, self._scan) if self._scan else self._follow_table(m, step)
        m.d.sync += self.frame.eq(self.frame + (step & last))
        m.d.comb += strip.payload.data.eq(Mux(lit, wire_word(self.colour, self.order), 0))
        m.d.comb += strip.payload.last.eq(last)
        if self._frame_cycles is None:
            m.d.comb += strip.valid.eq(1)
        else:
            due = Signal(init=1)
            _, tick = counter(m, Const(1), self._frame_cycles)
            m.d.sync += due.eq(tick | (due & ~(step & last)))
            m.d.comb += strip.valid.eq(due)
        return m

    def _count(self, m: Module, step: Value, scan: Scan) -> tuple[Value, Value]:
        """Drives `x` and `y`. Returns whether this LED is the last, and whether it is lit."""
        counts, last = [], Const(1)
        for length in (scan.run, scan.runs, scan.width // scan.across, scan.height // scan.down):
            value, at_end = counter(m, step & last, length)
            counts.append(value)
            last = last & at_end  # type: ignore[assignment]
        along, run, column, row = counts
        along = _mirrored(along, scan.run, run[:1].any() if scan.serpentine else Const(0))
        x, y = (run, along) if scan.columns else (along, run)
        m.d.comb += [
            self.x.eq(column * scan.across + _mirrored(x, scan.across, Const(scan.from_right))),
            self.y.eq(row * scan.down + _mirrored(y, scan.down, Const(scan.from_bottom))),
        ]
        return last, Const(1)

    def _follow_table(self, m: Module, step: Value) -> tuple[Value, Value]:
        """Does what `_count` does, from a table of places."""
        led, last = counter(m, step, len(self._places))
        table = [(at[1] << len(self.x) | at[0]) << 1 | 1 if at else 0 for at in self._places]
        lit = Signal()
        m.d.comb += Cat(lit, self.x, self.y).eq(look_up(m, table, led))
        return last, lit


def counter(m: Module, step: Value, length: int) -> tuple[Value, Value]:
    """Counts `step`s round from 0 to `length` - 1. Returns the count, and whether it is that."""
    value = Signal(range(length))
    at_end = counted_to(value, length - 1)
    m.d.sync += value.eq(value + step)
    if length != 1 << len(value):
        with m.If(step & at_end):
            m.d.sync += value.eq(0)
    return value, at_end


def _mirrored(value: Value, length: int, condition: Value) -> Value:
    if length == 1 << len(value):
        return value ^ condition.replicate(len(value))
    return Mux(condition, (length - 1 - value)[: len(value)], value)
