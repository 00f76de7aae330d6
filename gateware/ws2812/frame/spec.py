"""This checks a frame buffer's parameters, and shares a bit's time between its lanes."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from amaranth.lib import wiring

from ..arguments import InputError, count
from ..colour.curve import Curve
from ..pixel import order_for, pins
from ..presets import PRESET_BITS, Preset, PresetLike, Presets, presets_for, widest_order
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
# The 1024 of `ram.warmed_up`, with some to spare.
_WARM_UP_CYCLES = 1100


@dataclass(frozen=True)
class Pace:
    """A pace says how often the memory is read, and how long the result takes to become light.

    The memory is read once a lane for every `group` bits. The result takes `latency` more cycles,
    of which `dimming` are the multiplier's.
    """

    group: int
    latency: int
    dimming: int

    @classmethod
    def of(cls, timing: Timing, lanes: int, curve: Curve, *, dimmable: bool) -> "Pace":
        """Returns the smallest group that leaves time to visit every lane."""
        shaping = (not curve.is_linear) + curve.subtract_white + bool(curve.fraction)
        # One lane has time for a single adder. Only slow clocks lack it for a deep pipeline.
        depths = [curve.width + 1] * (lanes == 1) + [math.ceil(curve.width / 2), 2]
        for dimming in depths if dimmable else [0]:
            spare = max(_READ_CYCLES + shaping + dimming, _WRITER_CYCLES)
            for group in _GROUPS:
                if lanes + spare <= group * timing.period:
                    return cls(group, shaping + dimming, dimming)
        raise InputError(
            f"a bit of {timing.period} cycles leaves time for {8 * timing.period - spare} "
            f"lanes, not {lanes}; use fewer lanes or a faster clock"
        )


def refresh_rate(timing: Timing, frame_bits: int, group: int) -> Fraction:
    """Frames a second with no pause: the reset in whole turns, and two turns to start again."""
    turn = group * timing.period
    turns = frame_bits // group + math.ceil((timing.reset - 1) / turn) + 2
    return timing.clock / (turns * turn)


def dither_bits(timing: Timing, geometry: Geometry) -> int:
    """Returns the bits that a pattern at `SLOWEST_RIPPLE` adds, and refuses none at all."""

    def bits_for(pixels: int) -> int:
        rate = refresh_rate(timing, 8 * geometry.channels * pixels, max(_GROUPS))
        return math.floor(rate * (1 - timing.tolerance) / SLOWEST_RIPPLE).bit_length() - 1

    if timing.chip.channel_bits != 8:
        raise InputError(f"{timing.chip.name} has 16 bits a channel, and needs no dithering")
    if (bits := bits_for(geometry.longest)) >= 1:
        return min(bits, _MOST_DITHER_BITS)
    most = bisect_left(range(1, geometry.longest), True, key=lambda n: bits_for(n) < 1)
    advice = f": {math.ceil(geometry.total / most)} lanes would do" if most else ""
    raise InputError(
        f"a lane of {geometry.longest} pixels is too long to dither: it would ripple below "
        f"{SLOWEST_RIPPLE} Hz. A lane may have {most} pixels{advice}"
    )


@dataclass(frozen=True)
class Summary:
    """This is what reports and tests need to know of a frame buffer.

    It takes pixels `boot_cycles` after its reset: block RAM warms up, and the buffers are cleared.
    """

    pixels: int
    buffers: int
    dither_bits: int
    refresh_rate: float
    boot_cycles: int


@dataclass(frozen=True)
class Spec:
    """A spec has a frame buffer's checked parameters.

    With `presets`, `timing` is that of the first, and `geometry` has all their channels.
    """

    timing: Timing
    geometry: Geometry
    buffers: int
    dimmable: bool
    invert: bool
    dither_bits: int
    curve: Curve
    pace: Pace
    presets: Presets
    resizable: bool

    @classmethod
    def of(
        cls,
        timing: Timing,
        pixels: int | Sequence[int],
        lanes: int | None,
        order: str | Sequence[str] | None,
        *,
        dimmable: bool,
        invert: bool,
        buffers: int = 2,
        gamma: float = 1,
        level: int = 255,
        dither: bool = False,
        subtract_white: bool = False,
        presets: Sequence[PresetLike] | None = None,
        resizable: bool = False,
    ) -> "Spec":
        choices = presets_for(timing, presets, order)
        if choices:
            timing, order = choices[0].timing, widest_order(choices)
        geometry = Geometry.of(pixels, lanes, order_for(timing, None) if order is None else order)
        order_for(timing, geometry.orders[0])
        if subtract_white and not geometry.white:
            raise InputError(f"there is no white to subtract in {geometry.order_text}")
        for preset in choices:
            if subtract_white and "W" not in preset.order:
                raise InputError(f"there is no white to subtract in the preset {preset}")
        each = choices or (Preset(timing, geometry.orders[0]),)
        count(buffers, "the number of buffers", 2, 3)
        bits = (
            min(_dither_bits(preset, geometry, bool(choices)) for preset in each) if dither else 0
        )
        # A table is rounded once. A product needs guard bits to be as good.
        fraction = max(bits + 2, 4) if dither and dimmable else bits
        curve = Curve(gamma, level, timing.chip.channel_bits, fraction, subtract_white)
        fastest = min((preset.timing for preset in each), key=lambda one: one.period)
        pace = Pace.of(fastest, geometry.lanes, curve, dimmable=dimmable)
        return cls(
            timing, geometry, buffers, dimmable, invert, bits, curve, pace, choices, resizable
        )

    @property
    def pins(self) -> wiring.Member:
        return pins(self.geometry.lanes, self.invert)

    @property
    def settings(self) -> dict[str, wiring.Member]:
        """Returns the members for what can change at run time."""
        members = {}
        if self.presets:
            members["preset"] = wiring.In(PRESET_BITS)
        if self.resizable:
            members["length"] = wiring.In(range(self.geometry.longest + 1))
        return members

    @property
    def refresh_rate(self) -> float:
        """This is the refresh rate of the slowest preset."""
        each = self.presets or (Preset(self.timing, self.geometry.orders[0]),)
        pixels, group = self.geometry.longest, self.pace.group
        return float(min(refresh_rate(one.timing, pixels * one.pixel_bits, group) for one in each))

    @property
    def summary(self) -> Summary:
        geometry = self.geometry
        boot = _WARM_UP_CYCLES + self.buffers * (geometry.lanes * geometry.longest + 2)
        return Summary(geometry.total, self.buffers, self.dither_bits, self.refresh_rate, boot)


def _dither_bits(preset: Preset, geometry: Geometry, is_named: bool) -> int:
    try:
        return dither_bits(preset.timing, replace(geometry, orders=(preset.order,)))
    except InputError as error:
        raise InputError(f"preset {preset}: {error}" if is_named else str(error)) from None
