"""This confirms a violation with the checker, shortens its stimulus, and puts it into words.

The checker owes nothing to the proof's monitor, so a counterexample rests on both of them.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction

import numpy as np

from ws2812.arguments import argument
from ws2812.chip import PERIODS
from ws2812.units import duration, hertz, plural
from ws2812_sim import Report, Waveform
from ws2812_sim.checking.violations import Violation
from ws2812_sim.engines.stimulus import Changes, Stimulus
from ws2812_sim.netlist.inputs import lines_of_inputs

from ..trusted.monitor import DRAIN_CYCLES
from ..trusted.obligation import Obligation
from .testbench import Scenario, Testbench

_START_CYCLES = 40
_LISTED_CHANGES = 4
_SHORTENING_SECONDS = 3
# The length of a pixel, which a waveform goes on for after its fault.
_PIXEL_SECONDS = 40e-6


@dataclass(frozen=True)
class Fault:
    """A fault is the first `violation` in the checker's `report`, and is over by `cycle`.

    If a reset broke its rule just before, `reset_fault` says how.
    """

    violation: Violation
    report: Report
    cycle: int
    reset_fault: str
    #: Whether it comes before the first bit after power-on or a reset, or in that bit.
    is_at_start: bool


class Recording:
    """This holds what the pin of `obligation` does in the first `cycles` of `scenario`."""

    def __init__(
        self, bench: Testbench, obligation: Obligation, scenario: Scenario, cycles: int
    ) -> None:
        self._bench, self._obligation, self._scenario = bench, obligation, scenario
        self._column = bench.domain.column(obligation.pin)
        outputs = bench.record(scenario, cycles)
        self._levels = outputs[:, self._column]
        self._in_reset = outputs[:, len(bench.domain.pins) :].any(axis=1).astype(np.uint8)
        changes = np.flatnonzero(np.diff(self._levels, prepend=0))
        self._rises, self._falls = changes[0::2], changes[1::2]
        self._reset_faults: dict[int, str] = {}

    def waveform(self, start: int, end: int) -> Waveform:
        """Returns the pin's real levels between these cycles."""
        led, clock = self._obligation.pin.led, self._bench.domain.clock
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
        led, clock = self._obligation.pin.led, self._bench.domain.clock
        whole = self.waveform(0, len(self._levels))
        if self._in_reset.any() and led.judged(whole, self._obligation.limits.chip).is_in_tolerance:
            return None
        is_strict = type(self._obligation) is Obligation
        for start, end in self._between_cuts() if is_strict else self._after_rests():
            report = led.judged(self.waveform(start, end), self._obligation.limits.chip)
            violations = [group[0] for group in report.groups if group.kind != "no-bits"]
            # A reset may leave bits over, so if it has broken its rule, that is not how.
            if self._reset_faults:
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
                near = [text for moment, text in self._reset_faults.items() if moment <= soon]
                return Fault(
                    first, report, max(cycle, start + 1), near[-1] if near else "", is_at_start
                )
        return None

    def _after_rests(self) -> Iterator[tuple[int, int]]:
        """Yields the stretches from the LEDs' first full reset to the design's next reset."""
        full_reset = self._obligation.limits.full_reset
        changes = np.flatnonzero(np.diff(self._in_reset, prepend=1, append=1)).tolist()
        for start, end in zip(changes[0::2], changes[1::2], strict=True):
            highs = np.concatenate([[-1], np.flatnonzero(self._levels[start:end])])
            if len(rests := np.flatnonzero(np.diff(highs) > full_reset)):
                yield start + int(highs[rests[0]]) + 1, end

    def _between_cuts(self) -> Iterator[tuple[int, int]]:
        """Yields the stretches to judge, which the resets that keep their rule divide."""
        cycles, start = len(self._levels), 0
        changes = np.flatnonzero(np.diff(self._in_reset, prepend=0, append=0)).tolist()
        for moment, end in zip(changes[0::2], changes[1::2], strict=True):
            pulse = int(np.searchsorted(self._rises, moment + DRAIN_CYCLES, side="right")) - 1
            if pulse < 0 or self._rises[pulse] < start:
                continue  # Nothing has been sent, so there is nothing to cut.
            fall = int(self._falls[pulse]) if pulse < len(self._falls) else cycles
            if reset_fault := self._reset_fault(moment, end, pulse, fall):
                self._reset_faults[moment] = reset_fault
                continue
            yield start, max(fall, moment)
            start = max(fall, end)
        if start < cycles:
            yield start, cycles

    def _reset_fault(self, moment: int, end: int, pulse: int, fall: int) -> str:
        """Returns how the reset from `moment` to `end` breaks its rule, if it cuts this `pulse`."""
        rises = self._rises
        fresh = rises[(rises >= moment) & (rises <= rises[pulse])]
        if len(fresh) and not self._rises_anyway(moment, fresh):
            return "starts a pulse"
        is_too_long = fall - rises[pulse] > max(
            one.longest_high for one in self._obligation.choices
        )
        if fall > moment + DRAIN_CYCLES + 1 or (is_too_long and fall > moment):
            return "does not end the pulse"
        if pulse + 1 < len(rises) and rises[pulse + 1] <= end:
            return "does not keep the pin low"
        return ""

    def _rises_anyway(self, moment: int, rises: np.ndarray) -> bool:
        """Tells whether the pin also rises in these cycles if the reset does not come."""
        bench = self._bench
        before = bench.seconds_at(np.array(moment))
        stimulus = dict(self._scenario.stimulus)
        for name in bench.domain.resets.keys() & stimulus.keys():
            stimulus[name] = stimulus[name].where(stimulus[name].times < before)
        twin = bench.record(replace(self._scenario, stimulus=stimulus), int(rises[-1]) + 1)
        return bool((np.diff(twin[:, self._column], prepend=0)[rises] == 1).all())


