"""This reads users' pictures, one at a time or a whole folder of them.

The frames of a GIF or a PNG are laid over each other here, as browsers do it. Pillow decodes each
frame as a file of its own, but does not compose them. It would clear a GIF to its background
colour, where browsers clear it to transparent, and it blends an APNG wrongly.
"""

import re
import struct
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from io import BytesIO
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

from ws2812.arguments import InputError, closest_name, expect
from ws2812.limits import MAX_CLIPS

from .layout import Layout


class Disposal(Enum):
    """This says what becomes of a frame's rectangle before the next frame is drawn."""

    KEEP = auto()
    CLEAR = auto()
    RESTORE = auto()


@dataclass(frozen=True)
class FramePatch:
    """This is a frame as its file has it. `decode` gives it in RGBA, to blend or to replace."""

    decode: Callable[[], Image.Image]
    corner: tuple[int, int]
    milliseconds: float
    disposal: Disposal
    blends: bool


def composed(size: tuple[int, int], patches: Iterable[FramePatch]) -> Iterator[Image.Image]:
    canvas = Image.new("RGBA", size)
    for patch in patches:
        image, (left, top) = patch.decode(), patch.corner
        box = (left, top, left + image.width, top + image.height)
        under = canvas.crop(box)
        canvas.paste(Image.alpha_composite(under, image) if patch.blends else image, box)
        shown = canvas.copy()
        shown.info["duration"] = patch.milliseconds
        yield shown
        if patch.disposal is Disposal.CLEAR:
            canvas.paste((0, 0, 0, 0), box)
        elif patch.disposal is Disposal.RESTORE:
            canvas.paste(under, box)


_EXTENSION, _IMAGE, _END, _CONTROL = b"!", b",", b";", b"\xf9"
_HAS_TABLE, _INTERLACED, _HAS_TRANSPARENCY = 0x80, 0x40, 0x01
# Some encoders wrote 4 for 3, and browsers take both.
_GIF_DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}


def gif_patches(content: bytes) -> tuple[tuple[int, int], list[FramePatch]]:
    """Returns the canvas's size, and the frames."""
    file = BytesIO(content)
    width, height, flags = struct.unpack("<6xHHB2x", file.read(13))
    shared_table, patches, control = _table(file, flags), list[FramePatch](), bytes(4)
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
            decode = partial(
                _decoded_gif, (across, down), flags & _INTERLACED, table, control, pixels
            )
            packed, hundredths = struct.unpack("<BHx", control)
            disposal = _GIF_DISPOSALS.get(packed >> 2 & 7, Disposal.KEEP)
            patches.append(FramePatch(decode, (left, top), 10 * hundredths, disposal, blends=True))
            control = bytes(4)
    if kind != _END:
        raise InputError(f"it is cut short: its end is missing, after frame {len(patches)}")
    return (width, height), patches


def _table(file: BytesIO, flags: int) -> bytes:
    size = 3 << (flags & 7) + 1 if flags & _HAS_TABLE else 0
    if len(table := file.read(size)) < size:
        raise InputError("it is cut off inside a colour table")
    return table


def _blocks(file: BytesIO) -> bytes:
    """Returns a run of sub-blocks with the length before each, up to the empty one."""
    parts = []
    while (length := file.read(1)) not in (b"\0", b""):
        parts += [length, file.read(length[0])]
    return b"".join(parts) + length


