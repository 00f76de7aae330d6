from functools import partial
from typing import Annotated

from ..cli import options
from ..cli.options import option
from ..cli.terminal import plural, say, stop_event

_UPDATE_SECONDS = 0.2


def run(
    port: Annotated[
        list[str], option("PORT", "A board; each takes the next pixels.", group="Link")
    ],
    size: options.Size,
    link: options.HostLink,
    listen: Annotated[str, option("ADDRESS", "Of this machine; 0.0.0.0 is all.")] = "127.0.0.1",
    ddp_port: Annotated[int, option("N", "DDP's UDP port.")] = 4048,
    e131_port: Annotated[int, option("N", "E1.31's UDP port.")] = 5568,
    universe: Annotated[int, option("U", "The first E1.31 universe.")] = 1,
    channels: Annotated[int, option("C", "Taken from each universe: 510 or 512.")] = 510,
    offset: Annotated[int, option("BYTES", "Of the sender's, before our first pixel.")] = 0,
) -> None:
    """Forward DDP and E1.31 from show software to boards."""
    from .. import Pixels
    from ..bridge.outlet import Outlet
    from ..bridge.receiver import Patch
    from ..bridge.server import Bridge
    from ..bridge.status import Status

    if twice := [name for name in port if port.count(name) > 1]:
        raise ValueError(f"--port {twice[0]} is given more than once")
    leds, status = sum(size.sizes()), Status()
    outlets = [
        Outlet(name, partial(Pixels, name, leds, **link.settings()), status.tell) for name in port
    ]
    if outlets[0].error and all(outlet.error for outlet in outlets):
        raise outlets[0].error
    patch = Patch(3 * leds * len(port), offset, universe, channels)

    with Bridge(
        outlets, patch, status.tell, listen=listen, ddp_port=ddp_port, e131_port=e131_port
    ) as bridge:
        stop, address, universes = stop_event(), bridge.address, patch.universes
        say(
            f"Listening for DDP on {address}:{bridge.ddp_port} "
            f"and E1.31 on {address}:{bridge.e131_port}"
        )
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
