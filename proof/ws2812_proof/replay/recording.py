"""Judges a run of the whole netlist with the checker, which owes nothing to the monitor."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ws2812_sim import Report, Waveform
from ws2812_sim.checking.findings import Violation

from ..trusted.claim import Claim
from ..trusted.monitor import DRAIN_CYCLES
from .bench import Bench, Scenario

_START_CYCLES = 40


@dataclass(frozen=True)
class Fault:
    """The first `violation` in a `report`. It is over by `cycle`.

    If a reset broke its rule just before, `misdeed` says how.
    """

    violation: Violation
    report: Report
    cycle: int
    misdeed: str
    #: Whether it comes before the first bit after power-on or a reset, or in that bit.
    is_at_start: bool


class Recording:
    """What the pin of `claim` does in the first `cycles` of `scenario`."""

    def __init__(self, bench: Bench, claim: Claim, scenario: Scenario, cycles: int) -> None:
        self._bench, self._claim, self._scenario = bench, claim, scenario
        self._column = bench.domain.column(claim.pin)
        outputs = bench.record(scenario, cycles)
        self._levels = outputs[:, self._column]
        self._in_reset = outputs[:, len(bench.domain.pins) :].any(axis=1).astype(np.uint8)
        changes = np.flatnonzero(np.diff(self._levels, prepend=0))
        self._rises, self._falls = changes[0::2], changes[1::2]
        self._misdeeds: dict[int, str] = {}

    def waveform(self, start: int, end: int) -> Waveform:
        """The pin as it is, between these cycles."""
        led, clock = self._claim.pin.led, self._bench.domain.clock
        edges = np.flatnonzero(np.diff(self._levels[start:end])) + start + 1
        first, last = clock.start_of(np.array([start, end])).tolist()
        return Waveform(
            led.name,
            clock.start_of(edges),
            tick=1 / clock.oscillator.hertz,
            start=first,
            end=last,
            initial=bool(self._levels[start]) != led.inverted,
            from_power_on=True,
        )

    def first_fault(self) -> Fault | None:
        led, clock = self._claim.pin.led, self._bench.domain.clock
        whole = self.waveform(0, len(self._levels))
        if self._in_reset.any() and led.judged(whole, self._claim.limits.chip).is_in_tolerance:
            return None
        is_strict = type(self._claim) is Claim
        for start, end in self._between_cuts() if is_strict else self._after_rests():
            report = led.judged(self.waveform(start, end), self._claim.limits.chip)
            violations = [group[0] for group in report.groups if group.kind != "no-bits"]
            # A reset may leave bits over, so if it has broken its rule, that is not how.
            if self._misdeeds:
                violations = [one for one in violations if one.kind != "leftover"] or violations
            if violations:
                first = min(violations, key=lambda violation: violation.time)
                lasts = 0 if first.kind in ("leftover", "idle-high") else first.measured / 1e9
                ticks = Fraction(first.time + lasts) / report.waveform.tick
                cycle = int(ticks - clock.delay) // clock.divider + 2
                later = self._rises[self._rises >= start]
                is_first = len(later) < 2 or cycle <= later[1] + 2
                is_at_start = is_first and (first.kind == "reset" or cycle < start + _START_CYCLES)
                soon = cycle + 2 * DRAIN_CYCLES
                near = [text for moment, text in self._misdeeds.items() if moment <= soon]
                return Fault(
                    first, report, max(cycle, start + 1), near[-1] if near else "", is_at_start
                )
        return None

    def _after_rests(self) -> Iterator[tuple[int, int]]:
        """The stretches from the first full reset of the LEDs up to the design's next reset."""
        full_reset = self._claim.limits.full_reset
        changes = np.flatnonzero(np.diff(self._in_reset, prepend=1, append=1)).tolist()
        for start, end in zip(changes[0::2], changes[1::2], strict=True):
            highs = np.concatenate([[-1], np.flatnonzero(self._levels[start:end])])
            if len(rests := np.flatnonzero(np.diff(highs) > full_reset)):
                yield start + int(highs[rests[0]]) + 1, end

    def _between_cuts(self) -> Iterator[tuple[int, int]]:
        """The stretches to judge. A reset that keeps to its rule ends one, and the next follows."""
        cycles, start = len(self._levels), 0
        changes = np.flatnonzero(np.diff(self._in_reset, prepend=0, append=0)).tolist()
        for moment, end in zip(changes[0::2], changes[1::2], strict=True):
            pulse = int(np.searchsorted(self._rises, moment + DRAIN_CYCLES, side="right")) - 1
            if pulse < 0 or self._rises[pulse] < start:
                continue  # Nothing has been sent, so there is nothing to cut.
            fall = int(self._falls[pulse]) if pulse < len(self._falls) else cycles
            if misdeed := self._misdeed(moment, end, pulse, fall):
                self._misdeeds[moment] = misdeed
                continue
            yield start, max(fall, moment)
            start = max(fall, end)
        if start < cycles:
            yield start, cycles

    def _misdeed(self, moment: int, end: int, pulse: int, fall: int) -> str:
        """How the reset from `moment` to `end` breaks its rule, if it cuts this `pulse`."""
        rises = self._rises
        fresh = rises[(rises >= moment) & (rises <= rises[pulse])]
        if len(fresh) and not self._rises_anyway(moment, fresh):
            return "starts a pulse"
        is_too_long = fall - rises[pulse] > max(one.longest_high for one in self._claim.choices)
        if fall > moment + DRAIN_CYCLES + 1 or (is_too_long and fall > moment):
            return "does not end the pulse"
        if pulse + 1 < len(rises) and rises[pulse + 1] <= end:
            return "does not keep the pin low"
        return ""

    def _rises_anyway(self, moment: int, rises: np.ndarray) -> bool:
        """Whether the pin also rises in these cycles if the reset does not come."""
        bench = self._bench
        before = bench.seconds_at(np.array(moment))
        stimulus = dict(self._scenario.stimulus)
        for name in bench.domain.resets.keys() & stimulus.keys():
            stimulus[name] = stimulus[name].where(stimulus[name].times < before)
        twin = bench.record(replace(self._scenario, stimulus=stimulus), int(rises[-1]) + 1)
        return bool((np.diff(twin[:, self._column], prepend=0)[rises] == 1).all())
