"""Reads users' pictures."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

from .layout import Layout

MAX_IMAGE_PIXELS = 64_000_000
MAX_FRAMES = 10_000

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "WEBP")
# Browsers play a delay of 10 ms or less at 100 ms, and GIFs are made to look right in them.
_NO_DELAY_MS, _DEFAULT_DELAY_MS = 10, 100
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, IndexError, struct.error)


def to_rgb(image: Image.Image) -> Image.Image:
    """Any mode as RGB. What is transparent is dark, as an unlit LED is."""
    if image.mode.startswith("I;16"):
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    black = Image.new("RGBA", image.size, "black")
    return Image.alpha_composite(black, image.convert("RGBA")).convert("RGB")


def fit(image: Image.Image, layout: Layout) -> np.ndarray:
    """The image's colours in the order of the strip, stretched if its size is not the layout's."""
    shrinks = layout.width < image.width or layout.height < image.height
    resampling = Image.Resampling.BOX if shrinks else Image.Resampling.NEAREST
    return layout.to_strip(
        np.asarray(to_rgb(image).resize((layout.width, layout.height), resampling))
    )


def measure_image(path: Path) -> tuple[tuple[int, int], int]:
    """Its width and height, and its number of frames."""
    with _opened(path) as image:
        # A camera's JPEG may hold further pictures, such as a depth map. They are no animation.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        if count > MAX_FRAMES or count * image.width * image.height > 16 * MAX_IMAGE_PIXELS:
            raise ValueError(
                f"it has {count} frames; the limits are {MAX_FRAMES} frames and "
                f"{16 * MAX_IMAGE_PIXELS:,} pixels in all"
            )
        return ImageOps.exif_transpose(image).size, count


def read_frames(path: Path, layout: Layout, count: int) -> list[tuple[np.ndarray, float]]:
    """The first `count` frames' colours, and for how many seconds each shows."""
    with _opened(path) as image:
        frames = []
        for _, frame in zip(range(count), ImageSequence.Iterator(image), strict=False):
            colours = fit(ImageOps.exif_transpose(frame), layout)
            delay = frame.info.get("duration", 0)
            frames.append((colours, (delay if delay > _NO_DELAY_MS else _DEFAULT_DELAY_MS) / 1000))
        return frames


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    too_large = f"it has more than {MAX_IMAGE_PIXELS:,} pixels; scale it down"
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=_FORMATS) as image:
            if image.width * image.height > MAX_IMAGE_PIXELS:
                raise ValueError(too_large)
            yield image
    except UnidentifiedImageError:
        raise ValueError(f"cannot read {path}: it is not a PNG, JPEG, GIF, BMP or WebP") from None
    except Image.DecompressionBombError:
        raise ValueError(f"cannot read {path}: {too_large}") from None
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read {path}: {reason}") from None
