"""A design on a board."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from ws2812 import Chip, Timing
from ws2812.arguments import Number
from ws2812_proof.proof import SECONDS, Proof, prove_netlist
from ws2812_sim.netlists.inputs import Settings
from ws2812_sim.netlists.netlist import STRAY
from ws2812_sim.toolchain.programs import ToolError
from ws2812_sim.verdict import JudgedError, Status

from ..designs.design import Maker
from ..elaboration.elaborate import BoardNetlist, on_board
from ..elaboration.reading import Reading
from ..elaboration.top import Wiring
from ..hardware.board import Board
from ..hardware.catalogue import find_board
from ..hardware.pins import Pin
from ..verilog.sources import Paths, Sources
from .pin_check import PinDoubts, check_pins
from .program import program
from .synthesis import BuildError, Usage, check_folder, digest, implement
from .timing_check import ClockResult
from .verify import SilenceError, Verification, verify


@dataclass(frozen=True)
class Build:
    """What `build` made. `usage` has, for each resource, how many are used and there are.

    It knows its files by their digests. If another build has replaced them, it raises `ValueError`
    and does not verify, prove or program those. Once `verify` or `prove` has not passed, it is
    false and refuses to program.
    """

    netlist: BoardNetlist
    folder: Path
    usage: Usage
    clocks: list[ClockResult]
    timing_warnings: Sequence[str] = ()
    pin_doubts: PinDoubts = field(default_factory=PinDoubts)
    #: For `verify` and `prove`, what came of that check. A fault is never forgotten.
    _checks: dict[str, Status] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, netlist: BoardNetlist, folder: Path) -> "Build":
        doubts = check_pins(netlist)
        try:
            return cls(netlist, folder, *implement(netlist, folder), doubts)
        except ToolError as error:
            raise BuildError(str(error)) from None

    def __bool__(self) -> bool:
        return all(status is Status.OK for status in self._checks.values())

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
        unseen = [
            f"{name} was not seen to light the LEDs in a short simulation. If it waits for an "
            f"input or for a long time, verify it with `inputs` or `seconds`."
            for name in self.pin_doubts.unseen
        ]
        early = [
            f"{name} starts to send without a full reset, so its first frame may show wrongly."
            for name in self.pin_doubts.early
        ]
        doubts = [] if self._checks else [*unseen, *early]
        return [*netlist.pin_warnings, *strays, *loose, *timing, *doubts]

    @property
    def has_spram(self) -> bool:
        """Whether it uses a UP5K's SPRAM."""
        return bool(self.usage.get("SPRAM blocks", (0, 0))[0])

    def verify(
        self, *, seconds: Number | None = None, inputs: Settings | None = None
    ) -> Verification:
        """Simulates the bitstream beside its source, for `seconds` or else for at least 8 frames.

        `inputs` is as for `Netlist.simulate`. Raises `BuildError` if the two differ, a pulse is
        out of tolerance, a core underruns or no frame latches. Raises `NoVerdictError` if a pin's
        clock is not known. Returns a `Verification`.
        """
        try:
            verification = verify(self.netlist, self._own_file, seconds, inputs)
        except JudgedError as error:
            # A run that was too short, or that lacked an input, may be made again.
            self._note("verify", Status.NO_VERDICT if type(error) is SilenceError else error.status)
            raise
        self._note("verify", Status.OK)
        return verification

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
        proof = prove_netlist(self.netlist, synthesised, self.netlist.chip, seconds, inputs, hold)
        self._note("prove", proof.verdict.status)
        return proof

    def program(self) -> None:
        """Puts the bitstream on the board, with the board's own programmer.

        It raises `BuildError` if `verify` or `prove` has found a fault, or if the last call of
        either gave no verdict.
        """
        self._own_file(self.bitstream.name)
        if failed := [check for check, status in self._checks.items() if status is not Status.OK]:
            raise BuildError(f"the design is not programmed, since {failed[0]}() has not passed")
        program(self.board, self.bitstream)

    def _note(self, check: str, status: Status) -> None:
        if self._checks.get(check) is not Status.FAILED:
            self._checks[check] = status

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
    connect: Mapping[str, str] | None = None,
    order: str | Sequence[str] | None = None,
    invert: bool = False,
    fastest: bool = False,
    constraints: str | PathLike[str] | None = None,
    sources: Paths = (),
) -> Build:
    """Builds a bitstream for a board, and returns a `Build`.

    It raises `ValueError` for an impossible request, and `BuildError` if the design turns out too
    large or too slow, or if an LED pin is out of tolerance or can never change.

    Parameters:
        board: A name as for `find_board`, or what that returns.
        design: A class or a function that takes a `ws2812.Timing`, and gives a `Design`; or a
            `Verilog`.
        folder: Where the bitstream, its constraints, the netlists and the logs go. It replaces
            only files that an earlier build wrote there.
        chip: The LEDs' chip. By default it is `chips.COMMON`, or for Verilog the best fit.
        pins: A pin for each lane. The board has defaults.
        connect: A pin or a resource, such as "button:0", for any other member. The board has
            defaults for `rx`, `tx`, `sck`, `copi` and `cs_n`.
        order, invert: How to read LED pins that come from none of our cores.
        fastest: Takes the shortest bit period, and not the widest margin.
        constraints: Your own `.pcf`, `.lpf` or `.cst` file, for the pins that are not given above.
        sources: Verilog files with the modules that an Amaranth design has instances of.
    """
    wiring = Wiring(
        lanes=[pins] if isinstance(pins, str) else pins,
        members=connect or {},
        constraints=None if constraints is None else Path(constraints),
    )
    reading = Reading(order, invert, sources=Sources.of(sources))
    board = find_board(board)
    check_folder(Path(folder), board.family, wiring.constraints)
    return Build.of(on_board(board, design, chip, fastest, wiring, reading), Path(folder))
