"""These are the shapes at the components' ends: streams of pixels, and pins."""

from typing import Protocol

from amaranth import Cat, Signal, Value
from amaranth.lib import data, stream, wiring

from .arguments import count
from .timing import Timing, expect_timing

_FIELDS = {"R": "red", "G": "green", "B": "blue", "W": "white"}


class Stream(Protocol):
    """This describes a `stream.Interface` to type checkers, so that its payload has fields."""

    payload: data.View
    valid: Signal
    ready: Signal
    signature: stream.Signature


def channel_names(white: bool) -> list[str]:
    return list(_FIELDS.values())[: 4 if white else 3]


def pixel_layout(*, white: bool = False, channel_bits: int = 8) -> data.StructLayout:
    """Returns the layout of a pixel stream's payload.

    It has `red`, `green`, `blue` and perhaps `white`, each of `channel_bits`. Its flag `last` is
    set on the last pixel of a frame.
    """
    count(channel_bits, "the bits of a channel", 1, 16)
    return data.StructLayout({**dict.fromkeys(channel_names(white), channel_bits), "last": 1})


def colour_layout(timing: Timing, order: str) -> data.StructLayout:
    """Returns the layout of a colour for this chip and order."""
    return data.StructLayout(dict.fromkeys(channel_names("W" in order), timing.chip.channel_bits))


def pixel_stream(white: bool, channel_bits: int = 8) -> stream.Signature:
    return stream.Signature(pixel_layout(white=white, channel_bits=channel_bits))


def pins(lanes: int, invert: bool) -> wiring.Member:
    """Returns the member `dout`, at its idle level."""
    return wiring.Out(lanes, init=(1 << lanes) - 1 if invert else 0)  # type: ignore[call-arg]


def order_for(timing: Timing, order: str | None) -> str:
    """Returns the colour order that was asked for, or else the chip's."""
    expect_timing(timing)
    return timing.chip.order_for(order)


def channels(pixel: data.View, order: str) -> list[Value]:
    """Returns a pixel's channels in the given order."""
    return [Value.cast(pixel[_FIELDS[letter]]) for letter in order]


def wire_word(pixel: data.View, order: str) -> Value:
    """Returns a pixel as one word whose top bit goes on the wire first."""
    return Cat(*reversed(channels(pixel, order)))


def packed_colour(pixel: data.View) -> Value:
    """Returns a pixel as 0xRRGGBB, or as 0xWWRRGGBB if it has white."""
    return wire_word(pixel, "WRGB" if "white" in dict(pixel.shape()) else "RGB")
