"""`ws2812 export` writes a core as one Verilog module."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ws2812
from ws2812 import InputError, Timing
from ws2812.receive.thresholds import Thresholds
from ws2812.units import hertz
from ws2812_sim.output import check_outputs, replacing

from ..cli import options, timings
from ..cli.command import retyped
from ..cli.cores import BUSES, CoreOptions, Kind, ModuleOptions, core_to_export
from ..cli.options import output as output_option
from ..cli.terminal import Json, result_stream, say, say_json, showing_progress

if TYPE_CHECKING:
    from ws2812_boards.export.module import Export

_STANDARD_OUTPUT = Path("-")


def run(
    context: typer.Context,
    core: Kind,
    output: Annotated[
        Path,
        output_option("The Verilog; - is standard output.", "--output", "-o", metavar="FILE.v"),
    ],
    strip: options.StripOptions,
    clock: options.ClockOptions,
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
    from ws2812_boards.export.module import exported

    colour = options.ColourOptions(gamma=gamma, dither=dither)
    kind, made = core_to_export(core, described, strip, clock, colour, keep)
    if kind not in BUSES:
        options.refuse_unused(f"the {kind}", header=header)
    if _STANDARD_OUTPUT in (output, header) and (json or output == header):
        raise InputError("standard output can take only one of the Verilog, the header and --json")
    if output.suffix.lower() in (".vhd", ".vhdl"):
        raise InputError(
            f"{output} would hold Verilog, since no VHDL can be written. Give it the ending .v: "
            f"VHDL can instantiate that module as a component, as the manual's Verilog page shows"
        )
    check_outputs(*((path, ()) for path in (output, header) if path != _STANDARD_OUTPUT))

    # Where the files go makes no difference to them, and may be a path of this machine alone.
    command = retyped(context, leave_out=("output", "header", "json")) + " -o -"
    with showing_progress():
        export = exported(made, command=command, init=not described.no_init, **vars(module))
    texts = {output: export.verilog}
    if header and isinstance(made, ws2812.WishbonePeripheral | ws2812.AxiLitePeripheral):
        texts[header] = made.c_header("ws2812" if module.name is None else module.name)
    _write(texts)
    if json:
        say_json(_as_json(export, list(texts)))
    else:
        _say(export, list(texts))


def _as_json(export: "Export", files: Sequence[Path]) -> Json:
    timing, presets = export.ports.timing, export.ports.presets
    return {
        "module": export.name,
        "files": list(map(str, files)),
        **(timings.timing_json(timing) if isinstance(timing, Timing) else _thresholds_json(timing)),
        "memory_bits": export.memory_bits,
        "presets": [timings.timing_json(one.timing) | {"order": one.order} for one in presets],
    }


def _thresholds_json(thresholds: Thresholds) -> Json:
    return {
        "chip": thresholds.chip.name,
        "clock": float(thresholds.clock),
        "tolerance": float(thresholds.tolerance),
        "patience": thresholds.patience,
        "delay_ns": thresholds.delay and float(thresholds.delay),
    }


def _say(export: "Export", files: Sequence[Path]) -> None:
    from ws2812_boards.export.module import in_words

    timing = export.ports.timing
    for number, preset in enumerate(export.ports.presets):
        say(f"Preset {number} sends {preset.order}.")
        timings.say_timing(preset.timing)
        say()
    if isinstance(timing, Thresholds):
        say(f"{timing.chip.name} at {hertz(timing.clock, timing.tolerance)}", "bold")
        say("\n".join(in_words(timing)))
    elif not export.ports.presets:
        timings.say_timing(timing)
    if export.memory_bits:
        say(
            f"It has {export.memory_bits:,} bits of memory: with no block RAM, each is a flip-flop."
        )
    else:
        say("It has no memory.")
    say(f"Wrote module {export.name} to {', and '.join(map(str, files))}")


def _write(texts: dict[Path, str]) -> None:
    """Writes all of the files, or none."""
    with ExitStack() as drafts:
        for path, text in texts.items():
            if path == _STANDARD_OUTPUT:
                print(text, end="", file=result_stream(), flush=True)
            else:
                drafts.enter_context(replacing(path)).write_bytes(text.encode())
