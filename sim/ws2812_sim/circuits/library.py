"""A library says what must be known of an FPGA's cells to read a netlist that is made of them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from .logic import Bit, Cell

#: The output of a PLL that rises once its clock is steady.
LOCK = "LOCK"


@dataclass(frozen=True)
class Oscillator:
    """An oscillator is a clock that no logic makes: a crystal's, an internal one or a PLL's."""

    name: str
    hertz: Fraction
    tolerance: Fraction = Fraction(0)
    is_pll: bool = False

    def multiplied(self, name: str, hertz: Fraction) -> "Oscillator":
        """Returns the output of a PLL that has this one as its reference."""
        return Oscillator(f"{name} on {self.name}", hertz, self.tolerance, is_pll=True)


class UnknownClockError(Exception):
    """A clock's frequency cannot be worked out, and the message says why."""


class Library(ABC):
    #: Matches the types of the cells that make clocks.
    clock_cells: str
    #: The input of each cell that resets the whole FPGA while it is low.
    global_resets: Mapping[str, str] = {}
    #: The input of each cell that makes the FPGA load another bitstream.
    reloads: Mapping[str, str] = {}
    #: The cells whose models a proof relies on. Each key matches some types, and its value every
    #: `NAME=value` that a parameter of theirs may have.
    modelled_cells: Mapping[str, str]
    #: Matches the types of other cells that act through their own outputs alone.
    local_cells: str
    #: The Yosys commands that load the cells' models: its own, and those of `model_files`.
    read_models: str

    @abstractmethod
    def model_files(self) -> dict[str, str]: ...

    @abstractmethod
    def clocks_of(self, cell: Cell, known: Mapping[Bit, Oscillator]) -> dict[str, Oscillator]:
        """Returns the clock at each output of an oscillator, or of a PLL on a `known` clock.

        That is while the cell runs. An output is left out if its frequency is not fixed.
        """

    @abstractmethod
    def running_levels(self, cell: Cell) -> Mapping[str, int]:
        """Returns the inputs that can stop such a cell, and the level at which each lets it run."""

    def makes_clocks(self, cell: Cell) -> bool:
        return bool(re.fullmatch(self.clock_cells, cell.type))


def require_levels(cell: Cell, **levels: int) -> None:
    """Requires that inputs of a cell are tied to these levels. One that is left open is low."""
    for port, level in levels.items():
        if (cell.inputs.get(port) or ["0"]) != [str(level)]:
            raise UnknownClockError(f"{port} of {cell.type} is not tied to {level}")
