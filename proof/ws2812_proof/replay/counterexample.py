"""A fault, with as few changes of the inputs as it needs, and in words."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ws2812.chip import PERIODS
from ws2812.units import duration, hertz
from ws2812_sim import Report, Waveform
from ws2812_sim.netlists.inputs import Changes, Stimulus, lines_of_inputs

from ..trusted.claim import Claim
from .bench import Bench, Scenario
from .recording import Fault, Recording

_LISTED_CHANGES = 4
_SHORTENING_SECONDS = 3
# The length of a pixel, which a waveform goes on for after its fault.
_PIXEL_SECONDS = 40e-6


class Cause(StrEnum):
    """What kind of fault a counterexample shows. Each has a cure of its own."""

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
    """`waveform` is the pin from power-on, at the end of the clock's tolerance at which it fails.

    `inputs` has each input's changes meanwhile, as (seconds, value), and `lines` the bits that
    change. A fault `is_in_a_file` if it also shows to one who does not know that the waveform
    starts at power-on.
    """

    text: str
    waveform: Waveform
    inputs: dict[str, list[tuple[float, int]]]
    lines: list[Waveform]
    is_in_a_file: bool
    cause: Cause
    #: Whether an input other than a reset has to change for it, after power-on.
    needs_changes: bool = False
    #: Why it may not be real, if it rests on a signal that is not known.
    doubt: str = ""
    #: The checker's report on the run, which goes on for a while after the fault.
    report: Report | None = None


def silence(bench: Bench, claim: Claim, cycles: int) -> Counterexample:
    line = Recording(bench, claim, Scenario({}), cycles).waveform(0, cycles)
    return Counterexample(
        "it never sends, whatever the inputs do", line, {}, [], True, Cause.SILENCE
    )


def confirmed(
    bench: Bench, claim: Claim, scenario: Scenario, cycle: int, patience: int
) -> Counterexample | None:
    """The monitor has objected in `cycle`. The checker has `patience` more cycles to agree."""
    found = Recording(bench, claim, scenario, cycle + patience).first_fault()
    if found is None:
        return None
    scenario, fault = _shortened(bench, claim, scenario, found, patience)
    line, is_in_a_file = _waveform(bench, claim, scenario, fault, patience)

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
    text = f"{_in_words(fault, claim)}. {_story(bench, inputs)}"
    for levels in scenario.forced.values():
        moment = float(bench.seconds_at(np.array(levels.argmax())))
        text += f". A PLL locks at {duration(math.floor(moment * 1e9))}"
    resets = bench.domain.resets
    changes = any(one.times.any() for name, one in stimulus.items() if name not in resets)
    cause = Cause.PULSE
    if fault.is_at_start and not fault.misdeed:
        cause = Cause.START
    elif stimulus.keys() & resets.keys():
        cause = Cause.RESET
    elif changes and fault.violation.kind in ("pause", "leftover", "reset"):
        cause = Cause.INPUTS
    line = replace(line, tick=tick)
    doubt = bench.doubt_about(scenario, line.end // bench.domain.clock.divider, claim.pin)
    return Counterexample(
        text, line, inputs, lines, is_in_a_file, cause, changes, doubt, fault.report
    )


def _effective(bench: Bench, stimulus: Stimulus, until: float) -> Stimulus:
    """Without what the pins cannot see: later changes, and those to the same value."""
    kept = {}
    for name in filter(stimulus.__contains__, bench.used_inputs):
        changes = stimulus[name]
        values = changes.values.astype(np.uint64)
        differs = np.diff(values, prepend=np.uint64(bench.inputs[name].rest)) != 0
        if len((changes := changes.where(differs & (changes.times < until))).times):
            kept[name] = changes
    return kept


def _shortened(
    bench: Bench, claim: Claim, scenario: Scenario, fault: Fault, patience: int
) -> tuple[Scenario, Fault]:
    """Leaves out ever smaller runs of changes, for as long as a fault remains."""
    deadline = time.monotonic() + _SHORTENING_SECONDS

    def still_fails(trial: Scenario) -> bool:
        nonlocal scenario, fault
        cycles = fault.cycle + patience
        if found := Recording(bench, claim, trial, cycles).first_fault():
            until = float(bench.seconds_at(np.array(cycles)))
            scenario = replace(trial, stimulus=_effective(bench, trial.stimulus, until))
            fault = found
        return found is not None

    if not still_fails(replace(scenario, forced={})):
        still_fails(scenario)
    for name, changes in scenario.stimulus.items():
        # If one value all along will do, then no change is to blame.
        if name in scenario.stimulus and name not in bench.domain.resets:
            last = changes.at(bench.seconds_at(np.array([fault.cycle])), bench.inputs[name].rest)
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
    bench: Bench, claim: Claim, scenario: Scenario, fault: Fault, patience: int
) -> tuple[Waveform, bool]:
    """The shortest that fails in a file too, where a short first low shows only later."""
    led, chip = claim.pin.led, claim.limits.chip
    pixel = math.ceil(_PIXEL_SECONDS * claim.limits.clock)
    for after in (pixel, 2 * pixel + claim.limits.full_reset, patience, 16 * patience):
        end = fault.cycle + after
        line = Recording(bench, claim, scenario, end).waveform(0, end)
        report = led.judged(replace(line, from_power_on=False), chip)
        kinds = {group.kind for group in report.groups} - {"no-bits"}
        if fault.violation.kind in kinds or (kinds and fault.violation.kind != "leftover"):
            return line, True
    end = fault.cycle + pixel
    return Recording(bench, claim, scenario, end).waveform(0, end), False


def _in_words(fault: Fault, claim: Claim) -> str:
    violation, chip, clock = fault.violation, fault.report.chip, claim.domain.clock
    text = f"{violation}"
    if violation.kind != "leftover":
        period = fault.report.waveform.tick * clock.divider
        cycles = round(violation.measured / float(period * 10**9))
        text += f", which is {cycles:,} cycle{'' if cycles == 1 else 's'} at {hertz(1 / period)}"
    if violation.kind in PERIODS:
        text += f", where {chip.name} needs {getattr(chip, violation.kind)}"
    elif violation.kind == "leftover":
        text += f", where a {fault.report.order} pixel has {fault.report.pixel_bits} bits"
    if claim.pin.led.presets:
        text += ". That frame fits no other preset either"
    if fault.misdeed:
        text += f". The design's reset {fault.misdeed}"
    elif violation.kind == "idle-high" and claim.pin.led.inverted:
        text += ". It was judged as an inverted pin, so leave out `invert` if it is none"
    elif violation.kind == "idle-high":
        text += ". If a level shifter inverts it, say so with `invert`"
    return text


def _story(bench: Bench, inputs: dict[str, list[tuple[float, int]]]) -> str:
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
