"""The lengths that a pin can have, from all the states of a search that has found no fault."""

import math
from itertools import count, product

import numpy as np

from ws2812_sim import Waveform
from ws2812_sim.netlists.gates import Literal

from ..trusted.claim import Claim

# Each combination of the free signals that reach the pin is tried.
_MOST_FREE = 8


def every_length(claim: Claim) -> Waveform | None:
    """A line with each bit that the pin may send, between its shortest resets.

    It is None if the pin was never seen to rest.
    """
    model = claim.last_model
    assert model is not None
    [ends_low] = claim.monitor.outputs["ends_low"]
    if len(_free_behind(claim, ends_low)) > _MOST_FREE:
        return None
    rising = model.states[_can_be_high(claim, ends_low, model.states) == 1]
    highs, lows = (_numbers(claim, name, rising).tolist() for name in ("high", "low"))
    pairs = set(zip(highs, lows, strict=True))
    bits = sorted(pair for pair in pairs if pair[0])
    resets = [low for high, low in pairs if not high]
    if not bits or not resets:
        return None
    # So many pixels that no other size of pixel divides the frame too.
    size = claim.limits.chip.pixel_bits()
    pixels = next(n for n in count(1) if math.gcd(n, 6) == 1 and n * size > len(bits))
    lengths = [min(resets)]
    for last in np.flatnonzero(np.bincount(_numbers(claim, "high", model.states))[1:]).tolist() * 2:
        frame = [bits[n % len(bits)] for n in range(pixels * size - 1)]
        lengths += [*np.ravel(frame).tolist(), last + 1, min(resets)]
    times, led = np.cumsum(lengths), claim.pin.led
    tick = 1 / claim.limits.clock
    return Waveform(led.name, times[:-1], tick=tick, end=int(times[-1]), initial=led.inverted)


def longest_pulse(claim: Claim) -> int:
    """In cycles. One that the design's reset has ended counts too."""
    assert claim.last_model is not None
    return int(_numbers(claim, "pulse", claim.last_model.states).max())


def _free_behind(claim: Claim, output: Literal) -> list[int]:
    model = claim.last_model
    assert model is not None
    return [leaf for leaf in model.gates.leaves(model.outputs[output]) if leaf not in model.nexts]


def _can_be_high(claim: Claim, output: Literal, states: np.ndarray) -> np.ndarray:
    model, free = claim.last_model, _free_behind(claim, output)
    assert model is not None
    own, places = model.outputs[output], {variable: n for n, variable in enumerate(model.nexts)}
    leaves = {
        leaf: states[:, places[leaf] // 8] >> places[leaf] % 8 & 1
        for leaf in model.gates.leaves(own)
        if leaf in places
    }
    result, ones = np.zeros(len(states), np.uint8), np.ones(len(states), np.uint8)
    for levels in product((ones ^ 1, ones), repeat=len(free)):
        result |= model.gates.evaluate(own, leaves | dict(zip(free, levels, strict=True)), ones)
    return result


def _numbers(claim: Claim, name: str, states: np.ndarray) -> np.ndarray:
    total = np.zeros(len(states), np.int32)
    for place, literal in enumerate(claim.monitor.outputs[name]):
        if literal:
            total |= _can_be_high(claim, literal, states).astype(np.int32) << place
    return total
