"""Where clocks start."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Oscillator:
    """A clock that no logic makes: a crystal's, an internal oscillator's or a PLL's."""

    name: str
    hertz: Fraction
    tolerance: Fraction = Fraction(0)
    is_pll: bool = False

    def multiplied(self, name: str, hertz: Fraction) -> "Oscillator":
        """The output of a PLL that has this one as its reference."""
        return Oscillator(f"{name} on {self.name}", hertz, self.tolerance, is_pll=True)


class UnknownClockError(Exception):
    """Says why a clock's frequency cannot be worked out."""
