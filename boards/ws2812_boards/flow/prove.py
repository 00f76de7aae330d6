"""Proves a design that has no board."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from ws2812 import Chip, Timing
from ws2812.arguments import count
from ws2812_proof.proof import SECONDS, Proof, prove_netlist
from ws2812_sim.netlists.inputs import Settings

from ..designs.design import Design
from ..elaboration.elaborate import Reading, with_no_board
from ..families import ICE40
from .synthesis import synthesise


def prove(
    design: Design,
    timing: Timing,
    *,
    against: Chip | None = None,
    seconds: int = SECONDS,
    order: str | Sequence[str] | None = None,
    invert: bool = False,
    inputs: Settings | None = None,
) -> Proof:
    """Synthesises `design` for an iCE40, and proves its LED pins with `sync` at `timing.clock`.

    It returns a `Proof`. The windows are those of `against`, by default the timing's chip. `order`
    and `invert` are as for `build`, and `seconds` and `inputs` as for `Build.prove`.
    """
    count(seconds, "the seconds to search for", 1, 10**6)
    netlist = with_no_board(design, timing, Reading(order, invert))
    with tempfile.TemporaryDirectory(prefix="ws2812-") as folder:
        synthesised = synthesise(netlist, ICE40, Path(folder))
    return prove_netlist(netlist, synthesised, against or timing.chip, seconds, inputs)
