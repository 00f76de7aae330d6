"""A fault, as the whole netlist shows it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ws2812 import Chip
from ws2812.chip import PERIODS
from ws2812.units import duration, hertz
from ws2812_sim import Waveform
from ws2812_sim.netlists.gates import Literal
from ws2812_sim.netlists.inputs import Changes
from ws2812_sim.netlists.leds import Led

from .bench import Bench, Scenario

_LISTED_CHANGES = 4


@dataclass(frozen=True)
class Counterexample:
    """`waveform` is the pin, at the end of the clock's tolerance at which it fails.

    `inputs` has each input's changes meanwhile, as (seconds, value). A fault `is_in_a_file` if it
    also shows to one who does not know that the waveform starts at power-on.
    """

    text: str
    waveform: Waveform
    inputs: dict[str, list[tuple[float, int]]]
    is_in_a_file: bool


def replayed(
    bench: Bench,
    scenario: Scenario,
    cycle: int,
    after: int,
    pin: Literal,
    led: Led,
    chip: Chip,
    restarts: bool,
) -> Counterexample | None:
    """The run up to the monitor's objection in `cycle`, and for so many cycles `after` it.

    The checker has the last word: if it finds no violation, there is no counterexample.
    """
    clock, column = bench.domain.clock, bench.pins.index(pin)
    stretches = [part[:, [column, -1]] for part in bench.play(scenario, cycle + after)]
    levels, resets = np.concatenate(stretches).T
    # A reset may cut a pulse, so only what lies between two of them is judged.
    asserted = np.flatnonzero(resets * restarts)
    whole = Waveform(
        led.name, np.flatnonzero(np.diff(levels, prepend=0)), tick=1 / clock.hertz, end=len(levels)
    )
    if len(asserted) and replace(led, inverted=False).judged(whole, chip).passed:
        return None
    start = int(asserted[asserted < cycle].max(initial=-1)) + 1
    start += int(levels[start:].argmin()) if start else 0
    end = int(asserted[asserted >= cycle].min(initial=len(levels)))
    delay = 0 if start else clock.delay // clock.divider
    line = Waveform(
        led.name,
        np.flatnonzero(np.diff(levels[start:end])) + start + 1 + delay,
        tick=1 / clock.hertz,
        start=start,
        end=end + delay,
        initial=bool(levels[start]) != led.inverted,
        from_power_on=True,
    )
    report = replace(led, clock=clock).judged(line, chip)
    if report.passed:
        return None
    line = replace(line, tick=report.waveform.tick)
    in_a_file = replace(led, clock=None).judged(replace(line, from_power_on=False), chip)
    violation, until = report.groups[0][0], (cycle + 1) / float(clock.hertz)
    text = f"{violation}"
    if violation.kind not in ("leftover", "no-bits"):
        cycles = round(violation.measured / float(line.tick * 10**9))
        text += f", which is {cycles:,} cycle{'s' * (cycles != 1)} at {hertz(1 / line.tick)}"
    if violation.kind in PERIODS:
        text += f", where {chip.name} needs {getattr(chip, violation.kind)}"
    elif violation.kind == "leftover":
        text += f", where a {led.order} pixel has {report.pixel_bits} bits"
    elif violation.kind == "idle-high":
        text += ". If a level shifter inverts it, say so with `invert`"
    used = [name for name in bench.used_inputs if name in scenario.stimulus]
    inputs, leading = (
        {name: changes for name in used if (changes := _changes(scenario.stimulus[name], last))}
        for last in ((end - 1) / float(clock.hertz), until)
    )
    story = _story(leading) if bench.used_inputs else "It has no inputs"
    return Counterexample(f"{text}. {story}", line, inputs, not in_a_file.passed)


def _changes(changes: Changes, until: float) -> list[tuple[float, int]]:
    keep = (changes.times <= until) & np.append(True, np.diff(changes.values) != 0)
    return list(zip(changes.times[keep].tolist(), changes.values[keep].tolist(), strict=True))


def _story(inputs: dict[str, list[tuple[float, int]]]) -> str:
    def told(name: str) -> str:
        changes = inputs[name]
        last = changes[-_LISTED_CHANGES:]
        earlier = f"set {len(changes) - len(last):,} times, and then " * (last != changes)
        steps = ", ".join(
            f"{value} from {duration(math.floor(time * 1e9))}" for time, value in last
        )
        return f"{name} was {earlier}{steps}"

    return "Of its inputs, " + "; ".join(map(told, inputs)) if inputs else "No input was touched"
