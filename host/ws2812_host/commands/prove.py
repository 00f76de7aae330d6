"""`ws2812 prove` proves the LED pins of a design or of a core."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import ws2812_boards
from ws2812.arguments import InputError, closest_name
from ws2812_sim.output import check_outputs

from ..cli import options, values
from ..cli.cores import KINDS, RECEIVER, CoreOptions
from ..cli.designs import DesignArgument, DesignOptions, is_picture
from ..cli.options import option
from ..cli.terminal import say, say_json, say_verdict, say_written, showing_progress
from ..cli.timings import netlist_timing_json

_DESIGNS = (
    "Verilog and VHDL files, FILE.py:NAME, a picture, a design such as rainbow, or a core: "
    f"{', '.join(KINDS)}."
)


def run(
    design: Annotated[list[str], typer.Argument(metavar="DESIGN...", help=_DESIGNS)],
    described: DesignOptions,
    core: CoreOptions,
    clock: options.ClockOptions,
    board: options.Board = None,
    against: Annotated[
        list[str] | None, option("CHIP", "Whose windows to prove. Default: --chip.")
    ] = None,
    blackbox: Annotated[
        list[str] | None,
        option("MODULE", "It has no source, so its outputs are free.", group="Your own design"),
    ] = None,
    hold: options.Hold = None,
    settings: options.Settings = None,
    vcd: Annotated[Path | None, options.output("Write a counterexample's pin and inputs.")] = None,
    json: options.Json = False,
) -> None:
    """Prove that a design's LED pins always stay in tolerance."""
    from ws2812_sim import write_vcd

    from ..cli import proofs

    check_outputs((vcd, ()))
    chip = options.chip(against) if against else None
    inputs, held = values.settings(settings), values.held(hold)
    found = ws2812_boards.find_board(board) if board else None
    with showing_progress():
        if len(design) == 1 and (kind := _core_named(design[0])):
            options.refuse_unused(f"the {kind}", blackbox=blackbox)
            chosen = _core(kind, described, core, clock.fastest)
        else:
            chosen = described.resolve(design[0], found, more=design[1:], blackboxes=blackbox or ())
            chosen = _with_presets(chosen, core, described.strip)
        netlist = chosen.elaborate(found, clock.keywords(has_board=bool(found)))
        proof = ws2812_boards.prove(netlist, against=chip, inputs=inputs, hold=held)

    refuted = next((pin for pin in proof.pins.values() if pin.waveform), None)
    if vcd and refuted is not None and refuted.waveform:
        write_vcd(vcd, [refuted.waveform, *refuted.input_waveforms])
    if json:
        say_json(netlist_timing_json(netlist) | proofs.proof_json(proof))
    else:
        proofs.say_proof(proof, netlist, is_best_fit=not (chip or netlist.chip))
        if core.no_init and proof:
            say("It starts from the initial values; without them, from the state that rst leaves.")
        say_written(None if refuted is None else vcd)
        say_verdict(proof.verdict)
    raise typer.Exit(proof.verdict.status)


def _core_named(typed: str) -> str | None:
    from ws2812_boards.designs.ready_made import DESIGNS

    if typed.lower() == RECEIVER:
        raise InputError(
            "the receiver's timing is its sender's, so it has no pin to prove. Prove a design that "
            "sends its pixels on through a Driver"
        )
    if {".", ":"} & set(typed) or is_picture(typed, KINDS):
        return None
    name = closest_name(typed, (*KINDS, *DESIGNS), "core or design")
    return name if name in KINDS else None


def _core(kind: str, described: DesignOptions, core: CoreOptions, fastest: bool) -> DesignArgument:
    unused = described.panel, described.link, described.own, described.framing
    options.refuse_unused(f"the {kind}", *unused)
    strip, presets = described.strip, core.presets(described.strip)
    return DesignArgument(
        kind,
        "",
        lambda timing: core.make(kind, timing, strip, described.colour, fastest),
        {"chip": presets[0] if presets else options.chip(strip.chip), "order": strip.order},
    )


def _with_presets(
    chosen: DesignArgument, core: CoreOptions, strip: options.StripOptions
) -> DesignArgument:
    """Of the options for a core, only --preset also applies to a design, and only to your own."""
    options.refuse_unused("a design that is no core", replace(core, preset=None))
    if presets := core.presets(strip):
        if chosen.is_ready_made or chosen.picture:
            options.refuse_unused("a design that is not your own", preset=core.preset)
        chosen.keywords |= {"chip": presets[0], "presets": presets}
    return chosen
