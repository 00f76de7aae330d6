"""These are the parts of a report, and the search for where a waveform breaks the rules."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean

import numpy as np

from ws2812.chip import PERIODS, Chip, Window
from ws2812.units import duration

from ..waveform import Ticks
from .pulses import Pulses
from .rules import Rules

#: Each kind of violation: its name in a report, and what it would look like on the strip.
#: A period has an effect for being too short, and one for being too long.
_SHORT_LOW = "an LED may miss the next bit: shifted colours from here on"
_LONG_LOW = "most LEDs wait, but one that latches early puts the rest of the frame on pixel 0"
KINDS = {
    "t0h": (
        PERIODS["t0h"],
        "a 0 may be missed: shifted colours from here on",
        "a 0 may be read as 1: too bright, or white",
    ),
    "t0l": (PERIODS["t0l"], _SHORT_LOW, _LONG_LOW),
    "t1h": (
        PERIODS["t1h"],
        "a 1 may be read as 0: a dim or wrong colour that flickers",
        "it is still read as 1, but may run into the next bit: shifted colours from here on",
    ),
    "t1l": (PERIODS["t1l"], _SHORT_LOW, _LONG_LOW),
    "period": (
        PERIODS["period"],
        "LEDs further down may lose bits: flicker towards the far end",
        _LONG_LOW,
    ),
    "reset": (PERIODS["reset"], "it may not latch: frames are skipped, or run together"),
    "runt": ("runt pulse", "it counts as an extra bit: every colour after it is shifted"),
    "pause": ("pause inside a frame", "it may latch early: the rest lands on pixel 0"),
    "idle-high": ("line idles high", "the first LED takes it for a 1, and usually turns green"),
    "unknown": ("x or z", "the line floats or is undefined: random colours"),
    "leftover": (
        "bits left over",
        "the frame is not whole pixels: wrong colours. Is the order RGB where it should be RGBW, "
        "or the reverse?",
    ),
    "length": ("frame of another length", "LEDs at the end stay as they were, or colours shift"),
    "underrun": (
        "underrun",
        "the pixels ran out, so the frame ended early: the LEDs from this one on stay as they were",
    ),
    "no-bits": ("no bits", "nothing changes"),
}


@dataclass(frozen=True)
class Frame:
    """This is one frame of a line.

    `wire` is the bits in the order sent. They are padded with zeros to whole bytes: in front if the
    `alignment` is "end", and behind if it is "start". For a "guess", the recording shows too little
    to be sure where the pixels begin. `start` and `end` are in seconds. It has `latched` if a full
    reset of the chip follows it, and only then do the LEDs show it.
    """

    bits: int
    complete: bool
    wire: bytes
    start: float
    end: float
    alignment: str = "start"
    latched: bool = True


@dataclass(frozen=True)
class Statistics:
    """This sums up one kind of period, in ns. The `margin` is negative outside the window."""

    window: Window
    count: int = 0
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    margin: float | None = None
    failed: int = 0
    inconclusive: int = 0

    @property
    def typical_margin(self) -> float:
        """This is the margin of the mean, which many coarse samples give more exactly than one."""
        if self.mean is None:
            return math.inf
        return float(self.window.margin(Fraction(self.mean), Fraction(self.mean)))


@dataclass(frozen=True)
class Violation:
    """This is one place where a line breaks a rule.

    `time` is when the bad period starts, in seconds. `frame`, `pixel` and `bit` count from 0, in
    the order sent. `measured` is in ns, or in bits for those left over and for a length.
    """

    kind: str
    time: float
    frame: int
    pixel: int
    bit: int
    measured: float
    too_long: bool = False

    @property
    def effect(self) -> str:
        """This is what it would look like on the strip."""
        if self.kind == "leftover" and self.measured % 8:
            return _stray_pulses(int(self.measured) % 8)
        return KINDS[self.kind][-1 if self.too_long else 1]

    def __str__(self) -> str:
        size = {
            "leftover": f" ({self.measured:g})",
            "length": f" ({self.measured:.0f} bits)",
            "unknown": "",
            "underrun": "",
            "no-bits": "",
        }.get(self.kind, f" of {duration(self.measured)}")
        return (
            f"{KINDS[self.kind][0]}{size} at {self.time * 1e6:.3f} µs "
            f"(frame {self.frame}, pixel {self.pixel}, bit {self.bit})"
        )


def _stray_pulses(spare: int) -> str:
    """Words the effect of a frame that is so many bits over a whole number of bytes."""
    count, how = (spare, "extra") if spare <= 4 else (8 - spare, "missing")
    pulses = "one pulse is" if count == 1 else f"{count} pulses are"
    return f"{pulses} {how}: if that is not at the frame's end, the colours after it are shifted"


def merged(parts: list[Statistics]) -> Statistics:
    """Returns the statistics of several stretches or lines, against one window."""

    def known(field: str) -> list[float]:
        return [getattr(part, field) for part in parts if part.count]

    if not known("count"):
        return parts[0]
    return Statistics(
        parts[0].window,
        count=sum(part.count for part in parts),
        min=min(known("min")),
        max=max(known("max")),
        mean=fmean(known("mean"), known("count")),
        margin=min(known("margin")),
        failed=sum(part.failed for part in parts),
        inconclusive=sum(part.inconclusive for part in parts),
    )


@dataclass(frozen=True, eq=False)
class ViolationGroup:
    """This has the violations of one kind in time order, as arrays, since there may be millions."""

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
    """Finds the frames that have too many `bits`, and the complete ones that have too few."""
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