class Cause(StrEnum):
    """A cause is the kind of fault that a counterexample shows. Each has a cure of its own."""

    #: A period or a frame is wrong in ordinary use.
    PULSE = "pulse"
    #: It does not rest first, after power-on or a reset.
    START = "start"
    #: It can be right, but not for all that its inputs may do.
    INPUTS = "inputs"
    RESET = "reset"
    SILENCE = "silence"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Counterexample:
    """A counterexample is a real run that breaks a rule.

    Its `waveform` is the pin from power-on, at the end of the clock's tolerance at which it fails.

    `inputs` has each input's changes meanwhile, as (seconds, value), and `lines` the bits that
    change. A fault `fails_from_a_file` if it also shows to one who does not know that the waveform
    starts at power-on.
    """

    text: str
    waveform: Waveform
    inputs: dict[str, list[tuple[float, int]]]
    lines: list[Waveform]
    fails_from_a_file: bool
    cause: Cause
    #: Whether an input other than a reset has to change for it, after power-on.
    needs_changes: bool = False
    #: Why it may not be real, if it rests on a signal that is not known.
    doubt: str = ""
    #: The checker's report on the run, which goes on for a while after the fault.
    report: Report | None = None


def silence(bench: Testbench, obligation: Obligation, cycles: int) -> Counterexample:
    line = Recording(bench, obligation, Scenario({}), cycles).waveform(0, cycles)
    return Counterexample(
        "it never sends, whatever the inputs do", line, {}, [], True, Cause.SILENCE
    )


