"""The iCE40 boards of amaranth-boards, and users' own."""

import importlib
import runpy
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from amaranth.vendor import LatticeICE40Platform

from ws2812.arguments import closest_name, exact

# Lattice's data sheet gives the internal oscillators no better than this.
_INTERNAL_TOLERANCE = Fraction(1, 10)


@dataclass(frozen=True)
class Board:
    """`source` is `module:Class` or `file.py:Class`.

    Default pins are the connector pins that nothing else on the board uses. `prefer` puts one
    connector first, `pads` stands in for a board with none, and `spi` fixes SCK, COPI and CS.
    """

    name: str
    source: str
    prefer: str = ""
    pads: tuple[str, ...] = ()
    spi: tuple[str, ...] = ()

    def new_platform(self) -> Any:
        """A platform can be built only once, so each build takes a new one."""
        return self._platform_class()

    @cached_property
    def platform(self) -> Any:
        """A platform to look things up in."""
        return self.new_platform()

    @property
    def clock(self) -> Fraction:
        return exact(self.platform.default_clk_frequency, "the board's clock")

    @property
    def package(self) -> str:
        """As nextpnr and IceStorm spell it."""
        suffix = ":4k" if self.platform.device in ("iCE40LP4K", "iCE40HX4K") else ""
        return f"{self.platform.package.lower()}{suffix}"

    @property
    def tolerance(self) -> Fraction:
        internal = self.platform.default_clk in ("SB_HFOSC", "SB_LFOSC")
        return _INTERNAL_TOLERANCE if internal else Fraction(0)

    @cached_property
    def _platform_class(self) -> Any:
        home, _, name = self.source.rpartition(":")
        try:
            scope = (
                runpy.run_path(home)
                if home.endswith(".py")
                else vars(importlib.import_module(home))
            )
        except Exception as error:  # It is the user's code, so anything may come of it.
            raise ValueError(f"cannot load {home}: {error}") from None
        found = scope.get(name)
        if not (isinstance(found, type) and issubclass(found, LatticeICE40Platform)):
            raise ValueError(f"{home} has no subclass of LatticeICE40Platform named {name!r}")
        try:
            _ = found().default_clk_frequency
        except Exception as error:
            raise ValueError(
                f"{self.source} is not a whole platform with a clock: {error}"
            ) from None
        return found


def _board(name: str, platform: str, **options: Any) -> Board:
    return Board(name, f"amaranth_boards.{name.replace('-', '_')}:{platform}Platform", **options)


BOARDS = (
    # Both BlackIces have their UART on pmod_0, and the iCESugar its UART and USB.
    _board("blackice", "BlackIce", prefer="pmod_1"),
    _board("blackice-ii", "BlackIceII", prefer="pmod_1"),
    _board("fomu-hacker", "FomuHacker"),
    _board("fomu-pvt", "FomuPVT", pads=("E4", "D5", "E5", "F5")),
    _board("ice40-hx1k-blink-evn", "ICE40HX1KBlinkEVN"),
    _board("ice40-hx8k-b-evn", "ICE40HX8KBEVN", prefer="j_2"),
    _board("ice40-up5k-b-evn", "ICE40UP5KBEVN"),
    _board("icebreaker", "ICEBreaker", spi=("pmod_2:4", "pmod_2:2", "pmod_2:1")),
    _board("icebreaker-bitsy", "ICEBreakerBitsy"),
    _board("icestick", "ICEStick"),
    _board("icesugar", "ICESugar", prefer="pmod_1"),
    _board("icesugar-nano", "ICESugarNano"),
    _board("nandland-go", "NandlandGo"),
    _board("tinyfpga-bx", "TinyFPGABX"),
    _board("upduino-v1", "UpduinoV1"),
    _board("upduino-v2", "UpduinoV2"),
    _board("upduino-v3", "UpduinoV3"),
)


def find_board(name: str) -> Board:
    if ":" in name:
        return Board(name.rpartition(":")[2], name)
    by_class = {board.source.rpartition(":")[2]: board for board in BOARDS}
    by_name = {board.name: board for board in BOARDS}
    return by_class.get(name) or by_name[closest_name(name, by_name, "board")]
