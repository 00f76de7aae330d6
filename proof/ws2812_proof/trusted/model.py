"""A few of the registers behind a pin and a monitor on it, with the rest of the netlist left free.

A free signal may take any value in any cycle, so the model can do all that the netlist can.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from ws2812_sim.engines.machine import Levels
from ws2812_sim.netlists.clocks import Clock, Clocks
from ws2812_sim.netlists.gates import FALSE, Gates, Literal

from .monitor import Property
from .search import Cone, search

_MOST_GUESSES = 10_000


@dataclass(frozen=True, eq=False)
class Domain:
    """The registers that run on the clock `edge`, and what surrounds them.

    `rests` has the level of each input that is left alone, and `reset` is high while the design's
    own reset is asserted. `held` inputs never leave their rest.
    """

    clocks: Clocks
    edge: Literal
    clock: Clock
    rests: Mapping[int, int]
    reset: Literal
    held: Collection[int]
    _sources: dict[int, list[int]] = field(default_factory=dict)

    @property
    def gates(self) -> Gates:
        return self.clocks.gates

    def owns(self, variable: int) -> bool:
        register = self.gates.registers.get(variable)
        return register is not None and register.clock == self.edge

    def sources(self, register: int) -> list[int]:
        """What a register's next value is a function of."""
        if register not in self._sources:
            own = self.gates.registers[register]
            self._sources[register] = self.gates.leaves(own.next, own.clear)
        return self._sources[register]

    def can_model(self, variable: int) -> bool:
        """What comes out of a memory stays free."""
        return self.owns(variable) and not any(
            n in self.gates.reads for n in self.sources(variable)
        )

    def starts_up(self, variable: int) -> bool:
        """Whether it changes once, at a time that is not known: a lock or a power-on reset."""
        is_foreign = variable in self.gates.registers and not self.owns(variable)
        return variable in self.clocks.locks or (is_foreign and self.clocks.settles(variable))


