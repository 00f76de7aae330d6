"""What each iCE40 holds, and where a design's pixels go in it."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

from .designs.pipeline import Storage, Strips
from .spram import SPRAM_PIXELS, Spram

# Past this many block RAMs, SPRAM is smaller and faster than the multiplexers between them.
_PREFER_SPRAM = 12


@dataclass(frozen=True)
class Device:
    """`top_speed` is a clock in Hz at which a frame buffer and every colour stage meet timing."""

    name: str
    block_rams: int
    top_speed: int
    has_spram: bool = False

    def storage(self, design: str, strips: Strips) -> Storage:
        """Where the pixels go. A design that does not fit is refused with what would."""
        if found := self._storage(design, strips):
            return found

        def overflows(pixels: int) -> bool:
            return not self._storage(design, replace(strips, pixels=pixels))

        most = bisect_left(range(1, strips.pixels), True, key=overflows)
        memory = "SPRAM" if self.has_spram else f"block RAM ({self.block_rams} blocks)"
        hint = "" if self.has_spram else f"; a UP5K holds {SPRAM_PIXELS // 2} in all"
        raise ValueError(
            f"{strips.lanes} x {strips.pixels} pixels do not fit: the {self.name} has run out of "
            f"{memory}. At most {strips.lanes} x {most} would fit (--pixels {most}){hint}"
        )

    def _storage(self, design: str, strips: Strips) -> Storage | None:
        spare = self.block_rams - (strips.gamma is not None) - (design == "spi")
        channels = len(strips.order)
        if design == "rainbow" and strips.lanes == 1:
            limited = strips.max_current is not None
            blocks = (1 + limited * math.ceil(strips.pixels / 256)) * (channels - 1)
            if blocks <= min(spare, _PREFER_SPRAM):
                return Storage()
        # A third buffer keeps a finished frame safe while the next one, perhaps bad, arrives.
        for buffers in (2,) if design == "rainbow" else (3, 2):
            blocks = channels * math.ceil(buffers * strips.total / 512)
            if self.has_spram and blocks > _PREFER_SPRAM:
                if buffers * strips.total <= SPRAM_PIXELS:
                    return Storage(buffers, Spram)
            elif blocks <= spare:
                return Storage(buffers)
        return None


_HX, _LP, _ULTRA = 50_000_000, 30_000_000, 24_000_000

# nextpnr treats the 4K parts as the 8K dies that they are.
DEVICES = {
    device.name: device
    for device in (
        Device("iCE40LP384", 0, _LP),
        Device("iCE40LP1K", 16, _LP),
        Device("iCE40LP4K", 32, _LP),
        Device("iCE40LP8K", 32, _LP),
        Device("iCE40HX1K", 16, _HX),
        Device("iCE40HX4K", 32, _HX),
        Device("iCE40HX8K", 32, _HX),
        Device("iCE40UP3K", 30, _ULTRA, has_spram=True),
        Device("iCE40UP5K", 30, _ULTRA, has_spram=True),
        Device("iCE5LP1K", 20, _ULTRA),
        Device("iCE5LP2K", 20, _ULTRA),
        Device("iCE5LP4K", 20, _ULTRA),
    )
}
