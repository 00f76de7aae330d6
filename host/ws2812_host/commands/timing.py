"""`ws2812 timing` solves the cycle counts for a clock."""

from typing import Annotated

from ..cli import options, timings
from ..cli.terminal import say, say_json

_USUAL_SIZES = (60, 256, 512, 1024)


def run(
    clock: options.ClockOptions,
    chip: options.Chips = None,
    order: options.Orders = None,
    pixels: Annotated[
        list[int] | None, options.option("N", "Give the frame rate for N LEDs.", group="Strip")
    ] = None,
    json: options.Json = False,
) -> None:
    """Cycle counts, margins and frame rates for a clock."""
    timing = clock.timing(chip)
    bits = timing.chip.pixel_bits(options.StripOptions(order=order).first_order(timing.chip))
    sizes = [options.SizeOptions([size]).sizes()[0] for size in pixels or _USUAL_SIZES]
    rates = {size: timing.frame_rate(size, bits) for size in sizes}
    if json:
        say_json({**timings.timing_json(timing), "frame_rates": rates})
        return
    timings.say_timing(timing)
    say("Frames/s: " + ", ".join(f"{rate:.1f} with {size} LEDs" for size, rate in rates.items()))
