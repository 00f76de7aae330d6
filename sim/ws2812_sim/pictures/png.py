"""Takes a PNG apart into its frames, each of which Pillow then decodes as a PNG of its own."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from io import BytesIO

import numpy as np
from PIL import Image

from .composing import Disposal, Patch

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_DISPOSALS = {1: Disposal.CLEAR, 2: Disposal.RESTORE}
_GREY, _RGB = 0, 2


def png_patches(content: bytes) -> tuple[tuple[int, int], list[Patch]]:
    """The canvas's size, and the frames. An APNG's default image may be none of them."""
    shared: dict[bytes, bytes] = {}
    default: list[bytes] = []
    frames: list[tuple[bytes, list[bytes]]] = []
    for kind, body in _chunks(content):
        if kind == b"fcTL":
            frames.append((body, []))
        elif kind == b"fdAT" and frames:
            frames[-1][1].append(body[4:])
        elif kind == b"IDAT":
            default.append(body)
            if frames:
                frames[-1][1].append(body)
        elif kind in (b"IHDR", b"PLTE", b"tRNS", b"acTL") and not default:
            shared[kind] = body

    size = struct.unpack(">II", shared[b"IHDR"][:8])
    if b"acTL" not in shared or not frames:
        return size, [
            Patch(partial(_decoded, size, shared, default), (0, 0), 0, Disposal.KEEP, False)
        ]
    if len(frames) < (stated := int.from_bytes(shared[b"acTL"][:4])):
        raise ValueError(f"it is cut off after {len(frames)} of its {stated} frames")
    patches: list[Patch] = []
    for control, data in frames:
        across, down, left, top, delay, unit, disposal, blends = struct.unpack(">4x4I2H2B", control)
        if left + across > size[0] or top + down > size[1]:
            raise ValueError(f"its frame {len(patches)} lies outside the picture")
        decode, how = partial(_decoded, (across, down), shared, data), _DISPOSALS.get(disposal)
        milliseconds = 1000 * delay / (unit or 100)
        patches.append(Patch(decode, (left, top), milliseconds, how or Disposal.KEEP, bool(blends)))
    return size, patches


def _chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    place = len(_SIGNATURE)
    while place + 8 <= len(content):
        length, kind = struct.unpack_from(">I4s", content, place)
        if kind == b"IEND":
            return
        yield kind, content[place + 8 : place + 8 + length]
        place += length + 12


def _decoded(size: tuple[int, int], shared: dict[bytes, bytes], data: list[bytes]) -> Image.Image:
    depth, colour_type, *_, interlaced = shared[b"IHDR"][8:13]
    has_key = colour_type in (_GREY, _RGB)
    chunks = {b"IHDR": struct.pack(">II", *size) + shared[b"IHDR"][8:]}
    for kind in (b"PLTE",) if has_key else (b"PLTE", b"tRNS"):
        if kind in shared:
            chunks[kind] = shared[kind]
    chunks |= {b"IDAT": b"".join(data), b"IEND": b""}
    packed = (
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
    with Image.open(BytesIO(_SIGNATURE + b"".join(packed)), formats=["PNG"]) as image:
        if not has_key:
            return image.convert("RGBA")
        plain = image if depth == 16 else image.convert("RGB" if colour_type else "L")
        samples = np.atleast_3d(np.asarray(plain))

    is_deep_grey = depth == 16 and colour_type == _GREY
    levels = (samples >> 8 if is_deep_grey else samples).astype(np.uint8)
    opaque = Image.fromarray(levels if colour_type else levels[..., 0]).convert("RGBA")
    if b"tRNS" not in shared:
        return opaque
    # One colour is transparent, and it is given with all the bits that the file has.
    if depth == 16 and colour_type == _RGB:  # Pillow has kept only the upper byte of each sample.
        lower = Image.frombytes("RGB", size, chunks[b"IDAT"], "zip", "RGB;16L", interlaced)
        samples = samples.astype(np.uint16) << 8 | np.asarray(lower)
    elif depth < 8:
        samples = samples // (255 // (2**depth - 1))
    key = np.frombuffer(shared[b"tRNS"], ">u2", samples.shape[-1]) & 2**depth - 1
    opaque.putalpha(Image.fromarray((samples != key).any(axis=-1)))
    return opaque
