"""Takes in as many of the registers behind a pin as its proof needs, and no more.

One register too many can be fatal: a shift register of pixel data multiplies the states by 2**24.
So a register is added only for a reason that simulation of the whole netlist gives.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import islice

import numpy as np

from ws2812_sim.engines.machine import Levels

from ..replay.bench import Bench, Scenario, Watch
from ..trusted.model import Hints, Model
from ..trusted.search import GaveUpError, check_time
from .probe import Probe
from .selection import Selection
from .traces import Trace, first_fault

# With some registers let go, a fault may come this many cycles later than in its trace.
_SLACK = 64
_MANY_ROUNDS, _LONG_RUN = 5, 2**21
_GUESSES, _LARGEST_GROUP = 8, 12
# Room for every preset, and for a few stuck registers that only look like one.
_MODES = 24
# As many free signals as this would still be better than following a request back.
_REQUEST_COST = 100


class Refiner:
    """For the pins of one bench. A guess runs for `cycles`."""

    def __init__(self, bench: Bench, probe: Probe, cycles: int, deadline: float) -> None:
        self._bench, self._domain, self._probe = bench, bench.domain, probe
        self._cycles, self._deadline = cycles, deadline
        #: What earlier pins have needed. Lanes share most of it.
        self._needed: set[int] = set()

    def selection(self, watch: Watch) -> Selection:
        """What to start from."""
        domain, pin = self._domain, watch.pin
        selection = Selection(domain, pin.literal, self._needed)
        nearest = domain.gates.leaves(pin.literal)
        if len(nearest) == 1 or pin.led.has_a_core or self._needed:
            selection.add(filter(domain.can_model, nearest))
        return selection

    def fault(
        self,
        make: Callable[[Hints], Model],
        selection: Selection,
        watch: Watch,
        patience: int,
        guide: Watch,
    ) -> tuple[Scenario, int] | None:
        """What really makes `watch` object and in which cycle, or None if nothing can.

        `make` gives a model with the same monitor. A trace is replayed for `patience` cycles past
        its end. The `guide` only helps to choose registers. Raises `GaveUpError`.
        """
        is_new = not self._needed and not selection.is_enough
        waits_for = cache(partial(self._probe.holds_back, watch=watch))
        grow = selection.add_sensitive if watch.pin.led.has_a_core else selection.add_control
        rounds = 0
        while True:
            rounds += 1
            if is_new:
                grow(self._probe, guide)
                if rounds == 1 and watch.pin.led.presets:
                    self._grow_in_every_mode(grow, selection, guide)
            model = make(selection.hints(watch.resets, waits_for))
            fault = self._guess(model, watch) if is_new else None
            if not (fault := fault or first_fault(model, self._deadline)):
                self._needed |= selection.visible
                selection.is_enough = True
                return None
            own = set(selection.border()).difference(self._probe.harmless, self._probe.requests)
            if len(own) == 1 and not is_new:
                selection.add(own)  # Most likely it is this lane's own bit.
                continue
            real = self._bench.scenario_of(fault[0])
            # Many rounds point to a long counter, which is quicker to run than to search.
            more_cycles = _LONG_RUN if rounds == _MANY_ROUNDS else patience
            cycle = self._bench.first_fault(real, fault[1] + more_cycles, watch)
            if cycle is not None:
                return real, cycle
            is_new = True
            wrong, explains = self._wrong(*fault, real, watch, model)
            addable = list(filter(self._domain.can_model, wrong))
            if selection.steady and not (explains and addable):
                selection.stop_hiding()
            elif (
                addable and not watch.pin.led.has_a_core and self._probe.is_data(addable[0], guide)
            ):
                selection.add(addable[:1])
            elif addable:
                selection.add(self._group(addable[0], model)[1])
            else:
                raise GaveUpError(self._obstacle(wrong or list(fault[0])))

    def _grow_in_every_mode(
        self, grow: Callable[[Probe, Watch], None], selection: Selection, guide: Watch
    ) -> None:
        probes = [self._probe]
        for probe in probes:  # It grows meanwhile.
            grow(probe, guide)
            probes += islice(probe.other_modes(selection.visible, guide), _MODES - len(probes))

    def _guess(self, model: Model, watch: Watch) -> Trace | None:
        """A model that lacks a register has many more states, so try for a fault by luck.

        One free register is stuck at a time, and the other free signals are noise.
        """
        domain, random = self._domain, np.random.default_rng(0)
        resets = [reset >> 1 for reset in domain.resets.values()]
        free = [n for n in model.free if not domain.starts_up(n) and n not in resets]
        suspects = [n for n in free if self._cost(n, model)[0] <= 1]
        bench = self._bench.cut_at(free)
        for suspect in suspects[:_GUESSES]:
            check_time(self._deadline)
            trace = {n: random.integers(0, 2, self._cycles, np.uint8) for n in free}
            trace[suspect][:] = domain.gates.registers[suspect].init
            cycle = bench.first_fault(Scenario({}, trace), self._cycles, watch)
            if cycle is not None:
                return {n: levels[: cycle + 1] for n, levels in trace.items()}, cycle + 1
        return None

    def _group(self, register: int, model: Model) -> tuple[int, list[int]]:
        """A register, with a few behind it if that leaves fewer signals free, as a counter's do.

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

    def _cost(self, register: int, model: Model) -> tuple[float, int]:
        if not self._domain.can_model(register):
            return math.inf, 0
        more, group = self._group(register, model)
        return more + _REQUEST_COST * (register in self._probe.requests), len(group)

    def _wrong(
        self,
        trace: Mapping[int, Levels],
        length: int,
        real: Scenario,
        watch: Watch,
        model: Model,
    ) -> tuple[list[int], bool]:
        """The registers that must misbehave for a false fault, the cheapest to add first.

        The second result is whether they are enough to bring it about.
        """
        domain = self._domain

        def fails_with(registers: list[int]) -> bool:
            check_time(self._deadline)
            forced = {**real.forced, **{register: trace[register] for register in registers}}
            scenario = replace(real, forced=forced)
            return self._bench.first_fault(scenario, length + _SLACK, watch) is not None

        wrong = [n for n in trace if n in domain.gates.registers]
        wrong.sort(key=lambda register: self._cost(register, model))
        if explains := fails_with(wrong):
            for register in wrong[::-1]:
                if fails_with(rest := [other for other in wrong if other != register]):
                    wrong = rest
        return wrong, explains

    def _sources(self, variable: int) -> list[int]:
        return self._domain.sources(variable) if self._domain.owns(variable) else [variable]

    def _obstacle(self, variables: list[int]) -> str:
        domain, gates = self._domain, self._domain.gates
        if unknown := [domain.clocks.unknown[n] for n in variables if n in domain.clocks.unknown]:
            return f"its timing depends on a signal that is not known: {unknown[0]}. {_ADVICE}"
        if gates.loops:
            return "it has a latch that may close. Give each signal a value in every branch"
        if any(n in domain.wires and domain.wires[n][1] >= 64 for n in variables):
            return "a fault may need an input's bit above the 64th, which cannot be replayed"
        if any(n in domain.clocks.oscillators for n in variables):
            what = "a clock that is used as a signal"
        elif any(n in domain.gates.registers and not domain.owns(n) for n in variables):
            what = "a register on another clock, or on the other edge of its own"
        elif any(n in gates.reads for one in variables for n in self._sources(one)):
            what = "the contents of a memory"
        elif any(map(domain.owns, variables)):
            what = "an asynchronous reset that may come and go within a cycle"
        else:
            what = "a net that nothing drives, or an undefined value"
        return f"its timing depends on {what}, which a proof leaves free. {_ADVICE}"


_ADVICE = "Try one of our cores as the last stage: they keep their timing whatever they get"
