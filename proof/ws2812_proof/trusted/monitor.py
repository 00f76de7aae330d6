"""The safety property is a monitor: hardware that watches a pin, and raises `bad` on a fault.

Its limits come from a chip's windows and the clock, never from the solver's counts.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ws2812 import Chip, Window
from ws2812_sim.circuits.aig import Aig, Literal, aig_of
from ws2812_sim.circuits.flatten import flatten
from ws2812_sim.circuits.rtlil import CLOCK, Wrapped

#: Output registers may show a pulse for this many cycles after the one in which a reset begins.
DRAIN_CYCLES = 4
#: A reset that takes any longer to reach the pin is too late all the same.
MOST_LATENCY = DRAIN_CYCLES + 1


@dataclass(frozen=True)
class CycleLimits:
    """These are the lengths in cycles that are inside a chip's windows at any allowed clock error.

    The chip has the pin's colour order. A low is measured up to a full reset, or up to `horizon` ns
    if that is longer.
    """

    chip: Chip
    clock: Fraction
    tolerance: Fraction
    horizon: int = 0

    def least(self, window: Window) -> int:
        return math.ceil(window.min * self.clock * (1 + self.tolerance) / 10**9)

    def most(self, window: Window) -> int | None:
        per_ns = self.clock * (1 - self.tolerance) / 10**9
        return None if window.max is None else math.floor(window.max * per_ns)

    def holds(self, window: Window, cycles: Value) -> Value:
        most = self.most(window)
        return (cycles >= self.least(window)) & (Const(1) if most is None else cycles <= most)

    def lows(self) -> tuple[Window, Window]:
        return Window(*self.chip.limits("t0l")), Window(*self.chip.limits("t1l"))

    @property
    def longest_low(self) -> int:
        return max(self.most(window) or 0 for window in self.lows())

    @property
    def longest_high(self) -> int:
        return self.most(self.chip.t1h) or 0

    @property
    def full_reset(self) -> int:
        return self.least(self.chip.reset)


class TimingMonitor(wiring.Component):
    """This monitor has the rules for an LED pin.

    A high must be a T0H or a T1H. The low after it must be that bit's, with their sum a bit period,
    or else a full reset after a whole number of pixels. The first low is a full reset too.

    With several `choices`, each frame must keep to one of them from the low before it to the low
    after it.

    The design's reset, `rst`, may cut a pulse or a frame short. It may not start a pulse, or make
    one longer than any T1H. The pin must be low after `DRAIN_CYCLES`, or at once if no register is
    between the two. It must then stay low for a full reset after `rst` has ended.

    For its first `latency` cycles, a reset cannot have reached the pin. A rise in those is not the
    reset's doing, and is judged in the run that has no such reset. While `waiting`, a low does not
    count yet. That only asks more of the pin. Here the latency is 2:

        rst   ___/^^^^^^^^^^^^^^^^^^\\____________________________
        age       0  1  2  3  4  5  5  0
        pin       may   may only   must be low, and then stay so
                  rise  stay high  for a full reset

    The outputs besides `bad` are only for reports.
    """

    pin: Signal
    rst: Signal
    waiting: Signal
    latency: Signal
    bad: Signal
    rested: Signal
    ends_low: Signal
    low: Signal
    high: Signal
    pulse: Signal

    def __init__(self, choices: Sequence[CycleLimits]) -> None:
        self._choices = choices
        inputs = {"pin": 1, "rst": 1, "waiting": 1, "latency": MOST_LATENCY.bit_length()}
        outputs = {"bad": 1, "rested": 1, "ends_low": 1, "low": 32, "high": 32, "pulse": 32}
        members = {name: In(width) for name, width in inputs.items()}
        super().__init__(members | {name: Out(width) for name, width in outputs.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        choices = self._choices
        longest_high = max(limits.longest_high for limits in choices)
        longest_low = max(limits.longest_low for limits in choices)
        full_reset = max(limits.full_reset for limits in choices)
        horizon = choices[0].least(Window(choices[0].horizon))
        longest_run = max(full_reset, horizon, longest_high + 1, longest_low + 1)

        # How long the pin had been at `level` before this cycle.
        level = Signal()
        run = Signal(range(longest_run + 1))
        rose, fell = self.pin & ~level, ~self.pin & level
        m.d.sync += level.eq(self.pin)
        with m.If(~self.pin & (self.rst | self.waiting)):
            m.d.sync += run.eq(0)
        with m.Elif(rose | fell):
            m.d.sync += run.eq(1)
        with m.Elif(run != longest_run):
            m.d.sync += run.eq(run + 1)

        # The cycles since a reset began, until it is over and the pin has had time to drain.
        age = Signal(range(DRAIN_CYCLES + 2))
        in_reset, is_drained = self.rst | (age != 0), age > DRAIN_CYCLES
        with m.If(is_drained):
            m.d.sync += age.eq(Mux(self.rst, age, 0))
        with m.Elif(in_reset):
            m.d.sync += age.eq(age + 1)

        # The high before this low, and the bits so far, less a number of whole pixels of any size.
        wrap = math.lcm(*(limits.chip.pixel_bits() for limits in choices))
        high = Signal(range(longest_high + 2))
        bits = Signal(range(wrap))
        with m.If(in_reset | (~level & (run > longest_low))):
            m.d.sync += [high.eq(0), bits.eq(0)]
        with m.Elif(fell):
            m.d.sync += [high.eq(run), bits.eq(Mux(bits == wrap - 1, 0, bits + 1))]
        with m.Elif(level):  # Forgetting it keeps the states few.
            m.d.sync += high.eq(0)

        def breaks(limits: CycleLimits) -> Value:
            chip, (t0l, t1l) = limits.chip, limits.lows()
            is_zero = limits.holds(chip.t0h, high) & limits.holds(t0l, run)
            is_one = limits.holds(chip.t1h, high) & limits.holds(t1l, run)
            is_bit = (high != 0) & (is_zero | is_one) & limits.holds(chip.period, high + run)
            is_ragged = ~bits.matches(*range(0, wrap, chip.pixel_bits()))
            return Cat(
                fell & ~limits.holds(chip.t0h, run) & ~limits.holds(chip.t1h, run),
                rose & ~is_bit & ((run < limits.full_reset) | is_ragged),
                ~level & (run > limits.longest_low) & is_ragged,
            ).any()

        # The choices that this frame has kept to.
        viable = Signal(len(choices), init=(1 << len(choices)) - 1)
        fits = viable & ~Cat(*map(breaks, choices))
        if len(choices) > 1:
            rested = Cat(*(run >= limits.full_reset for limits in choices))
            with m.If(~in_reset):  # A frame that is cut short still needs its own reset after it.
                m.d.sync += viable.eq(Mux(rose & (high == 0), rested, fits))

        faults_in_reset = Cat(
            rose & (age >= self.latency),
            self.pin & (is_drained | (self.latency == 0)),
        )
        too_long = level & (run > longest_high)
        m.d.comb += self.bad.eq(too_long | Mux(in_reset, faults_in_reset.any(), fits == 0))
        m.d.comb += [
            self.rested.eq(~level & (run >= full_reset)),
            self.ends_low.eq(rose & ~in_reset),
        ]
        m.d.comb += [self.low.eq(run), self.high.eq(high), self.pulse.eq(Mux(level, run, 0))]
        return m


@dataclass(frozen=True, eq=False)
class Monitor:
    """This is a monitor as an AIG. `inputs` has the variables of each of its inputs, by name."""

    aig: Aig
    clock: Literal
    inputs: Mapping[str, Sequence[int]]
    bad: Literal
    outputs: Mapping[str, Sequence[Literal]] = field(default_factory=dict)

    def connected(
        self, pin: Literal, rst: Literal, waiting: Literal, latency: int
    ) -> dict[int, Literal]:
        """Returns the literal that drives each variable of the monitor's inputs."""
        ends = {"pin": [pin], "rst": [rst], "waiting": [waiting]}
        ends["latency"] = [latency >> place & 1 for place in range(MOST_LATENCY.bit_length())]
        return {
            variable: literal
            for name, variables in self.inputs.items()
            for variable, literal in zip(variables, ends[name], strict=True)
        }


@lru_cache(maxsize=8)
def monitor_of(kind: type[TimingMonitor], choices: tuple[CycleLimits, ...]) -> Monitor:
    """Has Yosys turn a monitor into an AIG."""
    rules = kind(choices)
    inputs, outputs = ("pin", "rst", "waiting", "latency"), ("ends_low", "low", "high", "pulse")
    wrapped = Wrapped(
        rules,
        {f"in_{name}": (getattr(rules, name), 0) for name in inputs},
        {name: getattr(rules, name) for name in ("bad", *outputs)},
    )
    logic = flatten({"top.il": wrapped.rtlil}, "read_rtlil top.il", gates=True)[1]
    aig = aig_of(logic)
    literals = {port: [aig.nets[bit] for bit in bits] for port, bits in logic.ports.items()}
    return Monitor(
        aig,
        clock=literals[CLOCK][0],
        inputs={name: [literal >> 1 for literal in literals[f"in_{name}"]] for name in inputs},
        bad=literals["bad"][0],
        outputs={name: literals[name] for name in outputs},
    )
