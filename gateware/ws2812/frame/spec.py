"""A frame buffer's parameters, checked, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from amaranth.lib import wiring

from ..arguments import count
from ..colour.curve import Curve
from ..pixel import order_for, pins
from ..presets import PRESET_BITS, Preset, PresetLike, Presets, presets_for, widest_order
from ..timing import Timing
from .geometry import Geometry
from .pace import Pace, dither_bits, refresh_rate

# The 1024 of `ram.warmed_up`, with some to spare.
_WARM_UP_CYCLES = 1100


@dataclass(frozen=True)
class Summary:
    """What reports and tests need to know of a frame buffer.

    It takes pixels `boot_cycles` after its reset: block RAM warms up, and the buffers are cleared.
    """

    pixels: int
    buffers: int
    dither_bits: int
    refresh_rate: float
    boot_cycles: int


@dataclass(frozen=True)
class Spec:
    """With `presets`, `timing` is that of the first, and `geometry` has all their channels."""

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
            raise ValueError(f"there is no white to subtract in {geometry.order_text}")
        for preset in choices:
            if subtract_white and "W" not in preset.order:
                raise ValueError(f"there is no white to subtract in the preset {preset}")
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
        """The members for what can change at run time."""
        members = {}
        if self.presets:
            members["preset"] = wiring.In(PRESET_BITS)
        if self.resizable:
            members["length"] = wiring.In(range(self.geometry.longest + 1))
        return members

    @property
    def refresh_rate(self) -> float:
        """That of the slowest preset."""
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
    except ValueError as error:
        raise ValueError(f"preset {preset}: {error}" if is_named else str(error)) from None
