"""This covers each safe pin: it looks for a witness, in which the pin sends a frame and rests.

It tries short runs first, then a search of the states, and last a long run. Each run that it
proposes is made and judged by the trusted part. The search may also show that there is no witness.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from ws2812.arguments import argument
from ws2812_sim.netlist.netlist import MAX_SECONDS

from ..replay.counterexample import Counterexample, silence
from ..replay.testbench import PinMonitor, Scenario, Testbench
from ..trusted.model import AbstractModel
from ..trusted.monitor import Monitor, monitor_of
from ..trusted.obligation import Obligation, check_for_witnesses
from ..trusted.search import GaveUpError
from .cegar import Cegar
from .monitors import FrameEndCover, sending_cover

# So many cycles are simulated sooner than they are searched.
_SHORT_RUN = 2**22
# Gates times cycles for the long runs, which takes a minute or two. A cycle costs as much as some.
_LONG_RUN_WORK, _GATES_FOR_A_CYCLE = 2**37, 100
# A frame of 65,535 RGBW pixels takes 2.7 s.
_LONGEST_FRAME_SECONDS = 3
_SEARCH_SECONDS = 20


class CoverSearch:
    """This searches for witnesses for the `obligations` of one testbench.

    The `scenarios` come with the simplest first, and a first frame is expected within `cycles`.
    `cegar` makes a refinement loop that works up to a deadline.
    """

    def __init__(
        self,
        bench: Testbench,
        obligations: Sequence[Obligation],
        scenarios: Sequence[Scenario],
        cycles: int,
        cegar: Callable[[float], Cegar],
        deadline: float,
    ) -> None:
        self._bench, self._obligations, self._scenarios = bench, obligations, scenarios
        self._cycles, self._cegar, self._deadline = cycles, cegar, deadline
        #: For each pin, the scenarios in which it has sent, by their numbers.
        self._sends_in: dict[Obligation, list[int]] = {obligation: [] for obligation in obligations}

    def finding(self, obligation: Obligation, resets: Iterable[str]) -> Counterexample | str:
        """Returns "" once there is a witness, or a counterexample, or the reason for neither."""
        if obligation.pin.literal:
            self._run_each(obligation, range(len(self._scenarios)), self._cycles)
            likeliest = self._sends_in[obligation] or range(len(self._scenarios))
            self._run_each(obligation, list(likeliest[:2]), self._cycles + _SHORT_RUN)
        if not obligation.witness and (found := self._search(obligation, list(resets))):
            return found
        if not obligation.witness:
            self._run_for_long(obligation)
        if obligation.witness:
            return ""
        if self._sends_in[obligation]:
            doubt = "it keeps to its windows, but was not seen to end a frame and rest, so it may "
            doubt += "never light an LED"
            return doubt + f". If that takes an input, show it with {argument('inputs')}" * bool(
                self._bench.used_inputs
            )
        doubt = "it keeps to its windows, but was not seen to send. "
        if self._bench.used_inputs:
            doubt += f"If it waits for an input, show that with {argument('inputs')}. "
        return doubt + "If it waits for a long time, shorten that wait for the proof"

    def _run_each(self, obligation: Obligation, numbers: Iterable[int], cycles: int) -> None:
        for number in numbers:
            if obligation.witness:
                return
            for sender in self._run(obligation, self._scenarios[number], cycles):
                self._sends_in[sender] += {number} - {*self._sends_in[sender]}

    def _run(self, obligation: Obligation, scenario: Scenario, cycles: int) -> list[Obligation]:
        """Runs a scenario for `obligation`. Other lanes may get their witnesses on the way."""
        toggles = self._bench.toggles(scenario, cycles)
        return check_for_witnesses(obligation, self._obligations, toggles, cycles, self._deadline)

    def _search(self, obligation: Obligation, resets: Sequence[str]) -> Counterexample | None:
        """Searches for inputs with which the pin sends, and then for some that end its frame."""
        soonest = min(obligation.choices, key=lambda limits: limits.full_reset)
        never_ends = monitor_of(FrameEndCover, (replace(soonest, horizon=0),))
        try:
            if not self._sends_in[obligation] and not self._can_break(
                obligation, sending_cover(), ()
            ):
                return silence(self._bench, obligation, self._cycles)
            if not obligation.witness and not self._can_break(obligation, never_ends, resets):
                text = "it never rests once it sends, whatever the inputs do, so no LED would light"
                return replace(silence(self._bench, obligation, self._cycles), text=text)
        except GaveUpError:
            pass  # A long run may still find a witness. Without one, the pin is undecided.
        return None

    def _can_break(self, obligation: Obligation, monitor: Monitor, resets: Sequence[str]) -> bool:
        """Tells whether any inputs violate `monitor`, and tries those as a witness."""
        domain = self._bench.domain
        pin_monitor = PinMonitor(domain, obligation.pin, monitor, resets)
        make = partial(AbstractModel, domain, obligation.pin.literal, monitor)
        cegar = self._cegar(min(self._deadline, time.monotonic() + _SEARCH_SECONDS))
        fault = cegar.refine(
            make, cegar.builder(pin_monitor), pin_monitor, self._cycles, pin_monitor
        )
        if fault is None:
            return False
        scenario, cycle = fault
        self._scenarios = [*self._scenarios, scenario]
        self._run_each(obligation, [len(self._scenarios) - 1], cycle + self._cycles + _SHORT_RUN)
        return True

    def _run_for_long(self, obligation: Obligation) -> None:
        domain, rate = self._bench.domain, obligation.limits.clock
        size = len(domain.aig.cone_of_influence(domain.outputs))
        budget = _LONG_RUN_WORK // (size + _GATES_FOR_A_CYCLE)
        if senders := self._sends_in[obligation][:2]:
            cycles = self._cycles + _SHORT_RUN + int(_LONGEST_FRAME_SECONDS * rate)
        else:
            senders, cycles = list(range(len(self._scenarios))[:2]), int(MAX_SECONDS * rate)
        self._run_each(obligation, senders, min(cycles, budget // len(senders)))
