"""The lengths that a pin can have, from all the states of a search that has found no fault."""

import math
from itertools import count

import numpy as np

from ws2812_sim import Waveform
from ws2812_sim.netlists.gates import Literal

from ..trusted.claim import Claim


def every_length(claim: Claim) -> Waveform | None:
    """A line with each bit that the pin may send, between its shortest resets.

    It is None if the pin was never seen to rest.
    """
    model, outputs = claim.last_model, claim.monitor.outputs
    assert model is not None
    places = {variable: place for place, variable in enumerate(model.nexts)}

    def levels(literal: Literal, states: np.ndarray) -> np.ndarray:
        """With every input at its rest."""
        own, zeros = model.outputs[literal], np.zeros(len(states), np.uint8)
        leaves = {
            leaf: states[:, places[leaf] // 8] >> places[leaf] % 8 & 1 if leaf in places else zeros
            for leaf in model.gates.leaves(own)
        }
        return model.gates.evaluate(own, leaves, zeros + 1)

    def numbers(name: str, states: np.ndarray) -> np.ndarray:
        total = np.zeros(len(states), np.int64)
        for place, literal in enumerate(outputs[name]):
            if literal:
                total |= levels(literal, states).astype(np.int64) << place
        return total

    rising = model.states[levels(outputs["ends_low"][0], model.states) == 1]
    pairs = set(zip(numbers("high", rising).tolist(), numbers("low", rising).tolist(), strict=True))
    bits = sorted(pair for pair in pairs if pair[0])
    resets = [low for high, low in pairs if not high]
    if not bits or not resets:
        return None
    # So many pixels that no other size of pixel divides the frame too.
    size = claim.limits.chip.pixel_bits(claim.pin.led.order)
    pixels = next(n for n in count(1) if math.gcd(n, 6) == 1 and n * size > len(bits))
    lengths = [min(resets)]
    for last in np.flatnonzero(np.bincount(numbers("high", model.states))[1:]).tolist() * 2:
        frame = [bits[n % len(bits)] for n in range(pixels * size - 1)]
        lengths += [*np.ravel(frame).tolist(), last + 1, min(resets)]
    times, led = np.cumsum(lengths), claim.pin.led
    tick = 1 / claim.limits.clock
    return Waveform(led.name, times[:-1], tick=tick, end=int(times[-1]), initial=led.inverted)
