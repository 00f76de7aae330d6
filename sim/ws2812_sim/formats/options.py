"""Every reader takes these options, and keeps to these limits of size."""

from dataclasses import dataclass
from fractions import Fraction

from ..waveform import WaveformError

MAX_BYTES = 2 * 2**30
MAX_EDGES = 100_000_000
MAX_CHANNELS = 512


@dataclass(frozen=True)
class ReadOptions:
    """These are the arguments of `read_waveforms`."""

    signals: tuple[str, ...] = ()
    sample_rate: Fraction | None = None
    timescale: Fraction | None = None
    threshold: float | None = None
    invert: bool = False


def check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise WaveformError(
            f"{what} {size / 2**30:.1f} GiB, and the limit is {MAX_BYTES >> 30} GiB; "
            f"export a shorter stretch or fewer channels"
        )


def check_edges(edges: int) -> None:
    if edges > MAX_EDGES:
        raise WaveformError(
            f"it has more than {MAX_EDGES:,} edges; export a shorter stretch or fewer channels"
        )
