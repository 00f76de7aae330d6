"""This turns what the user has typed for a design into the arguments of `elaborate`.

The libraries behind it are slow to load, and `--help` has no use for them, so they load late.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import ws2812_boards
from ws2812 import Chip, InputError
from ws2812.arguments import closest_name
from ws2812.limits import DEFAULT_BAUD
from ws2812.units import plural
from ws2812_boards.hdl.files import HDL_SUFFIXES
from ws2812_boards.user_files import file_of, load, only_design_in

from . import options, values
from .options import refuse_unused

if TYPE_CHECKING:
    from ws2812 import Player, Timing
    from ws2812_boards import Animation, Netlist, Verilog
    from ws2812_boards.catalogue.boards import Board
    from ws2812_boards.designs.ready_made import Maker
    from ws2812_boards.frontend.request import DesignKeywords
    from ws2812_sim import Layout

_NO_PIXELS = "This signal is for a multimeter. It has no pixels, so it fails every check and proof."
_RAINBOW_LEVEL = "12.5%"
# With no board, a ready-made design keeps its frames as it would on this one.
_USUAL_BOARD = "icebreaker"
# This is more than the largest flash holds.
_MOST_PICTURE_PIXELS = 2**23


@dataclass
class DesignArgument:
    """This is a design from the command line, with the `summary` and `warnings` to print for it."""

    name: str
    summary: str
    design: "Maker | Verilog"
    keywords: "DesignKeywords"
    #: How many LED pins --lanes has said that a user's own design has.
    lanes: int | None = None
    warnings: list[str] = field(default_factory=list)
    is_ready_made: bool = False
    picture: "PictureDesign | None" = None

    def elaborate(
        self, board: "Board | None", more: "DesignKeywords", *, tie_inputs: bool = False
    ) -> "Netlist":
        keywords = self.keywords | more
        netlist = ws2812_boards.elaborate(board, self.design, tie_inputs=tie_inputs, **keywords)
        if self.lanes not in (None, len(netlist.leds)):
            raise InputError(f"the design has {len(netlist.leds)} pins, not {self.lanes}")
        return netlist


@dataclass
class PictureDesign:
    """This makes the player of an `animation`, and adds to `warnings` if that drops frames."""

    animation: "Animation"
    layout: "Layout"
    board: "Board | None"
    warnings: list[str]

    def __post_init__(self) -> None:
        self._notes = list(self.warnings)

    def __call__(self, timing: "Timing") -> "Player":
        player, frames = self.animation.player(timing, self.board), len(self.animation.frames)
        self.warnings[:] = self._notes
        if len(player.shown) < frames:
            self.warnings.append(
                f"The wire is too slow for this animation, so only {len(player.shown):,} of its "
                f"{frames:,} frames are shown. The loop keeps its length. More lanes would be "
                f"faster."
            )
        return player


@dataclass(frozen=True)
class DesignOptions:
    """These are the options that describe a design, for `sim`, `build` and `prove` alike."""

    strip: options.StripOptions
    colour: options.ColourOptions
    panel: options.PanelOptions
    link: options.LinkOptions
    own: options.OwnDesignOptions
    framing: options.FrameOptions

    def resolve(
        self,
        typed: str,
        board: "Board | None",
        *,
        is_drawn: bool = False,
        more: Sequence[str] = (),
        blackboxes: Sequence[str] = (),
    ) -> DesignArgument:
        """Finds the design that was `typed`, with any `more` files of Verilog or VHDL.

        Any design that `is_drawn` may have a panel.
        """
        verilog = is_hdl(typed)
        if others := [one for one in (typed, *more) if more and not is_hdl(one)]:
            raise InputError(f"only Verilog and VHDL files can be one design, and not {others[0]}")
        if not verilog:
            refuse_unused("a design that is not in Verilog or VHDL", blackbox=blackboxes or None)
        if not verilog and is_picture(typed):
            return self._picture(typed, board)
        if self.panel.map and typed.lower() == "rainbow":
            # The design that computes a rainbow knows no map, and would light every LED.
            dim = replace(self.colour, brightness=self.colour.brightness or _RAINBOW_LEVEL)
            return replace(self, colour=dim)._picture("rainbow", board)
        refuse_unused("a design that is no picture", self.framing)
        if not is_drawn:
            refuse_unused("a design that is no picture", self.panel)
        if is_users(typed):
            spare = replace(self.strip, chip=None, lanes=None, order=None, invert=False)
            subject = "your own design, which has its own"
            refuse_unused(subject, self.colour, self.link, pixels=not is_drawn and spare.pixels)
            return self._hdl([typed, *more], blackboxes) if verilog else self._python(typed)
        return self._ready_made(typed, board)

    @property
    def _chip(self) -> Chip:
        return options.chip(self.strip.chip)

    @property
    def _defines(self) -> dict[str, str | None]:
        return values.assignments(self.own.define, "--define is like DEBUG or LEDS=8")

    def _picture(self, typed: str, board: "Board | None") -> DesignArgument:
        from ws2812_boards.designs.animation import PictureFolder

        from .pictures import load_show

        refuse_unused("a picture", self.link, self.own)
        show = load_show(
            typed, self.strip, self.panel, self.framing, whole_cycle=True, most=_MOST_PICTURE_PIXELS
        )
        strips = self.colour.on(self.strip, show.sizes, self._chip)
        summary = f"{plural(len(show.frames), 'frame')} of {strips.geometry.summary}"
        animation = ws2812_boards.Animation(show.frames, show.seconds, strips)
        if show.clips:
            summary = f"{plural(len(show.clips), 'picture')}, with {summary}"
            animation = PictureFolder(show.frames, show.seconds, strips, show.clips)
        picture = PictureDesign(animation, show.layout, board, show.notes)
        return DesignArgument(
            typed, summary, picture, {"chip": self._chip}, warnings=show.notes, picture=picture
        )

    def _ready_made(self, typed: str, board: "Board | None") -> DesignArgument:
        from ws2812_boards.designs.ready_made import DESIGNS

        name, chip = closest_name(typed, DESIGNS, "design"), self._chip
        refuse_unused(f"the {name} design", self.own, baud=name != "serial" and self.link.baud)
        if name not in ("serial", "spi"):
            refuse_unused(f"the {name} design", blank_after=self.link.blank_after)
        strips = self.colour.on(self.strip, self.strip.sizes(), chip)
        settings, summary, warnings = self.link.settings(), strips.geometry.summary, []
        if name == "levels":
            summary, warnings = "low and high, for two seconds each", [_NO_PIXELS]
        if name == "serial":
            summary += f", {settings.get('baud', DEFAULT_BAUD)} baud"
        make = ws2812_boards.ready_made(name, board or _USUAL_BOARD, strips, chip=chip, **settings)
        return DesignArgument(
            name, summary, make, {"chip": chip}, warnings=warnings, is_ready_made=True
        )

    def _python(self, typed: str) -> DesignArgument:
        own = self.own
        refuse_unused("a design in Python", param=own.param, clock_port=own.clock_port)
        if not own.source:
            refuse_unused("a design with no --source", include=own.include, define=own.define)
        if typed.endswith(".py"):
            typed = f"{typed}:{own.top}" if own.top else only_design_in(typed)
        else:
            refuse_unused("a design that has its name already", top=own.top)
        if not callable(make := load(typed)):
            raise InputError(f"{typed} must be a class or a function that takes a Timing")
        keywords: DesignKeywords = {"leds": own.led or (), "reset": own.reset}
        keywords |= {"sources": own.source or (), "includes": own.include or ()}
        return self._users(typed, make, keywords | {"defines": self._defines})

    def _hdl(self, typed: Sequence[str], blackboxes: Sequence[str]) -> DesignArgument:
        own, example = self.own, "--param is like LEDS=8"
        parameters = values.assignments(own.param, example)
        if bare := [name for name, value in parameters.items() if value is None]:
            raise InputError(f"{example}, not {bare[0]!r}")
        paths = [file_of(one) for one in typed]
        tops = {
            one.rpartition(":")[2]
            for one, path in zip(typed, paths, strict=True)
            if Path(one) != path
        }
        if len(tops := set(filter(None, [*tops, own.top]))) > 1:
            raise InputError(f"the top module cannot be both {' and '.join(sorted(tops))}")
        verilog = ws2812_boards.Verilog(
            paths,
            min(tops, default=None),
            blackboxes=blackboxes,
            sources=own.source or (),
            includes=own.include or (),
            defines=self._defines,
            parameters=parameters,
            leds=own.led or (),
            reset=own.reset,
            clock_port=own.clock_port,
        )
        return self._users(typed[0], verilog, {})

    def _users(
        self, typed: str, design: "Maker | Verilog", keywords: "DesignKeywords"
    ) -> DesignArgument:
        strip = self.strip
        chip = self._chip if strip.chip else None
        keywords = keywords | {"chip": chip, "order": strip.order, "invert": strip.invert}
        return DesignArgument(typed, "your own design", design, keywords, strip.lanes)


def is_hdl(typed: str) -> bool:
    return file_of(typed).suffix.lower() in HDL_SUFFIXES


def is_users(typed: str) -> bool:
    """Tells whether a design is the user's own source, in any language."""
    return is_hdl(typed) or ":" in typed or typed.endswith(".py")


def is_picture(typed: str, other_names: Collection[str] = ()) -> bool:
    """Tells whether `--design` names a picture or a folder of them. The rainbow is a design."""
    from ws2812_boards.designs.ready_made import DESIGNS
    from ws2812_sim.pictures.patterns import PATTERNS

    from .pictures import names_folder

    path = Path(typed)
    if names_folder(typed, (*DESIGNS, *other_names)):
        return True
    if path.suffix == ".py" or (":" in typed and not path.is_file()):
        return False
    return bool(path.suffix) or typed.lower() in PATTERNS.keys() - {"rainbow"}
