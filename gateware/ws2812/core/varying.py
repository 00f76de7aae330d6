"""These counts are not one constant while a core is elaborated.

With presets, a signal picks a count. In Verilog with a clock parameter, a count is a formula. A
core does the same arithmetic on these as on numbers, so each core is written only once.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from ..timing import Timing

if TYPE_CHECKING:
    from .lfsr import Lfsr


class Varying(ABC):
    @abstractmethod
    def lfsr(self) -> "Lfsr":
        """Returns an LFSR for this many steps, whose `reaches` takes counts of this kind."""

    @abstractmethod
    def combined(self, symbol: str, other: int | Self) -> Self:
        """Returns the result of `+`, `-`, `*` or `//`."""

    def __add__(self, other: int | Self) -> Self:
        return self.combined("+", other)

    def __sub__(self, other: int | Self) -> Self:
        return self.combined("-", other)

    def __mul__(self, other: int | Self) -> Self:
        return self.combined("*", other)

    def __floordiv__(self, other: int | Self) -> Self:
        return self.combined("//", other)


Count = int | Varying


@dataclass(frozen=True)
class VaryingTiming(Timing):
    """Stands in for a `Timing` inside a core. Its four counts are `Varying`."""

    def __post_init__(self) -> None:
        pass

    @classmethod
    def like(cls, timing: Timing, counts: dict[str, Varying]) -> Self:
        return cls(timing.clock, timing.chip, tolerance=timing.tolerance, **counts)  # type: ignore[arg-type]
