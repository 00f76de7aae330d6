"""A design on a board."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ws2812 import Chip, Timing, chips
from ws2812_sim.toolchain.programs import ToolError

from ..designs.design import Maker
from ..hardware.catalogue import Board, find_board
from ..hardware.pins import Pin, PinMap
from ..proof.prove import Proof, prove
from .plan import Plan, plan_build
from .program import program
from .synthesis import BuildError, ClockResult, Usage, synthesise
from .verify import Verification, verify


@dataclass(frozen=True)
class Build:
    """What `build` made. `usage` has, for each resource, how many are used and there are."""

    plan: Plan
    folder: Path
    usage: Usage
    clocks: list[ClockResult]

    @classmethod
    def of(cls, plan: Plan, folder: Path) -> "Build":
        try:
            return cls(plan, folder, *synthesise(plan, folder))
        except ToolError as error:
            raise BuildError(str(error)) from None

    @property
    def bitstream(self) -> Path:
        return self.folder / "top.bin"

    @property
    def logic_cells(self) -> int:
        return self.usage["logic cells"][0]

    @property
    def fmax_mhz(self) -> float:
        """Of the design's own clock."""
        return self.clocks[0].fmax_mhz

    @property
    def timing(self) -> Timing:
        return self.plan.timing

    @property
    def pins(self) -> Mapping[str, Pin]:
        """Where `dout0`, `dout1`, ... and a link's signals are: each has `package`, `connector`."""
        return self.plan.pins

    @property
    def warnings(self) -> list[str]:
        return PinMap(self.plan.board).warnings(self.pins)

    @property
    def has_spram(self) -> bool:
        return bool(self.usage.get("SPRAM blocks", (0, 0))[0])

    def verify(self) -> Verification:
        """Simulates the bitstream. Raises `BuildError` unless its first frames are right."""
        return verify(self.plan, self.folder, has_spram=self.has_spram)

    def prove(self) -> Proof:
        """Proves the design's pins, as far as they come from our cores."""
        return prove(self.plan.new_design(), self.timing)

    def program(self) -> None:
        program(self.plan.board, self.bitstream)


def build(
    board: Board | str,
    design: Maker,
    folder: str | PathLike[str] = "build",
    *,
    chip: Chip = chips.COMMON,
    pins: Sequence[str] = (),
    link_pins: Mapping[str, str] | None = None,
    fastest: bool = False,
) -> Build:
    """Builds `design(timing)` for `board`, and leaves `top.bin` and `top.pcf` in `folder`.

    `design` is called more than once, and must return a new `Design` each time. `pins` has a pin
    for each lane, and `link_pins` those of `rx`, `tx`, `sck`, `copi` or `cs_n`; the board has
    defaults. Raises `ValueError` for what cannot be, and `BuildError` if it is too large or slow.
    """
    found = find_board(board) if isinstance(board, str) else board
    plan = plan_build(found, design, chip=chip, pins=pins, link_pins=link_pins, fastest=fastest)
    return Build.of(plan, Path(folder))
