"""The registers on one clock, and which of them a cycle-by-cycle model is true of."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ws2812_sim.engines.machine import Machine
from ws2812_sim.netlists.clocks import Clocks
from ws2812_sim.netlists.gates import FALSE, Literal
from ws2812_sim.netlists.leds import Led

from .monitor import MOST_LATENCY

# An asynchronous reset is examined through its truth table.
_MOST_LEAVES = 16


@dataclass(frozen=True)
class Pin:
    """`literal` is high while the LEDs see a high."""

    led: Led
    literal: Literal


class Domain:
    """The registers that run on the clock `edge`, and what surrounds them.

    For each variable that is a bit of an input, `wires` has that input's name and the bit's place,
    and `rests` its level while it is left alone. Each of `resets` is high while it is asserted.
    """

    def __init__(
        self,
        clocks: Clocks,
        edge: Literal,
        pins: Sequence[Pin],
        wires: Mapping[int, tuple[str, int]],
        rests: Mapping[int, int],
        resets: Mapping[str, Literal],
        assumes: Sequence[str],
    ) -> None:
        self.clocks, self.gates = clocks, clocks.gates
        self.edge, self.clock = edge, clocks.traced(edge)
        self.pins, self.wires, self.rests = pins, wires, rests
        self.resets, self.assumes = resets, assumes
        #: A divided clock's first edge may come after less than a whole cycle.
        self.starts_short = self.clock.delay + 1 < self.clock.divider
        self._sources: dict[int, list[int]] = {}
        self._can_model: dict[int, bool] = {}

    @cached_property
    def machine(self) -> Machine:
        """A simulator of the whole netlist, which records the `outputs`."""
        return Machine(self.gates, self.clocks.rates, self.edge, self.outputs)

    @property
    def outputs(self) -> list[Literal]:
        """What a simulation records: the pins, and then the resets."""
        return [*(pin.literal for pin in self.pins), *self.resets.values()]

    def column(self, pin: Pin) -> int:
        """Its place among the `outputs`."""
        return self.outputs.index(pin.literal)

    def unknown_behind(self, pin: Pin) -> list[str]:
        """Why each signal that the pin depends on is not known, if any is not."""
        unknown, cone = self.clocks.unknown, self.gates.behind([pin.literal], self.gates.causes)
        return [unknown[variable] for variable in cone if variable in unknown]

    def owns(self, variable: int) -> bool:
        register = self.gates.registers.get(variable)
        return register is not None and register.clock == self.edge

    def sources(self, register: int) -> list[int]:
        """What a register's next value is a function of."""
        if register not in self._sources:
            own = self.gates.registers[register]
            self._sources[register] = self.gates.leaves(own.next, own.clear)
        return self._sources[register]

    def starts_up(self, variable: int) -> bool:
        """Whether it changes once, at a time that is not known: a lock or a power-on reset."""
        if variable in self.clocks.locks:
            return True
        return not self.owns(variable) and self.clocks.settles(variable)

    def can_model(self, variable: int) -> bool:
        """Any other register stays free, and so does what comes out of a memory."""
        if variable not in self._can_model:
            self._can_model[variable] = False  # That is the answer if it clears itself.
            self._can_model[variable] = (
                self.owns(variable)
                and self.gates.reads.keys().isdisjoint(self.sources(variable))
                and self._lasts_a_cycle(self.gates.registers[variable].clear)
            )
        return self._can_model[variable]

    def latency(self, pin: Literal, resets: Collection[str]) -> int:
        """For how many cycles the pin cannot yet know of these resets, at least."""
        gates = self.gates

        def within_a_cycle(variable: int) -> tuple[Literal, ...]:
            if self.owns(variable):
                return (gates.registers[variable].clear,)
            return gates.causes(variable)

        ends = [pin]
        for cycles in range(MOST_LATENCY):
            cone = gates.behind(ends, within_a_cycle)
            if any(self.resets[name] >> 1 in cone for name in resets):
                return cycles
            ends = [gates.registers[variable].next for variable in cone if self.owns(variable)]
        return MOST_LATENCY

    def between_edges(self, pin: Literal) -> list[int]:
        """What can move the pin at any other moment than an edge of this clock."""
        gates = self.gates

        def follows(variable: int) -> tuple[Literal, ...]:
            if self.owns(variable):
                return (gates.registers[variable].clear,)
            return gates.ands.get(variable, ())

        cone = gates.behind([pin], follows)
        return [n for n in cone if n not in gates.ands and not self.changes_on_edges(n)]

    def changes_on_edges(self, variable: int) -> bool:
        """Or else by an asynchronous reset that a model sees."""
        if not self.owns(variable):
            return False
        return self.gates.registers[variable].clear == FALSE or self.can_model(variable)

    def _lasts_a_cycle(self, clear: Literal) -> bool:
        """A model would miss an asynchronous reset that comes and goes between two edges.

        None can if each signal that changes between edges, and only once, asserts it all alone.
        """
        for leaf in self.gates.leaves(clear):
            if self.owns(leaf):
                register = self.gates.registers[leaf]
                if register.clear == FALSE:
                    continue
                levels = [register.cleared] if self.can_model(leaf) else []
            else:
                levels = [0, 1] if leaf in self.wires or self.starts_up(leaf) else []
            if not any(self._asserts(leaf, level, clear) for level in levels):
                return False
        return True

    def _asserts(self, leaf: int, level: int, clear: Literal) -> bool:
        """Whether `clear` is high with `leaf` at that level, whatever its other leaves are."""
        others = [other for other in self.gates.leaves(clear) if other != leaf]
        if len(others) > _MOST_LEAVES:
            return False
        always = (1 << (1 << len(others))) - 1
        columns = {other: always // (1 + (1 << (1 << n))) for n, other in enumerate(others)}
        return self.gates.evaluate(clear, columns | {leaf: always * level}, always) == always
