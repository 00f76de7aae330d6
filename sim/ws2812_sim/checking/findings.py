"""The parts of a report."""

import math
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean

from ws2812.chip import PERIODS, Window
from ws2812.units import duration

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
    """`wire` is the bits in the order sent. They are padded with zeros to whole bytes: in front
    if the `alignment` is "end", and behind if it is "start". For a "guess", the recording shows
    too little to be sure where the pixels begin. `start` and `end` are in seconds. It has
    `latched` if a full reset of the chip follows it, and only then do the LEDs show it."""

    bits: int
    complete: bool
    wire: bytes
    start: float
    end: float
    alignment: str = "start"
    latched: bool = True


@dataclass(frozen=True)
class Statistics:
    """All periods of one kind, in ns. `margin` is as measured, and negative outside the window."""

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
        """The margin of the mean, which many coarse samples give more exactly than one."""
        if self.mean is None:
            return math.inf
        return float(self.window.margin(Fraction(self.mean), Fraction(self.mean)))


@dataclass(frozen=True)
class Violation:
    """`time` is when the bad period starts, in seconds. `frame`, `pixel` and `bit` count from 0,
    in the order sent. `measured` is in ns, or in bits for those left over and for a length."""

    kind: str
    time: float
    frame: int
    pixel: int
    bit: int
    measured: float
    too_long: bool = False

    @property
    def effect(self) -> str:
        """What it would look like on the strip."""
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
    """For a frame that is so many bits over a whole number of bytes."""
    count, how = (spare, "extra") if spare <= 4 else (8 - spare, "missing")
    pulses = "one pulse is" if count == 1 else f"{count} pulses are"
    return f"{pulses} {how}: if that is not at the frame's end, the colours after it are shifted"


def merged(parts: list[Statistics]) -> Statistics:
    """The statistics of several stretches or lines, against one window."""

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
