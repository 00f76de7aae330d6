"""A few of the registers behind a pin and a monitor on it, with the rest of the netlist left free.

A free signal may take any value in any cycle, so the model can do all that the netlist can.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ws2812_sim.netlists.gates import FALSE, TRUE, Gates, Literal, Register

from .domain import Domain
from .monitor import Monitor
from .search import Cone, GaveUpError, search
from .steady import is_open, steadiness


@dataclass(frozen=True)
class Hints:
    """How to make a model. No choice of these can hide a fault.

    `registers` are those to take in. The pin is held to the rule for reset for the inputs in
    `resets`, and to the ordinary rules for the others. Its first low counts only from the end of
    each start-up signal that it `waits_for`, which spares the search every length of that wait.

    Each of the `steady` gates is free only after a register behind it may have changed. Whether
    one may have is worked out from the `registers` and the `enables`.

    With `open_latches`, a latch that closes counts as a fault, and so none needs a free signal.
    """

    registers: Collection[int]
    resets: Collection[str]
    waits_for: Callable[[int], bool]
    steady: Collection[int] = ()
    enables: Collection[int] = ()
    open_latches: bool = False


@dataclass(frozen=True)
class Free:
    """A signal of the netlist is at `rest` until the variable `change` is high, and maybe after."""

    change: int
    rest: int
    stays: bool


class Model:
    """In `gates`, `bad` and each register's value in `nexts` follow the registers and `free`."""

    def __init__(self, domain: Domain, pin: Literal, monitor: Monitor, hints: Hints) -> None:
        self._domain, self._hints = domain, hints
        self.visible = set(filter(domain.can_model, hints.registers))
        self.gates, self.nexts = Gates(), dict[int, Literal]()
        self.free: dict[int, Free] = {}
        #: Whether a search has shown that `bad` is never high.
        self.is_safe = False

        # A model sees the pin once in a cycle. That is enough if all that moves it in between is a
        # reset, or the end of a start-up, since the rules then hold it low on both sides.
        resets = [domain.resets[name] for name in hints.resets]
        self._movers = set(domain.between_edges(pin)).difference(reset >> 1 for reset in resets)

        began = self.gates.new()
        self.nexts[began >> 1], self._is_first = TRUE, began ^ 1
        self._waiting = self._is_first if domain.starts_short else FALSE
        self._early_clears: dict[Literal, Literal] = {}
        self._latches: list[int] = []

        design = _Copy(domain.gates, self, self._design_leaf, self._cleared_early)
        self._cut_at_steady_gates(design)
        own_pin, *own_resets = design.of([pin, *resets])
        closes = FALSE
        while self._latches:  # More may come to light meanwhile.
            [own_open] = design.of([is_open(domain, self._latches.pop())])
            closes = self.gates.either(closes, own_open ^ 1)
        inputs = monitor.connected(
            own_pin,
            reduce(self.gates.either, own_resets, FALSE),
            self._waiting,
            domain.latency(pin, hints.resets),
        )
        literals = [literal for bits in monitor.outputs.values() for literal in bits]
        bad, *copies = _Copy(monitor.gates, self, inputs.get).of([monitor.bad, *literals])
        self.bad = self.gates.either(bad, closes)
        #: What each of the monitor's outputs has become.
        self.outputs = dict(zip(literals, copies, strict=True))
        #: When it is safe: every state, as a row of bytes with a bit for each of `nexts`.
        self.states = np.zeros((0, 8), np.uint8)

    def fault(self, inputs: Sequence[int], deadline: float) -> list[int] | None:
        """As `search`. `inputs` are the free variables, or gates to leave free in their place."""
        result = search(Cone(self.gates, inputs, self.nexts, self.bad), deadline)
        if isinstance(result, list):
            return result
        if not all(mover in self.free and self.free[mover].stays for mover in self._movers):
            raise GaveUpError(
                "it follows a signal that can change between two edges of its clock. Put a "
                "register with no asynchronous reset before the pin"
            )
        self.is_safe, self.states = True, result
        return None

    def _cut_at_steady_gates(self, design: "_Copy") -> None:
        gates, cuts = self.gates, []
        known = self.visible.union(self._hints.enables, self._hints.steady)
        for gate in self._hints.steady:
            keeps, not_cleared = steadiness(self._domain, gate, known)
            last, was_kept = gates.new(), gates.new()
            is_same = gates.both(was_kept, design.literal(not_cleared))
            design.copies[gate] = value = gates.choose(is_same, last, gates.new())
            cuts.append((keeps, last, was_kept, value))
        for keeps, last, was_kept, value in cuts:
            self.nexts[was_kept >> 1] = kept = design.literal(keeps)
            self.nexts[last >> 1] = gates.both(value, kept)

    def _cleared_early(self, register: Register) -> Literal:
        """A reset from outside may be asserted at power-on, and end before any edge has seen it."""
        domain, clear = self._domain, register.clear
        if register.init == register.cleared or all(map(domain.owns, domain.gates.leaves(clear))):
            return FALSE
        if clear not in self._early_clears:
            self._early_clears[clear] = self.gates.both(self._is_first, self.gates.new())
        return self._early_clears[clear]

    def _design_leaf(self, variable: int) -> Literal | None:
        if variable in self.visible:
            return None
        domain, gates = self._domain, self.gates
        if self._hints.open_latches and variable in domain.gates.loops:
            self._latches.append(variable)
            return FALSE
        register = domain.gates.registers.get(variable)
        rest = register.init if register else domain.rests.get(variable, 0)
        changed = gates.new()
        self.free[variable] = Free(changed >> 1, rest, domain.starts_up(variable))
        if self.free[variable].stays:
            state = gates.new()
            changed = self.nexts[state >> 1] = gates.either(state, changed)
            if variable in self._movers or self._hints.waits_for(variable):
                self._waiting = gates.either(self._waiting, changed ^ 1)
        return changed ^ rest


