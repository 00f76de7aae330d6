"""A domain has the registers on one clock, and knows which of them can be modelled by cycles."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ws2812_sim.circuits.aig import FALSE, Literal
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.circuits.machine import Machine
from ws2812_sim.netlist.leds import LedPin

from .monitor import MOST_LATENCY

# An asynchronous reset is examined through its truth table.
_MOST_LEAVES = 16


@dataclass(frozen=True)
class WatchedPin:
    """This is an LED pin in the AIG. Its `literal` is high while the LEDs see a high."""

    led: LedPin
    literal: Literal


class Domain:
    """A domain has the LED `pins` whose registers run on the clock `edge`, and their inputs.

    For each variable that is a bit of an input, `input_bits` has that input's name and the bit's
    place, and `idle_levels` its level while it is left alone. Each of `resets` is high while it is
    asserted.
    """

    def __init__(
        self,
        gates: GateLevel,
        edge: Literal,
        pins: Sequence[WatchedPin],
        input_bits: Mapping[int, tuple[str, int]],
        idle_levels: Mapping[int, int],
        resets: Mapping[str, Literal],
        assumes: Sequence[str],
    ) -> None:
        self.gates, self.aig = gates, gates.aig
        self.edge, self.clock = edge, gates.trace_clock(edge)
        self.pins, self.input_bits, self.idle_levels = pins, input_bits, idle_levels
        self.resets, self.assumes = resets, assumes
        #: A divided clock's first edge may come after less than a whole cycle.
        self.starts_short = self.clock.delay + 1 < self.clock.divider
        self._sources: dict[int, list[int]] = {}
        self._can_model: dict[int, bool] = {}

    @cached_property
    def machine(self) -> Machine:
        """This simulates the whole netlist, and records the `outputs`."""
        return Machine(self.aig, self.gates.rates, self.edge, self.outputs)

    @property
    def outputs(self) -> list[Literal]:
        """A simulation records these: the pins, and then the resets."""
        return [*(pin.literal for pin in self.pins), *self.resets.values()]

    def column(self, pin: WatchedPin) -> int:
        """Returns the pin's place among the `outputs`."""
        return self.outputs.index(pin.literal)

    def unknowns_in_cone(self, pin: WatchedPin) -> list[str]:
        """Returns the reason for each signal in the pin's cone of influence that has no model."""
        unknown, cone = self.gates.unknown, self.aig.cone_of_influence([pin.literal])
        return [unknown[variable] for variable in cone if variable in unknown]

    def is_own_register(self, variable: int) -> bool:
        register = self.aig.registers.get(variable)
        return register is not None and register.clock == self.edge

    def sources(self, register: int) -> list[int]:
        """Returns the support of a register's next value and of its asynchronous reset."""
        if register not in self._sources:
            own = self.aig.registers[register]
            self._sources[register] = self.aig.support(own.next, own.arst)
        return self._sources[register]

    def is_start_up_signal(self, variable: int) -> bool:
        """Tells whether a variable changes once, at an unknown time, as a PLL's lock does."""
        if variable in self.gates.locks:
            return True
        return not self.is_own_register(variable) and self.gates.settles(variable)

    def can_model(self, variable: int) -> bool:
        """Tells whether a register may be visible. Any other stays free, as a memory does."""
        if variable not in self._can_model:
            self._can_model[variable] = False  # That is the answer if it clears itself.
            self._can_model[variable] = (
                self.is_own_register(variable)
                and self.aig.reads.keys().isdisjoint(self.sources(variable))
                and self._lasts_a_cycle(self.aig.registers[variable].arst)
            )
        return self._can_model[variable]

    def latency(self, pin: Literal, resets: Collection[str]) -> int:
        """Returns for how many cycles at least the pin cannot yet know of these resets."""
        aig = self.aig

        def within_a_cycle(variable: int) -> tuple[Literal, ...]:
            if self.is_own_register(variable):
                return (aig.registers[variable].arst,)
            return aig.sequential_fanins(variable)

        ends = [pin]
        for cycles in range(MOST_LATENCY):
            cone = aig.fanin_cone(ends, within_a_cycle)
            if any(self.resets[name] >> 1 in cone for name in resets):
                return cycles
            ends = [
                aig.registers[variable].next for variable in cone if self.is_own_register(variable)
            ]
        return MOST_LATENCY

    def between_edges(self, pin: Literal) -> list[int]:
        """Returns the variables that can move the pin between two edges of this clock."""
        aig = self.aig

        def follows(variable: int) -> tuple[Literal, ...]:
            if self.is_own_register(variable):
                return (aig.registers[variable].arst,)
            return aig.ands.get(variable, ())

        cone = aig.fanin_cone([pin], follows)
        return [n for n in cone if n not in aig.ands and not self.changes_on_edges(n)]

    def changes_on_edges(self, variable: int) -> bool:
        """Tells whether a variable changes only on this clock, or by a reset that a model sees."""
        if not self.is_own_register(variable):
            return False
        return self.aig.registers[variable].arst == FALSE or self.can_model(variable)

    def _lasts_a_cycle(self, clear: Literal) -> bool:
        """Tells whether an asynchronous reset always lasts until an edge, so that a model sees it.

        That holds if each signal that changes between edges, and only once, has a controlling
        value: one that asserts the reset whatever the other signals are.
        """
        for leaf in self.aig.support(clear):
            if self.is_own_register(leaf):
                register = self.aig.registers[leaf]
                if register.arst == FALSE:
                    continue
                levels = [register.arst_value] if self.can_model(leaf) else []
            else:
                levels = [0, 1] if leaf in self.input_bits or self.is_start_up_signal(leaf) else []
            if not any(self._asserts(leaf, level, clear) for level in levels):
                return False
        return True

    def _asserts(self, leaf: int, level: int, clear: Literal) -> bool:
        """Tells whether `leaf` at that level makes `clear` high, whatever the others are."""
        others = [other for other in self.aig.support(clear) if other != leaf]
        if len(others) > _MOST_LEAVES:
            return False
        always = (1 << (1 << len(others))) - 1
        columns = {other: always // (1 + (1 << (1 << n))) for n, other in enumerate(others)}
        return self.aig.evaluate(clear, columns | {leaf: always * level}, always) == always
