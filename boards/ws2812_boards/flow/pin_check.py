"""Every build checks its LED pins here, before its tools start.

It judges the cycle counts of our cores, and simulates the first frames of every pin. That takes a
second or two, so it shows far less than `verify` does. It fails only a pin that is surely wrong.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ws2812 import Chip, Timing, chips
from ws2812.arguments import argument
from ws2812.chip import PERIODS
from ws2812.units import duration, hertz
from ws2812_sim import Report, Waveform
from ws2812_sim.circuits.aig import constant_level
from ws2812_sim.circuits.gate_level import Clock
from ws2812_sim.circuits.library import Oscillator
from ws2812_sim.netlist.leds import LedPin
from ws2812_sim.netlist.netlist import Netlist
from ws2812_sim.netlist.simulation import FirstFrames, can_be_run
from ws2812_sim.progress import announce

from .synthesis import BuildError
from .verify import out_of_tolerance

# The counts of a core vouch for its pulses, so its run only has to show what lies around it.
# Other designs may wait first: vendors' examples rest for 0.1 s.
_SECONDS_FOR_A_CORE, _SECONDS = Fraction(1, 500), Fraction(1, 4)


@dataclass(frozen=True)
class PinDoubts:
    """The check could not settle the pins that were `unseen` to light, or that start `early`."""

    unseen: Sequence[str] = ()
    early: Sequence[str] = ()


def check_pins(netlist: Netlist) -> PinDoubts:
    """Raises `BuildError` for an LED pin that is out of tolerance, or that can never change."""
    announce("Checking the LED pins")
    groups: dict[Oscillator, list[LedPin]] = {}
    unseen, early = list[str](), list[str]()
    for led in (led for led in netlist.leds if led.has_pixels):
        _require_changes(netlist, led)
        if led.clock and _has_counts(led):
            _require_right_counts(netlist, led, led.clock)
        if led.clock and can_be_run(netlist.gates, led):
            groups.setdefault(led.clock.oscillator, []).append(led)
        elif not _has_counts(led):
            unseen.append(led.signal)
    for oscillator, leds in groups.items():
        for led, report in zip(leds, _first_frames(netlist, leds, oscillator), strict=True):
            if not _has_counts(led) and not report.passed:
                unseen.append(led.signal)
            elif report.passed and not report.frames[0].complete and not _has_counts(led):
                rest = report.frames[0].start * 10**9
                early += [led.signal] * (rest < report.chip.reset.min)
    return PinDoubts(unseen, early)


def _has_counts(led: LedPin) -> bool:
    return bool(led.counts or led.preset_counts)


def _require_changes(netlist: Netlist, led: LedPin) -> None:
    level = constant_level(netlist.gates.aig, netlist.gates.literal_at(led.pad))
    if level is None:
        return
    text = f"{led.signal} can never change: it stays {'high' if level else 'low'}, so no LED lights"
    if tied := netlist.tied:
        text += f". These inputs have no pin, and keep their initial values: {', '.join(tied)}. "
        text += f"Give them pins with {argument('connect')}"
    raise BuildError(text)


def _require_right_counts(netlist: Netlist, led: LedPin, clock: Clock) -> None:
    own = [(netlist.offered_timing.chip, led.counts)] if led.counts else []
    for chip, counts in led.preset_counts or own:
        timing = Timing(clock.hertz, chip, tolerance=clock.tolerance, **counts)
        if not (misses := list(_misses(timing, chip))):
            continue
        text = f"{led.signal} is out of tolerance for {chip.name}: {'; '.join(misses)}"
        if led.solved_for and led.solved_for != clock.hertz:
            text += (
                f". Its Timing was solved for {hertz(led.solved_for)}, but its clock is {clock}. "
                f"Solve it for that clock"
            )
        elif names := [one.name for one in chips.ALL if not any(_misses(timing, one))]:
            text += f". Its counts suit {', '.join(names)}. "
            text += f"If you have those, say so with {argument('chip')}"
        raise BuildError(text)


def _misses(timing: Timing, chip: Chip) -> Iterator[str]:
    """Yields each period that is outside its window, in words."""
    # A core rounds its rest up to whole pixels, and one more may pass before it starts again.
    pixel = chip.pixel_bits("GRBW") * timing.period
    timing = replace(timing, chip=chip, reset=(math.ceil(timing.reset / pixel) + 1) * pixel)
    for key, margin in timing.margins.items():
        if margin < 0:
            length = duration(float(getattr(timing, key) * 10**9 / timing.clock))
            at_most = "at most " * (key == "reset")
            yield f"{PERIODS[key]} is {at_most}{length}, and must be {getattr(chip, key)}"


def _first_frames(netlist: Netlist, leds: Sequence[LedPin], oscillator: Oscillator) -> list[Report]:
    """Reports on each pin with the inputs idle. Before it fails one, it flips the inputs."""
    simulation = FirstFrames(netlist, leds, oscillator)
    seconds = _SECONDS_FOR_A_CORE if all(map(_has_counts, leds)) else _SECONDS

    def judged(values: dict[str, int]) -> list[Report]:
        for lines in simulation.lines(values, seconds):
            reports = [_judged(netlist, *pair) for pair in zip(leds, lines, strict=True)]
            if any(map(_is_wrong, reports)) or all(map(_has_a_whole_frame, reports)):
                break
        return reports

    reports = judged({})
    wrong = [number for number, report in enumerate(reports) if _is_wrong(report)]
    if wrong and simulation.inputs:
        others = judged({name: netlist.inputs[name].flipped for name in simulation.inputs})
        wrong = [n for n in wrong if reports[n].frames and not others[n].is_in_tolerance]
    if wrong:
        raise BuildError(
            f"the design is wrong: {out_of_tolerance(leds[wrong[0]], reports[wrong[0]])}"
        )
    return reports


def _judged(netlist: Netlist, led: LedPin, line: Waveform) -> Report:
    """Checks a line without its first low, since the LEDs may have rested while the FPGA loaded."""
    return led.judged(replace(line, from_power_on=False), netlist.chip)


def _is_wrong(report: Report) -> bool:
    return any(group.kind != "no-bits" for group in report.groups)


def _has_a_whole_frame(report: Report) -> bool:
    return any(frame.complete and frame.latched for frame in report.frames)
