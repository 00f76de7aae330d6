"""A design on a board."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ws2812 import Chip, Timing
from ws2812.arguments import Number
from ws2812_proof.proof import SECONDS, Proof, prove_netlist
from ws2812_sim.netlists.inputs import Settings
from ws2812_sim.netlists.netlist import STRAY, Netlist
from ws2812_sim.toolchain.programs import ToolError

from ..designs.design import Maker
from ..elaboration.elaborate import BoardNetlist, on_board
from ..elaboration.reading import Reading
from ..elaboration.top import Wiring
from ..hardware.board import Board
from ..hardware.catalogue import find_board
from ..hardware.pins import Pin
from ..verilog.sources import Paths, Sources
from .program import program
from .synthesis import BuildError, Usage, digest, implement
from .timing_check import ClockResult
from .verify import Verification, verify


@dataclass(frozen=True, init=False)
class Build:
    """What `build` made. `usage` has, for each resource, how many are used and there are.

    It knows its files by their digests. If another build has replaced them, it raises `ValueError`
    and does not verify, prove or program those.
    """

    netlist: BoardNetlist
    folder: Path
    usage: Usage
    clocks: list[ClockResult]
    timing_warnings: Sequence[str]

    def __init__(
        self,
        netlist: BoardNetlist | None = None,
        folder: Path | None = None,
        usage: Usage | None = None,
        clocks: list[ClockResult] | None = None,
        timing_warnings: Sequence[str] = (),
        *,
        plan: BoardNetlist | None = None,
    ) -> None:
        values = {"netlist": plan or netlist, "folder": folder, "usage": usage, "clocks": clocks}
        if missing := [name for name, value in values.items() if value is None]:
            raise TypeError(f"a Build needs its {missing[0]}")
        vars(self).update(values, timing_warnings=timing_warnings)

    @classmethod
    def of(
        cls,
        netlist: BoardNetlist | None = None,
        folder: Path | None = None,
        *,
        plan: BoardNetlist | None = None,
    ) -> "Build":
        netlist = plan or netlist
        if netlist is None or folder is None:
            raise TypeError("a Build needs its netlist and its folder")
        try:
            return cls(netlist, folder, *implement(netlist, folder))
        except ToolError as error:
            raise BuildError(str(error)) from None

    @property
    def plan(self) -> Netlist:
        """An earlier name of `netlist`."""
        return self.netlist

    @property
    def board(self) -> Board:
        """The board that it is for."""
        return self.netlist.board

    @property
    def bitstream(self) -> Path:
        """The file to program."""
        return self.folder / self.board.family.bitstream

    @property
    def logic_cells(self) -> int:
        """The logic cells of an iCE40 that it takes, or the LUTs of another family."""
        return self.usage["logic cells"][0]

    @property
    def fmax_mhz(self) -> float:
        """How fast the LED pins' clock could be. It is 0 if no logic lies between registers."""
        return self.clocks[0].fmax_mhz if self.clocks else 0

    @property
    def timing(self) -> Timing:
        """The first LED pin's cycle counts, at the clock that it really has."""
        return self.netlist.timing

    @property
    def pins(self) -> Mapping[str, Pin]:
        """The pin of `dout0`, `dout1` and so on, and of other members.

        Each has a `package` name, and a `connector` name if the board has one for it.
        """
        return self.netlist.pins

    @property
    def warnings(self) -> list[str]:
        """What the user should know before they wire or trust it."""
        netlist = self.netlist
        loose = [
            f"The input {name} has no pin, so it stays at its initial value. Give it one with "
            f"`connect`."
            for name in netlist.loose
        ]
        strays = [f"{name} is not checked: {STRAY}." for name in netlist.strays]
        timing = [*netlist.clock_warnings, *netlist.reload_warnings, *self.timing_warnings]
        return [*netlist.pin_warnings, *strays, *loose, *timing]

    @property
    def has_spram(self) -> bool:
        """Whether it uses a UP5K's SPRAM."""
        return bool(self.usage.get("SPRAM blocks", (0, 0))[0])

    def verify(
        self, *, seconds: Number | None = None, inputs: Settings | None = None
    ) -> Verification:
        """Simulates the bitstream beside its source, for `seconds` or else for at least 8 frames.

        `inputs` is as for `Netlist.simulate`. Raises `BuildError` if the two differ or a pulse is
        out of tolerance, and `NoVerdictError` if a pin's clock is not known. Returns a
        `Verification`.
        """
        return verify(self.netlist, self._own_file, seconds, inputs)

    def prove(
        self,
        *,
        seconds: int = SECONDS,
        inputs: Settings | None = None,
        hold: Mapping[str, int] | None = None,
    ) -> Proof:
        """Proves every LED pin of the synthesised netlist, and returns a `Proof`.

        It gives up after `seconds`, which is 20 minutes by default. The proof leaves every input
        free but those that you `hold` at a value. `inputs` only shows it how to make the pins send.
        """
        synthesised = self._own_file("top.json").decode()
        return prove_netlist(self.netlist, synthesised, self.netlist.chip, seconds, inputs, hold)

    def program(self) -> None:
        """Puts the bitstream on the board, with the board's own programmer."""
        self._own_file(self.bitstream.name)
        program(self.board, self.bitstream)

    def _own_file(self, name: str) -> bytes:
        content = (self.folder / name).read_bytes()
        if digest(name, content) not in self.netlist.products:
            raise ValueError(
                f"{self.folder / name} is not the file that this build made. Build the design "
                f"again, into a folder of its own"
            )
        return content


def build(
    board: Board | str,
    design: Maker,
    folder: str | PathLike[str] = "build",
    *,
    chip: Chip | None = None,
    pins: Sequence[str] = (),
    link_pins: Mapping[str, str] | None = None,
    connect: Mapping[str, str] | None = None,
    order: str | Sequence[str] | None = None,
    invert: bool = False,
    fastest: bool = False,
    constraints: str | PathLike[str] | None = None,
    sources: Paths = (),
) -> Build:
    """Builds a bitstream for a board, and returns a `Build`.

    It raises `ValueError` for an impossible request, and `BuildError` if the design turns out too
    large or too slow.

    Parameters:
        board: A name as for `find_board`, or what that returns.
        design: A class or a function that takes a `ws2812.Timing`, and gives a `Design`; or a
            `Verilog`.
        folder: Where the bitstream, its constraints, the netlists and the logs go.
        chip: The LEDs' chip. By default it is `chips.COMMON`, or for Verilog the best fit.
        pins: A pin for each lane. The board has defaults.
        link_pins: The pins of `rx`, `tx`, `sck`, `copi` or `cs_n`. The board has defaults.
        connect: A pin or a resource, such as "button:0", for any other member.
        order, invert: How to read LED pins that come from none of our cores.
        fastest: Takes the shortest bit period, and not the widest margin.
        constraints: Your own `.pcf`, `.lpf` or `.cst` file, for the pins that are not given above.
        sources: Verilog files with the modules that an Amaranth design has instances of.
    """
    wiring = Wiring(
        lanes=[pins] if isinstance(pins, str) else pins,
        members={**(link_pins or {}), **(connect or {})},
        constraints=None if constraints is None else Path(constraints),
    )
    reading = Reading(order, invert, sources=Sources.of(sources))
    return Build.of(
        on_board(find_board(board), design, chip, fastest, wiring, reading), Path(folder)
    )
