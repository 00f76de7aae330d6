"""Takes a GIF apart into its frames, each of which Pillow then decodes as a GIF of its own."""

import struct
from functools import partial
from io import BytesIO

from PIL import Image

from .composing import Disposal, Patch

_EXTENSION, _IMAGE, _END, _CONTROL = b"!", b",", b";", b"\xf9"
_HAS_TABLE, _INTERLACED, _HAS_TRANSPARENCY = 0x80, 0x40, 0x01
# Some encoders wrote 4 for 3, and browsers take both.
_DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}


def gif_patches(content: bytes) -> tuple[tuple[int, int], list[Patch]]:
    """The canvas's size, and the frames."""
    file = BytesIO(content)
    width, height, flags = struct.unpack("<6xHHB2x", file.read(13))
    shared_table, patches, control = _table(file, flags), list[Patch](), bytes(4)
    while (kind := file.read(1)) not in (_END, b""):
        if kind == _EXTENSION:
            label, blocks = file.read(1), _blocks(file)
            if label == _CONTROL and len(blocks) > 4:
                control = blocks[1:5]
        elif kind == _IMAGE:
            left, top, across, down, flags = struct.unpack("<4HB", file.read(9))
            table = _table(file, flags) or shared_table
            pixels = file.read(1) + _blocks(file)
            if not patches:  # A browser makes room for the first frame, and clips the others.
                width, height = max(width, left + across), max(height, top + down)
            decode = partial(_decoded, (across, down), flags & _INTERLACED, table, control, pixels)
            packed, hundredths = struct.unpack("<BHx", control)
            disposal = _DISPOSALS.get(packed >> 2 & 7, Disposal.KEEP)
            patches.append(Patch(decode, (left, top), 10 * hundredths, disposal, blends=True))
            control = bytes(4)
    if kind != _END:
        raise ValueError(f"it is cut short: its end is missing, after frame {len(patches)}")
    return (width, height), patches


def _table(file: BytesIO, flags: int) -> bytes:
    size = 3 << (flags & 7) + 1 if flags & _HAS_TABLE else 0
    if len(table := file.read(size)) < size:
        raise ValueError("it is cut off inside a colour table")
    return table


def _blocks(file: BytesIO) -> bytes:
    """With the length before each, up to the empty one."""
    parts = []
    while (length := file.read(1)) not in (b"\0", b""):
        parts += [length, file.read(length[0])]
    return b"".join(parts) + length


def _decoded(
    size: tuple[int, int], interlaced: int, table: bytes, control: bytes, pixels: bytes
) -> Image.Image:
    if not all(size):
        return Image.new("RGBA", size)
    flags = _HAS_TABLE | (len(table) // 3).bit_length() - 2 if table else 0
    transparency = bytes([4, control[0] & _HAS_TRANSPARENCY, 0, 0, control[3], 0])
    parts = [b"GIF89a", struct.pack("<HHB2x", *size, flags), table]
    parts += [_EXTENSION, _CONTROL, transparency]
    parts += [_IMAGE, struct.pack("<4xHHB", *size, interlaced), pixels]
    with Image.open(BytesIO(b"".join(parts)), formats=["GIF"]) as image:
        return image.convert("RGBA")
