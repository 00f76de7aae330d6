"""The pictures in a folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from ws2812.limits import MAX_CLIPS

from .images import NoPictureError, measure_image

_SUFFIXES = (".png", ".apng", ".jpg", ".jpeg", ".gif", ".bmp", ".webp")


@dataclass(frozen=True)
class Entry:
    path: Path
    size: tuple[int, int]
    frames: int


def pictures_in(folder: Path) -> tuple[list[Entry], list[str]]:
    """In the order of their names, with a note for each thing that is left out.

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
            raise ValueError(f"{path} is one too many: a folder may have {MAX_CLIPS} pictures")
    if not pictures:
        raise ValueError(f"{folder} has no PNG, JPEG, GIF, BMP or WebP in it")
    return pictures, notes


def _as_people_sort(path: Path) -> tuple[list[str | int], str]:
    """2.gif comes before 10.gif, and letter case does not count."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], path.name
