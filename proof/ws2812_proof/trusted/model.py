"""An abstract model has a monitor and some registers of a pin's cone, with all else left free.

This is localisation abstraction. A free signal may take any value in any cycle, so the model can do
all that the netlist can, and a model that is safe shows that the netlist is safe.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ws2812_sim.circuits.aig import FALSE, TRUE, Aig, FlipFlop, Literal

from .domain import Domain
from .monitor import Monitor
from .search import GaveUpError, TransitionSystem, search
from .steady import latch_output, steadiness


@dataclass(frozen=True)
class Abstraction:
    """An abstraction says how to make a model. Every choice gives an over-approximation.

    `registers` are those to make visible. Only `resets` changes the property, and so the proof
    lists them: those inputs may cut a frame short, within the rule for reset. The pin's first low
    counts only from the end of each start-up signal that it `waits_for`, which spares the search
    every length of that wait.

    The `steady` gates are cut points. Each is free only after a register in its support may have
    changed, which is worked out from the `registers` and the `enables`. With `open_latches`, a
    latch that closes counts as a violation, and so no latch needs a free signal.
    """

    registers: Collection[int]
    resets: Collection[str]
    waits_for: Callable[[int], bool]
    steady: Collection[int] = ()
    enables: Collection[int] = ()
    open_latches: bool = False


@dataclass(frozen=True)
class FreeSignal:
    """A free signal is at `idle` while the model's input `change` is low, and else flipped.

    One that `is_sticky` stays flipped from then on, as a start-up signal does.
    """

    change: int
    idle: int
    is_sticky: bool


class AbstractModel:
    """This is a new AIG, with the monitor's `bad` and each register's next value in `nexts`."""

    def __init__(
        self, domain: Domain, pin: Literal, monitor: Monitor, abstraction: Abstraction
    ) -> None:
        self._domain, self._abstraction = domain, abstraction
        self.visible = set(filter(domain.can_model, abstraction.registers))
        self.aig, self.nexts = Aig(), dict[int, Literal]()
        self.free: dict[int, FreeSignal] = {}
        #: Whether a search has shown that `bad` is never high.
        self.is_safe = False

        # A model samples the pin once in a cycle, so it would miss a change between two edges. That
        # does no harm if only a reset or a start-up signal can cause one, since the monitor wants
        # the pin low before and after those. `model_check` gives up on any other such source.
        resets = [domain.resets[name] for name in abstraction.resets]
        self._async_sources = set(domain.between_edges(pin)).difference(
            reset >> 1 for reset in resets
        )

        began = self.aig.new_variable()
        self.nexts[began >> 1], self._is_first = TRUE, began ^ 1
        self._is_starting_up = self._is_first if domain.starts_short else FALSE
        self._early_clears: dict[Literal, Literal] = {}
        self._latches: list[Literal] = []

        design = self._design = _Copy(domain.aig, self, self._design_leaf, self._cleared_early)
        self._cut_at_steady_gates(design)
        own_pin, *own_resets = design.of([pin, *resets])
        closes = FALSE
        while self._latches:  # More may come to light meanwhile.
            [is_open] = design.of([self._latches.pop()])
            closes = self.aig.or_(closes, is_open ^ 1)
        inputs = monitor.connected(
            own_pin,
            reduce(self.aig.or_, own_resets, FALSE),
            self._is_starting_up,
            domain.latency(pin, abstraction.resets),
        )
        literals = [literal for bits in monitor.outputs.values() for literal in bits]
        bad, *copies = _Copy(monitor.aig, self, inputs.get).of([monitor.bad, *literals])
        self.bad = self.aig.or_(bad, closes)
        #: What each of the monitor's outputs has become.
        self.outputs = dict(zip(literals, copies, strict=True))
        #: When it is safe: every state, as a row of bytes with a bit for each of `nexts`.
        self.states = np.zeros((0, 8), np.uint8)

    def model_check(self, inputs: Sequence[int], deadline: float) -> list[int] | None:
        """Searches the model, and returns the inputs up to a violation, or marks it as safe.

        `inputs` are the free variables, or gates that are left free in their place.
        """
        result = search(TransitionSystem(self.aig, inputs, self.nexts, self.bad), deadline)
        if isinstance(result, list):
            return result
        if not all(
            source in self.free and self.free[source].is_sticky for source in self._async_sources
        ):
            raise GaveUpError(
                "it follows a signal that can change between two edges of its clock. Put a "
                "register with no asynchronous reset before the pin"
            )
        self.is_safe, self.states = True, result
        return None

    def _cut_at_steady_gates(self, design: "_Copy") -> None:
        aig, cuts = self.aig, []
        known = self.visible.union(self._abstraction.enables, self._abstraction.steady)
        for gate in self._abstraction.steady:
            keeps, not_cleared = steadiness(self._domain, gate, known)
            last, was_kept = aig.new_variable(), aig.new_variable()
            is_same = aig.and_(was_kept, design.literal(not_cleared))
            design.copies[gate] = value = aig.mux(is_same, last, aig.new_variable())
            cuts.append((keeps, last, was_kept, value))
        for keeps, last, was_kept, value in cuts:
            self.nexts[was_kept >> 1] = kept = design.literal(keeps)
            self.nexts[last >> 1] = aig.and_(value, kept)

    def _cleared_early(self, register: FlipFlop) -> Literal:
        """Returns a free flag for a reset that is over between power-on and the first edge."""
        domain, clear = self._domain, register.arst
        if register.init == register.arst_value or all(
            map(domain.is_own_register, domain.aig.support(clear))
        ):
            return FALSE
        if clear not in self._early_clears:
            self._early_clears[clear] = self.aig.and_(self._is_first, self.aig.new_variable())
        return self._early_clears[clear]

    def _design_leaf(self, variable: int) -> Literal | None:
        if variable in self.visible:
            return None
        domain, aig = self._domain, self.aig
        if self._abstraction.open_latches and variable in domain.aig.loops:
            is_open, value = latch_output(domain, variable)
            self._latches.append(is_open)
            return self._design.literal(value)
        register = domain.aig.registers.get(variable)
        idle = register.init if register else domain.idle_levels.get(variable, 0)
        changed = aig.new_variable()
        self.free[variable] = FreeSignal(changed >> 1, idle, domain.is_start_up_signal(variable))
        if self.free[variable].is_sticky:
            state = aig.new_variable()
            changed = self.nexts[state >> 1] = aig.or_(state, changed)
            if variable in self._async_sources or self._abstraction.waits_for(variable):
                self._is_starting_up = aig.or_(self._is_starting_up, changed ^ 1)
        return changed ^ idle


class _Copy:
    """This copies logic into a model. `leaf` gives what stands for a variable that is no gate.

    Where it gives nothing, the variable is a register, and is copied too.
    """

    def __init__(
        self,
        source: Aig,
        model: AbstractModel,
        leaf: Callable[[int], Literal | None],
        cleared_early: Callable[[FlipFlop], Literal] = lambda _: FALSE,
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
        fresh = self._source.fanin_cone([literal], lambda n: () if n in copies else ands.get(n, ()))
        for variable in sorted(fresh):
            if variable in copies:
                continue
            if variable in ands:
                a, b = (copies[n >> 1] ^ n & 1 for n in ands[variable])
                copies[variable] = self._model.aig.and_(a, b)
            elif (leaf := self._leaf(variable)) is not None:
                copies[variable] = leaf
            else:
                copies[variable] = self._register(variable)
        return copies[literal >> 1] ^ literal & 1

    def _register(self, variable: int) -> Literal:
        """Copies a register, inverted if it starts high, since a search starts from zeros."""
        aig, register = self._model.aig, self._source.registers[variable]
        state = aig.new_variable()
        self._unfinished.append((variable, state))
        value = aig.mux(self._cleared_early(register), register.arst_value, state ^ register.init)
        return self._cleared(variable, value)

    def _cleared(self, variable: int, otherwise: Literal) -> Literal:
        """Applies an asynchronous reset, which shows at once and holds through an edge."""
        register = self._source.registers[variable]
        clear = self.literal(register.arst)
        return self._model.aig.mux(clear, register.arst_value, otherwise)
