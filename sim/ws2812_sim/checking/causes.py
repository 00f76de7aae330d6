"""This words the likely mistake behind many violations, and what a verdict on timing leaves out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ws2812 import chips
from ws2812.arguments import argument
from ws2812.chip import Chip
from ws2812.newer_strips import long_zero, short_reset
from ws2812.timing import USUAL_CLOCKS_MHZ
from ws2812.units import duration, hertz

from ..detect.channel import Channel
from ..detect.shape import shape_of, split_of
from ..waveform import Waveform
from .pulses import Pulses
from .rules import Rules
from .violations import Statistics

#: The datasheets ask for 0.7 of the supply, which is 5 V.
HIGH_VOLTS = 3.5

# Volts. No logic that drives LEDs has a high level outside these.
_LEAST, _MOST = 1, 15
# ns. A slower rise takes a good part of a 0's high.
_SLOW_RISE = 100
_ENOUGH_EDGES, _ENOUGH_BITS, _CLOCKS_TO_TRY = 2**16, 8, 3
# No mistake in a design makes its bits this many times too long or too short.
_OTHER_SCALE = 5


def rises_slowly(line: Waveform) -> bool:
    """Tells whether a line rises slowly, and over at least three of its instrument's samples."""
    return (line.rise_ns or 0) > max(_SLOW_RISE, 3e9 / float(line.sample_rate or 1e12))


def slow_rise(line: Waveform) -> Iterator[str]:
    if rises_slowly(line):
        yield (
            f"Its edges are slow: they take {duration(line.rise_ns or 0)} to rise. An LED switches "
            f"near {HIGH_VOLTS} V, so it sees much shorter highs than these, or none. Look for a "
            f"long cable, a large series resistor, or a level shifter that is meant for I2C."
        )


def wrong_level(line: Waveform) -> Iterator[str]:
    if (volts := line.high_volts) is None or not len(line.edges):
        return
    if not _LEAST <= volts <= _MOST:
        yield (
            f"Its high level is {volts:.2f} V, which no logic gives. Are the probe and its "
            f"channel both set to 10x, or both to 1x?"
        )
    elif volts < HIGH_VOLTS and not rises_slowly(line):  # A slow line never gets to its level.
        yield (
            f"Its high level is {volts:.2f} V, below the {HIGH_VOLTS} V that LEDs on 5 V "
            f"need. Is a level shifter missing?"
        )


def for_newer_strips(pulses: Pulses, t0h: Statistics) -> Iterator[str]:
    """Yields what would trouble the strips that are sold today, whatever the sampling error."""
    zero = max(t0h.mean or 0, (t0h.max or 0) - float(pulses.blur))
    gap = int(pulses.gaps.min()) * pulses.ns if len(pulses.gaps) else None
    if gap is not None and any(short_reset(gap + pulses.blur)):
        yield from (f"Its {fault}." for fault in short_reset(gap))
    yield from (f"Its {fault}." for fault in long_zero(zero))


def bad_bits(rules: Rules, pulses: Pulses) -> int:
    highs, lows, counts = pulses.shapes
    return sum(int(counts[mask].sum()) for mask, _ in rules.faults(highs, lows).values())


def likeliest_reading(chip: Chip, pulses: Pulses) -> Rules:
    """Returns the chip's own way to tell a 0 from a 1, unless the sender plainly meant another."""
    usual = Rules(chip, pulses)
    if (merged := _merged_bits(usual, pulses)) and (faults := bad_bits(usual, pulses)):
        meant = Rules(chip, pulses, Fraction(merged[0]))
        # A frame's last bit has no low, so it can be wrong only in its high.
        if bad_bits(meant, pulses) <= faults + len(pulses.complete):
            return meant
    return usual


def _merged_bits(rules: Rules, pulses: Pulses) -> tuple[float, float, float] | None:
    """Finds two high times that the chip reads alike, and returns a split and both, in ns."""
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
            f"usual. Is the {base} right?"
            + ("" if line.sample_rate else f" See {argument('timescale')}.")
        )
    elif shape and shape.inverted:
        yield (
            f"It looks inverted: it rests high. Give {argument('invert')} only if a shifter "
            f"inverts it."
        )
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


def other_fits(line: Waveform, candidates: Sequence[Chip], clock: Fraction | None) -> Iterator[str]:
    """Says which slower chip the line's first bits fit, and at which clock one of `candidates`.

    `clock` is the one that the line has now, if that is known.
    """
    sample = Channel.of(line).load(_ENOUGH_EDGES)
    for chip in chips.ALL:
        if chip not in chips.FULL_SPEED and _fits(chip, Pulses(sample)):
            yield (
                f"Its timing fits {chip.name}, which is slower than other LEDs, and so has to be "
                f"named: give {argument('chip')} {chip.name} if that is what you have."
            )
    rises = Pulses(sample).rises
    if len(rises) < _ENOUGH_BITS:
        return
    period = float(np.median(np.diff(rises))) * float(sample.tick * 10**9)
    ideal = period / float(candidates[0].nominal_period)
    if clock:
        usual = (mhz * 10**6 / clock for mhz in USUAL_CLOCKS_MHZ)
        ratios = sorted(usual, key=lambda ratio: abs(ratio - ideal))[:_CLOCKS_TO_TRY]
    else:
        ratios = [Fraction(f"{ideal:.2g}")] * (1 / _OTHER_SCALE < ideal < _OTHER_SCALE)
    for ratio in ratios:
        rate = sample.sample_rate and sample.sample_rate * ratio
        scaled = Pulses(replace(sample, tick=sample.tick / ratio, sample_rate=rate))
        if fitting := next((chip for chip in candidates if _fits(chip, scaled)), None):
            times = {2: "twice", 0.5: "half"}.get(float(ratio), f"{float(ratio):g} times")
            other = f"a clock {times} as fast"
            if clock:
                other = f"a clock of {hertz(clock * ratio)}, and it has {hertz(clock)}"
            yield f"Its timing would fit {fitting.name} with {other}."
            return


def _fits(chip: Chip, pulses: Pulses) -> bool:
    rules = Rules(chip, pulses)
    return not bad_bits(rules, pulses) and not rules.outside(chip.reset, pulses.gaps).any()