def confirmed(
    bench: Testbench, obligation: Obligation, scenario: Scenario, cycle: int, patience: int
) -> Counterexample | None:
    """Returns a counterexample if the checker also fails the run, up to `patience` past `cycle`."""
    found = Recording(bench, obligation, scenario, cycle + patience).first_fault()
    if found is None:
        return None
    scenario, fault = _shortened(bench, obligation, scenario, found, patience)
    line, fails_from_a_file = _waveform(bench, obligation, scenario, fault, patience)

    end = line.end / float(bench.domain.clock.oscillator.hertz)
    stimulus = _effective(bench, scenario.stimulus, end)
    inputs = {
        name: list(zip(changes.times.tolist(), changes.values.tolist(), strict=True))
        for name, changes in stimulus.items()
    }
    tick = fault.report.waveform.tick
    lines = [
        replace(one, tick=tick)
        for name, one in lines_of_inputs(stimulus, bench.inputs, line).items()
        if len(one.edges) or one.initial
    ]
    text = f"{_in_words(fault, obligation)}. {_story(bench, inputs)}"
    for levels in scenario.forced.values():
        moment = float(bench.seconds_at(np.array(levels.argmax())))
        text += f". A PLL locks at {duration(math.floor(moment * 1e9))}"
    resets = bench.domain.resets
    changes = any(one.times.any() for name, one in stimulus.items() if name not in resets)
    cause = Cause.PULSE
    if fault.is_at_start and not fault.reset_fault:
        cause = Cause.START
    elif stimulus.keys() & resets.keys():
        cause = Cause.RESET
    elif changes and fault.violation.kind in ("pause", "leftover", "reset"):
        cause = Cause.INPUTS
    line = replace(line, tick=tick)
    doubt = bench.doubt_about(scenario, line.end // bench.domain.clock.divider, obligation.pin)
    return Counterexample(
        text, line, inputs, lines, fails_from_a_file, cause, changes, doubt, fault.report
    )


def _effective(bench: Testbench, stimulus: Stimulus, until: float) -> Stimulus:
    """Drops the changes that come after `until`, and those that keep the same value."""
    kept = {}
    for name in filter(stimulus.__contains__, bench.used_inputs):
        changes = stimulus[name]
        values = changes.values.astype(np.uint64)
        differs = np.diff(values, prepend=np.uint64(bench.inputs[name].idle)) != 0
        if len((changes := changes.where(differs & (changes.times < until))).times):
            kept[name] = changes
    return kept


def _shortened(
    bench: Testbench, obligation: Obligation, scenario: Scenario, fault: Fault, patience: int
) -> tuple[Scenario, Fault]:
    """Leaves out ever smaller runs of changes, for as long as a fault remains."""
    deadline = time.monotonic() + _SHORTENING_SECONDS

    def still_fails(trial: Scenario) -> bool:
        nonlocal scenario, fault
        cycles = fault.cycle + patience
        if found := Recording(bench, obligation, trial, cycles).first_fault():
            until = float(bench.seconds_at(np.array(cycles)))
            scenario = replace(trial, stimulus=_effective(bench, trial.stimulus, until))
            fault = found
        return found is not None

    if not still_fails(replace(scenario, forced={})):
        still_fails(scenario)
    for name, changes in scenario.stimulus.items():
        # If one value all along will do, then no change is to blame.
        if name in scenario.stimulus and name not in bench.domain.resets:
            last = changes.at(bench.seconds_at(np.array([fault.cycle])), bench.inputs[name].idle)
            still = Changes(np.zeros(1), last)
            still_fails(replace(scenario, stimulus={**scenario.stimulus, name: still}))
    for _ in range(2):  # One input's change may matter only for the sake of another's.
        for name in list(scenario.stimulus):
            _thin_out(name, lambda: scenario, still_fails, deadline)
    return scenario, fault


def _thin_out(
    name: str, best: Callable[[], Scenario], try_out: Callable[[Scenario], bool], deadline: float
) -> None:
    def count() -> int:
        return len(best().stimulus[name].times) if name in best().stimulus else 0

    size = count()
    while size:
        end = count()
        while end > 0 and time.monotonic() < deadline:
            places = np.arange(count())
            kept = best().stimulus[name].where((places < end - size) | (places >= end))
            try_out(replace(best(), stimulus={**best().stimulus, name: kept}))
            end = min(end - size, count())
        size = (size + 1) // 2 if size > 1 else 0


def _waveform(
    bench: Testbench, obligation: Obligation, scenario: Scenario, fault: Fault, patience: int
) -> tuple[Waveform, bool]:
    """Returns the shortest waveform that also fails from a file, and whether there is one."""
    led, chip = obligation.pin.led, obligation.limits.chip
    pixel = math.ceil(_PIXEL_SECONDS * obligation.limits.clock)
    for after in (pixel, 2 * pixel + obligation.limits.full_reset, patience, 16 * patience):
        end = fault.cycle + after
        line = Recording(bench, obligation, scenario, end).waveform(0, end)
        report = led.judged(replace(line, from_power_on=False), chip)
        kinds = {group.kind for group in report.groups} - {"no-bits"}
        if fault.violation.kind in kinds or (kinds and fault.violation.kind != "leftover"):
            return line, True
    end = fault.cycle + pixel
    return Recording(bench, obligation, scenario, end).waveform(0, end), False


def _in_words(fault: Fault, obligation: Obligation) -> str:
    violation, chip, clock = fault.violation, fault.report.chip, obligation.domain.clock
    text = f"{violation}"
    if violation.kind != "leftover":
        period = fault.report.waveform.tick * clock.divider
        cycles = round(violation.measured / float(period * 10**9))
        text += f", which is {plural(cycles, 'cycle')} at {hertz(1 / period)}"
    if violation.kind in PERIODS:
        text += f", where {chip.name} needs {getattr(chip, violation.kind)}"
    elif violation.kind == "leftover":
        text += f", where a {fault.report.order} pixel has {fault.report.pixel_bits} bits"
    if obligation.pin.led.presets:
        text += ". That frame fits no other preset either"
    if fault.reset_fault:
        text += f". The design's reset {fault.reset_fault}"
    elif violation.kind == "idle-high" and obligation.pin.led.inverted:
        text += (
            f". It was judged as an inverted pin, so leave out {argument('invert')} if it is none"
        )
    elif violation.kind == "idle-high":
        text += f". If a level shifter inverts it, say so with {argument('invert')}"
    return text


def _story(bench: Testbench, inputs: dict[str, list[tuple[float, int]]]) -> str:
    def told(name: str) -> str:
        changes = inputs[name]
        last = changes[-_LISTED_CHANGES:]
        steps = ", ".join(
            f"{value if value < 10 else hex(value)} from {duration(math.floor(time * 1e9))}"
            for time, value in last
        )
        if last != changes:
            return f"{name} was set {len(changes) - len(last):,} times, and then {steps}"
        return f"{name} was {steps}"

    if not bench.used_inputs:
        return "It depends on no input" if bench.inputs else "It has no inputs"
    return "Of its inputs, " + "; ".join(map(told, inputs)) if inputs else "No input was touched"
