"""This is counterexample-guided abstraction refinement (CEGAR) over a pin's cone of influence.

A model is searched, and a trace that violates the property is replayed on the whole netlist. If the
trace is spurious, the registers that had to misbehave become visible, and the search starts again.
One register too many can be fatal, since a shift register of pixel data multiplies the states by
2**24. So a register is added only for a reason that simulation gives.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import islice

import numpy as np

from ws2812_sim.circuits.aig import Aig, Literal
from ws2812_sim.circuits.machine import Levels

from ..replay.testbench import PinMonitor, Scenario, Testbench
from ..trusted.model import Abstraction, AbstractModel
from ..trusted.search import GaveUpError, check_time
from .abstraction import AbstractionBuilder
from .fault_injection import FaultInjector

# With some registers let go, a fault may come this many cycles later than in its trace.
_SLACK = 64
_MANY_ROUNDS, _LONG_RUN = 5, 2**21
_GUESSES, _LARGEST_GROUP = 8, 12
# Room for every preset, and for a few stuck registers that only look like one.
_MODES = 24
# As many free signals as this would still be better than following a request back.
_REQUEST_COST = 100
#: The free variables' levels in each cycle up to a fault, and how many cycles that is.
Trace = tuple[dict[int, Levels], int]

_MOST_GUESSES = 10_000


class Cegar:
    """This refines the abstractions of one testbench's pins. A random trial runs for `cycles`."""

    def __init__(
        self, bench: Testbench, injector: FaultInjector, cycles: int, deadline: float
    ) -> None:
        self._bench, self._domain, self._injector = bench, bench.domain, injector
        self._cycles, self._deadline = cycles, deadline
        #: What earlier pins have needed. Lanes share most of it.
        self._needed: set[int] = set()

    def builder(self, pin_monitor: PinMonitor) -> AbstractionBuilder:
        """Returns the first abstraction for a pin."""
        domain, pin = self._domain, pin_monitor.pin
        builder = AbstractionBuilder(domain, pin.literal, self._needed)
        nearest = domain.aig.support(pin.literal)
        if len(nearest) == 1 or pin.led.has_a_core or self._needed:
            builder.add(filter(domain.can_model, nearest))
        return builder

    def refine(
        self,
        make: Callable[[Abstraction], AbstractModel],
        builder: AbstractionBuilder,
        pin_monitor: PinMonitor,
        patience: int,
        guide: PinMonitor,
    ) -> tuple[Scenario, int] | None:
        """Returns a real scenario that violates `pin_monitor`, with the cycle, or else None.

        None means that a search has shown the pin safe. `make` builds a model with the same
        monitor. A trace is replayed for `patience` cycles past its end. The monitor `guide` only
        helps to choose registers. Past its limits, this raises `GaveUpError`.
        """
        needs_refinement = not self._needed and not builder.is_enough
        waits_for = cache(partial(self._injector.holds_back, pin_monitor=pin_monitor))
        grow = builder.add_sensitive if pin_monitor.pin.led.has_a_core else builder.add_control
        rounds = 0
        while True:
            rounds += 1
            if needs_refinement:
                grow(self._injector, guide)
                if rounds == 1 and pin_monitor.pin.led.presets:
                    self._grow_in_every_mode(grow, builder, guide)
            model = make(builder.abstraction(pin_monitor.resets, waits_for))
            fault = self._guess(model, pin_monitor) if needs_refinement else None
            if not (fault := fault or first_fault(model, self._deadline)):
                self._needed |= builder.visible
                builder.is_enough = True
                return None
            own = set(builder.frontier()).difference(
                self._injector.harmless, self._injector.requests
            )
            if len(own) == 1 and not needs_refinement:
                builder.add(own)  # Most likely it is this lane's own bit.
                continue
            real = self._bench.scenario_of(fault[0])
            # Many rounds point to a long counter, which is quicker to run than to search.
            more_cycles = _LONG_RUN if rounds == _MANY_ROUNDS else patience
            cycle = self._bench.first_fault(real, fault[1] + more_cycles, pin_monitor)
            if cycle is not None:
                return real, cycle
            needs_refinement = True
            wrong, explains = self._culprits(*fault, real, pin_monitor, model)
            addable = list(filter(self._domain.can_model, wrong))
            if builder.steady and not (explains and addable):
                builder.stop_hiding()
            elif (
                addable
                and not pin_monitor.pin.led.has_a_core
                and self._injector.is_data(addable[0], guide)
            ):
                builder.add(addable[:1])
            elif addable:
                builder.add(self._group(addable[0], model)[1])
            else:
                raise GaveUpError(self._obstacle(wrong or list(fault[0])))

    def _grow_in_every_mode(
        self,
        grow: Callable[[FaultInjector, PinMonitor], None],
        builder: AbstractionBuilder,
        guide: PinMonitor,
    ) -> None:
        injectors = [self._injector]
        for injector in injectors:  # It grows meanwhile.
            grow(injector, guide)
            injectors += islice(
                injector.other_modes(builder.visible, guide), _MODES - len(injectors)
            )

    def _guess(self, model: AbstractModel, pin_monitor: PinMonitor) -> Trace | None:
        """Tries random simulation first, since a model that lacks a register has many more states.

        One free register is stuck at a time, and the other free signals are noise.
        """
        domain, random = self._domain, np.random.default_rng(0)
        resets = [reset >> 1 for reset in domain.resets.values()]
        free = [n for n in model.free if not domain.is_start_up_signal(n) and n not in resets]
        suspects = [n for n in free if self._cost(n, model)[0] <= 1]
        bench = self._bench.cut_at(free)
        for suspect in suspects[:_GUESSES]:
            check_time(self._deadline)
            trace = {n: random.integers(0, 2, self._cycles, np.uint8) for n in free}
            trace[suspect][:] = domain.aig.registers[suspect].init
            cycle = bench.first_fault(Scenario({}, trace), self._cycles, pin_monitor)
            if cycle is not None:
                return {n: levels[: cycle + 1] for n, levels in trace.items()}, cycle + 1
        return None

    def _group(self, register: int, model: AbstractModel) -> tuple[int, list[int]]:
        """Groups a register with some of its fan-in, as in a counter, if fewer then stay free.

        Returns how many more would be free, and the group.
        """
        domain, group, options = self._domain, [register], []

        def freed(members: list[int]) -> set[int]:
            sources = {source for member in members for source in domain.sources(member)}
            # What can never be added will never multiply the states, so it does not count.
            return set(
                filter(domain.can_model, sources.difference(model.visible, model.free, members))
            )

        while len(group) <= _LARGEST_GROUP:
            options.append((len(freed(group)), group))
            larger = [[*group, other] for other in sorted(freed(group))]
            if not larger:
                break
            group = min(larger, key=lambda members: len(freed(members)))
        return min(options, key=lambda option: option[0])

    def _cost(self, register: int, model: AbstractModel) -> tuple[float, int]:
        if not self._domain.can_model(register):
            return math.inf, 0
        more, group = self._group(register, model)
        return more + _REQUEST_COST * (register in self._injector.requests), len(group)

    def _culprits(
        self,
        trace: Mapping[int, Levels],
        length: int,
        real: Scenario,
        pin_monitor: PinMonitor,
        model: AbstractModel,
    ) -> tuple[list[int], bool]:
        """Returns the registers that misbehave in a spurious trace, the cheapest to add first.

        The second result is whether they are enough to bring it about.
        """
        domain = self._domain

        def fails_with(registers: list[int]) -> bool:
            check_time(self._deadline)
            forced = {**real.forced, **{register: trace[register] for register in registers}}
            scenario = replace(real, forced=forced)
            return self._bench.first_fault(scenario, length + _SLACK, pin_monitor) is not None

        wrong = [n for n in trace if n in domain.aig.registers]
        wrong.sort(key=lambda register: self._cost(register, model))
        if explains := fails_with(wrong):
            for register in wrong[::-1]:
                if fails_with(rest := [other for other in wrong if other != register]):
                    wrong = rest
        return wrong, explains

    def _sources(self, variable: int) -> list[int]:
        return (
            self._domain.sources(variable) if self._domain.is_own_register(variable) else [variable]
        )

    def _obstacle(self, variables: list[int]) -> str:
        domain, aig = self._domain, self._domain.aig
        if unknown := [domain.gates.unknown[n] for n in variables if n in domain.gates.unknown]:
            return f"its timing depends on a signal that is not known: {unknown[0]}. {_ADVICE}"
        if aig.loops:
            return "it has a latch that may close. Give each signal a value in every branch"
        if any(n in domain.input_bits and domain.input_bits[n][1] >= 64 for n in variables):
            return "a fault may need an input's bit above the 64th, which cannot be replayed"
        if any(n in domain.gates.oscillators for n in variables):
            what = "a clock that is used as a signal"
        elif any(n in domain.aig.registers and not domain.is_own_register(n) for n in variables):
            what = "a register on another clock, or on the other edge of its own"
        elif any(n in aig.reads for one in variables for n in self._sources(one)):
            what = "the contents of a memory"
        elif any(map(domain.is_own_register, variables)):
            what = "an asynchronous reset that may come and go within a cycle"
        else:
            what = "a net that nothing drives, or an undefined value"
        return f"its timing depends on {what}, which a proof leaves free. {_ADVICE}"


