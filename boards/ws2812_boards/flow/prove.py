"""Proves a design that is not being built."""

import tempfile
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import cast

from ws2812 import Chip, Timing
from ws2812.arguments import Number, count, exact
from ws2812_proof.proof import SECONDS, Proof, prove_netlist
from ws2812_sim.netlists.inputs import Settings
from ws2812_sim.netlists.netlist import Netlist

from ..designs.design import Design
from ..elaboration.elaborate import timing_for, with_no_board
from ..elaboration.reading import Reading
from ..families import Family
from ..verilog.design import Verilog
from ..verilog.sources import Paths, Sources
from .synthesis import synthesise


def prove(
    design: Design | Verilog,
    timing: Timing | Number,
    *,
    against: Chip | None = None,
    seconds: int = SECONDS,
    order: str | Sequence[str] | None = None,
    invert: bool = False,
    inputs: Settings | None = None,
    hold: Mapping[str, int] | None = None,
    sources: Paths = (),
) -> Proof:
    """Synthesises `design` for an iCE40, and proves its LED pins with `sync` at `timing.clock`.

    It returns a `Proof`. The windows are those of `against`, by default the timing's chip. For a
    `Verilog`, give the clock in Hz in place of a `Timing`. The default is then the chip that fits
    best. `order`, `invert` and `sources` are as for `build`, and the rest as for `Build.prove`.
    """
    count(seconds, "the seconds to search for", 1, 10**6)
    any_chip = isinstance(design, Verilog) and not isinstance(timing, Timing) and against is None
    if not isinstance(timing, Timing):
        timing = timing_for(design, exact(timing, "the clock"), Fraction(0), against, False)
    made = design(timing) if isinstance(design, Verilog) else design
    reading = Reading(order, invert, sources=Sources.of(sources))
    netlist = with_no_board(made, timing, reading, any_chip=any_chip)
    return synthesise_and_prove(netlist, against, seconds, inputs, hold)


def synthesise_and_prove(
    netlist: Netlist,
    against: Chip | None,
    seconds: int,
    inputs: Settings | None,
    hold: Mapping[str, int] | None,
) -> Proof:
    netlist.held(hold)  # A bad name is refused before the tools start.
    netlist.stimulus(inputs)
    with tempfile.TemporaryDirectory(prefix="ws2812-") as folder:
        synthesised = synthesise(netlist, cast(Family, netlist.library), Path(folder))
    chip = against or netlist.chip
    return prove_netlist(netlist.against(against), synthesised, chip, seconds, inputs, hold)
