"""Lays an animation's frames over each other as browsers do, on a canvas that starts clear.

Pillow decodes each frame, but does not compose them: it clears a GIF to its background colour,
where browsers clear it to transparent, and it blends an APNG's alpha wrongly.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from PIL import Image


class Disposal(Enum):
    """What becomes of a frame's rectangle before the next frame is drawn."""

    KEEP = auto()
    CLEAR = auto()
    RESTORE = auto()


@dataclass(frozen=True)
class Patch:
    """A frame as its file has it. `decode` gives it in RGBA, and it `blends` or else replaces."""

    decode: Callable[[], Image.Image]
    corner: tuple[int, int]
    milliseconds: float
    disposal: Disposal
    blends: bool


def composed(size: tuple[int, int], patches: Iterable[Patch]) -> Iterator[Image.Image]:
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
