"""A `Layout` says where each LED sits in a picture, by a panel's wiring or by a map.

A map is WLED's `ledmap.json` or gap file, or Pixelblaze's list of points.
"""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ws2812.arguments import InputError, argument, closest_name, count

from ..text import read_text

MAX_PLACES = 2**22

_MAX_BYTES = 2**26
# Points that lie on no grid are put on one with so many pixels along its longer side, or more.
_FINE_GRID, _FINEST_GRID = 64, 2048
CORNERS = ("top-left", "top-right", "bottom-left", "bottom-right")
GAP = -1


def read_ledmap(
    path: Path, leds: int | None, width: int | None, panel: np.ndarray | None
) -> tuple[np.ndarray, int]:
    """Returns each pixel's LED or -1, and the number of LEDs. `panel` has the LEDs with no map."""
    with _document_in(path) as document:
        if _is_gaps(document):
            places, count = _through_gaps(document, panel)
        elif isinstance(document, list) and document:
            places, count = _at_points(document, panel), len(document)
        else:
            places = _places(document, leds, width if panel is None else panel.shape[1])
            count = int(places.max()) + 1
        if count > (leds or count):
            raise InputError(f"it has {count} LEDs, and the strip only {leds}")
        return places, leds or count


def is_gap_file(path: Path) -> bool:
    with _document_in(path) as document:
        return _is_gaps(document)


@contextmanager
def _document_in(path: Path) -> Iterator[Any]:
    """Gives the JSON in a file, and names that file in any error about its contents."""
    text = read_text(path, _MAX_BYTES)
    try:
        yield json.loads(text.strip().rstrip("\x1a"))
        return
    except json.JSONDecodeError as error:
        reason = f"it is not JSON: {error.msg} on line {error.lineno}, column {error.colno}"
    except RecursionError:
        reason = "it is nested too deeply"
    except ValueError as error:
        reason = str(error)
    raise InputError(f"cannot read {path}: {reason}")


def _is_gaps(document: object) -> bool:
    return isinstance(document, list) and bool(document) and not isinstance(document[0], list)


def _through_gaps(entries: list[object], panel: np.ndarray | None) -> tuple[np.ndarray, int]:
    """Reads a gap file that is wired as `panel` is: 1 is an LED, 0 a dark one and -1 none."""
    for place, entry in enumerate(entries):
        if _whole(entry) not in (-1, 0, 1):
            raise InputError(
                f"entry {place} is {json.dumps(entry)[:20]}, where a gap file has 1, 0 or -1. "
                f'LEDs\' numbers go in an object, like {{"map": [0, 1, -1, 2]}}'
            )
    if panel is None:
        raise InputError(
            f"a gap file does not say what shape its panel has; give that as {argument('matrix')}"
        )
    if len(entries) != panel.size:
        height, width = panel.shape
        raise InputError(f"it has {len(entries)} entries, but {width}x{height} is {panel.size}")
    kinds = np.array(entries, np.int64).reshape(panel.shape)
    if not (kinds == 1).any():
        raise InputError("all its entries are gaps")
    is_there = np.zeros(panel.size, bool)
    is_there[panel] = kinds >= 0
    return np.where(kinds == 1, (is_there.cumsum() - 1)[panel], -1), int(is_there.sum())


def _at_points(entries: list[Any], panel: np.ndarray | None) -> np.ndarray:
    """Places LEDs that each have an x and a y, with y downwards. The picture spans them all."""
    if len(entries) > MAX_PLACES:
        raise InputError(f"it has more than {MAX_PLACES} points")
    owners: dict[tuple[float, ...], int] = {}
    for led, entry in enumerate(entries):
        is_point = isinstance(entry, list) and all(type(n) in (int, float) for n in entry)
        if not (is_point and len(entry) in (2, 3) and all(abs(n) < 1e15 for n in entry)):
            raise InputError(f"entry {led} is {json.dumps(entry)[:30]}, where [x, y] should be")
        if entry[2:] != entries[0][2:]:
            raise InputError(f"entry {led} has another z than the first, and a picture is flat")
        if (other := owners.setdefault(tuple(entry), led)) != led:
            raise InputError(f"entries {other} and {led} are the same point, {json.dumps(entry)}")
    points = np.array(entries, float)[:, :2]
    points -= points.min(axis=0)
    spans = points.max(axis=0)
    for sides in _grids_for(points) if panel is None else [np.array(panel.shape[::-1])]:
        x, y = np.rint(points / np.where(spans, spans, 1) * (sides - 1)).astype(int).T
        places = np.full(sides[::-1], -1)
        places[y, x] = np.arange(len(points))
        if np.count_nonzero(places >= 0) == len(points):
            return places
    raise InputError(f"some of its points fall on one pixel of {sides[0]}x{sides[1]}")


def _grids_for(points: np.ndarray) -> Iterator[np.ndarray]:
    """Yields the size of any grid that the points lie on, and then the sizes of finer grids."""
    spans = points.max(axis=0)
    gaps = np.concatenate([np.diff(np.unique(axis)) for axis in points.T])
    step = gaps[gaps > 1e-6 * spans.max()].min(initial=spans.max() or 1)
    if spans.max() / step < _FINEST_GRID and np.allclose(
        points / step, np.rint(points / step), atol=0.05
    ):
        yield np.rint(spans / step).astype(int) + 1
    for doublings in range(round(math.log2(_FINEST_GRID / _FINE_GRID)) + 1):
        yield np.rint(spans / spans.max() * ((_FINE_GRID << doublings) - 1)).astype(int) + 1


def _whole(value: object) -> int | None:
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    return None


