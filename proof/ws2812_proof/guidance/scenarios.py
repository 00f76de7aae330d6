"""Scenarios are stimuli that are likely to make a design send, or to make it stumble."""

import copy
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from ws2812_sim import Waveform
from ws2812_sim.engines.stimulus import Changes, Stimulus
from ws2812_sim.netlist.netlist import Netlist, traffic

from ..replay.testbench import PinMonitor, Scenario, Testbench
from ..trusted.domain import Domain
from ..trusted.monitor import DRAIN_CYCLES

# The mean number of cycles for which a random value is held.
_HOLDS = (400, 20, 3)
#: For how long a pin is watched to see what it sends.
GLANCE_SECONDS = 0.004
#: A full reset for any chip, with some to spare.
REST_SECONDS = 350e-6
_PIXEL_SECONDS = 30e-6
# A low that ends a frame, and the longest wait that is looked for, in its time and in ours.
_GAP_SECONDS, _LONGEST_SECONDS, _WALL_SECONDS = 10e-6, 1.1, 8
_ENOUGH_FRAMES = 3


@dataclass(frozen=True)
class TypicalUse:
    """This says what the inputs do in use, and how many cycles may pass before a first frame."""

    stimulus: Stimulus
    boot: int

    @classmethod
    def of(cls, netlist: Netlist, bench: Testbench, settings: Stimulus) -> Self:
        rate = bench.domain.clock.hertz
        boot = max((store.boot_cycles for store in netlist.stores), default=0)
        if not netlist.link or settings.keys() & set(netlist.link):
            last = max((one.times.max(initial=0) for one in settings.values()), default=0)
            return cls(settings, boot + int(min(last, 1) * rate))
        frames = traffic(netlist, spi_clock=rate / 4, most_pixels=4)
        return cls({**frames, **settings}, boot + int(10 * 17 * rate / (netlist.baud or 10**6)))


def first_frames(bench: Testbench, use: TypicalUse) -> Waveform | None:
    """Returns what the first pin sends in the simplest scenario, with both bits if any has."""
    pin, rate = bench.domain.pins[0], bench.domain.clock.hertz
    cycles = use.boot + int(GLANCE_SECONDS * rate)
    simplest = None
    for scenario in scenarios(bench, use.stimulus, cycles):
        levels = bench.record(scenario, cycles)[:, 0]
        if len(edges := np.flatnonzero(np.diff(levels)) + 1) > 16:
            initial = bool(levels[0]) != pin.led.inverted
            line = Waveform(pin.led.name, edges, tick=1 / rate, end=len(levels), initial=initial)
            if len(high_lengths(levels)) > 1:
                return line
            simplest = simplest or line
    return simplest


def high_lengths(levels: np.ndarray) -> set[int]:
    """Returns the lengths of the whole pulses, in cycles."""
    edges = np.flatnonzero(np.diff(levels, prepend=0))
    return set(np.diff(edges)[::2].tolist())


