"""This reads the lengths that a pin's periods can have from the states of a finished search."""

import math
from itertools import count, product

import numpy as np

from ws2812_sim import Waveform
from ws2812_sim.circuits.aig import Literal

from ..trusted.obligation import Obligation

# Each combination of the free signals that reach the pin is tried.
_MOST_FREE = 8


def every_length(obligation: Obligation) -> Waveform | None:
    """Returns a line with each bit that the pin may send, between its shortest resets.

    It is None if the pin was never seen to rest.
    """
    model = obligation.last_model
    assert model is not None
    [ends_low] = obligation.monitor.outputs["ends_low"]
    if len(_free_behind(obligation, ends_low)) > _MOST_FREE:
        return None
    rising = model.states[_can_be_high(obligation, ends_low, model.states) == 1]
    highs, lows = (_numbers(obligation, name, rising).tolist() for name in ("high", "low"))
    pairs = set(zip(highs, lows, strict=True))
    bits = sorted(pair for pair in pairs if pair[0])
    resets = [low for high, low in pairs if not high]
    if not bits or not resets:
        return None
    # So many pixels that no other size of pixel divides the frame too.
    size = obligation.limits.chip.pixel_bits()
    pixels = next(n for n in count(1) if math.gcd(n, 6) == 1 and n * size > len(bits))
    lengths = [min(resets)]
    for last in (
        np.flatnonzero(np.bincount(_numbers(obligation, "high", model.states))[1:]).tolist() * 2
    ):
        frame = [bits[n % len(bits)] for n in range(pixels * size - 1)]
        lengths += [*np.ravel(frame).tolist(), last + 1, min(resets)]
    times, led = np.cumsum(lengths), obligation.pin.led
    tick = 1 / obligation.limits.clock
    return Waveform(led.name, times[:-1], tick=tick, end=int(times[-1]), initial=led.inverted)


def longest_pulse(obligation: Obligation) -> int:
    """Returns the longest high in cycles, counting one that the design's reset has ended."""
    assert obligation.last_model is not None
    return int(_numbers(obligation, "pulse", obligation.last_model.states).max())


def _free_behind(obligation: Obligation, output: Literal) -> list[int]:
    model = obligation.last_model
    assert model is not None
    return [leaf for leaf in model.aig.support(model.outputs[output]) if leaf not in model.nexts]


def _can_be_high(obligation: Obligation, output: Literal, states: np.ndarray) -> np.ndarray:
    model, free = obligation.last_model, _free_behind(obligation, output)
    assert model is not None
    own, places = model.outputs[output], {variable: n for n, variable in enumerate(model.nexts)}
    leaves = {
        leaf: states[:, places[leaf] // 8] >> places[leaf] % 8 & 1
        for leaf in model.aig.support(own)
        if leaf in places
    }
    result, ones = np.zeros(len(states), np.uint8), np.ones(len(states), np.uint8)
    for levels in product((ones ^ 1, ones), repeat=len(free)):
        result |= model.aig.evaluate(own, leaves | dict(zip(free, levels, strict=True)), ones)
    return result


def _numbers(obligation: Obligation, name: str, states: np.ndarray) -> np.ndarray:
    total = np.zeros(len(states), np.int32)
    for place, literal in enumerate(obligation.monitor.outputs[name]):
        if literal:
            total |= _can_be_high(obligation, literal, states).astype(np.int32) << place
    return total