def _places(document: object, leds: int | None, given_width: int | None) -> np.ndarray:
    document = document if isinstance(document, dict) else {}
    entries = document.get("map")
    if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_PLACES:
        raise InputError(
            f'it needs a list of 1 to {MAX_PLACES} LEDs, like {{"map": [0, 1, -1, 2]}}'
        )
    users: dict[int, int] = {}
    for place, entry in enumerate(entries):
        led, at = _whole(entry), f"entry {place} is {json.dumps(entry)[:20]}"
        if led is None or led < -1:
            raise InputError(f"{at}, where an LED's number or -1 should be")
        if led >= (leds or MAX_PLACES):
            raise InputError(
                f"{at}, but the LEDs are numbered from 0 to {(leds or MAX_PLACES) - 1}"
            )
        if led >= 0 and users.setdefault(led, place) != place:
            raise InputError(f"{at}, as entry {users[led]} is: an LED can show only one pixel")
    if not users:
        raise InputError("all its entries are gaps")

    width, height = (_side(document, key) for key in ("width", "height"))
    width = width or given_width or -(-len(entries) // (height or 1))
    rows = -(-len(entries) // width)
    if height and width * height != len(entries):
        raise InputError(f"it has {len(entries)} entries, but {width}x{height} is {width * height}")
    padded = [*entries, *[-1] * (rows * width - len(entries))]
    return np.array(padded, np.int64).reshape(rows, width)


def _side(document: dict[str, object], key: str) -> int | None:
    if document.get(key) in (None, 0):
        return None
    side = _whole(document[key])
    if side is None or not 1 <= side <= MAX_PLACES:
        raise InputError(f"its {key} is {json.dumps(document[key])[:20]}, not a number of pixels")
    return side


class Layout:
    """Says where each LED of a panel sits in a picture.

    The attribute `places` has the number of the LED at each pixel, or -1 for a gap, and `leds` is
    the number of LEDs.

    Parameters:
        width, height: The size of the picture.
        serpentine: Every second row or column runs backwards.
        columns: The LEDs run down columns, and not along rows.
        start: The corner of the first LED, such as "bottom-right".
        tile: The (width, height) of panels that are taken in reading order, and are all wired
            alike.

    Example:
        >>> Layout(3, 2, serpentine=True).places.tolist()
        [[0, 1, 2], [5, 4, 3]]
    """

    def __init__(
        self,
        width: int,
        height: int,
        *,
        serpentine: bool = False,
        columns: bool = False,
        start: str = "top-left",
        tile: tuple[int, int] | None = None,
    ) -> None:
        across, down = tile or (width, height)
        for side in (width, height, across, down):
            count(side, "a width or a height", 1, MAX_PLACES)
        count(width * height, "the number of pixels in a layout", 1, MAX_PLACES)
        if width % across or height % down:
            raise InputError(f"tiles of {across}x{down} do not fill {width}x{height}")
        runs = np.arange(across * down).reshape((across, down) if columns else (down, across))
        if serpentine:
            runs[1::2] = runs[1::2, ::-1].copy()
        panel = runs.T if columns else runs
        corner = closest_name(start, CORNERS, "corner")
        panel = panel[:: -1 if "bottom" in corner else 1, :: -1 if "right" in corner else 1]
        firsts = np.arange(0, width * height, panel.size).reshape(-1, width // across)
        self.places = np.tile(panel, firsts.shape) + np.kron(firsts, np.ones_like(panel))
        self.leds = width * height

    @classmethod
    def from_wled(
        cls,
        path: str | PathLike[str],
        *,
        leds: int | None = None,
        width: int | None = None,
        matrix: "Layout | None" = None,
    ) -> Self:
        """Reads a WLED `ledmap.json`, or its `2d-gaps.json`, or Pixelblaze's list of points.

        `leds` is the strip's length, by default up to the last one named. `width` is for a ledmap
        that gives none, which is otherwise one row. A gap file needs the `matrix` that it is for.
        """
        places = None if matrix is None else matrix.places
        return cls._of(*read_ledmap(Path(path), leds, width, places))

    @classmethod
    def from_lanes(cls, sizes: Sequence[int]) -> Self:
        """Returns a row for each lane, with gaps after the shorter ones."""
        present = np.arange(max(sizes)) < np.array(sizes)[:, None]
        return cls._of(
            np.where(present, present.cumsum().reshape(present.shape) - 1, GAP), sum(sizes)
        )

    @classmethod
    def _of(cls, places: np.ndarray, leds: int) -> Self:
        layout = cls.__new__(cls)
        layout.places, layout.leds = places, leds
        return layout

    @property
    def width(self) -> int:
        """This is the width of the picture."""
        return self.places.shape[1]

    @property
    def height(self) -> int:
        """This is the height of the picture."""
        return self.places.shape[0]

    def to_strip(self, picture: ArrayLike) -> np.ndarray:
        """Turns (height, width, channels) into (leds, channels). An LED with no pixel is dark."""
        pixels, lit = np.asarray(picture), self.places != GAP
        if pixels.shape[:-1] != self.places.shape:
            raise InputError(
                f"a picture for this layout is {self.height} rows of {self.width} pixels, "
                f"not of shape {pixels.shape}"
            )
        colours = np.zeros((self.leds, pixels.shape[-1]), pixels.dtype)
        colours[self.places[lit]] = pixels[lit]
        return colours

    def to_picture(self, colours: ArrayLike) -> np.ndarray:
        """Turns (leds, channels) into (height, width, channels). A gap is dark."""
        strip = np.asarray(colours)
        if strip.ndim != 2 or len(strip) != self.leds:
            raise InputError(
                f"this layout has {self.leds} LEDs, not colours of shape {strip.shape}"
            )
        return np.pad(strip, ((0, 1), (0, 0)))[self.places]
