import itertools
import time
from contextlib import suppress
from typing import Annotated

from ..cli import options, values
from ..cli.options import option
from ..cli.terminal import plural, say, say_json

_TEST_LEGEND = (
    "Each row should start with 1 red, 2 green and 3 blue LEDs; if not, build with another "
    "--order.\nEvery tenth LED is yellow, and the last one is white."
)


def run(
    image: options.Picture,
    port: Annotated[str, option("PORT", "A serial port, or /dev/spidev0.0.")],
    pixels: options.Pixels = None,
    lanes: options.Lanes = 1,
    matrix: options.Matrix = None,
    serpentine: options.Serpentine = False,
    brightness: options.Brightness = None,
    frames: Annotated[int | None, option("K", "Frames. Default: the image's.")] = None,
    loop: Annotated[bool, option(None, "Repeat until Ctrl-C.", "--loop")] = False,
    baud: options.Baud = None,
    spi_clock: Annotated[str, option("F", "The SPI clock.")] = "16MHz",
    protocol: Annotated[str, option("awa|adalight|tpm2", "AWA has a checksum.")] = "awa",
    json: options.Json = False,
) -> None:
    """Show a picture, an animation or a test pattern on a board."""
    from ..cli.pictures import load_show
    from ..client import Pixels

    show = load_show(
        image,
        pixels=pixels,
        lanes=lanes,
        matrix=matrix,
        serpentine=serpentine,
        frames=frames,
        whole_cycle=True,
    )
    playlist = list(zip(show.frames, show.seconds, strict=True))
    sent = 0
    with (
        Pixels(
            port,
            show.grid.size,
            brightness=1 if brightness is None else values.brightness(brightness) / 255,
            spi_clock=round(values.frequency(spi_clock, "--spi-clock")),
            protocol=protocol,
            **options.link_settings(baud, None),
        ) as strip,
        suppress(KeyboardInterrupt),
    ):
        due = time.monotonic()
        for colours, seconds in itertools.cycle(playlist) if loop else playlist:
            time.sleep(max(due - time.monotonic(), 0))
            due = time.monotonic() + seconds
            strip[:] = colours
            strip.show()
            sent += 1

    if json:
        say_json({"frames": sent, "pixels": show.grid.size})
        return
    say(f"Sent {plural(sent, 'frame')} of {plural(show.grid.size, 'pixel')} to {port}")
    if image.lower() == "test":
        say(_TEST_LEGEND)
