"""Looks for a witness of each pin that is safe: a run in which it sends a frame, and then rests.

It tries short runs first, then a search of the states, and last a long run. Each run that it
proposes is made and judged by the trusted part. The search may also show that there is no witness.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from ws2812_sim.netlists.netlist import MAX_SECONDS

from ..replay.bench import Bench, Scenario, Watch
from ..replay.counterexample import Counterexample, silence
from ..trusted.claim import Claim, check_for_witnesses
from ..trusted.model import Model
from ..trusted.monitor import Monitor, monitor_of
from ..trusted.search import GaveUpError
from .monitors import NeverLatches, stays_idle
from .refine import Refiner

# So many cycles are simulated sooner than they are searched.
_SHORT_RUN = 2**22
# Gates times cycles for the long runs, which takes a minute or two. A cycle costs as much as some.
_LONG_RUN_WORK, _GATES_FOR_A_CYCLE = 2**37, 100
# A frame of 65,535 RGBW pixels takes 2.7 s.
_LONGEST_FRAME_SECONDS = 3
_SEARCH_SECONDS = 20


class CoverSearch:
    """The search for witnesses among the `claims` of one bench.

    The `scenarios` come with the simplest first. A first frame is expected within `cycles`, and
    `refiner` gives a `Refiner` that works up to a deadline.
    """

    def __init__(
        self,
        bench: Bench,
        claims: Sequence[Claim],
        scenarios: Sequence[Scenario],
        cycles: int,
        refiner: Callable[[float], Refiner],
        deadline: float,
    ) -> None:
        self._bench, self._claims, self._scenarios = bench, claims, scenarios
        self._cycles, self._refiner, self._deadline = cycles, refiner, deadline
        #: For each pin, the scenarios in which it has sent, by their numbers.
        self._sends_in: dict[Claim, list[int]] = {claim: [] for claim in claims}

    def finding(self, claim: Claim, resets: Iterable[str]) -> Counterexample | str:
        """No text if the claim has a witness now. Else a counterexample, or why it is undecided."""
        if claim.pin.literal:
            self._run_each(claim, range(len(self._scenarios)), self._cycles)
            likeliest = self._sends_in[claim] or range(len(self._scenarios))
            self._run_each(claim, list(likeliest[:2]), self._cycles + _SHORT_RUN)
        if not claim.witness and (found := self._search(claim, list(resets))):
            return found
        if not claim.witness:
            self._run_for_long(claim)
        if claim.witness:
            return ""
        if self._sends_in[claim]:
            doubt = "it keeps to its windows, but was not seen to end a frame and rest, so it may "
            doubt += "never light an LED"
            return doubt + ". If that takes an input, show it with `inputs`" * bool(
                self._bench.used_inputs
            )
        doubt = "it keeps to its windows, but was not seen to send. "
        if self._bench.used_inputs:
            doubt += "If it waits for an input, show that with `inputs`. "
        return doubt + "If it waits for a long time, shorten that wait for the proof"

    def _run_each(self, claim: Claim, numbers: Iterable[int], cycles: int) -> None:
        for number in numbers:
            if claim.witness:
                return
            for sender in self._run(claim, self._scenarios[number], cycles):
                self._sends_in[sender] += {number} - {*self._sends_in[sender]}

    def _run(self, claim: Claim, scenario: Scenario, cycles: int) -> list[Claim]:
        """The run goes on for `claim`, and other lanes may get their witnesses on the way."""
        toggles = self._bench.toggles(scenario, cycles)
        return check_for_witnesses(claim, self._claims, toggles, cycles, self._deadline)

    def _search(self, claim: Claim, resets: Sequence[str]) -> Counterexample | None:
        """Searches for inputs with which the pin sends, and then for some that end its frame."""
        soonest = min(claim.choices, key=lambda limits: limits.full_reset)
        never_latches = monitor_of(NeverLatches, (replace(soonest, horizon=0),))
        try:
            if not self._sends_in[claim] and not self._can_break(claim, stays_idle(), ()):
                return silence(self._bench, claim, self._cycles)
            if not claim.witness and not self._can_break(claim, never_latches, resets):
                text = "it never rests once it sends, whatever the inputs do, so no LED would light"
                return replace(silence(self._bench, claim, self._cycles), text=text)
        except GaveUpError:
            pass  # A long run may still find a witness. Without one, the pin is undecided.
        return None

    def _can_break(self, claim: Claim, monitor: Monitor, resets: Sequence[str]) -> bool:
        """Whether any inputs make `monitor` object. Those are then tried as a witness."""
        domain = self._bench.domain
        watch = Watch(domain, claim.pin, monitor, resets)
        make = partial(Model, domain, claim.pin.literal, monitor)
        refiner = self._refiner(min(self._deadline, time.monotonic() + _SEARCH_SECONDS))
        fault = refiner.fault(make, refiner.selection(watch), watch, self._cycles, watch)
        if fault is None:
            return False
        scenario, cycle = fault
        self._scenarios = [*self._scenarios, scenario]
        self._run_each(claim, [len(self._scenarios) - 1], cycle + self._cycles + _SHORT_RUN)
        return True

    def _run_for_long(self, claim: Claim) -> None:
        domain, rate = self._bench.domain, claim.limits.clock
        gates = len(domain.gates.behind(domain.outputs, domain.gates.causes))
        budget = _LONG_RUN_WORK // (gates + _GATES_FOR_A_CYCLE)
        if senders := self._sends_in[claim][:2]:
            cycles = self._cycles + _SHORT_RUN + int(_LONGEST_FRAME_SECONDS * rate)
        else:
            senders, cycles = list(range(len(self._scenarios))[:2]), int(MAX_SECONDS * rate)
        self._run_each(claim, senders, min(cycles, budget // len(senders)))
