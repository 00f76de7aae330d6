"""Things for the inputs to do, which are likely to make a design send or stumble."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ws2812_sim import Waveform
from ws2812_sim.netlists.inputs import Changes, Stimulus
from ws2812_sim.netlists.netlist import Netlist
from ws2812_sim.netlists.traffic import traffic

from ..replay.bench import Bench, Scenario, Watch
from ..trusted.monitor import DRAIN_CYCLES

# The mean number of cycles for which a random value is held.
_HOLDS = (400, 20, 3)
#: For how long a pin is watched to see what it sends.
GLANCE_SECONDS = 0.004
#: A full reset for any chip, with some to spare.
REST_SECONDS = 350e-6
_PIXEL_SECONDS = 30e-6


@dataclass(frozen=True)
class Usage:
    """What the inputs do in use, and the cycles until the design can have had a first frame."""

    stimulus: Stimulus
    boot: int

    @classmethod
    def of(cls, netlist: Netlist, bench: Bench, settings: Stimulus) -> Self:
        rate = bench.domain.clock.hertz
        boot = max((store.boot_cycles for store in netlist.stores), default=0)
        if not netlist.link or settings.keys() & set(netlist.link):
            last = max((one.times.max(initial=0) for one in settings.values()), default=0)
            return cls(settings, boot + int(min(last, 1) * rate))
        frames = traffic(netlist, spi_clock=rate / 4, most_pixels=4)
        return cls({**frames, **settings}, boot + int(10 * 17 * rate / (netlist.baud or 10**6)))


def first_frames(bench: Bench, usage: Usage) -> Waveform | None:
    """What the first pin sends in the simplest scenario that has both kinds of bit, or any."""
    pin, rate = bench.domain.pins[0], bench.domain.clock.hertz
    cycles = usage.boot + int(GLANCE_SECONDS * rate)
    simplest = None
    for scenario in scenarios(bench, usage.stimulus, cycles):
        levels = bench.record(scenario, cycles)[:, 0]
        if len(edges := np.flatnonzero(np.diff(levels)) + 1) > 16:
            initial = bool(levels[0]) != pin.led.inverted
            line = Waveform(pin.led.name, edges, tick=1 / rate, end=len(levels), initial=initial)
            if len(high_lengths(levels)) > 1:
                return line
            simplest = simplest or line
    return simplest


def high_lengths(levels: np.ndarray) -> set[int]:
    """Those of the whole pulses, in cycles."""
    edges = np.flatnonzero(np.diff(levels, prepend=0))
    return set(np.diff(edges)[::2].tolist())


def scenarios(bench: Bench, usual: Stimulus, cycles: int) -> Iterator[Scenario]:
    """The simplest come first, since they make the clearest counterexamples."""
    yield Scenario(usual)
    widths = {name: len(bench.inputs[name].pads) for name in bench.used_inputs}
    spared = {*bench.domain.resets, *usual}
    ones = {n: (1 << w) - 1 for n, w in widths.items() if n not in spared and w <= 64}
    if not ones:
        return
    pressed = {
        name: Changes(np.zeros(1), np.array([bench.inputs[name].rest ^ mask], np.uint64))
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
    bench: Bench, watch: Watch, opening: Scenario, then: Scenario | None, cycles: int
) -> Iterator[Scenario]:
    """The inputs do as in `opening` until the pin is high, and then one of them flips.

    The shortest fault may open by resetting a pin that is low already, to no harm. So the inputs
    also go on as they do in that fault, `then`, from its first reset on.
    """
    levels = watch.levels(bench.record(opening, cycles))
    if not levels.any():
        return
    cycle = 1 / float(bench.domain.clock.hertz)
    endings = [_from_its_first_reset(bench, then)] if then else []
    for name in sorted(bench.used_inputs, key=lambda name: name not in bench.domain.resets)[:8]:
        one = bench.inputs[name]
        if len(one.pads) <= 64:
            values = np.array([one.flipped, one.rest], np.uint64)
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


def _from_its_first_reset(bench: Bench, scenario: Scenario) -> Stimulus:
    resets = [one for name, one in scenario.stimulus.items() if name in bench.domain.resets]
    start = min((changes.times[0] for changes in resets), default=0)
    shifted = {}
    for name, changes in scenario.stimulus.items():
        later = changes.where(changes.times > start)
        at_once = changes.at(np.array([start]), bench.inputs[name].rest)
        shifted[name] = Changes(np.append(0, later.times - start), np.append(at_once, later.values))
    return shifted
