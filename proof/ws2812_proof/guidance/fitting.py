"""Picks the chips that a design with no stated one may be for."""

from dataclasses import replace

from ws2812 import Chip, chips
from ws2812_sim import Waveform
from ws2812_sim.checking.checker import may_go_unnamed
from ws2812_sim.netlists.leds import Led


def ranked(led: Led, line: Waveform | None) -> list[Chip]:
    """The one that fits `line` best, and then any others that it fits."""
    if line is None:
        return list(chips.FULL_SPEED)
    line = replace(line, from_power_on=False)
    best = led.judged(line, None).chip
    others = (led.for_chip(chip).judged(line, chip) for chip in chips.FULL_SPEED if chip != best)
    return [best, *(one.chip for one in others if one.is_in_tolerance and may_go_unnamed(one))]


def fitting(led: Led, line: Waveform, candidates: list[Chip]) -> list[Chip]:
    return [chip for chip in candidates if led.for_chip(chip).judged(line, chip).is_in_tolerance]
