"""This reads the IMAGE argument and the panel's options, to find which frames go on which LEDs."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from ws2812.arguments import InputError, closest_name, count
from ws2812.limits import MAX_PIXELS
from ws2812_sim import Layout
from ws2812_sim.pictures.images import FITS, MAX_FRAMES, measure_image, pictures_in, read_frames
from ws2812_sim.pictures.layout import is_gap_file
from ws2812_sim.pictures.patterns import PATTERNS, RAINBOW_FRAMES

from . import values
from .options import FrameOptions, PanelOptions, SizeOptions, refuse_unused

#: A minute of one wire, which takes about 5 GB of memory to simulate and check.
MAX_SHOW_PIXELS = 2**21

_PATTERN_SECONDS = 0.05
_STILL, _LONGEST_STILL = "5s", 3600


@dataclass(frozen=True)
class Show:
    """A show has frames in the order of the strip, lane after lane, and each one's seconds.

    If they come from a folder, `clips` has each picture's number of frames, by its path.
    """

    layout: Layout
    sizes: tuple[int, ...]
    frames: list[np.ndarray]
    seconds: list[float]
    clips: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def load_show(
    image: str,
    size: SizeOptions,
    panel: PanelOptions,
    framing: FrameOptions,
    *,
    whole_cycle: bool = False,
    most: int = MAX_SHOW_PIXELS,
) -> Show:
    """Loads a picture, a folder or a pattern. A rainbow has one frame, or its `whole_cycle`."""
    frames, fit = framing.frames, closest_name(framing.fit or "stretch", FITS, "fit")
    if frames is not None:
        count(frames, "--frames", 1, MAX_FRAMES)
    path = Path(image)
    if names_folder(image, PATTERNS):
        return _playlist(path, size, panel, framing, fit, most)
    refuse_unused("a single picture", still=framing.still)
    is_file = path.is_file() or path.suffix or len(path.parts) > 1
    pattern = None if is_file else closest_name(image, PATTERNS, "file or pattern")
    if pattern:
        refuse_unused("a pattern", fit=framing.fit)
    cycle = RAINBOW_FRAMES if whole_cycle and pattern == "rainbow" else 1
    shape, own_frames = (None, cycle) if pattern else measure_image(path)
    layout, sizes = arrange(size, panel, shape)
    frames = frames or own_frames
    each = max(layout.leds, layout.places.size)
    if frames * each > max(most, each):
        raise InputError(
            f"{frames} frames of {each} pixels are past the limit of {most:,} "
            f"in all; give --frames {max(most // each, 1)} or fewer"
        )

    if pattern:
        drawn = [(PATTERNS[pattern](layout, number), _PATTERN_SECONDS) for number in range(frames)]
    else:
        own = read_frames(path, layout, min(frames, own_frames), fit)
        drawn = [own[number % len(own)] for number in range(frames)]
    return Show(layout, sizes, [colours for colours, _ in drawn], [seconds for _, seconds in drawn])


def names_folder(typed: str, names: Collection[str]) -> bool:
    """Tells whether a folder is meant. One of our `names` wins, unless it is typed like ./test."""
    return bool(typed) and typed.lower() not in names and Path(typed).is_dir()


def _playlist(
    folder: Path, size: SizeOptions, panel: PanelOptions, framing: FrameOptions, fit: str, most: int
) -> Show:
    """Loads a folder, whose pictures each play once, or for their first --frames."""
    still = values.seconds(framing.still or _STILL, "--still", "5 or 500ms")
    if not 0 < still <= _LONGEST_STILL:
        raise InputError(f"--still must be above 0 and at most {_LONGEST_STILL} s")
    pictures, notes = pictures_in(folder)
    layout, sizes = arrange(size, panel, pictures[0].size)
    clips = {str(one.path): min(one.frames, framing.frames or MAX_FRAMES) for one in pictures}
    each = max(layout.leds, layout.places.size)
    for name, frames in zip(clips, accumulate(clips.values()), strict=True):
        if frames * each > max(most, each):
            raise InputError(
                f"with {name}, the list has {frames:,} frames of {each} pixels, which is past the "
                f"limit of {most:,} in all. Leave out pictures, or cut each with --frames"
            )
    show = Show(layout, sizes, [], [], clips, notes)
    for one in pictures:
        for colours, seconds in read_frames(one.path, layout, clips[str(one.path)], fit):
            show.frames.append(colours)
            show.seconds.append(seconds if one.frames > 1 else float(still))
    return show


def demo_show(matrix: str) -> Show:
    """Returns the demo's rainbow. With no compiler it is cut short, or it would take a minute."""
    from ws2812_sim.engines.compiled import find_compiler

    framing = FrameOptions(None if find_compiler() else 3)
    return load_show(
        "rainbow", SizeOptions(), PanelOptions(matrix, serpentine=True), framing, whole_cycle=True
    )


