from pathlib import Path
from typing import Annotated, Any

import typer

from ws2812.arguments import closest_name
from ws2812.chip import colour_order

from ..cli import options
from ..cli.options import option
from ..cli.terminal import say, say_json, showing_progress


def run(
    core: Annotated[str, typer.Argument(help="transmitter, driver, framebuffer or wishbone.")],
    output: Annotated[Path, option("FILE.v", "The Verilog file.", "--output", "-o")],
    clock: options.Clock = options.DEFAULT_CLOCK,
    chip: options.Chips = None,
    order: options.Order = None,
    tolerance: options.Tolerance = "0%",
    fastest: options.Fastest = False,
    fifo_depth: Annotated[int | None, option("D", "driver: pixels. Default: 256.")] = None,
    pixels: options.Pixels = None,
    lanes: Annotated[int | None, option("L", "Strips, each on a bit of dout.")] = None,
    spram: Annotated[bool, option(None, "Keep frames in a UP5K's SPRAM.", "--spram")] = False,
    header: Annotated[Path | None, option("FILE.h", "wishbone: write a C header.")] = None,
    name: Annotated[str | None, option("NAME", "The module's name. Default: ws2812_CORE.")] = None,
    json: options.Json = False,
) -> None:
    """Write a core as one Verilog module."""
    from ws2812 import PixelMemory
    from ws2812_boards import Spram
    from ws2812_boards.export import CORES, to_verilog
    from ws2812_sim.output import check_outputs, replacing

    from ..cli import reports

    core = closest_name(core, CORES, "core")
    timing = options.timing(clock, chip, tolerance, fastest)
    size: dict[str, Any] = {} if fifo_depth is None else {"fifo_depth": fifo_depth}
    if core != "driver":
        options.refuse_unused(f"the {core}", fifo_depth=fifo_depth)
    if core != "wishbone":
        options.refuse_unused(f"the {core}", header=header)
    if core in ("framebuffer", "wishbone"):
        size["pixels"] = options.DEFAULT_PIXELS if pixels is None else pixels
        size["lanes"] = 1 if lanes is None else lanes
        size["memory"] = Spram if spram else PixelMemory
    else:
        options.refuse_unused(f"the {core}", pixels=pixels, lanes=lanes, spram=spram)
    check_outputs((output, ()), (header, ()))

    made = CORES[core](timing, colour_order(order or timing.chip.order), **size)
    module = f"ws2812_{core}" if name is None else name
    with showing_progress():
        texts = {output: to_verilog(made, timing, module)}
    if header:
        texts[header] = made.component.c_header("ws2812" if name is None else name)
    for path, text in texts.items():
        with replacing(path) as draft:
            draft.write_text(text)

    if json:
        say_json({"module": module, "files": list(map(str, texts)), **reports.timing_json(timing)})
    else:
        reports.say_timing(timing)
        say(f"Wrote module {module} to {output}" + (f", and {header}" if header else ""))
