"""Where clocks start."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Oscillator:
    """A clock that no logic makes: a crystal's, an internal oscillator's or a PLL's."""

    name: str
    hertz: Fraction
    tolerance: Fraction = Fraction(0)


class UnknownClockError(Exception):
    """Says why a clock's frequency cannot be worked out."""
