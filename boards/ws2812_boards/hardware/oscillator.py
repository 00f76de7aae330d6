"""Where clocks start."""

from dataclasses import dataclass
from fractions import Fraction

#: Lattice's data sheet gives the internal oscillators no better than this.
INTERNAL_TOLERANCE = Fraction(1, 10)


@dataclass(frozen=True)
class Oscillator:
    """A clock that no logic makes: a crystal's, an internal oscillator's or a PLL's."""

    name: str
    hertz: Fraction
    tolerance: Fraction = Fraction(0)


class UnknownClockError(Exception):
    """Says why a clock's frequency cannot be worked out."""
