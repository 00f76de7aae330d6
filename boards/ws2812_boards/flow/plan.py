"""Everything about a build that can be decided, or refused, before a tool runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ws2812 import Chip, PixelMemory, Timing
from ws2812.arguments import closest_name
from ws2812.limits import DEFAULT_BAUD
from ws2812.link.silence import BLANK_AFTER

from ..catalogue import Board
from ..designs.controller import SerialController, SpiController
from ..designs.pipeline import Storage, Strips
from ..designs.rainbow import Rainbow
from ..devices import DEVICES
from ..pins import Pin, PinMap

LINK_SIGNALS = {"rainbow": (), "serial": ("rx", "tx"), "spi": ("sck", "copi", "cs_n")}

#: SPI may be this many times as fast as the design's clock: a pixel then takes 14 cycles.
SPI_RATIO = Fraction(5, 3)


@dataclass(frozen=True)
class Plan:
    """The design runs at `timing.clock`, which is the board's oscillator over `divider`."""

    board: Board
    design: str
    strips: Strips
    storage: Storage
    timing: Timing
    divider: int
    pins: Mapping[str, Pin]
    baud: int
    blank_after: int

    @property
    def spi_clock(self) -> Fraction:
        """The fastest SPI clock, with the oscillator at its slowest."""
        return min(self.timing.clock * (1 - self.timing.tolerance) * SPI_RATIO, Fraction(40e6))

    def new_design(self, *, simulated: bool = False) -> Any:
        storage = Storage(self.storage.buffers, PixelMemory) if simulated else self.storage
        parts = self.timing, self.strips, storage
        if self.design == "serial":
            return SerialController(*parts, baud=self.baud, blank_after=self.blank_after)
        if self.design == "spi":
            return SpiController(*parts, blank_after=self.blank_after)
        return Rainbow(*parts)


def plan_build(
    board: Board,
    strips: Strips,
    chip: Chip,
    *,
    design: str = "rainbow",
    pins: Sequence[str] = (),
    link_pins: Mapping[str, str] | None = None,
    baud: int = DEFAULT_BAUD,
    blank_after: int = BLANK_AFTER,
    fastest: bool = False,
) -> Plan:
    design = closest_name(design, LINK_SIGNALS, "design")
    link, link_pins = LINK_SIGNALS[design], link_pins or {}
    if strangers := [signal for signal in link_pins if signal not in link]:
        raise ValueError(f"the {design} design has no {strangers[0]} pin")
    if design == "serial" and board.tolerance:
        raise ValueError(
            f"{board.name} runs from a ±{board.tolerance * 100} % oscillator, and a UART needs "
            f"1 %. Use --design spi, which brings its own clock"
        )
    if board.platform.device not in DEVICES:
        raise ValueError(f"{board.platform.device} is not one of {', '.join(DEVICES)}")
    device = DEVICES[board.platform.device]
    storage = device.storage(design, strips)

    # Only the plain driver is as fast as the fastest oscillators.
    divider = 1
    while (storage.buffers or strips.changes_colours) and board.clock / divider > device.top_speed:
        divider *= 2
    solve = Timing.fastest if fastest else Timing.solve
    timing = solve(board.clock / divider, chip, tolerance=board.tolerance)
    wiring = PinMap(board).assign(strips.lanes, pins, link, link_pins)
    plan = Plan(board, design, strips, storage, timing, divider, wiring, baud, blank_after)
    plan.new_design()  # The components refuse what they cannot do.
    return plan
