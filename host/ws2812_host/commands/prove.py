from pathlib import Path
from typing import Annotated

import typer

from ..output.terminal import say, say_json, say_verdict, say_written, showing_progress
from ..parsing import options, stimulus, values
from ..parsing.cores import KINDS, CoreOptions
from ..parsing.designs import DesignOptions
from ..parsing.options import option

_DESIGNS = (
    f"FILE.v, FILE.py:NAME, a picture, a design such as rainbow, or a core: {', '.join(KINDS)}."
)


def run(
    design: Annotated[str, typer.Argument(metavar="DESIGN", help=_DESIGNS)],
    described: DesignOptions,
    core: CoreOptions,
    clock: options.Clocking,
    board: options.Board = None,
    against: Annotated[
        list[str] | None, option("CHIP", "Whose windows to prove. Default: --chip.")
    ] = None,
    hold: options.Hold = None,
    settings: options.Settings = None,
    vcd: Annotated[Path | None, options.output("Write a counterexample's pin and inputs.")] = None,
    json: options.Json = False,
) -> None:
    """Prove that a design's LED pins always stay in tolerance."""
    from ..actions.proving import proved
    from ..output import builds, proofs
    from ..output.files import check_outputs

    check_outputs((vcd, ()))
    chip = options.chip(against) if against else None
    inputs, held = stimulus.settings(settings), values.held(hold)
    with showing_progress():
        netlist, proof = proved(design, described, core, clock, board, chip, inputs, held)
    written = vcd and proofs.write_counterexample(vcd, proof)

    if json:
        say_json(builds.timing_json(netlist) | proofs.proof_json(proof))
    else:
        proofs.say_proof(proof, netlist)
        if core.no_init and proof.proved:
            say("It starts from the initial values; without them, from the state that rst leaves.")
        say_written(written)
        say_verdict(proof.verdict)
    raise typer.Exit(proof.verdict.status)
