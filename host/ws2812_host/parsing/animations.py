"""A picture as a design."""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

from ws2812 import Chip, Player, Timing
from ws2812_boards import Animation
from ws2812_boards.hardware.board import Board
from ws2812_sim import Layout
from ws2812_sim.pictures.patterns import PATTERNS

from ..output.terminal import plural
from .options import Colour, Panel, Strip
from .pictures import load_show

# More than the largest flash holds.
_MOST_PIXELS = 2**23


def is_picture(typed: str) -> bool:
    """Whether `--design` names one. The rainbow is a design of its own."""
    path = Path(typed)
    if path.suffix == ".py" or (":" in typed and not path.is_file()):
        return False
    return bool(path.suffix) or typed.lower() in PATTERNS.keys() - {"rainbow"}


@dataclass
class Picture:
    """Makes the design for a `Timing`. From then on, `warnings` is about that design."""

    animation: Animation
    layout: Layout
    board: Board | None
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
        frames: int | None,
    ) -> "Picture":
        show = load_show(typed, strip, panel, frames, most=_MOST_PIXELS)
        strips = colour.on(strip, show.sizes, chip)
        return cls(Animation(show.frames, show.seconds, strips), show.layout, board)

    @property
    def detail(self) -> str:
        frames, geometry = len(self.animation.frames), self.animation.strips.geometry
        return f"{plural(frames, 'frame')} of {geometry.summary}"

    def keep_first(self, seconds: float) -> None:
        """A simulation with no board holds every frame in a table, so leave out those not seen."""
        count = 2 + sum(end <= seconds for end in accumulate(self.animation.seconds))
        frames, lengths = self.animation.frames[:count], self.animation.seconds[:count]
        self.animation = replace(self.animation, frames=frames, seconds=lengths)

    def __call__(self, timing: Timing) -> Player:
        player, frames = self.animation.player(timing, self.board), len(self.animation.frames)
        self.warnings[:] = [
            f"The wire is too slow for this animation, so only {len(player.shown):,} of its "
            f"{frames:,} frames are shown. The loop keeps its length. More lanes would be faster."
        ] * (len(player.shown) < frames)
        return player
