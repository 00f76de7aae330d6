"""This checks a witness: a run of the whole netlist in which a pin sends a frame, and rests.

A pin that stays idle, or that sends one endless frame, breaks no window and lights no LED. So a
proof needs a witness too. The guidance proposes what the inputs do. Nothing else in the run is
forced, and the frame is read here, from the pin's edges and the chip's windows.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ws2812 import Window
from ws2812_sim.circuits.machine import Levels

from .domain import Domain
from .monitor import CycleLimits

#: For each variable that is driven, the cycles in which it changes, in order. It starts low.
Toggles = Mapping[int, np.ndarray]

_FIRST_CHUNK, _LONGEST_CHUNK = 2**12, 2**16


@dataclass(frozen=True)
class Witness:
    """A witness is a frame that a pin was seen to send, and that a full reset followed.

    `wire` has its bytes in the order sent, and `end` is when its last high fell, in seconds.
    """

    wire: bytes
    end: float


def run_from_power_on(
    domain: Domain, toggles: Toggles, cycles: int, deadline: float
) -> Iterator[Levels]:
    """Yields the domain's outputs in stretches, while only its inputs and PLLs' locks move."""
    for variable, changes in toggles.items():
        is_a_lock = variable in domain.gates.locks and len(changes) < 2
        if variable not in domain.input_bits and not is_a_lock:
            raise RuntimeError("a witness may drive only inputs, and locks that rise once")
    domain.machine.restart()
    first, size = 0, _FIRST_CHUNK
    while first < cycles and time.monotonic() < deadline:
        now = np.arange(first, min(first + size, cycles))
        # A variable keeps its level while it is not driven, which is much quicker.
        driven = [n for n, at in toggles.items() if ((at >= first) & (at <= now[-1])).any()]
        levels = np.zeros((len(now), len(driven)), np.uint8)
        for column, variable in enumerate(driven):
            levels[:, column] = np.searchsorted(toggles[variable], now, side="right") % 2
        yield domain.machine.run(driven, levels)
        first, size = first + size, min(2 * size, _LONGEST_CHUNK)


class FrameReader:
    """This follows one pin through a run, until it has a frame that fits one of `choices`.

    The design's reset must not come during that frame or its rest, since it would cut them short.
    """

    def __init__(self, domain: Domain, choices: Sequence[CycleLimits]) -> None:
        self._clock, self._choices = domain.clock, choices
        self._gap = min(limits.full_reset for limits in choices)
        self._cycle = self._level = self._last_edge = 0
        #: The edges since the last frame that has been read, and cycles that were in reset.
        self._edges: list[np.ndarray] = []
        self._resets: list[np.ndarray] = []
        self.was_high = False

    def read(self, levels: Levels, resets: Levels) -> Witness | None:
        """Takes the pin's next stretch of `levels`, beside a column for each of the `resets`."""
        edges = np.flatnonzero(np.diff(levels, prepend=np.uint8(self._level))) + self._cycle
        self._edges.append(edges)
        # A reset that overlaps a frame or its rest begins in those, or sees the pin high.
        in_reset = resets.max(axis=1, initial=0)
        counts = (np.diff(in_reset, prepend=np.uint8(0)) | levels) & in_reset
        self._resets.append(np.flatnonzero(counts) + self._cycle)
        self._cycle, self._level = self._cycle + len(levels), int(levels[-1])
        self.was_high |= len(edges) > 0
        longest_run = np.diff(edges, prepend=self._last_edge, append=self._cycle).max()
        self._last_edge = int(edges.max(initial=self._last_edge))
        return self._first_frame() if longest_run >= self._gap else None

    def _first_frame(self) -> Witness | None:
        edges, resets = np.concatenate(self._edges), np.concatenate(self._resets)
        rises, falls = edges[0::2], edges[1::2]
        lows = np.append(rises[1:], self._cycle)[: len(falls)] - falls
        first = 0
        for last in np.flatnonzero(lows >= self._gap).tolist():
            highs = falls[first : last + 1] - rises[first : last + 1]
            for limits in self._choices:
                is_cut = (resets >= rises[first]) & (resets < falls[last] + limits.full_reset)
                ones = _inside(limits, limits.chip.t1h, highs)
                are_bits = (ones | _inside(limits, limits.chip.t0h, highs)).all()
                is_whole = are_bits and len(highs) % limits.chip.pixel_bits() == 0
                if is_whole and lows[last] >= limits.full_reset and not is_cut.any():
                    end = int(self._clock.start_of(falls[last])) / self._clock.oscillator.hertz
                    return Witness(np.packbits(ones).tobytes(), float(end))
            if last + 1 < len(rises):  # Otherwise its rest goes on, and may yet be long enough.
                first = last + 1
        self._edges, self._resets = [edges[2 * first :]], [resets]
        return None


def _inside(limits: CycleLimits, window: Window, lengths: np.ndarray) -> np.ndarray:
    return (lengths >= limits.least(window)) & (lengths <= (limits.most(window) or 0))
