"""What the user has said about a file."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Request:
    """The arguments of `read_waveforms`."""

    signals: tuple[str, ...] = ()
    sample_rate: Fraction | None = None
    timescale: Fraction | None = None
    threshold: float | None = None
    invert: bool = False
