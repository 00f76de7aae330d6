"""A strip on a board, as a Python sequence."""

import os
from collections.abc import Iterator, Sequence
from numbers import Number
from typing import Self, TypeGuard, overload

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from ws2812.arguments import closest_name, count
from ws2812.colour.curve import Curve
from ws2812.limits import DEFAULT_BAUD, MAX_PIXELS
from ws2812_sim import Layout
from ws2812_sim.pictures.images import FITS, scaled, to_rgb

from .ports import PortError, open_port
from .protocols import PROTOCOLS

DEFAULT_SPI_CLOCK = 16_000_000

Rgb = tuple[int, ...]
Colours = ArrayLike | Sequence[int | Sequence[float]] | Image.Image


class Pixels:
    """The LEDs on a board that runs the serial or the SPI design, as a sequence of colours.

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
            raise ValueError(f"the layout has {layout.leds} LEDs, and the strip only {n}")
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
        """The number of LEDs."""
        return len(self)

    @property
    def brightness(self) -> float:
        """From 0 to 1. It scales what is sent, and leaves the stored colours as they are."""
        return self._brightness

    @brightness.setter
    def brightness(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise ValueError(f"brightness must be from 0 to 1, not {value!r}")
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
            raise ValueError(f"{len(colours)} colours do not fit {places} pixels")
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
    """A sequence with both packed colours and tuples."""
    return isinstance(value, list | tuple) and len({isinstance(one, Number) for one in value}) > 1


def _as_colours(value: Colours, places: int) -> np.ndarray:
    if _is_mixed(value):
        return np.concatenate([_as_colours(one, 1) for one in value])
    array = np.asarray(to_rgb(value) if isinstance(value, Image.Image) else value)
    is_triple = array.shape == (3,) and (places != 3 or isinstance(value, tuple))
    if array.dtype.kind == "f" and (is_triple or array.ndim > 1) and np.isfinite(array).all():
        array = array.clip(-1, 256).astype(int)  # Cut to whole numbers, as NeoPixel does.
    if array.size and array.dtype.kind not in "iu":
        raise ValueError(f"a colour is numbers from 0 to 255, or one packed, not {value!r:.40}")
    if array.shape == (3,) and not is_triple and array.any() and array.max() < 256:
        red, green, blue = array.tolist()
        raise ValueError(
            f"{[red, green, blue]} for three pixels could be one colour or three packed ones; "
            f"write {(red, green, blue)}, or {[(0, 0, red), (0, 0, green), (0, 0, blue)]}"
        )
    if array.ndim <= 1 and not is_triple:
        if isinstance(value, tuple) and array.size != places:
            raise ValueError(f"a colour is (red, green, blue), not {value!r}")
        if array.size and not 0 <= array.min() <= array.max() <= 0xFFFFFF:
            raise ValueError(f"a packed colour is from 0 to 0xFFFFFF, not {value!r}")
        array = array.reshape(-1, 1).astype(np.int64) >> np.array([16, 8, 0]) & 0xFF
    if array.shape[-1] != 3:
        raise ValueError(f"a colour is (red, green, blue), but these have {array.shape[-1]} parts")
    if array.size and not 0 <= array.min() <= array.max() <= 255:
        raise ValueError(
            f"a channel is from 0 to 255, not {array.min() if array.min() < 0 else array.max()}"
        )
    return array.reshape(-1, 3)
