"""`Pixels` is a strip on a board as a Python sequence, behind a serial port or a spidev device."""

import errno
import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from numbers import Number
from typing import Self, TypeGuard, overload

import numpy as np
import serial
from numpy.typing import ArrayLike
from PIL import Image
from serial.tools import list_ports

from ws2812.arguments import InputError, closest_name, count
from ws2812.colour.curve import Curve
from ws2812.limits import DEFAULT_BAUD, GREETING, MAX_PIXELS, SPIDEV_TRANSFER
from ws2812_sim import Layout
from ws2812_sim.links import PROTOCOLS
from ws2812_sim.pictures.images import FITS, scaled, to_rgb

DEFAULT_SPI_CLOCK = 16_000_000
# A board greets after one second of silence.
_GREETING_SECONDS = 1.5

Rgb = tuple[int, ...]
Colours = ArrayLike | Sequence[int | Sequence[float]] | Image.Image
_ADVICE = {
    errno.ENOENT: "there is no such port. Is the board plugged in?",
    errno.EACCES: "permission denied. On Linux, join its group, such as dialout or spi",
    errno.EBUSY: "it is busy. Close the other program that has it open",
    errno.EAGAIN: "it is busy. Close the other program that has it open",
}
_STALL_SECONDS = 20
_LISTENING_STEP, _MOST_HEARD = 0.05, 4096
_USUAL_BAUD = 38400
_PSEUDO_TERMINAL = re.compile(r"/dev/(ttys|pts/)\d+")


