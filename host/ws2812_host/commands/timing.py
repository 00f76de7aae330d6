from typing import Annotated

from ws2812.arguments import count
from ws2812.chip import colour_order
from ws2812.limits import MAX_PIXELS

from ..cli import options
from ..cli.terminal import say, say_json


def run(
    clock: options.Clock = options.DEFAULT_CLOCK,
    chip: options.Chips = None,
    tolerance: options.Tolerance = "0%",
    fastest: options.Fastest = False,
    order: options.Order = None,
    pixels: Annotated[int | None, options.option("N", "Give the frame rate for N LEDs.")] = None,
    json: options.Json = False,
) -> None:
    """Cycle counts, margins and frame rates for a clock."""
    from ..cli import reports

    timing = options.timing(clock, chip, tolerance, fastest)
    bits = 8 * len(colour_order(order or timing.chip.order))
    sizes = (60, 256, 512, 1024) if pixels is None else [count(pixels, "--pixels", 1, MAX_PIXELS)]
    rates = {size: timing.frame_rate(size, bits) for size in sizes}
    if json:
        say_json({**reports.timing_json(timing), "frame_rates": rates})
        return
    reports.say_timing(timing)
    say("Frames/s: " + ", ".join(f"{rate:.1f} with {size} LEDs" for size, rate in rates.items()))