def _decoded_gif(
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


_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_DISPOSALS = {1: Disposal.CLEAR, 2: Disposal.RESTORE}
_GREY, _RGB = 0, 2


def png_patches(content: bytes) -> tuple[tuple[int, int], list[FramePatch]]:
    """Returns the canvas's size, and the frames. An APNG's default image may be none of them."""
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
        decode = partial(_decoded_png, size, shared, default)
        return size, [FramePatch(decode, (0, 0), 0, Disposal.KEEP, blends=False)]
    if len(frames) < (stated := int.from_bytes(shared[b"acTL"][:4])):
        raise InputError(f"it is cut off after {len(frames)} of its {stated} frames")
    patches: list[FramePatch] = []
    for control, data in frames:
        across, down, left, top, delay, unit, disposal, blends = struct.unpack(">4x4I2H2B", control)
        if left + across > size[0] or top + down > size[1]:
            raise InputError(f"its frame {len(patches)} lies outside the picture")
        decode = partial(_decoded_png, (across, down), shared, data)
        how, milliseconds = (
            _PNG_DISPOSALS.get(disposal, Disposal.KEEP),
            1000 * delay / (unit or 100),
        )
        patches.append(FramePatch(decode, (left, top), milliseconds, how, bool(blends)))
    return size, patches


def _chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    place = len(_SIGNATURE)
    while place + 8 <= len(content):
        length, kind = struct.unpack_from(">I4s", content, place)
        if kind == b"IEND":
            return
        yield kind, content[place + 8 : place + 8 + length]
        place += length + 12


def _decoded_png(
    size: tuple[int, int], shared: dict[bytes, bytes], data: list[bytes]
) -> Image.Image:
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


MAX_IMAGE_PIXELS = 64_000_000
MAX_FRAMES = 10_000
MAX_BYTES = 2**30
FITS = ("stretch", "contain", "cover")

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
_TAKEN_APART = {"GIF": gif_patches, "PNG": png_patches}
# Browsers play a delay of 10 ms or less at 100 ms, and GIFs are made to look right in them.
_NO_DELAY_MS, _DEFAULT_DELAY_MS = 10, 100
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, LookupError, struct.error)
_SUFFIXES = (".png", ".apng", ".jpg", ".jpeg", ".gif", ".bmp", ".webp")


class NoPictureError(InputError):
    """A file is in none of the formats that can be read."""


def load_picture(
    path: str | PathLike[str], layout: Layout, *, fit: str = "stretch", white: bool = False
) -> tuple[list[np.ndarray], list[float]]:
    """Reads a PNG, JPEG, GIF, BMP or WebP as the `frames` and `seconds` that `ws2812.Player` takes.

    A file that cannot be read raises `InputError`.

    Parameters:
        path: The file. What is transparent in it is dark.
        layout: The panel's `Layout`. The picture is scaled to its size.
        fit: "stretch" fills the panel. "contain" keeps the picture's proportions with dark bars,
            and "cover" keeps them by cropping.
        white: Adds a dark white channel, for an RGBW strip.
    """
    expect(layout, Layout, "a Layout, such as Layout(16, 16)")
    path, fit = Path(path), closest_name(fit, FITS, "fit")
    frames = read_frames(path, layout, measure_image(path)[1], fit)
    colours = [np.pad(colours, ((0, 0), (0, int(white)))) for colours, _ in frames]
    return colours, [seconds for _, seconds in frames]


def to_rgb(image: Image.Image) -> Image.Image:
    """Returns any mode as RGB. What is transparent is dark, as an unlit LED is."""
    if image.mode.startswith("I;16"):
        samples = np.asarray(image)
        is_opaque = samples != image.info.get("transparency", -1)
        image = Image.fromarray(((samples >> 8) * is_opaque).astype(np.uint8))
    black = Image.new("RGBA", image.size, "black")
    return Image.alpha_composite(black, image.convert("RGBA")).convert("RGB")


