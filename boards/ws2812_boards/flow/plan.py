"""Everything about a build that can be decided, or refused, before a tool runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ws2812 import Chip, Timing, TimingError, chips
from ws2812.timing import chips_that_fit

from ..designs.design import Design, Maker, Survey, made
from ..hardware.catalogue import Board
from ..hardware.pins import Pin, PinMap

#: SPI may be this many times as fast as the design's clock: a pixel then takes 14 cycles.
SPI_RATIO = Fraction(5, 3)


@dataclass(frozen=True)
class Plan:
    """The design runs at `timing.clock`, which is the board's oscillator over `divider`."""

    board: Board
    make: Maker
    survey: Survey
    timing: Timing
    divider: int
    pins: Mapping[str, Pin]

    @property
    def spi_clock(self) -> Fraction:
        """The fastest SPI clock, with the oscillator at its slowest."""
        return min(self.timing.clock * (1 - self.timing.tolerance) * SPI_RATIO, Fraction(40e6))

    def new_design(self) -> Design:
        return made(self.make, self.timing)


def plan_build(
    board: Board,
    make: Maker,
    *,
    chip: Chip = chips.COMMON,
    pins: Sequence[str] = (),
    link_pins: Mapping[str, str] | None = None,
    fastest: bool = False,
) -> Plan:
    def surveyed(divider: int) -> tuple[Timing, Survey]:
        timing = _solve(board, board.clock / divider, chip, fastest)
        return timing, Survey.of(made(make, timing), chip)

    divider, (timing, survey) = 1, surveyed(1)
    while survey.is_slow and board.clock / divider > board.device.top_speed:
        divider *= 2
    if divider > 1:
        timing, survey = surveyed(divider)

    if strangers := [signal for signal in link_pins or {} if signal not in survey.link]:
        raise ValueError(f"the design has no {strangers[0]} pin")
    if "rx" in survey.link and board.tolerance:
        raise ValueError(
            f"{board.name} runs from a ±{board.tolerance * 100} % oscillator, and a UART needs "
            f"1 %. Use the SPI design, which brings its own clock"
        )
    named = [pins] if isinstance(pins, str) else pins
    wiring = PinMap(board).assign(survey.lanes, named, survey.link, link_pins or {})
    return Plan(board, make, survey, timing, divider, wiring)


def _solve(board: Board, clock: Fraction, chip: Chip, fastest: bool) -> Timing:
    try:
        return (Timing.fastest if fastest else Timing.solve)(clock, chip, tolerance=board.tolerance)
    except TimingError as error:
        if chips.WS2812B_2017 not in chips_that_fit(clock, board.tolerance):
            raise
        raise TimingError(f"{error} For strips sold today, make `chip` ws2812b-2017.") from None
