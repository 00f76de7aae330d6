from pathlib import Path
from typing import Annotated

import typer

from ..output.terminal import say_json
from ..parsing import options
from ..parsing.cores import BUSES, CoreOptions, Kind, ModuleOptions, core_to_export
from ..parsing.options import output as output_option
from ..subcommand import retyped


def run(
    context: typer.Context,
    core: Kind,
    output: Annotated[
        Path,
        output_option("The Verilog; - is standard output.", "--output", "-o", metavar="FILE.v"),
    ],
    strip: options.Strip,
    clock: options.Clocking,
    described: CoreOptions,
    module: ModuleOptions,
    keep: Annotated[
        int | None, options.option("N", "receiver: keep N pixels, and pass on the rest.")
    ] = None,
    gamma: options.Gamma = None,
    dither: options.Dither = False,
    header: Annotated[Path | None, output_option("On a bus: a C header.", metavar="FILE.h")] = None,
    json: options.Json = False,
) -> None:
    """Write a core as one Verilog module."""
    from ..actions.exporting import export_json, say_export, write_core
    from ..output.files import STANDARD_OUTPUT

    colour = options.Colour(gamma=gamma, dither=dither)
    kind, made = core_to_export(core, described, strip, clock, colour, keep)
    if kind not in BUSES:
        options.refuse_unused(f"the {kind}", header=header)
    if STANDARD_OUTPUT in (output, header) and (json or output == header):
        raise ValueError("standard output can take only one of the Verilog, the header and --json")

    # Where the files go makes no difference to them, and may be a path of this machine alone.
    command = retyped(context, leave_out=("output", "header", "json")) + " -o -"
    export = write_core(made, described, module, command, output, header)
    files = [output, header] if header else [output]
    if json:
        say_json(export_json(export, files))
    else:
        say_export(export, files)
