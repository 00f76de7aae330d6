from pathlib import Path
from typing import Annotated

import typer

from ..output import timings
from ..output.terminal import say, say_json, say_verdict, say_written, showing_progress
from ..parsing import options
from ..parsing.cores import CoreOptions, Kind


def run(
    core: Kind,
    described: CoreOptions,
    against: Annotated[
        list[str] | None, options.option("CHIP", "Whose windows to prove. Default: --chip.")
    ] = None,
    vcd: Annotated[Path | None, options.output("Write a counterexample's pin and inputs.")] = None,
    json: options.Json = False,
) -> None:
    """Prove that a core's pins always stay in tolerance."""
    from ws2812_boards import prove

    from ..output import proofs
    from ..output.files import check_outputs

    _kind, made, timing = described.make(core)
    chip = options.chip(against) if against else timing.chip
    check_outputs((vcd, ()))
    with showing_progress():
        proof = prove(made, timing, against=chip, order=described.order)
    written = vcd and proofs.write_counterexample(vcd, proof)

    if json:
        say_json({**proofs.proof_json(proof), "against": chip.name, **timings.timing_json(timing)})
    else:
        proofs.say_proof(proof)
        if described.no_init and proof.proved:
            say("It starts from the initial values; without them, from the state that rst leaves.")
        say_written(written)
        say_verdict(proof.verdict)
    raise typer.Exit(proof.verdict.status)
