"""A curve takes 8-bit input to light at any precision. Importing this does not load Amaranth."""

from dataclasses import dataclass

from ..arguments import InputError, count, exact


@dataclass(frozen=True)
class Curve:
    """A curve has gamma and a constant brightness `level` in one table.

    Its values have `whole` bits that go on the wire, and below them `fraction` bits. With
    `subtract_white`, white's value is to be taken from those of red, green and blue.
    """

    gamma: float = 1
    level: int = 255
    whole: int = 8
    fraction: int = 0
    subtract_white: bool = False

    def __post_init__(self) -> None:
        if not 0.1 <= float(exact(self.gamma, "gamma")) <= 10:
            raise InputError(f"gamma must be from 0.1 to 10, not {self.gamma}")
        count(self.level, "the brightness", 0, 255)

    @property
    def width(self) -> int:
        return self.whole + self.fraction

    @property
    def full(self) -> int:
        """This is the value of a channel that is fully on."""
        return ((1 << self.whole) - 1) << self.fraction

    @property
    def is_linear(self) -> bool:
        return self.gamma == 1 and self.level == 255

    @property
    def table(self) -> list[int]:
        light = [self.full * (value / 255) ** self.gamma for value in range(256)]
        if self.width == 8:  # Exactly what `Gamma` and then `Brightness` give.
            return [round(value) * (self.level + 1) // 256 for value in light]
        return [round(value * (self.level + 1) / 256) for value in light]
