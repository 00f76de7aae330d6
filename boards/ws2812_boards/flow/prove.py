"""This proves a design that is not being built, so it stops after synthesis."""

from collections.abc import Mapping
from typing import Unpack

from ws2812 import Chip, InputError, Timing
from ws2812.arguments import Number, count
from ws2812_proof.prover import SECONDS, Proof, prove_netlist
from ws2812_sim.engines.stimulus import Settings
from ws2812_sim.netlist.netlist import Netlist
from ws2812_sim.tools import workspace

from ..designs.ready_made import Design
from ..frontend.elaborate import elaborate
from ..frontend.request import DesignKeywords
from ..frontend.verilog import Verilog
from .synthesis import synthesise


def prove(
    design: Design | Verilog | Netlist,
    timing: Timing | Number | None = None,
    *,
    against: Chip | None = None,
    seconds: int = SECONDS,
    inputs: Settings | None = None,
    hold: Mapping[str, int] | None = None,
    **keywords: Unpack[DesignKeywords],
) -> Proof:
    """Synthesises a design, proves its LED pins, and returns a `Proof`.

    Parameters:
        design: A component, a `Verilog`, or a `Netlist` from `elaborate`. The first two have no
            board, and are synthesised for an iCE40 unless they use another family's cells.
        timing: The component's `Timing`, or for a `Verilog` the clock in Hz.
        against: The chip whose windows are proved. The default is the design's own chip, or for a
            `Verilog` the one that fits best.
        seconds, inputs, hold: As for `Build.prove`.
        keywords: Any of `elaborate`, such as `order`, `invert` and `sources`.
    """
    count(seconds, "the seconds to search for", 1, 10**6)
    if not isinstance(design, Netlist):
        source = design if isinstance(design, Verilog) else lambda _: design
        keywords = {"clock": timing, "chip": against, **keywords}
        netlist = elaborate(None, source, **keywords)
    elif timing is not None or keywords:
        raise InputError("a netlist has its timing and its other settings already")
    else:
        netlist = design
    # A bad name or chip is refused before the tools start.
    netlist = netlist.against(against)
    netlist.held(hold)
    netlist.stimulus(inputs)
    with workspace({}) as folder:
        synthesised = synthesise(netlist, folder)
    chip = against or netlist.chip
    return prove_netlist(netlist, synthesised, chip, seconds, inputs, hold)
