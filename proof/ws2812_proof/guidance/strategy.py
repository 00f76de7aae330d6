"""This says what to try for the pins of one clock domain, and in which order."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ws2812 import Window
from ws2812_sim.progress import ticking

from ..replay.counterexample import Cause, Counterexample, confirmed
from ..replay.testbench import PinMonitor, Scenario, Testbench
from ..trusted.monitor import TimingMonitor, monitor_of
from ..trusted.obligation import Obligation
from ..trusted.search import GaveUpError
from .abstraction import AbstractionBuilder
from .cegar import Cegar
from .cover import CoverSearch
from .fault_injection import FaultInjector
from .monitors import RestedObligation
from .scenarios import REST_SECONDS, TypicalUse, high_lengths, scenarios, upsets_in_a_pulse

# How long a design is simulated for when the search has given up, in its own time and in ours.
_LONG_RUN_SECONDS, _LONG_RUN_WALL_SECONDS = 6, 20


class DomainProver:
    """This works on each obligation until it holds, has a counterexample, or must be given up.

    It simulates some scenarios first, then refines and searches, and last looks for a witness.
    `early` is a prover for the same design fast-forwarded by `skipped` cycles, if it has a long
    wait.
    """

    def __init__(
        self,
        bench: Testbench,
        obligations: Sequence[Obligation],
        use: TypicalUse,
        deadline: float,
        early: "DomainProver | None" = None,
        skipped: int = 0,
    ) -> None:
        self._early, self._skipped = early, skipped
        self._bench, self._domain = bench, bench.domain
        self._obligations, self._deadline = obligations, deadline
        limits = obligations[0].limits
        self._full_reset = limits.full_reset
        # Time for a reset and a short frame, twice over.
        usual_rest = 0 if obligations[0].pin.led.has_a_core else int(REST_SECONDS * limits.clock)
        longest = max(self._full_reset, usual_rest, *map(_led_reset_cycles, obligations))
        self._patience = 2 * longest + int(limits.clock / 4000)
        self._cycles = use.boot + 2 * self._patience
        self._scenarios = list(scenarios(bench, use.stimulus, self._cycles))
        self._found: dict[Obligation, Counterexample] = {}
        self._monitors = self._with_their_resets()
        #: The lengths of the highs that each pin has sent in runs with no fault.
        self._right_highs = {obligation: set[int]() for obligation in obligations}

    def findings(self) -> Iterator[tuple[Obligation, Counterexample | str]]:
        """Yields each obligation with a counterexample, why it is undecided, or "" if it holds."""
        with ticking("Simulating the synthesised netlist"):
            cegar = self._surveyed
        cover = CoverSearch(
            self._bench,
            self._obligations,
            self._scenarios,
            self._skipped + self._cycles,
            partial(self._cegar, self._scenarios[0], 1),
            self._deadline,
        )
        for obligation in self._obligations:
            name = obligation.pin.led.name
            with ticking(f"Searching every state behind {name}"):
                doubt = "" if obligation in self._found else self._search(obligation, cegar)
            if obligation in self._found:
                yield obligation, self._replayable(obligation)
            elif (
                obligation.is_safe
                and not obligation.witness
                and not isinstance(obligation, RestedObligation)
            ):
                with ticking(f"Looking for a run in which {name} lights the LEDs"):
                    finding = cover.finding(obligation, self._monitors[obligation].resets)
                yield obligation, finding
            else:
                yield obligation, doubt

    @cached_property
    def _surveyed(self) -> Cegar:
        """Runs every scenario, and returns a refinement loop that works under the busiest."""
        busy = max(self._scenarios, key=self._survey)
        for obligation, pin_monitor in self._monitors.items():
            if self._skipped and obligation not in self._found:
                cycles = self._skipped + self._cycles
                self._note(
                    obligation, *self._steady_run(pin_monitor, cycles, _LONG_RUN_WALL_SECONDS)
                )
        return self._cegar(busy, self._patience + self._patience // 3, self._deadline)

    def _builder(
        self, obligation: Obligation, cegar: Cegar, pin_monitor: PinMonitor
    ) -> AbstractionBuilder:
        """Returns the first abstraction, with whatever the fast-forwarded design has needed."""
        if (early := self._early) is None:
            return cegar.builder(pin_monitor)
        twin = early._obligations[self._obligations.index(obligation)]
        pin_monitor = early._pin_monitor(twin, pin_monitor.resets)
        builder = early._surveyed.builder(pin_monitor)
        if twin not in early._found:
            early._surveyed.refine(twin.model, builder, pin_monitor, early._patience, pin_monitor)
        return builder

    def _with_their_resets(self) -> dict[Obligation, PinMonitor]:
        """Makes each pin's monitor. A reset that does not stop a pin is an ordinary input."""
        domain = self._domain
        resets = {obligation: list(domain.resets) for obligation in self._obligations}
        for name, reset in domain.resets.items():
            held = {reset >> 1: np.array([1 ^ reset & 1], np.uint8)}
            for scenario in self._scenarios:
                outputs = self._bench.record(replace(scenario, forced=held), self._cycles)
                for obligation in self._obligations:
                    if (
                        name in resets[obligation]
                        and outputs[:, domain.column(obligation.pin)].any()
                    ):
                        resets[obligation].remove(name)
        return {
            obligation: self._pin_monitor(obligation, resets[obligation])
            for obligation in self._obligations
        }

    def _pin_monitor(self, obligation: Obligation, resets: Collection[str]) -> PinMonitor:
        return PinMonitor(self._domain, obligation.pin, obligation.monitor, resets)

    def _cegar(self, busy: Scenario, cycles: int, deadline: float) -> Cegar:
        injector = FaultInjector(self._bench, busy, cycles, self._full_reset // 2, deadline)
        return Cegar(self._bench, injector, cycles, deadline)

    def _survey(self, scenario: Scenario) -> int:
        """Notes which pins fail. Returns how many frames the first one sent."""
        outputs = self._bench.record(scenario, self._cycles)
        for obligation, pin_monitor in self._monitors.items():
            cycle = pin_monitor.first_violation([outputs])
            if cycle is None:
                self._right_highs[obligation] |= high_lengths(pin_monitor.levels(outputs))
            if obligation not in self._found or not self._found[obligation].fails_from_a_file:
                self._note(obligation, scenario, cycle)
        highs = np.flatnonzero(outputs[:, 0])
        return int(np.count_nonzero(np.diff(highs, prepend=0) > self._full_reset / 2))

    def _note(self, obligation: Obligation, scenario: Scenario, cycle: int | None) -> bool:
        """Confirms and keeps a violation, and tells whether there is a counterexample now."""
        if cycle is not None:
            found = confirmed(self._bench, obligation, scenario, cycle, 2 * self._patience)
            if found and (obligation not in self._found or found.fails_from_a_file):
                self._found[obligation] = found
        return obligation in self._found

    def _search(self, obligation: Obligation, cegar: Cegar) -> str:
        """Returns why it has found neither a proof nor a counterexample."""
        monitors = [self._monitors[obligation]]
        if self._domain.resets:  # The guess at which of them stop the pin may have been wrong.
            monitors.append(
                self._pin_monitor(obligation, () if monitors[0].resets else self._domain.resets)
            )
        try:
            for pin_monitor in monitors:
                builder, guide = (
                    self._builder(obligation, cegar, pin_monitor),
                    self._guide(obligation, pin_monitor),
                )
                fault = cegar.refine(obligation.model, builder, pin_monitor, self._patience, guide)
                if (
                    fault is None
                    or self._note(obligation, *fault)
                    or self._try_upsets(obligation, *fault)
                ):
                    return ""
        except GaveUpError as error:
            if not self._try_upsets(obligation, None, 0):
                self._try_a_long_run(obligation)
            return str(error)
        if self._domain.resets:
            return "it does not keep to the rule for reset, though no harm from that was found"
        return "the monitor and the checker disagree about one of its periods"

    def _guide(self, obligation: Obligation, pin_monitor: PinMonitor) -> PinMonitor:
        """Returns the monitor for fault injection, which demands the core's own length of reset.

        With reset to spare, a counter that ends early would look like a request.
        """
        limits, cycles = obligation.limits, _led_reset_cycles(obligation)
        if cycles > self._full_reset + 1:
            reset = Window(cycles * 10**9 / limits.clock / (1 + limits.tolerance))
        elif (
            obligation.pin.led.presets
        ):  # Our cores rest for the longest reset of all, with each one.
            reset = limits.chip.reset
        else:
            return pin_monitor
        longer = (replace(one, chip=replace(one.chip, reset=reset)) for one in obligation.choices)
        monitor = monitor_of(TimingMonitor, tuple(longer))
        guide = PinMonitor(self._domain, obligation.pin, monitor, pin_monitor.resets)
        faults = (self._bench.first_fault(one, self._cycles, guide) for one in self._scenarios)
        return guide if set(faults) == {None} else pin_monitor

    def _try_upsets(self, obligation: Obligation, fault: Scenario | None, cycle: int) -> bool:
        bench, pin_monitor = self._bench, self._monitors[obligation]
        for opening in self._scenarios:
            for scenario in upsets_in_a_pulse(bench, pin_monitor, opening, fault, self._cycles):
                found = bench.first_fault(
                    scenario, 2 * self._cycles + cycle, pin_monitor, self._deadline
                )
                if self._note(obligation, scenario, found):
                    return True
        return False

    def _try_a_long_run(self, obligation: Obligation) -> None:
        if self._domain.unknowns_in_cone(obligation.pin):
            return
        cycles = int(_LONG_RUN_SECONDS * obligation.limits.clock)
        seconds = _LONG_RUN_WALL_SECONDS / len(self._obligations)
        self._note(obligation, *self._steady_run(self._monitors[obligation], cycles, seconds))

    def _steady_run(
        self, pin_monitor: PinMonitor, cycles: int, seconds: float
    ) -> tuple[Scenario, int | None]:
        """Looks for a violation while the inputs hold still, for at most so many `seconds`."""
        steady = self._scenarios[:2]
        for scenario in steady:
            end = min(self._deadline, time.monotonic() + seconds / len(steady))
            if (cycle := self._bench.first_fault(scenario, cycles, pin_monitor, end)) is not None:
                break
        return scenario, cycle

    def _replayable(self, obligation: Obligation) -> Counterexample | str:
        found = self._found[obligation]
        if found.doubt:
            return f"a fault cannot be replayed, since {found.doubt}"
        can_be_right = len(self._right_highs[obligation]) > 1
        if found.cause is Cause.PULSE and found.needs_changes and can_be_right:
            return replace(found, cause=Cause.INPUTS)
        return found


def _led_reset_cycles(obligation: Obligation) -> int:
    """Returns the cycles for which its core rests, if it has one."""
    led = obligation.pin.led
    choices = [led.counts or {}, *(counts for _, counts in led.preset_counts)]
    return max(counts.get("reset", 0) for counts in choices)
