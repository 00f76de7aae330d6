"""`ws2812 send` shows a picture on a board."""

import itertools
import sys
import time
from contextlib import suppress
from typing import Annotated

from ws2812.units import plural

from ..cli import options, values
from ..cli.options import flag, option
from ..cli.terminal import say, say_json

_TEST_LEGEND = (
    "Each row should start with 1 red, 2 green and 3 blue LEDs; if not, build with another "
    "--order.\nEvery tenth LED is yellow, and the last one is white."
)
_GOES_DARK = (
    "The strip goes dark after 15 s of silence, unless the board was built with another "
    "--blank-after.\nTo keep the picture, send it with --loop, or build with --blank-after 0."
)


def run(
    image: Annotated[str, options.PICTURE],
    port: Annotated[str, option("PORT", "A serial port, or /dev/spidev0.0.", group="Link")],
    size: options.SizeOptions,
    panel: options.PanelOptions,
    link: options.HostLinkOptions,
    framing: options.FrameOptions,
    gamma: options.Gamma = None,
    brightness: options.Brightness = None,
    loop: Annotated[bool, flag("--loop", "Repeat until Ctrl-C.")] = False,
    json: options.Json = False,
) -> None:
    """Show a picture, an animation or a test pattern on a board."""
    from .. import Pixels
    from ..cli.pictures import load_show

    show = load_show(image, size, panel, framing, whole_cycle=True)
    for note in show.notes:
        _warned(note)
    playlist, leds = list(zip(show.frames, show.seconds, strict=True)), show.layout.leds
    sent, doubt = 0, ""
    with (
        Pixels(
            port,
            leds,
            brightness=1 if brightness is None else values.brightness(brightness) / 255,
            gamma=1 if gamma is None else values.gamma(gamma),
            **link.settings(),
        ) as strip,
        suppress(KeyboardInterrupt),
    ):
        # A board greets only an idle link, and with --loop that is before the first frame.
        if loop:
            doubt = _warned(strip.check_link())
        due = time.monotonic()
        for colours, seconds in itertools.cycle(playlist) if loop else playlist:
            time.sleep(max(due - time.monotonic(), 0))
            due = time.monotonic() + seconds
            strip[:] = colours
            strip.show()
            sent += 1
        doubt = _warned(strip.check_link())

    if json:
        say_json(
            {"frames": sent, "pixels": leds, "warnings": [*show.notes, *filter(None, [doubt])]}
        )
        return
    say(f"Sent {plural(sent, 'frame')} of {plural(leds, 'pixel')} to {port}")
    if image.lower() == "test":
        say(_TEST_LEGEND)
    say(_GOES_DARK)


def _warned(doubt: str) -> str:
    if doubt:
        print(f"Warning: {doubt}", file=sys.stderr, flush=True)
    return doubt
