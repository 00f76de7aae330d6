"""The strip model turns a waveform into the colours that LEDs would show."""

import math
from fractions import Fraction
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from ws2812 import chips
from ws2812.arguments import count
from ws2812.chip import Chip, colour_order

from ..waveform import Waveform
from .pulses import Pulses
from .rules import Rules

Colours = NDArray[np.uint8 | np.uint16]

_DIN_TO_DOUT_NS = 300


class Strip:
    """This is a model of a strip, as the datasheets describe it.

    Each LED keeps the first pixel that reaches it, forwards the rest reshaped, and shows its colour
    on a reset. An LED that a frame does not reach stays as it was. The attribute `colours` has a
    row for each LED, with red, green, blue and perhaps white, in the chip's number of bits.

    Parameters:
        pixels: The number of LEDs.
        chip: Their `ws2812.Chip`.
        order: The strip's colour order, such as GRB or GRBW. The default is the chip's.

    Example:
        >>> Strip(2).latch(bytes.fromhex("00ff00")).tolist()
        [[255, 0, 0], [0, 0, 0]]
    """

    def __init__(self, pixels: int, chip: Chip = chips.COMMON, *, order: str | None = None) -> None:
        self.chip, self.order = chip, colour_order(order or chip.order_for(None))
        size = count(pixels, "the number of pixels", 1, 2**24), len(self.order)
        self.colours: Colours = np.zeros(size, f"u{chip.channel_bits // 8}")

    def latch(self, wire: bytes) -> Colours:
        """Shows one frame, given as its bytes on the wire. Returns a copy of `colours`."""
        pixels, width = self.colours.shape
        reached = min(len(wire) // self.colours[0].nbytes, pixels)
        sent = np.frombuffer(wire, f">u{self.colours.itemsize}", reached * width)
        sent = sent.reshape(reached, width)
        self.colours[:reached] = sent[:, [self.order.index(name) for name in "RGBW"[:width]]]
        return self.colours.copy()

    def run(self, waveform: Waveform) -> list[Colours]:
        """Returns the colours after each frame that `waveform` ends with a full reset."""
        pulses, bits = self._receive(waveform)
        latched = compress(pairwise(pulses.bounds), pulses.saw_end)
        whole_bytes = ((first, end - (end - first) % 8) for first, end in latched)
        return [self.latch(np.packbits(bits[first:end]).tobytes()) for first, end in whole_bytes]

    def forwarded(self, waveform: Waveform) -> Waveform:
        """Returns the waveform that leaves the last LED, with the chip's nominal high times."""
        pulses, bits = self._receive(waveform)
        place = np.arange(len(bits)) - np.repeat(pulses.bounds[:-1], np.diff(pulses.bounds))
        passed = np.flatnonzero(place >= 8 * self.colours.nbytes)
        delay = _DIN_TO_DOUT_NS * len(self.colours)
        rises = np.rint(pulses.rises[passed] * float(pulses.ns)).astype(np.int64) + delay
        zero, one = (round(sum(self.chip.limits(key)) / 2) for key in ("t0h", "t1h"))
        highs = np.where(bits[passed], one, zero)
        highs[:-1] = np.minimum(highs[:-1], np.diff(rises) - 1)
        return Waveform(
            waveform.name,
            np.column_stack([rises, rises + highs]).ravel(),
            tick=Fraction(1, 10**9),
            start=math.floor(waveform.start * pulses.ns),
            end=math.ceil(waveform.end * pulses.ns) + delay + one,
            from_power_on=waveform.from_power_on,
        )

    def _receive(self, waveform: Waveform) -> tuple[Pulses, np.ndarray]:
        pulses = Pulses(waveform, self.chip.reset.min)
        return pulses, Rules(self.chip, pulses).bits(pulses)


def as_levels(colours: Colours) -> np.ndarray:
    """Returns a strip's colours from 0 to 255 with fractions, whatever its chip."""
    return colours / (np.iinfo(colours.dtype).max // 255)