def scaled(image: Image.Image, layout: Layout, fit: str) -> np.ndarray:
    """Returns the image's colours in the order of the strip. Enlarging keeps its pixels sharp."""
    own, room = np.array(image.size), np.array([layout.width, layout.height])
    size = room
    if fit != "stretch":
        scale = (room / own).min() if fit == "contain" else (room / own).max()
        size = np.maximum(np.rint(own * scale).astype(int), 1)
    # Of the scaled picture, the part that is seen starts at a whole pixel, and is centred.
    seen, cut = np.minimum(size, room), np.maximum(size - room, 0) // 2
    box = np.concatenate([cut * own / size, (cut + seen) * own / size])
    resampling = Image.Resampling.BOX if (size < own).any() else Image.Resampling.NEAREST
    picture = Image.new("RGB", (layout.width, layout.height))
    part = to_rgb(image).resize(tuple(seen.tolist()), resampling, tuple(box.tolist()))
    picture.paste(part, tuple(((room - seen) // 2).tolist()))
    return layout.to_strip(np.asarray(picture))


def measure_image(path: Path) -> tuple[tuple[int, int], int]:
    """Returns a picture's width and height, and its number of frames."""
    with _opened(path) as image:
        count, frames = _frames_of(image, path)
        if count > MAX_FRAMES or count * image.width * image.height > 16 * MAX_IMAGE_PIXELS:
            raise InputError(
                f"it has {count} frames; the limits are {MAX_FRAMES} frames and "
                f"{16 * MAX_IMAGE_PIXELS:,} pixels in all"
            )
        return next(frames).size, count


def read_frames(path: Path, layout: Layout, count: int, fit: str) -> list[tuple[np.ndarray, float]]:
    """Returns the first `count` frames' colours, and for how many seconds each shows."""
    with _opened(path) as image:
        frames = []
        for frame in islice(_frames_of(image, path)[1], count):
            delay = frame.info.get("duration", 0)
            seconds = (delay if delay > _NO_DELAY_MS else _DEFAULT_DELAY_MS) / 1000
            frames.append((scaled(frame, layout, fit), seconds))
        return frames


def _frames_of(image: Image.Image, path: Path) -> tuple[int, Iterator[Image.Image]]:
    """Returns how many frames there are, and each of them the right way up."""
    if image.format not in _TAKEN_APART:
        # A camera's JPEG may hold further pictures, such as a depth map. They are no animation.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        return count, map(ImageOps.exif_transpose, ImageSequence.Iterator(image))
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is larger than {MAX_BYTES >> 30} GiB")
    size, patches = _TAKEN_APART[image.format](path.read_bytes())
    if not patches:
        raise InputError("it has no frame")
    exif = image.getexif().tobytes()

    def frames() -> Iterator[Image.Image]:
        for frame in composed(size, patches):
            frame.info["exif"] = exif
            yield ImageOps.exif_transpose(frame)

    return len(patches), frames()


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    too_large = f"it has more than {MAX_IMAGE_PIXELS:,} pixels; scale it down"
    is_open = False
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            is_open = True
            if image.width * image.height > MAX_IMAGE_PIXELS:
                raise InputError(too_large)
            yield image
    except UnidentifiedImageError:
        if is_open:
            raise InputError(f"cannot read {path}: one of its frames is damaged") from None
        reason = "it is not a PNG, JPEG, GIF, BMP or WebP"
        raise NoPictureError(f"cannot read {path}: {reason}") from None
    except Image.DecompressionBombError:
        raise InputError(f"cannot read {path}: {too_large}") from None
    except _DAMAGE as error:
        reason = str(getattr(error, "strerror", None) or error)
        raise InputError(f"cannot read {path}: {reason}") from None


@dataclass(frozen=True)
class Entry:
    path: Path
    size: tuple[int, int]
    frames: int


def pictures_in(folder: Path) -> tuple[list[Entry], list[str]]:
    """Lists a folder's pictures in the order of their names, with a note for each thing left out.

    A file that is named as a picture must be one.
    """
    pictures, notes = list[Entry](), list[str]()
    for path in sorted(folder.iterdir(), key=_as_people_sort):
        try:
            if path.name.startswith("."):
                notes.append(f"{path} is skipped, since it is hidden.")
            elif path.exists() and not path.is_file():
                notes.append(f"{path} is skipped, since it is no file.")
            else:
                pictures.append(Entry(path, *measure_image(path)))
        except NoPictureError:
            if path.suffix.lower() in _SUFFIXES:
                raise
            notes.append(f"{path} is skipped, since it is no picture.")
        if len(pictures) > MAX_CLIPS:
            raise InputError(f"{path} is one too many: a folder may have {MAX_CLIPS} pictures")
    if not pictures:
        raise InputError(f"{folder} has no PNG, JPEG, GIF, BMP or WebP in it")
    return pictures, notes


def _as_people_sort(path: Path) -> tuple[list[str | int], str]:
    """Returns a key by which 2.gif comes before 10.gif, and letter case does not count."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name
