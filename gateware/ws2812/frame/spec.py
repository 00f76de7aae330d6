"""A frame buffer's parameters, checked, and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.lib import wiring

from ..arguments import count
from ..colour.curve import Curve
from ..pixel import order_for, pins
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
    timing: Timing
    geometry: Geometry
    buffers: int
    dimmable: bool
    invert: bool
    dither_bits: int
    curve: Curve
    pace: Pace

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
    ) -> "Spec":
        usual = order_for(timing, None)
        geometry = Geometry.of(pixels, lanes, usual if order is None else order)
        if subtract_white and not geometry.white:
            raise ValueError(f"there is no white to subtract in {geometry.order_text}")
        count(buffers, "the number of buffers", 2, 3)
        bits = dither_bits(timing, geometry) if dither else 0
        # A table is rounded once. A product needs guard bits to be as good.
        fraction = max(bits + 2, 4) if dither and dimmable else bits
        curve = Curve(gamma, level, timing.chip.channel_bits, fraction, subtract_white)
        pace = Pace.of(timing, geometry.lanes, curve, dimmable=dimmable)
        return cls(timing, geometry, buffers, dimmable, invert, bits, curve, pace)

    @property
    def pins(self) -> wiring.Member:
        return pins(self.geometry.lanes, self.invert)

    @property
    def refresh_rate(self) -> float:
        bits = self.geometry.longest * self.geometry.channels * self.curve.whole
        return float(refresh_rate(self.timing, bits, self.pace.group))

    @property
    def summary(self) -> Summary:
        geometry = self.geometry
        boot = _WARM_UP_CYCLES + self.buffers * (geometry.lanes * geometry.longest + 2)
        return Summary(geometry.total, self.buffers, self.dither_bits, self.refresh_rate, boot)
