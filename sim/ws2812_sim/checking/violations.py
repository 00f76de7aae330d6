"""Finds where a waveform breaks the rules."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ws2812.chip import PERIODS, Chip

from ..waveform import Ticks
from .findings import Violation
from .pulses import Pulses
from .rules import Rules


@dataclass(frozen=True, eq=False)
class ViolationGroup:
    """The violations of one kind, in time order. There may be millions, so they stay arrays."""

    kind: str
    pulses: Pulses
    chip: Chip
    pixel_bits: int
    bits: Ticks
    times: Ticks
    sizes: Ticks
    frames_before: int = 0

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[Violation]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> Violation:
        bounds = self.pulses.bounds
        frame = int(np.searchsorted(bounds[1:-1], self.bits[number], side="right"))
        pixel, bit = divmod(int(self.bits[number] - bounds[frame]), self.pixel_bits)
        if self.kind == "underrun":  # Its bit is the last that was sent.
            pixel, bit = pixel + 1, 0
        in_bits = self.kind in ("leftover", "length")
        size = int(self.sizes[number]) * (1 if in_bits else self.pulses.ns)
        time = self.pulses.waveform.seconds(self.times[number])
        too_long = self.kind in PERIODS and size > getattr(self.chip, self.kind).min
        frame += self.frames_before
        return Violation(self.kind, time, frame, pixel, bit, float(size), too_long)


#: Kind, and for each violation its bit, its start and its size.
Found = tuple[str, Ticks, Ticks, Ticks]


def within_bits(pulses: Pulses, rules: Rules) -> Iterator[Found]:
    for first, highs, lows in pulses.blocks():
        for kind, (mask, lengths) in rules.faults(highs, lows).items():
            bits = np.flatnonzero(mask)
            own, sizes = highs[bits], lengths[bits]
            is_low = kind in ("t0l", "t1l", "pause") or (kind == "runt" and sizes != own)
            yield kind, first + bits, pulses.rises[first + bits] + own * is_low, sizes


def between_bits(pulses: Pulses, rules: Rules, pixel_bits: int) -> Iterator[Found]:
    waveform, count = pulses.waveform, len(pulses.falls)

    def single(kind: str, bit: int, time: int, size: int) -> Found:
        return kind, np.array([max(bit, 0)]), np.array([time]), np.array([size])

    if not count:
        yield single("no-bits", 0, waveform.start, 0)
    elif waveform.from_power_on and rules.outside(rules.chip.reset, np.array(pulses.lead)):
        yield single("reset", 0, waveform.start + pulses.opening_high, pulses.lead)
    if rules.stalled(np.array(pulses.opening_high)) or (
        waveform.initial and waveform.from_power_on
    ):
        yield single("idle-high", 0, waveform.start, pulses.opening_high)
    if rules.stalled(np.array(pulses.closing_high)):
        yield single("idle-high", count - 1, int(pulses.rises[-1]), pulses.closing_high)

    short = np.flatnonzero(rules.outside(rules.chip.reset, pulses.gaps))
    bits = pulses.before_gaps[short]
    yield "reset", bits, pulses.falls[bits], pulses.gaps[short]

    spare = np.diff(pulses.bounds) % pixel_bits
    ragged = np.flatnonzero(spare * pulses.complete)
    bits = pulses.bounds[ragged + 1] - spare[ragged]
    yield "leftover", bits, pulses.rises[bits], spare[ragged]

    if len(waveform.unknown):
        bits = np.maximum(np.searchsorted(pulses.rises, waveform.unknown, side="right") - 1, 0)
        yield "unknown", bits, waveform.unknown, np.zeros_like(bits)

    underruns = waveform.underruns[waveform.underruns <= waveform.end]
    bits = np.searchsorted(pulses.rises[:count], underruns) - 1
    yield "underrun", bits[bits >= 0], underruns[bits >= 0], np.zeros_like(bits[bits >= 0])


def other_lengths(pulses: Pulses, bits: int) -> Found:
    """The complete frames that do not have this many `bits`, and any others that have more."""
    lengths = np.diff(pulses.bounds)
    frames = np.flatnonzero((lengths > bits) | ((lengths < bits) & pulses.complete))
    return "length", pulses.bounds[frames], pulses.rises[pulses.bounds[frames]], lengths[frames]


def grouped(
    found: list[Found], pulses: Pulses, chip: Chip, pixel_bits: int
) -> list[ViolationGroup]:
    groups = []
    for kind in dict.fromkeys(entry[0] for entry in found if len(entry[1])):
        parts = zip(*(entry[1:] for entry in found if entry[0] == kind), strict=True)
        bits, times, sizes = map(np.concatenate, parts)
        order = np.argsort(times, kind="stable")
        groups.append(
            ViolationGroup(kind, pulses, chip, pixel_bits, bits[order], times[order], sizes[order])
        )
    return sorted(groups, key=lambda group: group.times[0])
