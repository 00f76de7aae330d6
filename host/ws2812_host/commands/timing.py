from typing import Annotated

from ..output import timings
from ..output.terminal import say, say_json
from ..parsing import options

_USUAL_SIZES = (60, 256, 512, 1024)


def run(
    clock: options.Clock = options.DEFAULT_CLOCK,
    tolerance: options.Tolerance = "0%",
    fastest: options.Fastest = False,
    chip: options.Chips = None,
    order: options.Orders = None,
    pixels: Annotated[
        list[int] | None, options.option("N", "Give the frame rate for N LEDs.", group="Strip")
    ] = None,
    json: options.Json = False,
) -> None:
    """Cycle counts, margins and frame rates for a clock."""
    timing = options.timing(clock, chip, tolerance, fastest)
    bits = timing.chip.pixel_bits(options.Strip(order=order).first_order(timing.chip))
    sizes = [options.Size([size]).sizes()[0] for size in pixels or _USUAL_SIZES]
    rates = {size: timing.frame_rate(size, bits) for size in sizes}
    if json:
        say_json({**timings.timing_json(timing), "frame_rates": rates})
        return
    timings.say_timing(timing)
    say("Frames/s: " + ", ".join(f"{rate:.1f} with {size} LEDs" for size, rate in rates.items()))
