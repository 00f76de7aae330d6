"""A build, and the checks that decide whether it may be programmed."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ws2812_boards import Build, BuildError, NoVerdictError, Proof
from ws2812_boards.elaboration.elaborate import on_board
from ws2812_boards.elaboration.top import Wiring as Wiring
from ws2812_boards.flow.synthesis import TooLargeError, check_folder
from ws2812_boards.flow.verify import Verification
from ws2812_boards.hardware.board import Board
from ws2812_sim.netlists.inputs import Settings
from ws2812_sim.netlists.netlist import checked_seconds
from ws2812_sim.verdict import SEVERITY, JudgedError, Status

from ..failures import with_flags
from ..output import proofs
from ..output.terminal import Json, plural, say
from ..parsing.designs import Chosen

_STAGES = {
    "bitstream": "the bitstream, unpacked by IceStorm",
    "routed": "the routed netlist",
    "synthesised": "the synthesised netlist",
}


@dataclass(frozen=True)
class Checks:
    verify: bool
    prove: bool
    seconds: Fraction | None
    inputs: Settings
    held: Mapping[str, int]


@dataclass(frozen=True)
class Outcome:
    """`failure` is why verifying has not passed."""

    build: Build
    verification: Verification | None
    failure: JudgedError | None
    proof: Proof | None

    @property
    def status(self) -> Status:
        verified = self.failure.status if self.failure else Status.OK
        proved = Status.OK if self.proof is None else self.proof.verdict.status
        return max(verified, proved, key=SEVERITY.index)

    @property
    def doubt(self) -> str:
        return "it is not verified" if self.failure else "it is not proved"

    def as_json(self, programmed: bool) -> Json:
        is_bitstream = self.verification and self.verification.stage == "bitstream"
        return {
            "verified": self.verification and ("bitstream" if is_bitstream else "netlist"),
            "verification": self.verification and vars(self.verification),
            "proof": None if self.proof is None else proofs.proof_json(self.proof),
            "programmed": programmed,
            **({"error": with_flags(str(self.failure))} if self.failure else {}),
        }

    def say(self, *, briefly: bool) -> None:
        if self.failure:
            print(f"error: {with_flags(str(self.failure))}", file=sys.stderr, flush=True)
        if (done := self.verification) and not briefly:
            say(
                f"Verified {_STAGES[done.stage]}{done.reason and f', since {done.reason}'}: under "
                f"{done.simulator} it equals the source and is in tolerance for "
                f"{plural(done.frames, 'frame')}, {done.seconds:.3g} s",
                "green",
            )
        if self.proof is not None and not briefly:
            proofs.say_proof(self.proof, self.build.netlist)


def built_and_checked(
    board: Board,
    chosen: Chosen,
    fastest: bool,
    wiring: Wiring,
    folder: Path,
    checks: Checks,
) -> Outcome:
    """Whatever can be refused is refused before the tools start."""
    check_folder(folder, board.family, wiring.constraints)
    netlist = on_board(board, chosen.make, chosen.chip, fastest, wiring, chosen.reading)
    chosen.checked(netlist).held(checks.held)
    netlist.stimulus(
        checks.inputs, None if checks.seconds is None else checked_seconds(checks.seconds)
    )
    try:
        build = Build.of(netlist, folder)
    except TooLargeError as error:
        raise BuildError(f"{error}. {chosen.advice}") from None

    verification = failure = None
    if checks.verify:
        try:
            verification = build.verify(seconds=checks.seconds, inputs=checks.inputs)
        except (BuildError, NoVerdictError) as error:
            failure = error
    proof = build.prove(inputs=checks.inputs, hold=checks.held) if checks.prove else None
    return Outcome(build, verification, failure, proof)
