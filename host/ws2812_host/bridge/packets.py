"""This takes DDP and E1.31 datagrams apart, and turns senders' bytes into the LEDs' colours.

Anything may arrive, and what is of no use raises `DroppedPacket`.
"""

import struct
from dataclasses import dataclass

import numpy as np

from ws2812.chip import colour_order
from ws2812_sim import Layout

MAX_UNIVERSE, MAX_CHANNELS = 63999, 512

_DDP = struct.Struct(">BBBBIH")
_VERSION_MASK, _VERSION_1 = 0xC0, 0x40
_TIMECODE, _NOT_FOR_DISPLAY, _PUSH = 0x10, 0x08 | 0x04 | 0x02, 0x01
_DISPLAYS = (1, 255)
_UNDEFINED, _RGB, _RGBW, _EIGHT_BITS = 0, 1, 3, 3

_E131_START = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
_E131_DATA = struct.Struct(">22x16s70xBHBBH8xHB")
_E131_SYNC = struct.Struct(">22x16s2xIBH")
_ROOT_DATA, _ROOT_EXTENDED, _SYNC = b"\0\0\0\4", b"\0\0\0\x08", 1
_PREVIEW, _TERMINATED, _FORCE_SYNCHRONIZATION = 0x80, 0x40, 0x20


class DroppedPacket(Exception):
    """A packet is of no use. The message is one of a few fixed reasons, to count by."""


@dataclass(frozen=True, slots=True)
class Ddp:
    """This is a DDP packet. `start` is the place of `data` in the frame, and may be outside it."""

    start: int
    data: bytes
    push: bool
    sequence: int


@dataclass(frozen=True, slots=True)
class DmxLevels:
    source: bytes
    priority: int
    sync_universe: int
    sequence: int
    terminated: bool
    universe: int
    data: bytes
    #: Whether its levels may be shown without a sync, once the syncs have stopped coming.
    may_skip_sync: bool


@dataclass(frozen=True, slots=True)
class Sync:
    source: bytes
    sequence: int
    universe: int


def parse_ddp(datagram: bytes, offset: int, pixel_bytes: int) -> Ddp:
    """Reads a DDP datagram. Our frame starts at the byte `offset` of the sender's stream.

    Where our pixels have three bytes, a packet that says it is RGBW is turned into RGB.
    """
    if len(datagram) < _DDP.size:
        raise DroppedPacket("too short")
    flags, sequence, form, destination, start, length = _DDP.unpack_from(datagram)
    if flags & _VERSION_MASK != _VERSION_1:
        raise DroppedPacket("not DDP")
    if flags & _NOT_FOR_DISPLAY or destination not in _DISPLAYS:
        raise DroppedPacket("no pixels")
    first = _DDP.size + (4 if flags & _TIMECODE else 0)
    if first + length > len(datagram):
        raise DroppedPacket("shorter than it says")
    data, start = datagram[first : first + length], start - offset

    kind, size = form >> 3 & 7, form & 7
    if kind != _UNDEFINED and (kind not in (_RGB, _RGBW) or size not in (0, _EIGHT_BITS)):
        raise DroppedPacket("not 8-bit RGB or RGBW")
    if kind == _RGBW and pixel_bytes == 3:
        if start % 4 or length % 4:
            raise DroppedPacket("part of an RGBW pixel")
        data = with_white_added(np.frombuffer(data, np.uint8).reshape(-1, 4)).tobytes()
        start = start // 4 * 3
    return Ddp(start, data, bool(flags & _PUSH), sequence & 15)


def parse_e131(datagram: bytes) -> DmxLevels | Sync:
    if len(datagram) < _E131_SYNC.size:
        raise DroppedPacket("too short")
    if not datagram.startswith(_E131_START):
        raise DroppedPacket("not E1.31")
    if datagram[18:22] == _ROOT_EXTENDED:
        source, kind, sequence, universe = _E131_SYNC.unpack_from(datagram)
        if kind == _SYNC:
            return Sync(source, sequence, universe)
    if datagram[18:22] != _ROOT_DATA:
        raise DroppedPacket("no pixels")
    if len(datagram) < _E131_DATA.size:
        raise DroppedPacket("too short")
    source, priority, sync, sequence, options, universe, count, code = _E131_DATA.unpack_from(
        datagram
    )
    if code or options & _PREVIEW:
        raise DroppedPacket("no pixels")
    if not 1 <= count <= MAX_CHANNELS + 1:
        raise DroppedPacket("impossible number of channels")
    if _E131_DATA.size + count - 1 > len(datagram):
        raise DroppedPacket("shorter than it says")
    data = datagram[_E131_DATA.size :][: count - 1]
    terminated, may_skip_sync = bool(options & _TERMINATED), bool(options & _FORCE_SYNCHRONIZATION)
    return DmxLevels(source, priority, sync, sequence, terminated, universe, data, may_skip_sync)


def with_white_added(pixels: np.ndarray) -> np.ndarray:
    """Returns RGBW as RGB. A board takes that, and makes its own white from it."""
    return np.minimum(pixels[:, :3].astype(np.uint16) + pixels[:, 3:], 255).astype(np.uint8)


@dataclass(frozen=True)
class Canvas:
    """Senders' pixels have their bytes in `order`. With a `layout` they are a picture's rows."""

    order: str = "RGB"
    layout: Layout | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", colour_order(self.order))

    def to_leds(self, frame: bytes) -> bytes:
        if self.order == "RGB" and not self.layout:
            return frame
        pixels = np.frombuffer(frame, np.uint8).reshape(-1, len(self.order))
        pixels = pixels[:, [self.order.index(channel) for channel in "RGBW"[: len(self.order)]]]
        if "W" in self.order:
            pixels = with_white_added(pixels)
        if self.layout:
            pixels = self.layout.to_strip(pixels.reshape(*self.layout.places.shape, 3))
        return pixels.tobytes()