class Pixels:
    """This is a sequence of the colours of the LEDs on a board with the serial or SPI design.

    A colour is `(red, green, blue)` or `0xRRGGBB`. A slice takes one colour, a sequence of them, a
    NumPy array or a Pillow image. Nothing changes on the strip until `show`. A missing, busy or
    unplugged port raises `PortError`.

    Parameters:
        port: A serial port, or a device such as `/dev/spidev0.0`.
        n: The number of LEDs on all lanes together.
        brightness: From 0 to 1. It is applied after `gamma`.
        auto_write: Sends the frame after every change.
        baud, spi_clock: The speed of the link.
        protocol: "awa", "adalight" or "tpm2".
        gamma: The exponent of a gamma correction.
        layout: A `ws2812_sim.Layout`. An image or rows of pixels that are assigned to `[:]` then go
            where it says.
        fit: How such an image is scaled, as for `ws2812_sim.load_picture`.
    """

    #: As in Adafruit's NeoPixel. They describe the link, and the board has the strip's own order.
    bpp, byteorder = 3, "RGB"

    def __init__(
        self,
        port: str | os.PathLike[str],
        n: int,
        *,
        brightness: float = 1.0,
        auto_write: bool = False,
        baud: int = DEFAULT_BAUD,
        spi_clock: int = DEFAULT_SPI_CLOCK,
        protocol: str = "awa",
        gamma: float = 1,
        layout: Layout | None = None,
        fit: str = "stretch",
    ) -> None:
        if layout and layout.leds > n:
            raise InputError(f"the layout has {layout.leds} LEDs, and the strip only {n}")
        self._layout, self._table = layout, np.array(Curve(gamma).table, float)
        self._fit = closest_name(fit, FITS, "fit")
        self._colours = np.zeros((count(n, "the number of pixels", 1, MAX_PIXELS), 3), np.uint8)
        self._encode = PROTOCOLS[closest_name(protocol, PROTOCOLS, "protocol")]
        self._encode(self._colours.tobytes())  # Refuses a size that the protocol cannot carry.
        self.auto_write = False
        self.brightness = brightness
        self.auto_write = auto_write
        count(baud, "the baud rate", 300, 10**8)
        count(spi_clock, "the SPI clock", 10**4, 10**9)
        self._port = open_port(port, baud=baud, spi_clock=spi_clock)
        self._closed = False

    @property
    def n(self) -> int:
        """This is the number of LEDs."""
        return len(self)

    @property
    def brightness(self) -> float:
        """This goes from 0 to 1. It scales what is sent, and not the stored colours."""
        return self._brightness

    @brightness.setter
    def brightness(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise InputError(f"brightness must be from 0 to 1, not {value!r}")
        self._brightness = value
        self._changed()

    def __len__(self) -> int:
        return len(self._colours)

    def __iter__(self) -> Iterator[Rgb]:
        return map(tuple, self._colours.tolist())

    @overload
    def __getitem__(self, index: int) -> Rgb: ...
    @overload
    def __getitem__(self, index: slice) -> list[Rgb]: ...
    def __getitem__(self, index: int | slice) -> Rgb | list[Rgb]:
        colours = self._colours[index].tolist()
        return list(map(tuple, colours)) if isinstance(index, slice) else tuple(colours)

    def __setitem__(self, index: int | slice, value: Colours) -> None:
        if (layout := self._layout) and index == slice(None) and _is_picture(value):
            lit = (
                scaled(value, layout, self._fit)
                if isinstance(value, Image.Image)
                else layout.to_strip(np.asarray(value))
            )
            value = np.pad(lit, ((0, len(self) - layout.leds), (0, 0)))
        places = self._colours[index].size // 3
        colours = _as_colours(value, places)
        if len(colours) not in (1, places):
            raise InputError(f"{len(colours)} colours do not fit {places} pixels")
        self._colours[index] = colours if isinstance(index, slice) else colours[0]
        self._changed()

    def fill(self, colour: Colours) -> None:
        """Gives every LED one colour."""
        self[:] = _as_colours(colour, 1)

    def show(self) -> None:
        """Sends the frame, and returns once it has left this machine."""
        if self._closed:
            raise PortError("the port has been closed")
        table = np.rint(self._table * float(self._brightness)).astype(np.uint8).tobytes()
        self._port.write(self._encode(self._colours.tobytes().translate(table)))

    def check_link(self) -> str:
        """Listens for the board's greeting, and returns why frames may not arrive if none comes.

        The result is empty if the board greets, and over SPI. If the board is seen to run the
        self-test, which takes no frames, this raises `InputError`.
        """
        if not isinstance(port := self._port, SerialPort):
            return ""
        heard = port.listen(_GREETING_SECONDS)
        if GREETING in heard:
            return ""
        if b"LEDs" in heard or b"came back" in heard:
            raise InputError(
                f"{port.name} runs the selftest design, which takes no frames. Build --design "
                f"serial"
            )
        if heard:
            return (
                f"{port.name} never sent the board's greeting, though it sent other bytes. Most "
                f"likely --baud differs from the build's, or the board runs another design."
            )
        return (
            f"{port.name} never sent the board's greeting. The board may not run --design serial, "
            f"as after a power cycle. Or this is the wrong port, which on many boards is the first "
            f"of two. Or its tx is not wired, in which case the frames may well arrive."
        )

    def close(self) -> None:
        """Lets go of the port. The strip keeps its colours until the board blanks it."""
        self._closed = True
        self._port.close()

    def deinit(self) -> None:
        """Turns the strip off, and lets go of the port."""
        if not self._closed:
            self._colours[:] = 0
            try:
                self.show()
            finally:
                self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _changed(self) -> None:
        if self.auto_write:
            self.show()


def _is_picture(value: Colours) -> bool:
    return isinstance(value, Image.Image) or (not _is_mixed(value) and np.asarray(value).ndim == 3)


def _is_mixed(value: Colours) -> TypeGuard[Sequence[Colours]]:
    """Tells whether a sequence has both packed colours and tuples."""
    return isinstance(value, list | tuple) and len({isinstance(one, Number) for one in value}) > 1


def _as_colours(value: Colours, places: int) -> np.ndarray:
    if _is_mixed(value):
        return np.concatenate([_as_colours(one, 1) for one in value])
    array = np.asarray(to_rgb(value) if isinstance(value, Image.Image) else value)
    is_triple = array.shape == (3,) and (places != 3 or isinstance(value, tuple))
    if array.dtype.kind == "f" and (is_triple or array.ndim > 1) and np.isfinite(array).all():
        array = array.clip(-1, 256).astype(int)  # Cut to whole numbers, as NeoPixel does.
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"a colour is numbers from 0 to 255, or one packed, not {value!r:.40}")
    if array.shape == (3,) and not is_triple and array.any() and array.max() < 256:
        red, green, blue = array.tolist()
        raise InputError(
            f"{[red, green, blue]} for three pixels could be one colour or three packed ones; "
            f"write {(red, green, blue)}, or {[(0, 0, red), (0, 0, green), (0, 0, blue)]}"
        )
    if array.ndim <= 1 and not is_triple:
        if isinstance(value, tuple) and array.size != places:
            raise InputError(f"a colour is (red, green, blue), not {value!r}")
        if array.size and not 0 <= array.min() <= array.max() <= 0xFFFFFF:
            raise InputError(f"a packed colour is from 0 to 0xFFFFFF, not {value!r}")
        array = array.reshape(-1, 1).astype(np.int64) >> np.array([16, 8, 0]) & 0xFF
    if array.shape[-1] != 3:
        raise InputError(f"a colour is (red, green, blue), but these have {array.shape[-1]} parts")
    if array.size and not 0 <= array.min() <= array.max() <= 255:
        raise InputError(
            f"a channel is from 0 to 255, not {array.min() if array.min() < 0 else array.max()}"
        )
    return array.reshape(-1, 3)


