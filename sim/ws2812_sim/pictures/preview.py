"""This draws LEDs, from frames or from what a checked recording would have shown."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFilter

from ws2812 import InputError
from ws2812.limits import MAX_PIXELS

from ..checking.report import Report
from ..checking.strip import Strip, as_levels
from ..output import check_writable, replacing
from .layout import Layout

SUFFIXES = (".png", ".gif")
MAX_GIF_FRAMES = 300

_LONGEST_ROW = 64
_WIDEST = 1400
_BOARD, _UNLIT = (13, 14, 18), (26, 27, 32)
# A picture that peaks below this is drawn brighter.
_DIM = 128
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# Seconds. The eye takes the mean of what repeats within this.
_FUSED = 1 / 45
# A GIF counts in hundredths of a second, and browsers slow down a frame of only one.
_TICK, _SHORTEST, _SHORTEST_LOOP = 0.01, 0.02, 0.5
_PATTERNS = (2, 4, 8, 16, 32, 64)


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
        raise InputError(f"cannot draw {path}: there is no frame to show")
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
    """Returns a frame as rows of RGB, with any white channel mixed in."""
    colours = np.asarray(frame, np.float32)
    if colours.ndim not in (2, 3) or colours.shape[-1] not in (3, 4) or not colours.size:
        raise InputError(f"a frame is rows of RGB or RGBW pixels, not of shape {colours.shape}")
    mixed = colours[..., :3] + colours[..., 3:].sum(axis=-1, keepdims=True)
    return np.clip(mixed, 0, 255).reshape(-1, colours.shape[-2], 3)


def _folded(light: np.ndarray, present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the picture with long rows folded, and which of its places have an LED."""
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


def draw_reports(
    path: Path,
    reports: list[Report],
    layout: Layout | None,
    sizes: Sequence[int],
    *,
    serpentine: bool,
) -> None:
    """Draws the frames that latch: a row for each line, or with a `layout`, line after line.

    `sizes` are the lines' numbers of LEDs; by default, as many as each has pixels for.
    """
    # Of a frame whose start is missing, nobody knows which LEDs it was for.
    latched = [[frame for frame in report.frames if frame.latched] for report in reports]
    lines = [[frame for frame in frames if frame.complete] or frames[-1:] for frames in latched]
    sizes = sizes or [
        max([1, *(frame.bits // report.pixel_bits for frame in frames)])
        for report, frames in zip(reports, lines, strict=True)
    ]
    if max(len(sizes) * max(sizes), layout.places.size if layout else 0) > 4 * MAX_PIXELS:
        raise InputError(f"cannot draw {path}: it would have more than {4 * MAX_PIXELS} LEDs")
    if layout is None and serpentine:
        layout = Layout(max(sizes), len(sizes), serpentine=True)
    layout = layout or Layout.from_lanes(sizes)

    strips = [Strip(n, one.chip, order=one.order) for n, one in zip(sizes, reports, strict=True)]
    longest = max(lines, key=len)
    shown = np.zeros((max(len(longest), 1), sum(sizes), 4), np.float32)
    for number, levels in enumerate(shown):
        for strip, frames, end in zip(strips, lines, np.cumsum(sizes), strict=True):
            if number < len(frames):
                strip.latch(frames[number].wire[: frames[number].bits // 8])
            levels[end - len(strip.colours) : end, : len(strip.order)] = as_levels(strip.colours)
    starts = [frame.start for frame in longest]
    seconds = float(np.median(np.diff(starts))) if starts[1:] else 1
    pattern = _dither_pattern(shown, seconds)
    whole = shown[len(shown) % pattern :, : layout.leds]
    seen = whole.reshape(-1, pattern, *whole.shape[1:]).mean(axis=1)
    times = np.array(starts[len(shown) % pattern :: pattern] or [0.0])
    end = reports[0].waveform.seconds(reports[0].waveform.end)
    drawn, lengths = _as_a_gif_shows(seen, times, max(end, times[-1] + 1e-6))
    padded = [np.pad(one, ((0, layout.leds - len(one)), (0, 0))) for one in drawn]
    draw_leds(path, padded, seconds=lengths, layout=layout)


def _as_a_gif_shows(
    frames: np.ndarray, starts: np.ndarray, end: float
) -> tuple[np.ndarray, list[float]]:
    """Returns the frames that bring a change and that a GIF has time for, and their lengths."""
    changed = np.append(True, (frames[1:] != frames[:-1]).any(axis=(1, 2)))
    frames, starts, length = frames[changed], starts[changed] - starts[0], end - starts[0]
    # A short recording of quick frames would be over at once, so it plays in slow motion.
    is_crowded = np.diff(starts).min(initial=1) < 1.5 * _TICK
    loop = _SHORTEST_LOOP if is_crowded else min(len(frames) * _SHORTEST, _SHORTEST_LOOP)
    slowed = max(loop / length, 1)
    step = _SHORTEST if len(frames) <= MAX_GIF_FRAMES else length * slowed / (MAX_GIF_FRAMES - 1)
    ticks = np.rint(starts * slowed / _TICK).astype(int)
    kept = [0]
    for number, tick in enumerate(ticks):
        if (tick - ticks[kept[-1]]) * _TICK >= max(step, _SHORTEST) - 1e-9:
            kept.append(number)
    lengths = np.diff(ticks[kept], append=round(length * slowed / _TICK)) * _TICK
    return frames[[*kept[:-1], -1]], lengths.tolist()


def _dither_pattern(shown: np.ndarray, seconds: float) -> int:
    """Returns the frames in which a recording's end repeats, if it ripples by just one step."""
    for frames in _PATTERNS:
        last, before = shown[-frames:], shown[-2 * frames : -frames]
        is_quick = frames * seconds <= _FUSED and len(before) == frames
        if is_quick and np.ptp(last, axis=0).max() == 1 and np.array_equal(last, before):
            return frames
    return 1
