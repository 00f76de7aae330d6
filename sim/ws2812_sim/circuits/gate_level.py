"""This traces each clock of a circuit in gates back through its dividers to an oscillator."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ws2812.units import hertz

from .aig import Literal, aig_of
from .circuit import Circuit, Pad
from .library import Oscillator, UnknownClockError
from .logic import Bit
from .machine import Machine

# A divider, with the power-on reset that holds it, must repeat within this many cycles.
_LONGEST_PATTERN, _MOST_REGISTERS = 2**17, 64


@dataclass(frozen=True)
class Clock:
    """A clock first rises after `delay` cycles of its `oscillator`, and then once in `divider`."""

    oscillator: Oscillator
    divider: int = 1
    delay: int = 0

    @property
    def hertz(self) -> Fraction:
        return self.oscillator.hertz / self.divider

    @property
    def tolerance(self) -> Fraction:
        return self.oscillator.tolerance

    def start_of(self, cycles: np.ndarray) -> np.ndarray:
        """Returns the oscillator's cycle in which each of these cycles begins."""
        return np.where(cycles > 0, self.delay + 1 + (cycles - 1) * self.divider, 0)

    def __str__(self) -> str:
        divided = f" over {self.divider}" if self.divider > 1 else ""
        return f"{hertz(self.hertz, self.tolerance)}, from {self.oscillator.name}{divided}"


@dataclass(frozen=True)
class _Pattern:
    """A pattern has a signal's `levels` in each cycle of the `oscillator`, ending in a `loop`.

    It `moves` if any register behind it ever leaves its initial value.
    """

    oscillator: Oscillator
    levels: np.ndarray
    loop: np.ndarray
    moves: bool


