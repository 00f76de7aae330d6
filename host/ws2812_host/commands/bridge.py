"""`ws2812 bridge` forwards the frames of show software to boards."""

from functools import partial
from typing import Annotated

from ws2812 import InputError
from ws2812.units import plural

from ..cli import options, values
from ..cli.options import option
from ..cli.terminal import say, stop_event

_UPDATE_SECONDS = 0.2


def run(
    port: Annotated[
        list[str], option("PORT", "A board; each takes the next pixels.", group="Link")
    ],
    size: options.SizeOptions,
    panel: options.PanelOptions,
    link: options.HostLinkOptions,
    input_order: Annotated[str, option("RGBW", "The order of the senders' bytes.")] = "RGB",
    listen: Annotated[str, option("ADDRESS", "Of this machine; 0.0.0.0 is all.")] = "127.0.0.1",
    ddp_port: Annotated[str, option("N", "DDP's UDP port, or off.")] = "4048",
    e131_port: Annotated[str, option("N", "E1.31's UDP port, or off.")] = "5568",
    universe: Annotated[int, option("U", "The first E1.31 universe.")] = 1,
    channels: Annotated[
        int | None, option("C", "Taken from each universe. Default: 510, or 512 if used.")
    ] = None,
    offset: Annotated[int, option("BYTES", "Of the sender's, before our first pixel.")] = 0,
) -> None:
    """Forward DDP and E1.31 from show software to boards."""
    from .. import Pixels
    from ..bridge.packets import Canvas
    from ..bridge.receiver import Patch
    from ..bridge.server import Bridge, Outlet
    from ..bridge.status import StatusLine
    from ..cli.pictures import arrange_boards

    if twice := [name for name in port if port.count(name) > 1]:
        raise InputError(f"--port {twice[0]} is given more than once")
    ddp, e131 = values.udp_port(ddp_port, "--ddp-port"), values.udp_port(e131_port, "--e131-port")
    if ddp is None and e131 is None:
        raise InputError("--ddp-port and --e131-port are both off, so nothing could be received")
    layout, leds = arrange_boards(size, panel, len(port))
    canvas, status = Canvas(input_order, layout), StatusLine()
    outlets = [
        Outlet(name, partial(Pixels, name, leds, **link.settings()), status.tell) for name in port
    ]
    if outlets[0].error and all(outlet.error for outlet in outlets):
        raise outlets[0].error
    pixels, each = layout.places.size if layout else leds * len(port), len(canvas.order)
    may_fill, channels = channels is None, 512 // each * each if channels is None else channels
    patch = Patch(each * pixels, offset, universe, channels, each, may_fill)

    with Bridge(
        outlets, patch, canvas, status.tell, listen=listen, ddp_port=ddp, e131_port=e131
    ) as bridge:
        stop, address, universes = stop_event(), bridge.address, patch.universes
        served = {"DDP": bridge.ddp_port, "E1.31": bridge.e131_port}
        places = (f"{name} on {address}:{udp}" for name, udp in served.items() if udp)
        say(f"Listening for {' and '.join(places)}")
        say(
            "Only this machine can send there. For others, give --listen ADDRESS."
            if address.is_loopback
            else "Anyone on that network can set the LEDs: these protocols have no authentication."
        )
        say(
            f"{plural(len(port), 'board')} of {plural(leds, 'pixel')}: {patch.size:,} bytes, "
            f"or universes {universes[0]} to {universes[-1]} of {channels} channels"
        )
        while not stop.is_set():
            bridge.run_for(_UPDATE_SECONDS)
            status.update(bridge)
    status.say_totals(bridge)
