"""This says what the strips that are sold today need beyond the old datasheets."""

from collections.abc import Iterator
from dataclasses import replace

from .arguments import Number
from .chip import Chip, Window
from .chips import COMMON, WS2812, WS2812B, WS2812B_LP50, WS2812B_V5
from .units import duration

# The parts that are sold under these names are no longer those of the datasheets.
_REUSED_NAMES = {WS2812.name, WS2812B.name, WS2812B_LP50.name}


def windows_to_aim_for(chip: Chip) -> list[Chip]:
    """Returns the windows that a solver should try to meet for `chip`, the most wanted first.

    Most chips have only their own. For a name that newer parts are sold under, the reset is made
    long enough for those. So is T0H made short enough, in the first of two choices.
    """
    if _REUSED_NAMES.isdisjoint(chip.name.split(" & ")):
        return [chip]
    rested = replace(chip, reset=Window(max(chip.reset.min, COMMON.reset.min)))
    shortest, longest = chip.limits("t0h")
    if not shortest <= (safe := COMMON.limits("t0h")[1]) < longest:
        return [rested]
    return [replace(rested, t0h=Window(shortest, safe)), rested]


def short_reset(ns: Number) -> Iterator[str]:
    if ns < WS2812B_V5.reset.min:
        yield (
            f"reset of {duration(float(ns))} is under the 280 µs that strips sold since 2017 "
            f"need: they may never latch frames that follow each other closely"
        )


def long_zero(ns: Number) -> Iterator[str]:
    if ns > WS2812B_V5.limits("t0h")[1]:
        yield (
            f"T0H of {duration(float(ns))} is over the 380 ns that strips sold since 2017 allow: "
            f"they may read zeros as ones"
        )
