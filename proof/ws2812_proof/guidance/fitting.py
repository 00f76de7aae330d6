"""Picks the chips that a design with no stated one may be for."""

from dataclasses import replace

from ws2812 import Chip, chips
from ws2812_sim import Waveform
from ws2812_sim.netlists.leds import Led


def ranked(led: Led, line: Waveform | None) -> list[Chip]:
    """The one that fits `line` best, and then any others that it fits."""
    if line is None:
        return list(chips.ALL)
    line = replace(line, from_power_on=False)
    best = led.judged(line, None).chip
    return [best, *(chip for chip in fitting(led, line, list(chips.ALL)) if chip != best)]


def fitting(led: Led, line: Waveform, candidates: list[Chip]) -> list[Chip]:
    return [chip for chip in candidates if led.for_chip(chip).judged(line, chip).passed]
