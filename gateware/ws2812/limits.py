"""The gateware shares these limits with the host. Importing them does not load Amaranth."""

MAX_PIXELS = 65536
MAX_LANES = 48
#: The clips that a player can choose among.
MAX_CLIPS = 256

#: Every board's clock can make it, and it just keeps up with one lane.
DEFAULT_BAUD = 1_000_000

#: Linux's spidev takes no more bytes than this in one transfer, unless told otherwise at boot.
SPIDEV_TRANSFER = 4096

#: The serial design sends this once a second while its link is idle, as Adalight does.
GREETING = b"Ada\n"
