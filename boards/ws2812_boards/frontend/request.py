"""A `Request` records what the user has asked for. It is the first step to a netlist."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict

from ws2812 import Chip, InputError, Timing
from ws2812.arguments import Number, argument
from ws2812.chip import colour_order
from ws2812.units import plural

from ..catalogue.boards import Board
from ..designs.ready_made import Maker
from ..hdl.files import Paths, several

if TYPE_CHECKING:
    from .verilog import Verilog


class DesignKeywords(TypedDict, total=False):
    """These are the keywords of `elaborate`, whose docstring explains them."""

    clock: Number | Timing | None
    tolerance: Number
    chip: Chip | None
    fastest: bool
    order: str | Sequence[str] | None
    invert: bool
    presets: Sequence[Chip]
    leds: Sequence[str]
    reset: str | None
    sources: Paths
    includes: Paths
    defines: Mapping[str, object]
    pins: Sequence[str]
    connect: Mapping[str, str] | None
    constraints: str | os.PathLike[str] | None


@dataclass(frozen=True)
class Request:
    """A request has the arguments of `elaborate`, with their defaults."""

    board: Board | None
    design: "Maker | Verilog"
    tie_inputs: bool = False
    clock: Number | Timing | None = None
    tolerance: Number = 0
    chip: Chip | None = None
    fastest: bool = False
    order: str | Sequence[str] | None = None
    invert: bool = False
    presets: Sequence[Chip] = ()
    leds: Sequence[str] = ()
    reset: str | None = None
    sources: Paths = ()
    includes: Paths = ()
    defines: Mapping[str, object] = field(default_factory=dict)
    pins: Sequence[str] = ()
    connect: Mapping[str, str] | None = None
    constraints: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        for name in ("leds", "sources", "includes", "pins"):
            object.__setattr__(self, name, several(getattr(self, name)))
        if self.board and (self.clock is not None or self.tolerance):
            name = argument("tolerance" if self.clock is None else "clock")
            raise InputError(f"{name} does not apply to a {argument('board')}, which has its own")
        if not self.board and (self.clock is None or self.pins or self.connect or self.constraints):
            raise InputError(f"a design with no board needs a {argument('clock')}, and has no pins")

    def orders(self, lanes: int) -> list[str]:
        """Returns each lane's colour order, which is empty where the user has given none."""
        given = several(self.order or ())
        if len(given) not in (0, 1, lanes):
            raise InputError(
                f"there are {len(given)} colour orders for {plural(lanes, 'lane')}; "
                f"give one for all, or one for each"
            )
        return [colour_order(given[lane % len(given)]) if given else "" for lane in range(lanes)]
