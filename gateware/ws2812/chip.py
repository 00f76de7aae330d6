"""A `Chip` says what a datasheet asks of the data line."""

from dataclasses import KW_ONLY, dataclass
from fractions import Fraction

from .arguments import InputError, Number, argument, exact

PERIODS = {
    "t0h": "T0H",
    "t0l": "T0L",
    "t1h": "T1H",
    "t1l": "T1L",
    "period": "bit period",
    "reset": "reset",
}


#: ns. A low with no stated maximum is still held to this, since old parts latch soon after.
LONGEST_LOW = 5000


class TimingError(InputError):
    """No waveform can meet the request."""


@dataclass(frozen=True, init=False)
class Window:
    """A window has the lengths in ns that a period may have, with both limits inside.

    With `max=None` it has no upper limit.
    """

    min: Fraction
    max: Fraction | None

    def __init__(self, min: Number, max: Number | None = None) -> None:
        object.__setattr__(self, "min", exact(min, "a window's minimum"))
        object.__setattr__(self, "max", None if max is None else exact(max, "a window's maximum"))
        if self.min < 0 or (self.max is not None and self.max < self.min):
            raise InputError(f"a window needs 0 <= min <= max, not min={min} and max={max}")

    @classmethod
    def around(cls, nominal: Number, deviation: Number) -> "Window":
        """Returns the window of `nominal` ± `deviation`."""
        return cls(nominal - deviation, nominal + deviation)

    def margin(self, shortest: Fraction, longest: Fraction) -> Fraction:
        """Returns the ns from these lengths to the nearer limit, negative when outside."""
        above = shortest - self.min
        return above if self.max is None else min(above, self.max - longest)

    def as_floats(self) -> tuple[float, float | None]:
        """Returns the two limits."""
        return float(self.min), None if self.max is None else float(self.max)

    def __str__(self) -> str:
        unit, size = ("µs", 1000) if self.min >= 10_000 else ("ns", 1)
        if self.max is None:
            return f"{float(self.min / size):g} {unit} or more" if self.min else "any"
        return f"{float(self.min / size):g}-{float(self.max / size):g} {unit}"


def colour_order(order: str) -> str:
    """Returns `order` in capitals, if it names R, G, B and perhaps W once each."""
    if not isinstance(order, str) or "".join(sorted(order.upper())) not in ("BGR", "BGRW"):
        raise InputError(
            f"a colour order has the letters R, G, B and perhaps W once each, "
            f"like GRB or GRBW, not {order!r}"
        )
    return order.upper()


@dataclass(frozen=True)
class Chip:
    """A chip has one datasheet's timing. `a & b` is the chip whose waveforms suit both.

    Parameters:
        name: What reports call it.
        t0h, t0l, t1h, t1l: The `Window` of the high and the low of a 0, and of a 1. The lows may
            have no maximum.
        reset: The window of the low that ends a frame.
        period: The window of a high and its low together.
        nominal_period: The period in ns that breaks the solver's ties.
        order: The default colour order.
        source: Names the datasheet.
        channel_bits: The size of a colour on the wire: 8 or 16.
        mixes_pixels: It stands for both RGB and RGBW chips, so a colour order must be given.

    Example:
        >>> print((chips.WS2812B & chips.SK6812).t0h)
        250-450 ns
    """

    name: str
    _: KW_ONLY
    t0h: Window
    t0l: Window
    t1h: Window
    t1l: Window
    reset: Window
    period: Window = Window(0)
    nominal_period: Number = 1250
    order: str = "GRB"
    source: str = ""
    channel_bits: int = 8
    mixes_pixels: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", colour_order(self.order))
        if self.channel_bits not in (8, 16):
            raise InputError(f"a channel has 8 or 16 bits, not {self.channel_bits!r}")
        for key, label in PERIODS.items():
            if not isinstance(getattr(self, key), Window):
                raise TypeError(f"{label} must be a Window, not {getattr(self, key)!r}")
        for key in ("t0h", "t0l", "t1h", "t1l"):
            if not self.limits(key)[1] < self.reset.min:
                raise InputError(f"{PERIODS[key]} must be shorter than the reset, {self.reset}")
        if self.limits("t0h")[1] > self.t1h.min:
            raise InputError(f"T0H ({self.t0h}) must end where T1H ({self.t1h}) starts, or before")
        if self.reset.max is not None:
            raise InputError(f"a reset has no maximum, but this one is {self.reset}")

    def limits(self, key: str) -> tuple[Fraction, Fraction]:
        """Returns both limits of a time such as `"t0h"`. An open low gets a safe maximum."""
        window: Window = getattr(self, key)
        if window.max is None and key in ("t0l", "t1l"):
            return window.min, max(Fraction(LONGEST_LOW), 2 * window.min)
        if window.max is None:
            raise InputError(f"{PERIODS[key]} needs a maximum, but it is {window}")
        return window.min, window.max

    def order_for(self, order: str | None) -> str:
        """Returns the colour order to send to this chip: `order`, or else the chip's own.

        An RGBW chip refuses an order with no W. An RGB chip takes one with a W, since RGBW strips
        are sold under the names of RGB chips too.
        """
        if order is None and self.mixes_pixels:
            raise InputError(
                f"the pixels of {self.name} differ: some are RGB, and some RGBW. Say which to "
                f"use with {argument('order')}, such as GRB or GRBW"
            )
        chosen = self.order if order is None else colour_order(order)
        if len(chosen) < len(self.order) and not self.mixes_pixels:
            raise InputError(
                f"a pixel of {self.name} has four colours, so it cannot be sent as {chosen}. Give "
                f"an {argument('order')} with a W, such as {self.order}, or name an RGB "
                f"{argument('chip')}"
            )
        return chosen

    def pixel_bits(self, order: str | None = None) -> int:
        """Returns the size of a pixel on the wire, in this colour order or the chip's own."""
        return self.channel_bits * len(order or self.order)

    def __and__(self, other: "Chip") -> "Chip":
        """Intersects the windows. The colour order is the left chip's, if both are of a size."""
        if self.channel_bits != other.channel_bits:
            raise TimingError(
                f"{self.name} has {self.channel_bits} bits a channel and {other.name} has "
                f"{other.channel_bits}, so no pixel suits both"
            )
        windows = {}
        for key, label in PERIODS.items():
            ours, theirs = getattr(self, key), getattr(other, key)
            shortest = max(ours.min, theirs.min)
            longest = min((w.max for w in (ours, theirs) if w.max is not None), default=None)
            if longest is not None and longest < shortest:
                raise TimingError(
                    f"no {label} suits both {self.name} ({ours}) and {other.name} ({theirs}) at "
                    f"any clock; either works alone, on a pin of its own"
                )
            windows[key] = Window(shortest, longest)
        differ_in_size = len(self.order) != len(other.order)
        return Chip(
            f"{self.name} & {other.name}",
            **windows,
            nominal_period=self.nominal_period,
            order=self.order,
            source=f"{self.source}; {other.source}",
            channel_bits=self.channel_bits,
            mixes_pixels=self.mixes_pixels or other.mixes_pixels or differ_in_size,
        )