class GateLevel:
    """This is a `circuit` in gates together with its `aig`. The `held` inputs are constants there.

    Its methods raise `UnknownClockError` for a clock that cannot be worked out.
    """

    def __init__(self, circuit: Circuit, held: Mapping[Bit, int]) -> None:
        self.circuit = circuit
        self.aig = aig = aig_of(circuit.logic, held)

        def variables(nets: Mapping) -> dict:
            return {aig.nets[bit] >> 1: one for bit, one in nets.items() if bit in aig.nets}

        self.oscillators: dict[int, Oscillator] = variables(circuit.oscillators)
        self.locks = set(variables(dict.fromkeys(circuit.locks)))
        self.unknown: dict[int, str] = variables(circuit.unknown)
        self.unknown |= dict.fromkeys(aig.loops, "it has a latch, or a loop with no register")
        self.stoppable: dict[int, Oscillator] = variables(circuit.stoppable)
        self._obstacle = circuit.obstacle
        self._known: dict[Literal, Clock] = {}
        self._settling: dict[int, bool] = {}

    @property
    def rates(self) -> dict[int, Fraction]:
        return {variable: one.hertz for variable, one in self.oscillators.items()}

    def literal_at(self, pad: Pad) -> Literal:
        return self.aig.nets[self.circuit.output(pad)]

    def cone_of(self, *pads: Pad) -> list[int]:
        """Returns the cone of influence of these output pads, with the nearest variables first."""
        return self.aig.cone_of_influence(map(self.literal_at, pads))

    def clock_of(self, pin: Literal) -> Literal | None:
        """Returns the clock of the registers that drive a pin, or None if there are none."""
        aig = self.aig
        if self._obstacle:
            raise UnknownClockError(self._obstacle)
        leaves = aig.combinational_cone([pin])
        if any(leaf in self.oscillators for leaf in leaves):
            raise UnknownClockError("a clock reaches it with no register in between")
        if unknown := [self.unknown[leaf] for leaf in leaves if leaf in self.unknown]:
            raise UnknownClockError(unknown[0])
        clocks = {aig.registers[leaf].clock for leaf in leaves if leaf in aig.registers}
        if len(clocks) > 1:
            raise UnknownClockError("it comes from registers on different clocks or edges")
        return next(iter(clocks), None)

    def between_edges(self, pin: Literal) -> set[Oscillator]:
        """Returns the other oscillators that can move a pin through an asynchronous reset."""
        aig = self.aig

        def at_once(variable: int) -> tuple[Literal, ...]:
            register = aig.registers.get(variable)
            return (register.arst,) if register else aig.combinational_fanins(variable)

        def first_edges(clock: Literal) -> set[Literal]:
            """Returns the oscillators' edges from which a clock is made."""
            if clock >> 1 in self.oscillators:
                return {clock}
            cone = aig.fanin_cone([clock], earlier)
            clocks = {aig.registers[n].clock for n in cone if n in aig.registers}
            gated = (operand >> 1 for n in cone for operand in aig.combinational_fanins(n))
            edges = {2 * n + low for n in gated if n in self.oscillators for low in (0, 1)}
            return edges | {one for one in clocks if one >> 1 in self.oscillators}

        def earlier(variable: int) -> tuple[Literal, ...]:
            register = aig.registers.get(variable)
            return (register.clock,) if register else aig.combinational_fanins(variable)

        own, edges = first_edges(self.clock_of(pin) or 0), set[Literal]()
        for variable in aig.fanin_cone([pin], at_once):
            if variable in self.oscillators:
                edges |= {2 * variable, 2 * variable + 1}
            elif register := aig.registers.get(variable):
                others = first_edges(register.clock) - own
                if others and not self.settles(variable):
                    edges |= others
        return {self.oscillators[edge >> 1] for edge in edges - own}

    def trace_clock(self, clock: Literal) -> Clock:
        if clock >> 1 in self.oscillators:
            return Clock(self.oscillators[clock >> 1])
        if clock not in self._known:
            self._known[clock] = self._divided(clock)
        return self._known[clock]

    def settles(self, variable: int) -> bool:
        """Tells whether a register changes once at most, as that of a power-on reset does."""
        if variable not in self.aig.registers:
            return False
        if variable not in self._settling:
            self._settling[variable] = False
            with suppress(UnknownClockError):
                pattern = self._pattern(2 * variable, {})
                changes = np.count_nonzero(np.diff(pattern.levels))
                is_at_init = pattern.levels[0] == self.aig.registers[variable].init
                self._settling[variable] = bool(
                    is_at_init and changes <= 1 and not np.ptp(pattern.loop)
                )
        return self._settling[variable]

    def _divided(self, clock: Literal) -> Clock:
        if clock >> 1 in self.unknown:
            raise UnknownClockError(self.unknown[clock >> 1])
        if clock < 2:
            raise UnknownClockError("nothing drives its clock")
        if clock >> 1 in self.aig.ands:
            for variable in self.aig.support(clock):
                if variable in self.unknown:
                    raise UnknownClockError(self.unknown[variable])
            raise UnknownClockError("its clock comes out of a gate, which may stop it or glitch")
        pattern = self._pattern(clock, dict.fromkeys(self.locks, 1))
        repeated = np.concatenate([pattern.levels, *[pattern.loop] * 3]).astype(int)
        rises = np.flatnonzero(np.diff(repeated) > 0)
        gaps = set(np.diff(rises).tolist())
        if len(gaps) != 1 or not np.ptp(pattern.loop):
            raise UnknownClockError("its clock comes from logic, and is not evenly spaced for ever")
        if not self._starts_alike(clock):
            raise UnknownClockError("its clock depends on the moment at which a PLL locks")
        return Clock(pattern.oscillator, gaps.pop(), int(rises[0]))

    def _starts_alike(self, clock: Literal) -> bool:
        """Tells whether a divider waits wholly for a PLL's lock, and so always starts alike."""
        aig = self.aig
        cone = aig.cone_of_influence([clock])
        if not (locks := self.locks.intersection(cone)):
            return True
        edges = {aig.registers[n].clock for n in cone if n in aig.registers}
        from_outside = {edge for edge in edges if edge >> 1 not in aig.registers}
        if len(locks) > 1 or len(from_outside) > 1:
            return False
        return not self._pattern(clock, dict.fromkeys(locks, 0)).moves

    def _pattern(self, literal: Literal, locks: Mapping[int, int]) -> _Pattern:
        """Simulates the cone of influence of `literal`, with the `locks` at these levels."""
        aig = self.aig
        cone = [n for n in aig.cone_of_influence([literal]) if n not in aig.ands]
        registers = [n for n in cone if n in aig.registers]
        sources = [n for n in cone if n in self.oscillators]
        held = {n: level for n, level in locks.items() if n in cone}
        if others := set(cone) - {*registers, *sources, *held}:
            reason = "its clock depends on an input or a memory"
            raise UnknownClockError(self.unknown.get(min(others), reason))
        if len(sources) != 1 or len(registers) > _MOST_REGISTERS:
            raise UnknownClockError("its clock comes from too much logic to follow")
        if not all(self._changes_once_a_cycle(register, held) for register in registers):
            raise UnknownClockError("its clock comes from logic that may change twice in a cycle")

        machine = Machine(aig, self.rates, 2 * sources[0], [literal])
        rows = np.tile(np.array([*held.values()], np.uint8), (_LONGEST_PATTERN, 1))
        seen = machine.run(list(held), rows, registers)
        weights = np.uint64(1) << np.arange(len(registers), dtype=np.uint64)
        states = seen[:, 1:].astype(np.uint64) @ weights
        # The first cycle has no falling edge, so its state may come again and mean another thing.
        _, firsts, kinds = np.unique(states[1:], return_index=True, return_inverse=True)
        if (length := len(firsts)) == len(kinds):
            raise UnknownClockError("its clock comes from too much logic to follow")
        start = int(firsts[kinds[length]])
        if start == length or (kinds[length:] != kinds[start : start - length]).any():
            raise UnknownClockError("its clock comes from logic that does not repeat")
        levels = seen[: 1 + length, 0]
        moves = bool((seen[:, 1:] != [aig.registers[n].init for n in registers]).any())
        return _Pattern(self.oscillators[sources[0]], levels, levels[1 + start :], moves)

    def _changes_once_a_cycle(self, variable: int, held: Mapping[int, int]) -> bool:
        """Tells whether one sample in each cycle is enough to see every change of a register."""
        aig, register = self.aig, self.aig.registers[variable]
        if register.clock >> 1 in aig.ands:
            return False
        clears = set(aig.support(register.arst)).difference(held)
        if len(clears) != 1:
            return not clears
        # A power-on reset may hold it, since that only ever ends.
        [clear] = clears
        return self.settles(clear) and bool(
            aig.evaluate(register.arst, {clear: aig.registers[clear].init, **held}, 1)
        )
