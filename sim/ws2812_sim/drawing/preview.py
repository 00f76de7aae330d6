"""Draws LEDs."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFilter

from ..output import check_writable, replacing
from ..pictures.layout import Layout

SUFFIXES = (".png", ".gif")
MAX_GIF_FRAMES = 300

_LONGEST_ROW = 64
_WIDEST = 1400
_BOARD, _UNLIT = (13, 14, 18), (26, 27, 32)
# A picture that peaks below this is drawn brighter.
_DIM = 128
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def draw_leds(
    path: str | PathLike[str],
    frames: Sequence[ArrayLike],
    *,
    seconds: float | Sequence[float] = 0.05,
    layout: Layout | None = None,
) -> None:
    """Draws `frames` as an animated GIF, or the last of them as a PNG.

    A frame is (LEDs, channels) or (rows, LEDs, channels), and shows for `seconds`. With a
    `layout` it is the strip's colours, drawn in their places. Long rows are folded.
    A GIF takes `MAX_GIF_FRAMES` at most, evenly spread.
    """
    path = Path(path)
    check_writable(path, SUFFIXES)
    if not len(frames):
        raise ValueError(f"cannot draw {path}: there is no frame to show")
    animated = path.suffix.lower() == ".gif"
    stride = math.ceil(len(frames) / MAX_GIF_FRAMES)
    chosen = range(0, len(frames), stride) if animated else [len(frames) - 1]
    lights = [emitted(layout.to_picture(frames[n]) if layout else frames[n]) for n in chosen]
    present = layout.places >= 0 if layout else None

    # Real LEDs are plain to see at levels that are black on a screen.
    # The brighter of two pictures still stays the brighter.
    peak = max(float(light.max()) for light in lights)
    gain = (_DIM / peak) ** 0.85 if 0 < peak < _DIM else 1
    pictures = [_draw(np.rint(light * gain).astype(np.uint8), present, gain) for light in lights]
    with replacing(path) as draft:
        if animated:
            delays = np.broadcast_to(seconds, len(frames))[list(chosen)] * 1000 * stride
            milliseconds = np.clip(delays, 20, 60_000).round().tolist()
            # Pillow's own choice of a palette takes ten times as long as the drawing.
            pictures = [one.quantize(method=Image.Quantize.FASTOCTREE) for one in pictures]
            pictures[0].save(
                draft,
                "GIF",
                save_all=True,
                append_images=pictures[1:],
                duration=milliseconds,
                loop=0,
                optimize=False,
            )
        else:
            pictures[0].save(draft, "PNG")


def emitted(frame: ArrayLike) -> np.ndarray:
    """A frame as rows of RGB, with any white channel mixed in."""
    colours = np.asarray(frame, np.float32)
    if colours.ndim not in (2, 3) or colours.shape[-1] not in (3, 4) or not colours.size:
        raise ValueError(f"a frame is rows of RGB or RGBW pixels, not of shape {colours.shape}")
    mixed = colours[..., :3] + colours[..., 3:].sum(axis=-1, keepdims=True)
    return np.clip(mixed, 0, 255).reshape(-1, colours.shape[-2], 3)


def _folded(light: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The picture with long rows folded, and which of its places have an LED."""
    rows, length, _ = light.shape
    width = _LONGEST_ROW * math.ceil(math.sqrt(rows * length) / _LONGEST_ROW)
    if length <= 2 * width and (rows > 1 or length <= width):
        return light, present
    # A blank line parts one row's folds from the next row's.
    padding = -length % width + width
    present = np.pad(present, ((0, 0), (0, padding)))
    light = np.pad(light, ((0, 0), (0, padding), (0, 0)))
    return light.reshape(-1, width, 3)[:-1], present.reshape(-1, width)[:-1]


def _draw(light: np.ndarray, present: np.ndarray | None, gain: float) -> Image.Image:
    light, present = _folded(light, np.ones(light.shape[:2], bool) if present is None else present)
    pitch = int(np.clip(_WIDEST // max(present.shape) // 2 * 2, 4, 24))
    y, x = (np.indices((pitch, pitch)) + 0.5) / pitch - 0.5
    disc = np.clip((0.37 - np.hypot(x, y)) * pitch + 0.5, 0, 1)

    def enlarged(cells: np.ndarray) -> np.ndarray:
        return np.pad(cells.repeat(pitch, 0).repeat(pitch, 1), ((pitch,) * 2, (pitch,) * 2, (0, 0)))

    mask = np.pad(np.kron(present, disc), pitch).astype(np.float32)[..., None]
    halo = Image.fromarray(enlarged(light)).filter(ImageFilter.GaussianBlur(pitch * 0.35))
    board = np.float32(0.3) * np.asarray(halo) + np.array(_BOARD, np.float32)
    # An unlit lens has a grey of its own, which fades more slowly than the light grows.
    lit = np.maximum(light @ _LUMA / 64, light.max(axis=-1) / 240)
    unlit = np.clip(1 - lit, 0, 1)[..., None] * np.array(_UNLIT, np.float32)
    lenses = enlarged(np.minimum(light + unlit, 255))
    picture = Image.fromarray(np.rint(board * (1 - mask) + lenses * mask).astype(np.uint8))
    if gain > 1.05:
        corner = picture.width - pitch, picture.height - 5
        ImageDraw.Draw(picture).text(corner, f"drawn {gain:.1f}x brighter", "gray", anchor="rs")
    return picture
