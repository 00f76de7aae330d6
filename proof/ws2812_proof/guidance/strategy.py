"""What to try for each pin of a domain, until its claim holds or it has a counterexample."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ws2812 import Window
from ws2812_sim.progress import ticking

from ..replay.bench import Bench, Scenario, Watch
from ..replay.counterexample import Cause, Counterexample, confirmed
from ..trusted.claim import Claim
from ..trusted.monitor import Rules, monitor_of
from ..trusted.search import GaveUpError
from .cover import CoverSearch
from .monitors import LenientClaim
from .probe import Probe
from .refine import Refiner
from .scenarios import REST_SECONDS, Usage, high_lengths, scenarios, upsets_in_a_pulse
from .selection import Selection

# How long a design is simulated for when the search has given up, in its own time and in ours.
_LONG_RUN_SECONDS, _LONG_RUN_WALL_SECONDS = 6, 20


class Strategy:
    """`early` is the same for the design with a head start, of so many `skipped` cycles."""

    def __init__(
        self,
        bench: Bench,
        claims: Sequence[Claim],
        usage: Usage,
        deadline: float,
        early: "Strategy | None" = None,
        skipped: int = 0,
    ) -> None:
        self._early, self._skipped = early, skipped
        self._bench, self._domain = bench, bench.domain
        self._claims, self._deadline = claims, deadline
        limits = claims[0].limits
        self._full_reset = limits.full_reset
        # Time for a reset and a short frame, twice over.
        usual_rest = 0 if claims[0].pin.led.has_a_core else int(REST_SECONDS * limits.clock)
        longest = max(self._full_reset, usual_rest, *map(_own_reset, claims))
        self._patience = 2 * longest + int(limits.clock / 4000)
        self._cycles = usage.boot + 2 * self._patience
        self._scenarios = list(scenarios(bench, usage.stimulus, self._cycles))
        self._found: dict[Claim, Counterexample] = {}
        self._watches = self._with_their_resets()
        #: The lengths of the highs that each pin has sent in runs with no fault.
        self._right_highs = {claim: set[int]() for claim in claims}

    def findings(self) -> Iterator[tuple[Claim, Counterexample | str]]:
        """For each claim a counterexample, or why it is undecided, or else no text."""
        with ticking("Simulating the synthesised netlist"):
            refiner = self._surveyed
        cover = CoverSearch(
            self._bench,
            self._claims,
            self._scenarios,
            self._skipped + self._cycles,
            partial(self._refiner, self._scenarios[0], 1),
            self._deadline,
        )
        for claim in self._claims:
            name = claim.pin.led.name
            with ticking(f"Searching every state behind {name}"):
                doubt = "" if claim in self._found else self._search(claim, refiner)
            if claim in self._found:
                yield claim, self._replayable(claim)
            elif claim.is_safe and not claim.witness and not isinstance(claim, LenientClaim):
                with ticking(f"Looking for a run in which {name} lights the LEDs"):
                    finding = cover.finding(claim, self._watches[claim].resets)
                yield claim, finding
            else:
                yield claim, doubt

    @cached_property
    def _surveyed(self) -> Refiner:
        """Runs every scenario first, and probes under the busiest."""
        busy = max(self._scenarios, key=self._survey)
        for claim, watch in self._watches.items():
            if self._skipped and claim not in self._found:
                seconds = _LONG_RUN_WALL_SECONDS
                self._note(claim, *self._steady_run(watch, self._skipped + self._cycles, seconds))
        return self._refiner(busy, self._patience + self._patience // 3, self._deadline)

    def _selection(self, claim: Claim, refiner: Refiner, watch: Watch) -> Selection:
        """With a head start, it has what a search of that other design has needed."""
        if (early := self._early) is None:
            return refiner.selection(watch)
        twin = early._claims[self._claims.index(claim)]
        watch = early._watch(twin, watch.resets)
        selection = early._surveyed.selection(watch)
        if twin not in early._found:
            early._surveyed.fault(twin.model, selection, watch, early._patience, watch)
        return selection

    def _with_their_resets(self) -> dict[Claim, Watch]:
        """A reset that does not stop a pin is just another input to it."""
        domain = self._domain
        resets = {claim: list(domain.resets) for claim in self._claims}
        for name, reset in domain.resets.items():
            held = {reset >> 1: np.array([1 ^ reset & 1], np.uint8)}
            for scenario in self._scenarios:
                outputs = self._bench.record(replace(scenario, forced=held), self._cycles)
                for claim in self._claims:
                    if name in resets[claim] and outputs[:, domain.column(claim.pin)].any():
                        resets[claim].remove(name)
        return {claim: self._watch(claim, resets[claim]) for claim in self._claims}

    def _watch(self, claim: Claim, resets: Collection[str]) -> Watch:
        return Watch(self._domain, claim.pin, claim.monitor, resets)

    def _refiner(self, busy: Scenario, cycles: int, deadline: float) -> Refiner:
        probe = Probe(self._bench, busy, cycles, self._full_reset // 2, deadline)
        return Refiner(self._bench, probe, cycles, deadline)

    def _survey(self, scenario: Scenario) -> int:
        """Notes which pins fail. Returns how many frames the first one sent."""
        outputs = self._bench.record(scenario, self._cycles)
        for claim, watch in self._watches.items():
            cycle = watch.objection([outputs])
            if cycle is None:
                self._right_highs[claim] |= high_lengths(watch.levels(outputs))
            if claim not in self._found or not self._found[claim].is_in_a_file:
                self._note(claim, scenario, cycle)
        highs = np.flatnonzero(outputs[:, 0])
        return int(np.count_nonzero(np.diff(highs, prepend=0) > self._full_reset / 2))

    def _note(self, claim: Claim, scenario: Scenario, cycle: int | None) -> bool:
        """Whether the claim has a counterexample now."""
        if cycle is not None:
            found = confirmed(self._bench, claim, scenario, cycle, 2 * self._patience)
            if found and (claim not in self._found or found.is_in_a_file):
                self._found[claim] = found
        return claim in self._found

    def _search(self, claim: Claim, refiner: Refiner) -> str:
        """Returns why it has found neither a proof nor a counterexample."""
        watches = [self._watches[claim]]
        if self._domain.resets:  # The guess at which of them stop the pin may have been wrong.
            watches.append(self._watch(claim, () if watches[0].resets else self._domain.resets))
        try:
            for watch in watches:
                selection, guide = self._selection(claim, refiner, watch), self._guide(claim, watch)
                fault = refiner.fault(claim.model, selection, watch, self._patience, guide)
                if fault is None or self._note(claim, *fault) or self._try_upsets(claim, *fault):
                    return ""
        except GaveUpError as error:
            if not self._try_upsets(claim, None, 0):
                self._try_a_long_run(claim)
            return str(error)
        if self._domain.resets:
            return "it does not keep to the rule for reset, though no harm from that was found"
        return "the monitor and the checker disagree about one of its periods"

    def _guide(self, claim: Claim, watch: Watch) -> Watch:
        """For probing. With reset to spare, a counter that ends early looks like a request."""
        limits, cycles = claim.limits, _own_reset(claim)
        if cycles > self._full_reset + 1:
            reset = Window(cycles * 10**9 / limits.clock / (1 + limits.tolerance))
        elif claim.pin.led.presets:  # Our cores rest for the longest reset of all, with each one.
            reset = limits.chip.reset
        else:
            return watch
        longer = (replace(one, chip=replace(one.chip, reset=reset)) for one in claim.choices)
        monitor = monitor_of(Rules, tuple(longer))
        guide = Watch(self._domain, claim.pin, monitor, watch.resets)
        faults = (self._bench.first_fault(one, self._cycles, guide) for one in self._scenarios)
        return guide if set(faults) == {None} else watch

    def _try_upsets(self, claim: Claim, fault: Scenario | None, cycle: int) -> bool:
        bench, watch = self._bench, self._watches[claim]
        for opening in self._scenarios:
            for scenario in upsets_in_a_pulse(bench, watch, opening, fault, self._cycles):
                found = bench.first_fault(scenario, 2 * self._cycles + cycle, watch, self._deadline)
                if self._note(claim, scenario, found):
                    return True
        return False

    def _try_a_long_run(self, claim: Claim) -> None:
        if self._domain.unknown_behind(claim.pin):
            return
        cycles = int(_LONG_RUN_SECONDS * claim.limits.clock)
        seconds = _LONG_RUN_WALL_SECONDS / len(self._claims)
        self._note(claim, *self._steady_run(self._watches[claim], cycles, seconds))

    def _steady_run(self, watch: Watch, cycles: int, seconds: float) -> tuple[Scenario, int | None]:
        """The first objection while the inputs hold still, if it is found in so many `seconds`."""
        steady = self._scenarios[:2]
        for scenario in steady:
            end = min(self._deadline, time.monotonic() + seconds / len(steady))
            if (cycle := self._bench.first_fault(scenario, cycles, watch, end)) is not None:
                break
        return scenario, cycle

    def _replayable(self, claim: Claim) -> Counterexample | str:
        found = self._found[claim]
        if found.doubt:
            return f"a fault cannot be replayed, since {found.doubt}"
        can_be_right = len(self._right_highs[claim]) > 1
        if found.cause is Cause.PULSE and found.needs_changes and can_be_right:
            return replace(found, cause=Cause.INPUTS)
        return found


def _own_reset(claim: Claim) -> int:
    """The cycles for which its core rests, if it has one."""
    led = claim.pin.led
    choices = [led.counts or {}, *(counts for _, counts in led.preset_counts)]
    return max(counts.get("reset", 0) for counts in choices)