class _Copy:
    """Copies logic into a model. `leaf` gives what stands for a variable that is no gate.

    Where it gives nothing, the variable is a register, and is copied too.
    """

    def __init__(
        self,
        source: Gates,
        model: Model,
        leaf: Callable[[int], Literal | None],
        cleared_early: Callable[[Register], Literal] = lambda _: FALSE,
    ) -> None:
        self._source, self._model, self._leaf = source, model, leaf
        self._cleared_early = cleared_early
        self.copies = {0: FALSE}
        self._unfinished: list[tuple[int, Literal]] = []

    def of(self, literals: Sequence[Literal]) -> list[Literal]:
        copies = [self.literal(literal) for literal in literals]
        while self._unfinished:
            variable, state = self._unfinished.pop()
            register = self._source.registers[variable]
            following = self._cleared(variable, self.literal(register.next))
            self._model.nexts[state >> 1] = following ^ register.init
        return copies

    def literal(self, literal: Literal) -> Literal:
        ands, copies = self._source.ands, self.copies
        fresh = self._source.behind([literal], lambda n: () if n in copies else ands.get(n, ()))
        for variable in sorted(fresh):
            if variable in copies:
                continue
            if variable in ands:
                a, b = (copies[n >> 1] ^ n & 1 for n in ands[variable])
                copies[variable] = self._model.gates.both(a, b)
            elif (leaf := self._leaf(variable)) is not None:
                copies[variable] = leaf
            else:
                copies[variable] = self._register(variable)
        return copies[literal >> 1] ^ literal & 1

    def _register(self, variable: int) -> Literal:
        """A search starts from zeros, so one that starts high is stored inverted."""
        gates, register = self._model.gates, self._source.registers[variable]
        state = gates.new()
        self._unfinished.append((variable, state))
        value = gates.choose(self._cleared_early(register), register.cleared, state ^ register.init)
        return self._cleared(variable, value)

    def _cleared(self, variable: int, otherwise: Literal) -> Literal:
        """An asynchronous reset shows at once, and it holds through the next edge."""
        register = self._source.registers[variable]
        clear = self.literal(register.clear)
        return self._model.gates.choose(clear, register.cleared, otherwise)