def arrange(
    size: SizeOptions, panel: PanelOptions, picture: tuple[int, int] | None = None
) -> tuple[Layout, tuple[int, ...]]:
    """Returns the layout, and each lane's length.

    That is the map or the matrix; else the `picture`'s own shape, if that is one pixel an LED;
    else a row for each lane.
    """
    lanes = len(size.sizes(1))
    if layout := named_layout(panel, sum(size.sizes()) if size.pixels else None):
        sizes = size.sizes(-(-layout.leds // lanes))
        _fit(layout, panel, sum(sizes), "lanes")
        return layout, sizes

    if picture and not size.pixels:
        width, height = picture
        if width * height > MAX_PIXELS:
            raise InputError(
                f"a {width}x{height} picture has more than {MAX_PIXELS} pixels; give --pixels "
                f"or --matrix, and it will be scaled"
            )
        sizes = size.sizes(width * height // lanes if height % lanes == 0 else width)
    else:
        sizes = size.sizes()
    if not picture or picture[0] * picture[1] != sum(sizes):
        if len(set(sizes)) > 1:
            refuse_unused("lanes of different lengths with no --matrix", panel)
            return Layout.from_lanes(sizes), sizes
        picture = sizes[0], lanes
    if picture[1] == 1 and (panel.serpentine or panel.columns):
        wiring = "--serpentine" if panel.serpentine else "--columns"
        raise InputError(f"{wiring} needs rows: give --matrix, like 16x16")
    return _wired(picture, panel), sizes


def arrange_boards(
    size: SizeOptions, panel: PanelOptions, boards: int
) -> tuple[Layout | None, int]:
    """Returns the layout that several alike boards make together, if any, and the LEDs on each."""
    layout = named_layout(panel, boards * sum(size.sizes()) if size.pixels else None)
    if layout is None:
        refuse_unused("a bridge with no --matrix", panel)
        return None, sum(size.sizes())
    each = sum(size.sizes(-(-layout.leds // (boards * len(size.sizes(1))))))
    _fit(layout, panel, boards * each, "boards")
    return layout, each


def _fit(layout: Layout, panel: PanelOptions, leds: int, holders: str) -> None:
    """Fits a layout to the strips. A map may leave `leds` dark, but a matrix must have them all."""
    if panel.map:
        layout.leds = leds
    elif leds != layout.leds:
        raise InputError(
            f"--matrix {layout.width}x{layout.height} has {layout.leds} LEDs, but the "
            f"{holders} have {leds}"
        )


def named_layout(panel: PanelOptions, leds: int | None = None) -> Layout | None:
    """Returns what --map or --matrix describes."""
    shape = None if panel.matrix is None else values.matrix(panel.matrix)
    if panel.map is None:
        return shape and _wired(shape, panel)
    if not is_gap_file(panel.map):
        refuse_unused("a --map", replace(panel, map=None, matrix=None))
    layout = Layout.from_wled(panel.map, leds=leds, matrix=shape and _wired(shape, panel))
    if shape and shape != (layout.width, layout.height):
        raise InputError(f"{panel.map} is {layout.width}x{layout.height}, not {panel.matrix}")
    return layout


def _wired(shape: tuple[int, int], panel: PanelOptions) -> Layout:
    tile = None if panel.tile is None else values.matrix(panel.tile, "--tile")
    start = "top-left" if panel.start is None else panel.start
    return Layout(
        *shape, serpentine=panel.serpentine, columns=panel.columns, start=start, tile=tile
    )
