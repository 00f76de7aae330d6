"""Checking a run that goes on for as long as someone likes."""

import math
from dataclasses import replace

import numpy as np

from ws2812.chip import PERIODS, Chip

from ..waveform import Waveform
from .checker import check
from .findings import Statistics, Violation, merged
from .pulses import LATCH


class Monitor:
    """Takes one simulated line piece by piece, and keeps only the totals."""

    def __init__(self, chip: Chip, order: str) -> None:
        self._chip, self._order = chip, order
        self._unlatched = np.zeros(0, np.int64)
        self._quiet_since = 0
        self.frames = 0
        self.periods = {key: Statistics(getattr(chip, key)) for key in PERIODS}
        self.violation_count = 0
        self.first_violation: Violation | None = None

    def feed(self, piece: Waveform) -> list[bytes]:
        """The frames that have latched within `piece`."""
        edges = self._unlatched = np.concatenate([self._unlatched, piece.edges])
        falls, next_rises = edges[1::2], np.append(edges[2::2], piece.end)
        ticks_per_ns = 1 / (piece.tick * 10**9)
        lows = next_rises[: len(falls)] - falls
        resets = np.flatnonzero(lows >= math.ceil(self._chip.reset.min * ticks_per_ns))
        if not len(resets):
            return []

        # The last reset is judged with the next frame, once its whole length is known.
        edges, self._unlatched = np.split(edges, [2 * resets[-1] + 2])
        start, self._quiet_since = self._quiet_since, int(edges[-1])
        end = self._quiet_since + math.ceil(LATCH * ticks_per_ns)
        whole = Waveform(
            piece.name, edges, tick=piece.tick, start=start, end=end, from_power_on=True
        )
        report = check(whole, self._chip, order=self._order)
        for key, stats in report.periods.items():
            self.periods[key] = merged([self.periods[key], stats])
        self.violation_count += report.violation_count
        if report.groups and not self.first_violation:
            first = report.groups[0][0]
            self.first_violation = replace(first, frame=self.frames + first.frame)
        self.frames += len(report.frames)
        return [frame.wire for frame in report.frames]
