"""What the user has typed for a design, made into one. Every command goes through `resolve`."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ws2812 import Chip
from ws2812.arguments import closest_name
from ws2812.limits import DEFAULT_BAUD
from ws2812_boards.user_files import load

from . import options, values
from .options import Colour, Link, Own, Panel, Strip, refuse_unused

if TYPE_CHECKING:  # These are slow to load, and `--help` has no use for them.
    from ws2812_boards import Netlist
    from ws2812_boards.designs.design import Maker
    from ws2812_boards.elaboration.reading import Reading
    from ws2812_boards.hardware.board import Board

    from .animations import Picture

_VERILOG = re.compile(r"(?i)(.+\.s?v)(?::([^:/\\]*))?")
_ADVICE = "Leave out colour stages or lanes, or use a larger board"
_NO_PIXELS = "This signal is for a multimeter. It has no pixels, so it fails every check and proof."
_RAINBOW_LEVEL = "12.5%"
# With no board, a ready-made design keeps its frames as it would on this one.
_USUAL_BOARD = "icebreaker"


@dataclass(frozen=True)
class Chosen:
    """With no `chip`, the design is judged against the one that fits it best."""

    name: str
    detail: str
    make: "Maker"
    chip: Chip | None
    #: How to read a user's own design, and what to try if a design does not fit.
    reading: "Reading"
    advice: str = _ADVICE
    #: How many LED pins a user's design is said to have.
    lanes: int | None = None
    picture: "Picture | None" = None
    is_ready_made: bool = False
    warnings: list[str] = field(default_factory=list)

    def netlist(self, board: "Board | None", clock: options.Clocking) -> "Netlist":
        """One to simulate or to prove, with every input open."""
        from ws2812_boards.designs.design import made
        from ws2812_boards.elaboration.elaborate import on_board, timing_for, with_no_board
        from ws2812_boards.elaboration.top import Wiring

        if board:
            refuse_unused(
                "a --board, which has its own", clock=clock.clock, tolerance=clock.tolerance
            )
            wiring = Wiring(open_inputs=True)
            return self.checked(
                on_board(board, self.make, self.chip, clock.fastest, wiring, self.reading)
            )
        timing = timing_for(self.make, clock.hertz, clock.error, self.chip, clock.fastest)
        design = made(self.make, timing)
        return self.checked(with_no_board(design, timing, self.reading, any_chip=not self.chip))

    def checked(self, netlist: "Netlist") -> "Netlist":
        if self.lanes not in (None, len(netlist.leds)):
            raise ValueError(f"the design has {len(netlist.leds)} pins, not {self.lanes}")
        return netlist


@dataclass(frozen=True)
class DesignOptions:
    strip: Strip
    colour: Colour
    panel: Panel
    link: Link
    own: Own
    framing: options.Framing

    def resolve(self, typed: str, board: "Board | None", *, is_drawn: bool = False) -> Chosen:
        """The options for a panel and its pixels also suit any design that `is_drawn`."""
        from .animations import is_picture

        verilog = _VERILOG.fullmatch(typed)
        if Path(typed).suffix.lower() in (".vhd", ".vhdl"):
            raise ValueError(
                f"VHDL cannot be read. Turn it into Verilog first: "
                f"ghdl synth --std=08 --out=verilog {typed} -e ENTITY > design.v"
            )
        if not verilog and is_picture(typed):
            return self._picture(typed, board)
        if self.panel.map and typed.lower() == "rainbow":
            # The design that computes a rainbow knows no map, and would light every LED.
            dim = replace(self.colour, brightness=self.colour.brightness or _RAINBOW_LEVEL)
            return replace(self, colour=dim)._picture("rainbow", board)
        refuse_unused("a design that is no picture", self.framing)
        if not is_drawn:
            refuse_unused("a design that is no picture", self.panel)
        if verilog or ":" in typed:
            spare = replace(self.strip, chip=None, lanes=None, order=None, invert=False)
            subject = "your own design, which has its own"
            refuse_unused(subject, self.colour, self.link, pixels=not is_drawn and spare.pixels)
            return self._verilog(typed, *verilog.groups()) if verilog else self._python(typed)
        if typed.endswith(".py"):
            raise ValueError(f"give your own as FILE.py:NAME, not {typed!r}")
        return self._ready_made(typed, board)

    @property
    def _chip(self) -> Chip:
        return options.chip(self.strip.chip)

    @property
    def _defines(self) -> dict[str, str | None]:
        return values.assignments(self.own.define, "--define is like DEBUG or LEDS=8")

    def _picture(self, typed: str, board: "Board | None") -> Chosen:
        from ws2812_boards.elaboration.reading import Reading

        from .animations import Picture

        refuse_unused("a picture", self.link, self.own)
        chip = self._chip
        picture = Picture.load(
            typed, board, chip, self.strip, self.panel, self.colour, self.framing
        )
        chosen = Chosen(typed, picture.detail, picture, chip, Reading())
        return replace(chosen, picture=picture, warnings=picture.warnings)

    def _ready_made(self, typed: str, board: "Board | None") -> Chosen:
        from ws2812_boards.designs.ready_made import DESIGNS, ready_made
        from ws2812_boards.elaboration.reading import Reading

        name, chip = closest_name(typed, DESIGNS, "design"), self._chip
        refuse_unused(f"the {name} design", self.own, baud=name != "serial" and self.link.baud)
        if name not in ("serial", "spi"):
            refuse_unused(f"the {name} design", blank_after=self.link.blank_after)
        strips, settings = (
            self.colour.on(self.strip, self.strip.sizes(), chip),
            self.link.settings(),
        )
        detail = strips.geometry.summary
        if name == "levels":
            detail = "low and high, for two seconds each"
        if name == "serial":
            detail += f", {settings.get('baud', DEFAULT_BAUD)} baud"
        make = ready_made(name, board or _USUAL_BOARD, strips, chip=chip, **settings)
        warnings = [_NO_PIXELS] if name == "levels" else []
        return Chosen(name, detail, make, chip, Reading(), is_ready_made=True, warnings=warnings)

    def _python(self, typed: str) -> Chosen:
        from ws2812_boards.verilog.sources import Sources

        own = self.own
        refuse_unused("a design in Python", param=own.param, clock_port=own.clock_port)
        if not own.source:
            refuse_unused("a design with no --source", include=own.include, define=own.define)
        make = load(typed)
        if not callable(make):
            raise ValueError(f"{typed} must be a class or a function that takes a Timing")
        sources = Sources.of(own.source or (), own.include or (), self._defines)
        return self._users(
            typed, make, self._chip, leds=own.led or (), reset=own.reset, sources=sources
        )

    def _verilog(self, typed: str, path: str, top: str | None) -> Chosen:
        from ws2812_boards import Verilog

        own, example = self.own, "--param is like LEDS=8"
        parameters = values.assignments(own.param, example)
        for name in (name for name, value in parameters.items() if value is None):
            raise ValueError(f"{example}, not {name!r}")
        verilog = Verilog(
            path,
            top or None,
            sources=own.source or (),
            includes=own.include or (),
            defines=self._defines,
            parameters=parameters,
            leds=own.led or (),
            reset=own.reset,
            clock_port=own.clock_port,
        )
        return self._users(typed, verilog, self._chip if self.strip.chip else None)

    def _users(self, typed: str, make: "Maker", chip: Chip | None, **said: Any) -> Chosen:
        from ws2812_boards.elaboration.reading import Reading

        reading = Reading(self.strip.order, self.strip.invert, **said)
        advice = "Use a board with a larger FPGA, or make the design smaller"
        return Chosen(typed, "your own design", make, chip, reading, advice, self.strip.lanes)
