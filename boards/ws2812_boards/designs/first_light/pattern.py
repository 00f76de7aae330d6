"""What the self-test sends: a pattern to read, dark pixels, and a few that must come back."""

from dataclasses import dataclass
from typing import cast

from amaranth import Module, Signal, Value
from amaranth.lib import data

from ws2812 import Timing
from ws2812.core.gates import below
from ws2812.pixel import channels, colour_layout

#: A strip may have this many LEDs more than it was said to, and still be counted.
SPARE_LEDS = 200

_PROBES = 2
_LIT, _FAINT = 32, 2
# Dim, for they may land on LEDs, but with ones and zeros in every channel.
_PROBE_COLOUR = (5, 2, 3)


@dataclass(frozen=True)
class Pattern:
    """One red LED, two green and three blue. The others are faint, and the last one is white."""

    timing: Timing
    pixels: int
    order: str

    @property
    def length(self) -> int:
        return self.pixels + SPARE_LEDS + _PROBES

    def colour_at(self, m: Module, place: Value) -> data.View:
        """A cycle later."""
        colour = cast(data.View, Signal(colour_layout(self.timing, self.order), reset_less=True))
        start = min(self.pixels, 6)
        ends = [
            (min(start, 1), (_LIT, 0, 0)),
            (min(start, 3), (0, _LIT, 0)),
            (start, (0, 0, _LIT)),
            (max(self.pixels - 1, start), (_FAINT, _FAINT, _FAINT)),
            (self.pixels, (_LIT, _LIT, _LIT)),
            (self.length - _PROBES, (0, 0, 0)),
            (self.length, _PROBE_COLOUR),
        ]
        for end, levels in reversed(ends):  # Of those that hold, the last one counts.
            with m.If(below(place, end)):
                for channel, level in zip(channels(colour, "RGB"), levels, strict=True):
                    m.d.sync += channel.eq(level << len(channel) - 8)
        return colour
