"""The property: hardware that watches one pin, and raises `bad` when it breaks a rule.

Its limits come from a chip's windows and the clock, never from the solver's counts.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ws2812 import Chip, Window
from ws2812_sim.netlists.flatten import flatten
from ws2812_sim.netlists.gates import Gates, Literal, gates_of
from ws2812_sim.netlists.wrapping import CLOCK, Wrapped

#: After a reset, output registers that have none may show the cut pulse for this many cycles more.
DRAIN_CYCLES = 4


@dataclass(frozen=True)
class Limits:
    """The lengths, in cycles, that are inside the chip's windows at both ends of the tolerance."""

    chip: Chip
    clock: Fraction
    tolerance: Fraction

    def least(self, window: Window) -> int:
        return math.ceil(window.min * self.clock * (1 + self.tolerance) / 10**9)

    def most(self, window: Window) -> int | None:
        per_ns = self.clock * (1 - self.tolerance) / 10**9
        return None if window.max is None else math.floor(window.max * per_ns)

    def holds(self, window: Window, cycles: Value) -> Value:
        most = self.most(window)
        return (cycles >= self.least(window)) & (Const(1) if most is None else cycles <= most)


class PinMonitor(wiring.Component):
    """A high must be a T0H or a T1H. The low after it must be that bit's, with their sum a bit
    period, or else a full reset after a whole number of pixels. The first low is a full reset too.
    The design's reset, `rst`, starts all this afresh, so it alone may cut a pulse or a frame short.
    """

    pin: Signal
    rst: Signal
    bad: Signal

    def __init__(self, limits: Limits, pixel_bits: int) -> None:
        self._limits, self._pixel_bits = limits, pixel_bits
        super().__init__({"pin": In(1), "rst": In(1), "bad": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        limits, chip = self._limits, self._limits.chip
        t0l, t1l = (Window(*chip.limits(key)) for key in ("t0l", "t1l"))
        longest_high = limits.most(chip.t1h) or 0
        longest_low = max(limits.most(t0l) or 0, limits.most(t1l) or 0)

        reset = limits.least(chip.reset)

        # How long the pin had been at `level` before this cycle, and the high before that.
        level = Signal()
        run = Signal(range(reset + 1))
        high = Signal(range(longest_high + 2))
        bits = Signal(range(self._pixel_bits))
        rose, fell = self.pin & ~level, ~self.pin & level
        m.d.sync += level.eq(self.pin)
        m.d.sync += run.eq(Mux(rose | fell, 1, run + (run != reset)))
        with m.If(fell):
            m.d.sync += [high.eq(run), bits.eq(Mux(bits == self._pixel_bits - 1, 0, bits + 1))]
        with m.Elif(level | (run > longest_low)):  # Forgetting it keeps the states few.
            m.d.sync += high.eq(0)

        is_zero = limits.holds(chip.t0h, high) & limits.holds(t0l, run)
        is_one = limits.holds(chip.t1h, high) & limits.holds(t1l, run)
        is_bit = (high != 0) & (is_zero | is_one) & limits.holds(chip.period, high + run)
        faults = Cat(
            level & (run > longest_high),
            fell & ~limits.holds(chip.t0h, run) & ~limits.holds(chip.t1h, run),
            rose & ~is_bit & (run != reset),
            ~level & (run > longest_low) & (bits != 0),
        )
        draining = Signal(range(DRAIN_CYCLES + 1))
        m.d.sync += draining.eq(Mux(self.rst, DRAIN_CYCLES, draining - (draining != 0)))
        with m.If(self.rst | (self.pin & (draining != 0))):
            m.d.sync += Cat(level, run, high, bits).eq(0)
        with m.Else():
            m.d.comb += self.bad.eq(faults.any())
        return m


@dataclass(frozen=True)
class Property:
    """A monitor as gates. `bad` follows its registers and the variables `pin` and `rst`.

    For a pin that the design's reset does not stop, `restarts` is false and `rst` stays low.
    """

    gates: Gates
    clock: int
    pin: int
    rst: int
    bad: Literal
    restarts: bool = True


@lru_cache(maxsize=8)
def in_tolerance(limits: Limits, pixel_bits: int) -> Property:
    monitor = PinMonitor(limits, pixel_bits)
    inputs = {"pin": (monitor.pin, 0), "restart": (monitor.rst, 0)}
    rtlil = Wrapped(monitor, inputs, {"bad": monitor.bad}).rtlil
    logic = flatten({"top.il": rtlil}, "read_rtlil top.il", gates=True)[1]
    gates = gates_of(logic)
    clock, pin, rst, bad = (gates.nets[logic.ports[port][0]] for port in (CLOCK, *inputs, "bad"))
    return Property(gates, clock >> 1, pin >> 1, rst >> 1, bad)


def stays_idle() -> Property:
    """What breaks this property shows that a pin can send."""
    gates = Gates()
    clock, pin, rst = (gates.new() for _ in range(3))
    return Property(gates, clock >> 1, pin >> 1, rst >> 1, pin)
