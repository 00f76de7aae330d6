"""A `Waveform` has the edges of one line, whether it was simulated or recorded."""

from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ws2812.arguments import InputError, exact

Ticks = NDArray[np.int64]

# Edges at a time, so that the steps of a calculation stay in the processor's cache.
_BLOCK, _LONG_BLOCK = 2**15, 2**20


class WaveformError(InputError):
    """A file or a list of edges is not a waveform that can be judged."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """A waveform has the edges of one line. A simulation or `read_waveforms` gives you these.

    Parameters:
        name: The line's name.
        edges: The times at which the level flips. All times are whole numbers of ticks.
        tick: The length of a tick in seconds.
        start, end: The span of the recording.
        initial: The level at `start`.
        unknown: The times at which the line became `x` or `z`.
        sample_rate: In Hz. With a rate, an edge may be up to a sample late. Without one, it is
            exact.
        rate_source: Says where the rate came from.
        from_power_on: Nothing came before `start`, so the first low has to be a full reset.
        high_volts, rise_ns: The high level and the rise time, if they were measured.
        picked: The line was found by its shape, and not named.
        assumptions: Says in words what was guessed in reading it.
        unrecorded: A row with the start and the end of each span that the recording leaves out.
            The line has no edge in those, and they are not judged.
        underruns: The times at which the core behind a simulated pin ran out of pixels.

    Example:
        >>> pulse = Waveform("dout", np.array([4, 8]), tick=1 / timing.clock, end=15)
        >>> round(pulse.seconds(pulse.edges[1] - pulse.edges[0]) * 1e9)
        333
    """

    name: str
    edges: Ticks
    _: KW_ONLY
    tick: Fraction
    end: int
    start: int = 0
    initial: bool = False
    unknown: Ticks = field(default_factory=lambda: np.zeros(0, np.int64))
    sample_rate: Fraction | None = None
    rate_source: str = ""
    from_power_on: bool = False
    high_volts: float | None = None
    picked: bool = False
    rise_ns: float | None = None
    assumptions: tuple[str, ...] = ()
    unrecorded: Ticks = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    underruns: Ticks = field(default_factory=lambda: np.zeros(0, np.int64))

    def __post_init__(self) -> None:
        edges = np.asarray(self.edges)
        if edges.ndim != 1 or (edges.size and edges.dtype.kind not in "iu"):
            raise WaveformError(f"the edges of {self.name} must be a list of whole ticks")
        if not (isinstance(self, Compact) and edges.dtype == np.int32):
            edges = edges.astype(np.int64, copy=False)
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "tick", exact(self.tick, "a tick"))
        if self.sample_rate is not None:
            object.__setattr__(self, "sample_rate", exact(self.sample_rate, "the sample rate"))
        if self.tick <= 0 or (self.sample_rate is not None and self.sample_rate <= 0):
            raise WaveformError(f"the tick and the sample rate of {self.name} must be above zero")
        first, last = (edges[0], edges[-1]) if edges.size else (self.start, self.end)
        if not self.start <= first <= last <= self.end or not _rises(edges):
            raise WaveformError(f"the edges of {self.name} must rise in time from start to end")

    def seconds(self, ticks: int) -> float:
        """Returns a number of ticks, in seconds."""
        return int(ticks) * self.tick.numerator / self.tick.denominator

    def inverted(self) -> "Waveform":
        """This line as it comes out of an inverting level shifter."""
        return replace(self, initial=not self.initial, high_volts=None, rise_ns=None)

    def sampled_at(self, rate: Fraction, source: str) -> "Waveform":
        """This line as taken at `rate`. Times that a file has rounded go back on the grid."""
        sampled = replace(self, sample_rate=rate, rate_source=source)
        per_tick = float(rate * self.tick)
        if per_tick >= 1 or not len(self.edges):
            return sampled
        origin, shift = int(self.edges[0]), round(int(self.edges[0]) * per_tick)
        nearest = np.empty(len(self.edges), np.int64)
        for first in range(0, len(nearest), _BLOCK):
            samples = (self.edges[first : first + _BLOCK] - origin) * per_tick
            rounded = np.rint(samples)
            if np.abs(samples - rounded).max() > 0.25:
                return sampled
            nearest[first : first + _BLOCK] = rounded + shift
        if (nearest[1:] == nearest[:-1]).any():
            return sampled
        return replace(
            sampled,
            tick=1 / rate,
            edges=nearest,
            start=round((self.start - origin) * per_tick) + shift,
            end=round((self.end - origin) * per_tick) + shift,
            unknown=np.rint(self.unknown * per_tick).astype(np.int64),
            unrecorded=np.rint((self.unrecorded - origin) * per_tick).astype(np.int64) + shift,
        )


class Compact(Waveform):
    """This waveform keeps edges that come in 32 bits so, which halves a long capture's memory.

    Sums with such edges may overflow, so users get only the `widened` one.
    """


def widened(line: Waveform) -> Waveform:
    return Waveform(**vars(line)) if isinstance(line, Compact) else line


def _rises(edges: np.ndarray) -> bool:
    blocks = (edges[first : first + _LONG_BLOCK + 1] for first in range(0, len(edges), _LONG_BLOCK))
    return all((block[1:] > block[:-1]).all() for block in blocks)
