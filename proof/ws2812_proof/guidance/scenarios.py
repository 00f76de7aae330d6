"""Things for the inputs to do, which are likely to make a design send or stumble."""

from collections.abc import Iterator

import numpy as np

from ws2812_sim.netlists.gates import Literal
from ws2812_sim.netlists.inputs import Changes, Stimulus

from ..replay.bench import Bench, Scenario

# The mean number of cycles for which a random value is held.
_HOLDS = (400, 20, 3)


def scenarios(bench: Bench, usual: Stimulus, reset: str | None, cycles: int) -> Iterator[Scenario]:
    """The simplest come first, since they make the clearest counterexamples."""
    yield Scenario(usual)
    widths = {name: len(bench.inputs[name].pads) for name in bench.used_inputs}
    ones = {n: (1 << w) - 1 for n, w in widths.items() if n != reset and n not in usual and w <= 64}
    if not ones:
        return
    pressed = {
        name: Changes(np.zeros(1), np.array([bench.inputs[name].rest ^ mask], np.uint64))
        for name, mask in ones.items()
    }
    yield Scenario({**usual, **pressed})
    random, rate = np.random.default_rng(0), float(bench.domain.clock.hertz)
    for hold in _HOLDS:
        noise = {}
        for name, mask in ones.items():
            starts = np.cumsum(random.geometric(1 / hold, cycles // hold + 1))
            values = random.integers(0, mask, len(starts), np.uint64, endpoint=True)
            # An address or a command is most often a small number.
            masks = np.array([mask, mask, 0, 1] if mask > 1 else [1], np.uint64)
            noise[name] = Changes(starts / rate, values & random.choice(masks, len(starts)))
        yield Scenario({**usual, **noise})


def after_first_high(
    bench: Bench, opening: Scenario, then: Scenario, pin: Literal, cycles: int
) -> Scenario | None:
    """The inputs do as in `opening` until the pin is high, if it gets so, and then as in `then`."""
    levels = np.concatenate(list(bench.play(opening, cycles)))[:, bench.pins.index(pin)]
    if not levels.any():
        return None
    moment, stimulus = levels.argmax() / float(bench.domain.clock.hertz), {}
    for name in opening.stimulus.keys() | then.stimulus.keys():
        rest = Changes(np.zeros(1), np.array([bench.inputs[name].rest], np.uint64))
        first, second = (one.stimulus.get(name, rest) for one in (opening, then))
        early, late = first.times < moment, second.times > 0
        at_once = second.at(np.zeros(1), bench.inputs[name].rest).astype(np.uint64)
        stimulus[name] = Changes(
            np.concatenate([first.times[early], [moment], moment + second.times[late]]),
            np.concatenate([first.values[early], at_once, second.values[late]]),
        )
    return Scenario(dict(sorted(stimulus.items())))
