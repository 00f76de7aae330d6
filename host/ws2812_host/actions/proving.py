"""A proof of whatever `prove` has been given."""

from collections.abc import Mapping
from dataclasses import replace

from ws2812 import Chip
from ws2812.arguments import closest_name
from ws2812_boards import Netlist, Proof, find_board
from ws2812_boards.designs.ready_made import DESIGNS
from ws2812_boards.elaboration.reading import Reading
from ws2812_boards.flow.prove import synthesise_and_prove
from ws2812_proof.proof import SECONDS
from ws2812_sim.netlists.inputs import Settings

from ..parsing import options
from ..parsing.animations import is_picture
from ..parsing.cores import KINDS, RECEIVER, CoreOptions
from ..parsing.designs import Chosen, DesignOptions


def proved(
    typed: str,
    described: DesignOptions,
    core: CoreOptions,
    clock: options.Clocking,
    board: str | None,
    against: Chip | None,
    inputs: Settings,
    held: Mapping[str, int],
) -> tuple[Netlist, Proof]:
    found = find_board(board) if board else None
    if typed.lower() == RECEIVER:
        raise ValueError(
            "the receiver's timing is its sender's, so it has no pin to prove. Prove a design that "
            "sends its pixels on through a Driver"
        )
    is_name = not {".", ":"} & set(typed) and not is_picture(typed, KINDS)
    if is_name and (kind := closest_name(typed, (*KINDS, *DESIGNS), "core or design")) in KINDS:
        chosen = _core(kind, described, core, clock.fastest)
    else:
        options.refuse_unused("a design that is no core", replace(core, preset=None))
        chosen = described.resolve(typed, found)
        if presets := core.presets(described.strip):
            if chosen.is_ready_made or chosen.picture:
                options.refuse_unused("a design that is not your own", preset=core.preset)
            reading = replace(chosen.reading, presets=presets)
            chosen = replace(chosen, chip=presets[0], reading=reading)
    netlist = chosen.netlist(found, clock)
    return netlist, synthesise_and_prove(netlist, against, SECONDS, inputs, held)


def _core(kind: str, described: DesignOptions, core: CoreOptions, fastest: bool) -> Chosen:
    others = described.panel, described.link, described.own
    options.refuse_unused(f"the {kind}", *others, described.framing)
    strip = described.strip
    presets = core.presets(strip)
    return Chosen(
        kind,
        "",
        lambda timing: core.make(kind, timing, strip, described.colour, fastest)[1],
        presets[0] if presets else options.chip(strip.chip),
        Reading(strip.order),
    )
