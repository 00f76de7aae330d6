"""A core as the texts that `export` writes, and the report on them."""

from collections.abc import Sequence
from pathlib import Path

from ws2812 import AxiLitePeripheral, Timing, WishbonePeripheral
from ws2812.receive.thresholds import Thresholds
from ws2812.units import hertz
from ws2812_boards.exporting.header import in_words
from ws2812_boards.exporting.module import Export, exported
from ws2812_boards.exporting.ports import Core

from ..output import timings
from ..output.files import STANDARD_OUTPUT, check_outputs, write_texts
from ..output.terminal import Json, say, showing_progress
from ..parsing.cores import CoreOptions, ModuleOptions


def write_core(
    core: Core,
    described: CoreOptions,
    module: ModuleOptions,
    command: str,
    output: Path,
    header: Path | None,
) -> Export:
    if output.suffix.lower() in (".vhd", ".vhdl"):
        raise ValueError(
            f"{output} would hold Verilog, since no VHDL can be written. Give it the ending .v: "
            f"VHDL can instantiate that module as a component, as the manual's Verilog page shows"
        )
    check_outputs(*((path, ()) for path in (output, header) if path != STANDARD_OUTPUT))
    with showing_progress():
        export = exported(
            core,
            module.name,
            command,
            init=not described.no_init,
            reset_low=module.reset_low,
            axis=module.axis,
            parametric=module.parametric,
        )
    texts = {output: export.verilog}
    if header and isinstance(core, WishbonePeripheral | AxiLitePeripheral):
        texts[header] = core.c_header("ws2812" if module.name is None else module.name)
    write_texts(texts)
    return export


def export_json(export: Export, files: Sequence[Path]) -> Json:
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


def say_export(export: Export, files: Sequence[Path]) -> None:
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
