"""Turns blocks of samples into edges, without ever holding all the samples."""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from ..waveform import Compact, Ticks, Waveform
from .limits import check_edges

# Up to this many edges, the width of their numbers does not matter.
_MANY_EDGES = 2**20
_NARROW = np.iinfo(np.int32)


class _Growing:
    """Rising times in one array, which grows in place: joining parts would need the room twice."""

    def __init__(self) -> None:
        self._times, self._count = np.zeros(0, np.int32), 0

    def append(self, times: Ticks) -> None:
        if not _NARROW.min <= times[0] <= times[-1] <= _NARROW.max:
            self._times = self._times.astype(np.int64, copy=False)
        end = self._count + len(times)
        if end > len(self._times):
            self._times.resize(end + min(end, _MANY_EDGES), refcheck=False)
        self._times[self._count : end], self._count = times, end

    def finished(self) -> np.ndarray:
        self._times.resize(self._count, refcheck=False)
        return self._times if self._count > _MANY_EDGES else self._times.astype(np.int64)


class EdgeCollector:
    """Takes rows of bytes, with eight channels in each byte, lowest bit first."""

    def __init__(self) -> None:
        self.rows = 0
        self._first = self._previous = np.zeros(0, np.uint8)
        self._edges: dict[int, _Growing] = defaultdict(_Growing)
        self._count = 0

    def add(self, block: np.ndarray, times: Ticks | None = None) -> None:
        """Without `times`, a row's time is its number."""
        if not len(block):
            return
        if not self.rows:
            self._first = self._previous = block[0].copy()
        for byte, column in enumerate(block.T):
            flips = np.empty_like(column)
            flips[0] = column[0] ^ self._previous[byte]
            np.bitwise_xor(column[1:], column[:-1], out=flips[1:])
            moving = int(np.bitwise_or.reduce(flips))
            for bit in range(8):
                if moving >> bit & 1:
                    rows = np.flatnonzero((flips & (1 << bit)) != 0)
                    self._count += len(rows)
                    check_edges(self._count)
                    edges = rows + self.rows if times is None else times[rows]
                    self._edges[8 * byte + bit].append(edges)
        self._previous = block[-1].copy()
        self.rows += len(block)

    def waveform(
        self, channel: int, name: str, *, tick: Fraction, start: int, end: int
    ) -> Waveform:
        edges = self._edges.pop(channel, _Growing()).finished()
        initial = bool(self._first[channel // 8] >> channel % 8 & 1)
        return Compact(name, edges, tick=tick, start=start, end=end, initial=initial)
