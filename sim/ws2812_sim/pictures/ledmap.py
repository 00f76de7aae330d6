"""Reads a map of LEDs: WLED's `ledmap.json` or its gap file, or Pixelblaze's list of points."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..files.text import encoding_of

MAX_PLACES = 2**22

_MAX_BYTES = 2**26
# Points that lie on no grid are put on one with so many pixels along its longer side, or more.
_FINE_GRID, _FINEST_GRID = 64, 2048


def read_ledmap(
    path: Path, leds: int | None, width: int | None, panel: np.ndarray | None
) -> tuple[np.ndarray, int]:
    """For each pixel its LED, or -1; and the number of LEDs. `panel` is the same for no map."""
    with _document_in(path) as document:
        if _is_gaps(document):
            places, count = _through_gaps(document, panel)
        elif isinstance(document, list) and document:
            places, count = _at_points(document, panel), len(document)
        else:
            places = _places(document, leds, width if panel is None else panel.shape[1])
            count = int(places.max()) + 1
        if count > (leds or count):
            raise ValueError(f"it has {count} LEDs, and the strip only {leds}")
        return places, leds or count


def is_gap_file(path: Path) -> bool:
    with _document_in(path) as document:
        return _is_gaps(document)


@contextmanager
def _document_in(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is larger than {_MAX_BYTES >> 20} MiB")
        text = content.decode(encoding_of(content[:4096]), "replace").strip().rstrip("\x1a")
        yield json.loads(text)
        return
    except json.JSONDecodeError as error:
        reason = f"it is not JSON: {error.msg} on line {error.lineno}, column {error.colno}"
    except RecursionError:
        reason = "it is nested too deeply"
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
    raise ValueError(f"cannot read {path}: {reason}")


def _is_gaps(document: object) -> bool:
    return isinstance(document, list) and bool(document) and not isinstance(document[0], list)


def _through_gaps(entries: list[object], panel: np.ndarray | None) -> tuple[np.ndarray, int]:
    """Row after row, 1 is an LED, 0 a dark one and -1 none. The wire runs as in `panel`."""
    for place, entry in enumerate(entries):
        if _whole(entry) not in (-1, 0, 1):
            raise ValueError(
                f"entry {place} is {json.dumps(entry)[:20]}, where a gap file has 1, 0 or -1. "
                f'LEDs\' numbers go in an object, like {{"map": [0, 1, -1, 2]}}'
            )
    if panel is None:
        raise ValueError("a gap file does not say what shape its panel has; give that as `matrix`")
    if len(entries) != panel.size:
        height, width = panel.shape
        raise ValueError(f"it has {len(entries)} entries, but {width}x{height} is {panel.size}")
    kinds = np.array(entries, np.int64).reshape(panel.shape)
    if not (kinds == 1).any():
        raise ValueError("all its entries are gaps")
    is_there = np.zeros(panel.size, bool)
    is_there[panel] = kinds >= 0
    return np.where(kinds == 1, (is_there.cumsum() - 1)[panel], -1), int(is_there.sum())


def _at_points(entries: list[Any], panel: np.ndarray | None) -> np.ndarray:
    """Each entry is an LED's x and y, with y downwards. The picture spans them all."""
    if len(entries) > MAX_PLACES:
        raise ValueError(f"it has more than {MAX_PLACES} points")
    owners: dict[tuple[float, ...], int] = {}
    for led, entry in enumerate(entries):
        is_point = isinstance(entry, list) and all(type(n) in (int, float) for n in entry)
        if not (is_point and len(entry) in (2, 3) and all(abs(n) < 1e15 for n in entry)):
            raise ValueError(f"entry {led} is {json.dumps(entry)[:30]}, where [x, y] should be")
        if entry[2:] != entries[0][2:]:
            raise ValueError(f"entry {led} has another z than the first, and a picture is flat")
        if (other := owners.setdefault(tuple(entry), led)) != led:
            raise ValueError(f"entries {other} and {led} are the same point, {json.dumps(entry)}")
    points = np.array(entries, float)[:, :2]
    points -= points.min(axis=0)
    spans = points.max(axis=0)
    for sides in _grids_for(points) if panel is None else [np.array(panel.shape[::-1])]:
        x, y = np.rint(points / np.where(spans, spans, 1) * (sides - 1)).astype(int).T
        places = np.full(sides[::-1], -1)
        places[y, x] = np.arange(len(points))
        if np.count_nonzero(places >= 0) == len(points):
            return places
    raise ValueError(f"some of its points fall on one pixel of {sides[0]}x{sides[1]}")


def _grids_for(points: np.ndarray) -> Iterator[np.ndarray]:
    """Widths and heights: that of the grid which the points lie on, if any, and ever finer ones."""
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
        raise ValueError(
            f'it needs a list of 1 to {MAX_PLACES} LEDs, like {{"map": [0, 1, -1, 2]}}'
        )
    users: dict[int, int] = {}
    for place, entry in enumerate(entries):
        led, at = _whole(entry), f"entry {place} is {json.dumps(entry)[:20]}"
        if led is None or led < -1:
            raise ValueError(f"{at}, where an LED's number or -1 should be")
        if led >= (leds or MAX_PLACES):
            raise ValueError(
                f"{at}, but the LEDs are numbered from 0 to {(leds or MAX_PLACES) - 1}"
            )
        if led >= 0 and users.setdefault(led, place) != place:
            raise ValueError(f"{at}, as entry {users[led]} is: an LED can show only one pixel")
    if not users:
        raise ValueError("all its entries are gaps")

    width, height = (_side(document, key) for key in ("width", "height"))
    width = width or given_width or -(-len(entries) // (height or 1))
    rows = -(-len(entries) // width)
    if height and width * height != len(entries):
        raise ValueError(f"it has {len(entries)} entries, but {width}x{height} is {width * height}")
    padded = [*entries, *[-1] * (rows * width - len(entries))]
    return np.array(padded, np.int64).reshape(rows, width)


def _side(document: dict[str, object], key: str) -> int | None:
    if document.get(key) in (None, 0):
        return None
    side = _whole(document[key])
    if side is None or not 1 <= side <= MAX_PLACES:
        raise ValueError(f"its {key} is {json.dumps(document[key])[:20]}, not a number of pixels")
    return side