def scenarios(bench: Testbench, usual: Stimulus, cycles: int) -> Iterator[Scenario]:
    """Yields stimuli to try, the simplest first, since those make clear counterexamples."""
    yield Scenario(usual)
    widths = {name: len(bench.inputs[name].pads) for name in bench.used_inputs}
    spared = {*bench.domain.resets, *usual}
    ones = {n: (1 << w) - 1 for n, w in widths.items() if n not in spared and w <= 64}
    if not ones:
        return
    pressed = {
        name: Changes(np.zeros(1), np.array([bench.inputs[name].idle ^ mask], np.uint64))
        for name, mask in ones.items()
    }
    yield Scenario({**usual, **pressed})
    is_ours = bench.domain.pins[0].led.has_a_core
    if not is_ours:  # It may leave its first rest to whoever feeds it.
        late = {name: replace(one, times=one.times + REST_SECONDS) for name, one in pressed.items()}
        yield Scenario({**usual, **late})
    random, rate = np.random.default_rng(0), float(bench.domain.clock.hertz)
    kinds = [(hold, 0.0) for hold in _HOLDS]
    if not is_ours:
        kinds += [(_HOLDS[0], REST_SECONDS), (int(_PIXEL_SECONDS * rate), REST_SECONDS)]
    for hold, wait in kinds:
        noise = {}
        for name, mask in ones.items():
            starts = np.cumsum(random.geometric(1 / hold, cycles // hold + 1))
            values = random.integers(0, mask, len(starts), np.uint64, endpoint=True)
            # An address or a command is most often a small number.
            masks = np.array([mask, mask, 0, 1] if mask > 1 else [1], np.uint64)
            noise[name] = Changes(wait + starts / rate, values & random.choice(masks, len(starts)))
        yield Scenario({**usual, **noise})


def upsets_in_a_pulse(
    bench: Testbench, pin_monitor: PinMonitor, opening: Scenario, then: Scenario | None, cycles: int
) -> Iterator[Scenario]:
    """Yields scenarios that follow `opening` until the pin is high, and then flip one input.

    The shortest fault may open by resetting a pin that is low already, to no harm. So the inputs
    also go on as they do in that fault, `then`, from its first reset on.
    """
    levels = pin_monitor.levels(bench.record(opening, cycles))
    if not levels.any():
        return
    cycle = 1 / float(bench.domain.clock.hertz)
    endings = [_from_its_first_reset(bench, then)] if then else []
    for name in sorted(bench.used_inputs, key=lambda name: name not in bench.domain.resets)[:8]:
        one = bench.inputs[name]
        if len(one.pads) <= 64:
            values = np.array([one.flipped, one.idle], np.uint64)
            for length in (1, 5 * DRAIN_CYCLES):
                endings.append({name: Changes(np.array([0, length * cycle]), values)})
    for moment in bench.seconds_at(levels.argmax() + np.arange(DRAIN_CYCLES)):
        for ending in endings:
            stimulus = dict(opening.stimulus)
            for name, changes in ending.items():
                first = stimulus.get(name, changes.where(np.zeros(0, int)))
                early = first.where(first.times < moment)
                stimulus[name] = Changes(
                    np.append(early.times, moment + changes.times),
                    np.append(early.values.astype(np.uint64), changes.values.astype(np.uint64)),
                )
            yield Scenario(stimulus)


def _from_its_first_reset(bench: Testbench, scenario: Scenario) -> Stimulus:
    resets = [one for name, one in scenario.stimulus.items() if name in bench.domain.resets]
    start = min((changes.times[0] for changes in resets), default=0)
    shifted = {}
    for name, changes in scenario.stimulus.items():
        later = changes.where(changes.times > start)
        at_once = changes.at(np.array([start]), bench.inputs[name].idle)
        shifted[name] = Changes(np.append(0, later.times - start), np.append(at_once, later.values))
    return shifted


def fast_forward(bench: Testbench, use: TypicalUse) -> tuple[Testbench, int] | None:
    """Returns the design as it is near the end of its first long wait, and the cycles skipped.

    Trials on a design that rests for 0.1 s then need not each sit through that. The result is
    another design, which only shows what to make visible in the real one.
    """
    rate = bench.domain.clock.hertz
    glance = use.boot + int(GLANCE_SECONDS * rate)
    usual = list(scenarios(bench, use.stimulus, glance))
    tries = [(scenario, glance) for scenario in usual]
    tries += [(scenario, int(_LONGEST_SECONDS * rate)) for scenario in usual[:2]]
    deadline, kept = time.monotonic() + _WALL_SECONDS, int(REST_SECONDS * rate)
    for scenario, cycles in tries:
        starts = list(
            islice(_frame_starts(bench, scenario, cycles, deadline, kept), _ENOUGH_FRAMES)
        )
        # With inputs that change, a wait may only be for one of those.
        if starts and starts[-1][1] > kept and any(scenario is one for one in usual[:2]):
            skipped = starts[-1][0] - kept
            return _from_cycle(bench, scenario, skipped), skipped
        if len(starts) == _ENOUGH_FRAMES:
            break
    return None


def _frame_starts(
    bench: Testbench, scenario: Scenario, cycles: int, deadline: float, longest: int
) -> Iterator[tuple[int, int]]:
    """Yields each frame's first cycle and the low before it, up to a low longer than `longest`."""
    gap, first, last_high = _GAP_SECONDS * bench.domain.clock.hertz, 0, 0
    for outputs in bench.play(scenario, cycles, deadline):
        highs = np.flatnonzero(outputs[:, 0]) + first
        lows = np.diff(highs, prepend=last_high)
        for start, low in zip(highs[lows > gap].tolist(), lows[lows > gap].tolist(), strict=True):
            yield start, low
            if low > longest:
                return
        first, last_high = first + len(outputs), highs.max(initial=last_high)


def _from_cycle(bench: Testbench, scenario: Scenario, cycle: int) -> Testbench:
    for _ in bench.play(scenario, cycle):
        pass
    real, registers = bench.domain, bench.registers
    gates = copy.copy(real.gates)
    gates.aig = aig = copy.deepcopy(real.aig)
    for variable, level in zip(registers, bench.levels_now(registers).tolist(), strict=True):
        aig.registers[variable] = replace(aig.registers[variable], init=level)
    domain = Domain(gates, real.edge, real.pins, real.input_bits, real.idle_levels, real.resets, ())
    return Testbench(domain, bench.inputs)
