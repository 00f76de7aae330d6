"""Limits that the gateware shares with the host. Importing them does not load Amaranth."""

from .arguments import count

MAX_PIXELS = 65536
MAX_LANES = 48

#: Every board's clock can make it, and it just keeps up with one lane.
DEFAULT_BAUD = 1_000_000

#: Linux's spidev takes no more bytes than this in one transfer, unless told otherwise at boot.
SPIDEV_TRANSFER = 4096


def total_pixels(pixels: int, lanes: int) -> int:
    count(pixels, "the number of pixels", 1, MAX_PIXELS)
    count(lanes, "the number of lanes", 1, MAX_LANES)
    return count(pixels * lanes, "pixels times lanes", 1, MAX_PIXELS)
