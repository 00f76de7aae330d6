from pathlib import Path
from typing import Annotated

from ..output import timings
from ..output.terminal import say, say_json, showing_progress
from ..parsing import options
from ..parsing.cores import CoreOptions, Kind
from ..parsing.options import output as output_option


def run(
    core: Kind,
    output: Annotated[
        Path,
        output_option("The Verilog; - is standard output.", "--output", "-o", metavar="FILE.v"),
    ],
    strip: options.Strip,
    clock: options.Clocking,
    described: CoreOptions,
    gamma: options.Gamma = None,
    dither: options.Dither = False,
    header: Annotated[Path | None, output_option("wishbone: a C header.", metavar="FILE.h")] = None,
    name: Annotated[
        str | None, output_option("The module's name. Default: ws2812_CORE.", metavar="NAME")
    ] = None,
    json: options.Json = False,
) -> None:
    """Write a core as one Verilog module."""
    from ws2812 import WishbonePeripheral
    from ws2812_boards import export_verilog

    from ..output.files import STANDARD_OUTPUT, check_outputs, write_texts

    timing = clock.timing(strip.chip)
    kind, made = described.make(core, timing, strip, options.Colour(gamma=gamma, dither=dither))
    if kind != "wishbone":
        options.refuse_unused(f"the {kind}", header=header)
    is_piped = STANDARD_OUTPUT in (output, header)
    if is_piped and (json or output == header):
        raise ValueError("standard output can take only one of the Verilog, the header and --json")
    check_outputs(*((path, ()) for path in (output, header) if path != STANDARD_OUTPUT))

    module = f"ws2812_{kind}" if name is None else name
    with showing_progress():
        texts = {output: export_verilog(made, name=module, init=not described.no_init)}
    if header and isinstance(made, WishbonePeripheral):
        texts[header] = made.c_header("ws2812" if name is None else name)
    write_texts(texts)

    if json:
        say_json({"module": module, "files": list(map(str, texts)), **timings.timing_json(timing)})
        return
    timings.say_timing(timing)
    say(f"Wrote module {module} to {output}" + (f", and {header}" if header else ""))