_ADVICE = "Try one of our cores as the last stage: they keep their timing whatever they get"


def first_fault(model: AbstractModel, deadline: float) -> Trace | None:
    inputs = _input_cut_points(model)
    words = model.model_check(inputs, deadline)
    if words is None:
        return None
    kinds, which = np.unique(words, return_inverse=True)
    choices = []
    for word in kinds.tolist():
        wanted = [2 * variable + (~word >> n & 1) for n, variable in enumerate(inputs)]
        choices.append(_satisfying(model.aig, wanted))
    trace = {}
    for variable, free in model.free.items():
        changed = np.array([choice.get(free.change, 0) for choice in choices], np.uint8)[which]
        if free.is_sticky:
            changed = np.maximum.accumulate(changed)
        trace[variable] = changed ^ np.uint8(free.idle)
    return trace, len(words)


def _input_cut_points(model: AbstractModel) -> list[int]:
    """Returns a search's inputs. Where many free signals meet in few gates, it takes those."""
    aig, roots = model.aig, [model.bad, *model.nexts.values()]
    cone = sorted(aig.combinational_cone(roots))
    bound, read = set(model.nexts), list(roots)
    for variable in cone:
        if any(operand >> 1 in bound for operand in aig.combinational_fanins(variable)):
            bound.add(variable)
            read += aig.combinational_fanins(variable)
    groups: list[tuple[set[int], set[int]]] = []
    for end in {literal >> 1 for literal in read} - bound - {0}:
        ends, leaves = {end}, set(aig.support(2 * end))
        for other in [group for group in groups if group[1] & leaves]:
            groups.remove(other)
            ends, leaves = ends | other[0], leaves | other[1]
        groups.append((ends, leaves))
    # Gates that share their sources cannot take every combination of values, so it is only exact
    # for one alone. For several, it is worth that only if it at least halves the inputs.
    return sorted(
        variable
        for ends, leaves in groups
        for variable in (ends if len(ends) == 1 or len(leaves) > 2 * len(ends) else leaves)
    )


def _satisfying(aig: Aig, wanted: list[Literal]) -> dict[int, int]:
    """Backtracks to levels that make the `wanted` literals true, or returns none."""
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
            if operands := aig.ands.get(variable):
                if is_low:
                    stack.append(([*goals, operands[1] ^ 1], dict(levels)))
                goals += [operands[0] ^ 1] if is_low else operands
        else:
            return levels
    return {}
