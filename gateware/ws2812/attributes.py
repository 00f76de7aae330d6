"""A core leaves facts on its signals, for the tools that read a design's netlist.

They are attributes, so they cost no cell. They say how to read a pin, and never that it is right.
"""

from fractions import Fraction
from typing import Any

from amaranth import Signal

from .chip import PERIODS, Chip, Window
from .presets import Presets
from .timing import COUNTS, Timing

#: On a pin: its core's cycle counts and the clock that they are for, its polarity and word size.
CORE = "ws2812_core"
#: On a pin of ours that no serializer drives: its polarity, and whether it carries pixels.
PIN = "ws2812_pin"
#: On the signal that pulses when a frame runs out of pixels.
UNDERRUN = "ws2812_underrun"
#: On the ports of a component that has not been elaborated: the name of its class.
NOT_ADDED = "ws2812_not_added"
#: On pins: their colour orders.
ORDERS = "ws2812_orders"
#: On pins: the chips and the colour orders that they switch between.
PRESETS = "ws2812_presets"
#: On pins: what their frame buffer holds, and how fast it sends.
FRAMES = "ws2812_frames"
#: On the pin of a UART: its baud rate.
BAUD = "ws2812_baud"
#: Anywhere in a part that is too slow for the fastest oscillators.
SLOW = "ws2812_slow"

ALL = (CORE, PIN, UNDERRUN, NOT_ADDED, ORDERS, PRESETS, FRAMES, BAUD, SLOW)


def mark(signal: Signal, kind: str, facts: object = True) -> None:
    """Adds an attribute with `facts` as a Python literal. JSON's quotes would break nextpnr."""
    signal.attrs[kind] = repr(facts)


def mark_core(pins: Signal, timing: Timing, *, invert: bool, width: int) -> None:
    counts = _counts_of(timing)
    are_fixed = all(isinstance(cycles, int) for cycles in counts.values())
    facts = {"counts": counts if are_fixed else None, "invert": bool(invert), "width": width}
    mark(pins, CORE, facts | {"clock": str(timing.clock)})


def mark_pin(pins: Signal, *, invert: bool, has_pixels: bool) -> None:
    mark(pins, PIN, {"invert": bool(invert), "has_pixels": has_pixels})


def mark_presets(pins: Signal, presets: Presets) -> None:
    """Adds each preset's windows to a signal, and after them the counts solved from them."""
    facts = []
    for preset in presets:
        chip = preset.timing.chip
        windows = {key: getattr(chip, key) for key in PERIODS}
        limits = {key: (str(one.min), one.max and str(one.max)) for key, one in windows.items()}
        name, counts = chip.name.encode().hex(), _counts_of(preset.timing)
        facts.append((name, limits, preset.order, chip.channel_bits, counts))
    mark(pins, PRESETS, facts)


def marked_chips(facts: Any) -> tuple[Chip, ...]:
    """Returns the chips from `mark_presets`, each with its preset's colour order."""
    chips = []
    for name, limits, order, bits, _ in facts:
        windows = {
            key: Window(Fraction(least), most and Fraction(most))
            for key, (least, most) in limits.items()
        }
        chips.append(Chip(bytes.fromhex(name).decode(), **windows, order=order, channel_bits=bits))  # type: ignore[arg-type]
    return tuple(chips)


def marked_counts(facts: Any) -> tuple[tuple[Chip, dict[str, int]], ...]:
    """Returns each chip from `mark_presets`, with the cycle counts that were solved for it."""
    return tuple(zip(marked_chips(facts), (counts for *_, counts in facts), strict=True))


def _counts_of(timing: Timing) -> dict[str, int]:
    return {key: getattr(timing, key) for key in COUNTS}
