"""How a bit's time is shared between the lanes, and a second's between refreshes."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

from ..colour.curve import Curve
from ..timing import Timing
from .geometry import Geometry

#: Hz. No dithered value ripples more slowly.
SLOWEST_RIPPLE = 50

# With two guard bits, this fills a block RAM's 16.
_MOST_DITHER_BITS = 6
# A turn starts with two cycles before its first read, and a byte comes two cycles after its read.
_READ_CYCLES = 4
# Each turn leaves the writer at least this many cycles of the memory.
_WRITER_CYCLES = 6
_GROUPS = (1, 2, 4, 8)


@dataclass(frozen=True)
class Pace:
    """The memory is read once a lane for every `group` bits, and what is read takes `latency`
    cycles more to become light. `dimming` of those are the multiplier's."""

    group: int
    latency: int
    dimming: int

    @classmethod
    def of(cls, timing: Timing, lanes: int, curve: Curve, *, dimmable: bool) -> "Pace":
        """The smallest group that leaves time to visit every lane."""
        shaping = (not curve.is_linear) + curve.subtract_white + bool(curve.fraction)
        # One lane has time for a single adder. Only slow clocks lack it for a deep pipeline.
        depths = [curve.width + 1] * (lanes == 1) + [math.ceil(curve.width / 2), 2]
        for dimming in depths if dimmable else [0]:
            spare = max(_READ_CYCLES + shaping + dimming, _WRITER_CYCLES)
            for group in _GROUPS:
                if lanes + spare <= group * timing.period:
                    return cls(group, shaping + dimming, dimming)
        raise ValueError(
            f"a bit of {timing.period} cycles leaves time for {8 * timing.period - spare} "
            f"lanes, not {lanes}; use fewer lanes or a faster clock"
        )


def refresh_rate(timing: Timing, frame_bits: int, group: int) -> Fraction:
    """Frames a second with no pause: the reset in whole turns, and two turns to start again."""
    turn = group * timing.period
    turns = frame_bits // group + math.ceil((timing.reset - 1) / turn) + 2
    return timing.clock / (turns * turn)


def dither_bits(timing: Timing, geometry: Geometry) -> int:
    """How many bits a pattern that repeats at `SLOWEST_RIPPLE` adds. None at all is refused."""

    def bits_for(pixels: int) -> int:
        rate = refresh_rate(timing, 8 * geometry.channels * pixels, max(_GROUPS))
        return math.floor(rate * (1 - timing.tolerance) / SLOWEST_RIPPLE).bit_length() - 1

    if timing.chip.channel_bits != 8:
        raise ValueError(f"{timing.chip.name} has 16 bits a channel, and needs no dithering")
    if (bits := bits_for(geometry.longest)) >= 1:
        return min(bits, _MOST_DITHER_BITS)
    most = bisect_left(range(1, geometry.longest), True, key=lambda n: bits_for(n) < 1)
    advice = f": {math.ceil(geometry.total / most)} lanes would do" if most else ""
    raise ValueError(
        f"a lane of {geometry.longest} pixels is too long to dither: it would ripple below "
        f"{SLOWEST_RIPPLE} Hz. A lane may have {most} pixels{advice}"
    )
