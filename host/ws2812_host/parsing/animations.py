"""A picture as a design."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from ws2812 import Chip, Player, Timing
from ws2812_boards import Animation
from ws2812_boards.designs.animation import Folder
from ws2812_boards.designs.ready_made import DESIGNS
from ws2812_boards.hardware.board import Board
from ws2812_sim import Layout
from ws2812_sim.pictures.patterns import PATTERNS

from ..output.terminal import plural
from .options import Colour, Framing, Panel, Strip
from .pictures import load_show, names_folder

# More than the largest flash holds.
_MOST_PIXELS = 2**23


def is_picture(typed: str, other_names: Collection[str] = ()) -> bool:
    """Whether `--design` names one, or a folder of them. The rainbow is a design of its own."""
    path = Path(typed)
    if names_folder(typed, (*DESIGNS, *other_names)):
        return True
    if path.suffix == ".py" or (":" in typed and not path.is_file()):
        return False
    return bool(path.suffix) or typed.lower() in PATTERNS.keys() - {"rainbow"}


@dataclass
class Picture:
    """Makes the design for a `Timing`. From then on, `warnings` is about that design."""

    animation: Animation
    layout: Layout
    board: Board | None
    notes: list[str]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def load(
        cls,
        typed: str,
        board: Board | None,
        chip: Chip,
        strip: Strip,
        panel: Panel,
        colour: Colour,
        framing: Framing,
    ) -> "Picture":
        show = load_show(typed, strip, panel, framing, whole_cycle=True, most=_MOST_PIXELS)
        strips = colour.on(strip, show.sizes, chip)
        animation: Animation
        if show.clips:
            animation = Folder(show.frames, show.seconds, strips, show.clips)
        else:
            animation = Animation(show.frames, show.seconds, strips)
        return cls(animation, show.layout, board, show.notes)

    @property
    def detail(self) -> str:
        animation = self.animation
        frames = f"{plural(len(animation.frames), 'frame')} of {animation.strips.geometry.summary}"
        if isinstance(animation, Folder):
            return f"{plural(len(animation.clips), 'picture')}, with {frames}"
        return frames

    def keep_first(self, seconds: float) -> None:
        """A simulation with no board holds every frame in a table, so leave out those not seen."""
        self.animation = self.animation._within(seconds)

    def __call__(self, timing: Timing) -> Player:
        player, frames = self.animation.player(timing, self.board), len(self.animation.frames)
        self.warnings[:] = self.notes
        if len(player.shown) < frames:
            self.warnings.append(
                f"The wire is too slow for this animation, so only {len(player.shown):,} of its "
                f"{frames:,} frames are shown. The loop keeps its length. More lanes would be "
                f"faster."
            )
        return player
