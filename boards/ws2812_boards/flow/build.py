"""`build` makes a bitstream, and a `Build` can then verify, prove and program it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Unpack

from ws2812 import InputError, Timing
from ws2812.arguments import Number, argument
from ws2812_proof.prover import SECONDS, Proof, prove_netlist
from ws2812_sim.engines.stimulus import Settings
from ws2812_sim.netlist.netlist import UNJUDGED_LED, Netlist
from ws2812_sim.tools import ToolError
from ws2812_sim.verdict import ExitStatus, JudgedError

from ..catalogue.boards import Board, BoardLike
from ..catalogue.pins import Pin
from ..designs.ready_made import Maker
from ..frontend.board_top import BoardNetlist
from ..frontend.elaborate import elaborate
from ..frontend.request import DesignKeywords
from ..frontend.verilog import Verilog
from .pin_check import PinDoubts, check_pins
from .program import program
from .synthesis import BuildError, Usage, check_folder, digest, implement
from .timing_check import ClockResult
from .verify import SilenceError, Verification, verify


@dataclass(frozen=True)
class Build:
    """A build has a bitstream. For each resource, `usage` says how many are used and there are.

    It knows its files by their digests. If another build has replaced them, it raises `InputError`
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
    _checks: dict[str, ExitStatus] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, netlist: Netlist, folder: str | PathLike[str]) -> "Build":
        """Builds a netlist that `elaborate` has made for a board with `tie_inputs`."""
        if not (isinstance(netlist, BoardNetlist) and netlist.has_tied_inputs):
            raise InputError("only a netlist for a board, with its inputs tied, can be built")
        check_folder(Path(folder), netlist.board.family)
        doubts = check_pins(netlist)
        try:
            return cls(netlist, Path(folder), *implement(netlist, Path(folder)), doubts)
        except ToolError as error:
            raise BuildError(str(error)) from None

    def __bool__(self) -> bool:
        return all(status is ExitStatus.OK for status in self._checks.values())

    @property
    def board(self) -> Board:
        """This is the board that it is for."""
        return self.netlist.board

    @property
    def bitstream(self) -> Path:
        """This is the file to program."""
        return self.folder / self.board.family.bitstream

    @property
    def logic_cells(self) -> int:
        """This counts the logic cells that it takes on an iCE40, or the LUTs on another family."""
        return self.usage["logic cells"][0]

    @property
    def fmax_mhz(self) -> float:
        """This is how fast the LED pins' clock could be, or 0 if it has no path to time."""
        return self.clocks[0].fmax_mhz if self.clocks else 0

    @property
    def timing(self) -> Timing:
        """These are the first LED pin's cycle counts, at the clock that it really has."""
        return self.netlist.timing

    @property
    def pins(self) -> Mapping[str, Pin]:
        """This has the pin of `dout0`, `dout1` and so on, and of other members.

        Each has a `package` name, and a `connector` name if the board has one for it.
        """
        return self.netlist.pins

    @property
    def warnings(self) -> list[str]:
        """This is what the user should know before they wire or trust it."""
        netlist = self.netlist
        unconnected = [
            f"The input {name} has no pin, so it stays at its initial value. Give it one with "
            f"{argument('connect')}."
            for name in netlist.unconnected
        ]
        unjudged_leds = [
            f"{name} is not checked: {UNJUDGED_LED}." for name in netlist.unjudged_leds
        ]
        timing = [*netlist.clock_warnings, *self.timing_warnings]
        unseen = [
            f"{name} was not seen to light the LEDs in a short simulation. If it waits for an "
            f"input or for a long time, verify it with {argument('inputs')} or "
            f"{argument('seconds')}."
            for name in self.pin_doubts.unseen
        ]
        early = [
            f"{name} starts to send without a full reset, so its first frame may show wrongly."
            for name in self.pin_doubts.early
        ]
        doubts = [] if self._checks else [*unseen, *early]
        return [*netlist.pin_warnings, *unjudged_leds, *unconnected, *timing, *doubts]

    @property
    def wiring(self) -> list[str]:
        """These sentences say what to wire to each pin, and which pins are the board's own."""
        leds, sentences = self.netlist.leds, []
        ends = {
            f"dout{lane}": ("the strip's DIN" if len(leds) == 1 else f"lane {lane}'s DIN")
            + (", through an inverter," if led.inverted else "")
            for lane, led in enumerate(leds)
        }
        for signal, pin in self.pins.items():
            use = self.board.pin_map.use_of(pin)
            if signal in ends and pin.package == self.board.own_led:
                sentences.append(
                    f"{signal} drives the board's own WS2812, on {pin}, with no wiring"
                )
            elif use == "uart" and signal in ("rx", "tx"):
                sentences.append(f"{signal} is the board's own UART, on {pin}")
            elif use and signal not in (*ends, *self.netlist.link):
                sentences.append(f"{signal} is the board's own {use}, on {pin}")
            else:
                also = f"; the board also has {use} there" if use else ""
                sentences.append(f"Wire {ends.get(signal, signal)} to {pin}{also}")
        return sentences

    @property
    def has_spram(self) -> bool:
        """This tells whether it uses a UP5K's SPRAM."""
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
            self._note(
                "verify", ExitStatus.NO_VERDICT if type(error) is SilenceError else error.status
            )
            raise
        self._note("verify", ExitStatus.OK)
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
        if failed := [
            check for check, status in self._checks.items() if status is not ExitStatus.OK
        ]:
            raise BuildError(f"the design is not programmed, since {failed[0]}() has not passed")
        program(self.board, self.bitstream)

    def _note(self, check: str, status: ExitStatus) -> None:
        if self._checks.get(check) is not ExitStatus.FAILED:
            self._checks[check] = status

    def _own_file(self, name: str) -> bytes:
        content = (self.folder / name).read_bytes()
        if digest(name, content) not in self.netlist.products:
            raise InputError(
                f"{self.folder / name} is not the file that this build made. Build the design "
                f"again, into a folder of its own"
            )
        return content


def build(
    board: BoardLike,
    design: Maker | Verilog,
    folder: str | PathLike[str] = "build",
    **keywords: Unpack[DesignKeywords],
) -> Build:
    """Builds a bitstream for a board, and returns a `Build`.

    The bitstream, its constraints, the netlists and the logs go into `folder`, where they replace
    only files that an earlier build wrote. The other arguments are those of `elaborate`.

    It raises `InputError` for an impossible request, and `BuildError` if the design turns out too
    large or too slow, or if an LED pin is out of tolerance or can never change.
    """
    return Build.of(elaborate(board, design, tie_inputs=True, **keywords), folder)