class Model:
    """`free` are the variables of the netlist that the `visible` registers and the pin follow.

    The first low counts only from the end of each start-up signal that `holds_back` the design.
    That asks more of the pin, and spares the search every length of wait beside every other state.
    """

    def __init__(
        self,
        domain: Domain,
        pin: Literal,
        visible: Collection[int],
        monitor: Property,
        holds_back: Callable[[int], bool],
    ) -> None:
        self._holds_back, self._waiting = holds_back, FALSE
        self._domain, self.visible = domain, visible
        self._gates, self._nexts = Gates(), dict[int, Literal]()
        #: For each free variable: the input that decides it, its level while that is low, and
        #: whether it stays changed.
        self.free: dict[int, tuple[int, int, bool]] = {}
        self._pending: list[Callable[[], None]] = []
        design = self._copier(domain.gates, self._design_leaf)
        watched = {monitor.pin: design(pin), monitor.rst: design(domain.reset * monitor.restarts)}
        self._finish()
        own = set(self._nexts)

        def monitor_leaf(variable: int, copy: Callable[[Literal], Literal]) -> Literal:
            if variable in watched:
                return watched[variable]
            return self._register(monitor.gates, variable, copy)

        bad = self._copier(monitor.gates, monitor_leaf)(monitor.bad)
        self._finish()
        counts = self._gates.either(self._waiting ^ 1, watched[monitor.pin])
        for register in self._nexts.keys() - own:
            self._nexts[register] = self._gates.both(self._nexts[register], counts)
        self.cone = Cone(self._gates, self._inputs([bad, *self._nexts.values()]), self._nexts, bad)

    def fault(self, deadline: float) -> tuple[dict[int, Levels], int] | None:
        """The free variables' levels in each cycle up to the first fault, and how many cycles."""
        words = search(self.cone, deadline)
        if words is None:
            return None
        kinds, which = np.unique(words, return_inverse=True)
        choices = [self._choice(int(word)) for word in kinds]
        trace = {}
        for variable, (own, rest, stays) in self.free.items():
            levels = np.array([choice.get(own, 0) for choice in choices], np.uint8)[which]
            trace[variable] = (np.maximum.accumulate(levels) if stays else levels) ^ np.uint8(rest)
        return trace, len(words)

    def _finish(self) -> None:
        while self._pending:
            self._pending.pop()()

    def _copier(
        self, source: Gates, leaf: Callable[[int, Callable[[Literal], Literal]], Literal]
    ) -> Callable[[Literal], Literal]:
        copies = {0: FALSE}

        def copy(literal: Literal) -> Literal:
            fresh = source.behind(
                [literal], lambda n: () if n in copies else source.ands.get(n, ())
            )
            for variable in sorted(fresh):
                if variable in copies:
                    continue
                if variable in source.ands:
                    a, b = (copies[n >> 1] ^ n & 1 for n in source.ands[variable])
                    copies[variable] = self._gates.both(a, b)
                else:
                    copies[variable] = leaf(variable, copy)
            return copies[literal >> 1] ^ literal & 1

        return copy

    def _design_leaf(self, variable: int, copy: Callable[[Literal], Literal]) -> Literal:
        domain, gates = self._domain, self._gates
        if variable in self.visible:
            return self._register(domain.gates, variable, copy)
        register = domain.gates.registers.get(variable)
        rest = register.init if register else domain.rests.get(variable, 0)
        if variable in domain.held:
            return rest
        changed, stays = gates.new(), domain.starts_up(variable)
        self.free[variable] = changed >> 1, rest, stays
        if stays:
            state = gates.new()
            changed = self._nexts[state >> 1] = gates.either(state, changed)
            if self._holds_back(variable):
                self._waiting = gates.either(self._waiting, changed ^ 1)
        return changed ^ rest

    def _register(
        self, source: Gates, variable: int, copy: Callable[[Literal], Literal]
    ) -> Literal:
        """It is stored inverted if it starts high. An asynchronous reset shows at once."""
        register, gates = source.registers[variable], self._gates
        state, clear = gates.new(), copy(register.clear)

        def finish() -> None:
            following = gates.choose(clear, register.cleared, copy(register.next))
            self._nexts[state >> 1] = following ^ register.init

        self._pending.append(finish)
        return gates.choose(clear, register.cleared, state ^ register.init)

    def _inputs(self, roots: list[Literal]) -> list[int]:
        """Where many free signals meet in few gates, those gates are left free in their place."""
        gates = self._gates
        cone = sorted(gates.behind(roots, gates.operands))
        bound = set(self._nexts)
        for variable in cone:
            if any(operand >> 1 in bound for operand in gates.operands(variable)):
                bound.add(variable)
        read = [
            *roots,
            *(n for variable in cone if variable in bound for n in gates.operands(variable)),
        ]
        groups: list[tuple[set[int], set[int]]] = []
        for end in {literal >> 1 for literal in read} - bound - {0}:
            ends, leaves = {end}, set(gates.leaves(2 * end))
            for other in [group for group in groups if group[1] & leaves]:
                groups.remove(other)
                ends, leaves = ends | other[0], leaves | other[1]
            groups.append((ends, leaves))
        # Gates that share their sources cannot take every combination of values, so it is only
        # exact for one alone.
        return sorted(
            variable
            for ends, leaves in groups
            for variable in (ends if len(ends) == 1 or len(leaves) > 2 * len(ends) else leaves)
        )

    def _choice(self, word: int) -> dict[int, int]:
        """Levels of the free signals that give the cone's inputs this value, as far as any do."""
        wanted = [2 * own + (~word >> n & 1) for n, own in enumerate(self.cone.inputs)]
        return _satisfying(self._gates, wanted)


def _satisfying(gates: Gates, wanted: list[Literal]) -> dict[int, int]:
    """Levels that make the `wanted` literals true, found by trial. With none, it is empty."""
    stack = [(wanted, dict[int, int]())]
    for _ in range(_MOST_GUESSES):
        if not stack:
            break
        goals, levels = stack.pop()
        while goals:
            variable, is_low = divmod(goals.pop(), 2)
            if variable in levels:
                if levels[variable] == is_low:
                    break
                continue
            levels[variable] = 1 - is_low
            if operands := gates.ands.get(variable):
                if is_low:
                    stack.append(([*goals, operands[1] ^ 1], dict(levels)))
                goals += [operands[0] ^ 1] if is_low else operands
        else:
            return levels
    return {}