class PortError(OSError):
    """A port is missing, busy or unplugged."""


def _cannot_open(name: str, error: OSError) -> PortError:
    advice = _ADVICE.get(error.errno or 0, f"it is no usable port ({error})")
    if error.errno == errno.ENOENT and (others := [port.device for port in list_ports.comports()]):
        advice += f" There is {', '.join(others)}"
    return PortError(f"cannot open {name}: {advice}")


def _lost(name: str) -> PortError:
    return PortError(f"{name} has stopped taking data. Was the board unplugged?")


def _open_serial(name: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(name, baud, exclusive=True, write_timeout=_STALL_SECONDS)
    except (OSError, ValueError):
        # macOS lets no pseudo-terminal have an unusual rate, and the emulator has its own anyway.
        if baud == _USUAL_BAUD or not _PSEUDO_TERMINAL.fullmatch(os.path.realpath(name)):
            raise
        return _open_serial(name, _USUAL_BAUD)


class SerialPort:
    def __init__(self, name: str, baud: int) -> None:
        self.name, self._baud = name, baud
        try:
            self._port = _open_serial(name, baud)
        except OSError as error:
            raise _cannot_open(name, error) from None
        except ValueError:
            raise
        except Exception as error:  # pyserial lets termios's own errors through.
            raise _cannot_open(name, OSError(*error.args)) from None

    def write(self, data: bytes) -> None:
        # A second's worth at a time, so that only a port that has stalled can time out.
        piece = self._baud // 10
        try:
            for start in range(0, len(data), piece):
                self._port.write(data[start : start + piece])
            self._port.flush()
        except Exception:  # pyserial lets termios's own errors through.
            raise _lost(self.name) from None

    def listen(self, seconds: float) -> bytes:
        """Returns what the board sends, up to its greeting or for so many `seconds`."""
        heard, end = b"", time.monotonic() + seconds
        with suppress(Exception):  # A port that cannot be read has said nothing.
            self._port.timeout = _LISTENING_STEP
            while GREETING not in heard and time.monotonic() < end:
                heard = (heard + self._port.read(max(self._port.in_waiting, 1)))[-_MOST_HEARD:]
        return heard

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


class SpiPort:
    def __init__(self, name: str, bus: int, device: int, speed: int) -> None:
        try:
            import spidev
        except ImportError:
            raise PortError(f"{name} needs the spidev package: pip install spidev") from None
        self.name, self._port = name, spidev.SpiDev()
        try:
            self._port.open(bus, device)
            self._port.mode, self._port.max_speed_hz = 0, speed
        except OSError as error:
            raise _cannot_open(name, error) from None

    def write(self, data: bytes) -> None:
        # The board takes a transfer of just this size to mean that the frame goes on.
        try:
            for start in range(0, len(data), SPIDEV_TRANSFER):
                self._port.writebytes2(data[start : start + SPIDEV_TRANSFER])
        except OSError:
            raise _lost(self.name) from None

    def close(self) -> None:
        self._port.close()


def open_port(name: str | os.PathLike[str], *, baud: int, spi_clock: int) -> SerialPort | SpiPort:
    name = os.fspath(name)
    if spi := re.search(r"spidev(\d+)\.(\d+)$", name):
        return SpiPort(name, int(spi[1]), int(spi[2]), spi_clock)
    return SerialPort(name, baud)
