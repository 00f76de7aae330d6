"""Whether a board answers on a serial port, and what may be wrong if it does not."""

from ws2812.limits import GREETING

from ..client import Pixels
from ..ports import SerialPort

# A board greets after one second of silence.
_SECONDS = 1.5


def doubt_about(strip: Pixels, port: str) -> str:
    """Why frames may not arrive, or nothing if the board greets or has no way to.

    It raises `ValueError` if they surely do not.
    """
    if not isinstance(strip._port, SerialPort):
        return ""
    heard = strip._port.listen(_SECONDS)
    if GREETING in heard:
        return ""
    if b"LEDs" in heard or b"came back" in heard:
        raise ValueError(
            f"{port} runs the selftest design, which takes no frames. Build --design serial"
        )
    if heard:
        return (
            f"{port} never sent the board's greeting, though it sent other bytes. Most likely "
            f"--baud differs from the build's, or the board runs another design."
        )
    return (
        f"{port} never sent the board's greeting. The board may not run --design serial, as after "
        f"a power cycle. Or this is the wrong port, which on many boards is the first of two. Or "
        f"its tx is not wired, in which case the frames may well arrive."
    )
