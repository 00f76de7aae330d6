"""The one mistake that may lie behind many violations."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ws2812.chip import Chip
from ws2812.units import duration

from ..finding.channel import Channel
from ..finding.shape import shape_of, split_of
from .advice import wrong_level
from .pulses import Pulses
from .rules import Rules

_ENOUGH_EDGES = 2**16
# No mistake in a design makes its bits this many times too long or too short.
_OTHER_SCALE = 5


def bad_bits(rules: Rules, pulses: Pulses) -> int:
    highs, lows, counts = pulses.shapes
    return sum(int(counts[mask].sum()) for mask, _ in rules.faults(highs, lows).values())


def likeliest_reading(chip: Chip, pulses: Pulses) -> Rules:
    """The chip's own way to tell a 0 from a 1, unless the sender plainly meant another."""
    usual = Rules(chip, pulses)
    if (merged := _merged_bits(usual, pulses)) and (faults := bad_bits(usual, pulses)):
        meant = Rules(chip, pulses, Fraction(merged[0]))
        # A frame's last bit has no low, so it can be wrong only in its high.
        if bad_bits(meant, pulses) <= faults + len(pulses.complete):
            return meant
    return usual


def _merged_bits(rules: Rules, pulses: Pulses) -> tuple[float, float, float] | None:
    """Where a line has two high times that the chip reads alike: between them, and each, in ns."""
    highs, lows, counts = pulses.shapes
    ones = rules.ones(highs, lows)
    if ones.any() and not ones.all():
        return None
    lengths, which = np.unique(highs * float(pulses.ns), return_inverse=True)
    weights = np.bincount(which, counts)
    split = split_of(lengths, weights, 1.5 * float(pulses.blur))
    if split is None:
        return None
    short, long = (
        float(np.average(lengths[side], weights=weights[side]))
        for side in (lengths < split, lengths > split)
    )
    return split, short, long


def causes(chip: Chip, pulses: Pulses, *, failed: bool) -> Iterator[str]:
    line = pulses.waveform
    shape = shape_of(Channel.of(line).load(_ENOUGH_EDGES)) if failed else None
    rules = Rules(chip, pulses)
    yield from wrong_level(line)
    if shape and not 1 / _OTHER_SCALE < shape.period / float(chip.nominal_period) < _OTHER_SCALE:
        base = "sample rate" if line.sample_rate else f"timescale of {duration(float(pulses.ns))}"
        yield (
            f"Its bits take {duration(shape.period)}, where {float(chip.nominal_period):g} ns is "
            f"usual. Is the {base} right?" + ("" if line.sample_rate else " See --timescale.")
        )
    elif shape and shape.inverted:
        yield "It looks inverted: it rests high. Give --invert only if a shifter inverts it."
    elif merged := _merged_bits(rules, pulses):
        split, short, long = merged
        if split > rules.threshold:
            yield (
                f"Its zeros look too long: {duration(short)} high, where {chip.name} allows "
                f"{chip.t0h}. The LEDs may read them as ones, and turn white."
            )
        else:
            yield (
                f"Its ones look too short: {duration(long)} high, where {chip.name} needs "
                f"{chip.t1h}. The LEDs may read them as zeros, and stay dark."
            )
