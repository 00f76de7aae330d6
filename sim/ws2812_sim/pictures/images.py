"""Reads users' pictures."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

from ws2812.arguments import closest_name, expect

from .composing import composed
from .gif import gif_patches
from .layout import Layout
from .png import png_patches

MAX_IMAGE_PIXELS = 64_000_000
MAX_FRAMES = 10_000
MAX_BYTES = 2**30
FITS = ("stretch", "contain", "cover")

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
_TAKEN_APART = {"GIF": gif_patches, "PNG": png_patches}
# Browsers play a delay of 10 ms or less at 100 ms, and GIFs are made to look right in them.
_NO_DELAY_MS, _DEFAULT_DELAY_MS = 10, 100
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, LookupError, struct.error)


class NoPictureError(ValueError):
    """A file is in none of the formats that can be read."""


def load_picture(
    path: str | PathLike[str], layout: Layout, *, fit: str = "stretch", white: bool = False
) -> tuple[list[np.ndarray], list[float]]:
    """Reads a PNG, JPEG, GIF, BMP or WebP as the `frames` and `seconds` that `ws2812.Player` takes.

    A file that cannot be read raises `ValueError`.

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
    """Any mode as RGB. What is transparent is dark, as an unlit LED is."""
    if image.mode.startswith("I;16"):
        samples = np.asarray(image)
        is_opaque = samples != image.info.get("transparency", -1)
        image = Image.fromarray(((samples >> 8) * is_opaque).astype(np.uint8))
    black = Image.new("RGBA", image.size, "black")
    return Image.alpha_composite(black, image.convert("RGBA")).convert("RGB")


def scaled(image: Image.Image, layout: Layout, fit: str) -> np.ndarray:
    """The image's colours in the order of the strip. Enlarging keeps its pixels sharp."""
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
    """Its width and height, and its number of frames."""
    with _opened(path) as image:
        count, frames = _frames_of(image, path)
        if count > MAX_FRAMES or count * image.width * image.height > 16 * MAX_IMAGE_PIXELS:
            raise ValueError(
                f"it has {count} frames; the limits are {MAX_FRAMES} frames and "
                f"{16 * MAX_IMAGE_PIXELS:,} pixels in all"
            )
        return next(frames).size, count


def read_frames(path: Path, layout: Layout, count: int, fit: str) -> list[tuple[np.ndarray, float]]:
    """The first `count` frames' colours, and for how many seconds each shows."""
    with _opened(path) as image:
        frames = []
        for frame in islice(_frames_of(image, path)[1], count):
            delay = frame.info.get("duration", 0)
            seconds = (delay if delay > _NO_DELAY_MS else _DEFAULT_DELAY_MS) / 1000
            frames.append((scaled(frame, layout, fit), seconds))
        return frames


def _frames_of(image: Image.Image, path: Path) -> tuple[int, Iterator[Image.Image]]:
    """How many there are, and each of them the right way up."""
    if image.format not in _TAKEN_APART:
        # A camera's JPEG may hold further pictures, such as a depth map. They are no animation.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        return count, map(ImageOps.exif_transpose, ImageSequence.Iterator(image))
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES >> 30} GiB")
    size, patches = _TAKEN_APART[image.format](path.read_bytes())
    if not patches:
        raise ValueError("it has no frame")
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
                raise ValueError(too_large)
            yield image
    except UnidentifiedImageError:
        if is_open:
            raise ValueError(f"cannot read {path}: one of its frames is damaged") from None
        reason = "it is not a PNG, JPEG, GIF, BMP or WebP"
        raise NoPictureError(f"cannot read {path}: {reason}") from None
    except Image.DecompressionBombError:
        raise ValueError(f"cannot read {path}: {too_large}") from None
    except _DAMAGE as error:
        reason = str(getattr(error, "strerror", None) or error)
        raise ValueError(f"cannot read {path}: {reason}") from None
