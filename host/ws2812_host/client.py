"""A strip on a board, as a Python sequence."""

import os
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from PIL import Image

from ws2812.arguments import closest_name, count
from ws2812.limits import DEFAULT_BAUD, MAX_PIXELS
from ws2812_sim.pictures.images import to_rgb

from .ports import PortError, open_port
from .protocols import PROTOCOLS

DEFAULT_SPI_CLOCK = 16_000_000


class Pixels:
    """`n` LEDs, lane after lane, on a board at `port`: a serial port, or `/dev/spidevB.D`.

    A colour is `(red, green, blue)` or `0xRRGGBB`. A slice takes one colour, a sequence of them,
    a NumPy array or a Pillow image. Nothing changes on the strip until `show`, unless
    `auto_write` is set. `brightness`, from 0 to 1, scales what is sent.
    """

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
    ) -> None:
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
    def brightness(self) -> float:
        return self._brightness

    @brightness.setter
    def brightness(self, value: float) -> None:
        if not 0 <= value <= 1:
            raise ValueError(f"brightness must be from 0 to 1, not {value!r}")
        self._brightness = value
        self._changed()

    def __len__(self) -> int:
        return len(self._colours)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return map(tuple, self._colours.tolist())

    def __getitem__(self, index: int | slice) -> Any:
        colours = self._colours[index].tolist()
        return list(map(tuple, colours)) if isinstance(index, slice) else tuple(colours)

    def __setitem__(self, index: int | slice, value: Any) -> None:
        places = self._colours[index].size // 3
        colours = _as_colours(value, places)
        if len(colours) not in (1, places):
            raise ValueError(f"{len(colours)} colours do not fit {places} pixels")
        self._colours[index] = colours if isinstance(index, slice) else colours[0]
        self._changed()

    def fill(self, colour: Any) -> None:
        self[:] = _as_colours(colour, 1)

    def show(self) -> None:
        """Sends the frame, and returns once it has left this machine."""
        if self._closed:
            raise PortError("the port has been closed")
        dimmed = np.rint(self._colours * float(self._brightness)).astype(np.uint8)
        self._port.write(self._encode(dimmed.tobytes()))

    def close(self) -> None:
        """Lets go of the port. The strip keeps its colours until the board blanks it."""
        self._closed = True
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _changed(self) -> None:
        if self.auto_write:
            self.show()


def _as_colours(value: Any, places: int) -> np.ndarray:
    array = np.asarray(to_rgb(value) if isinstance(value, Image.Image) else value)
    if array.size and array.dtype.kind not in "iu":
        raise ValueError(f"colours are whole numbers, from 0 to 255 a channel, not {array.dtype}")
    is_triple = array.shape == (3,) and (places != 3 or isinstance(value, tuple))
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
