"""A front end presents one design to the elaborator, which never asks what language it is in."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import ClassVar

from amaranth import Elaboratable, Fragment, IOValue, Signal, Value

from ws2812 import Timing
from ws2812_sim.circuits.circuit import Pad
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.engines.run import bit_names
from ws2812_sim.netlist.inputs import Input

from ..catalogue.boards import Board
from ..families.family import Family, Platform
from .request import Request

MAX_LEDS = 60

YosysFiles = dict[str, str | bytes]


class FrontEnd(ABC):
    """A front end makes the request's design for one `timing`, and says what its ports are for.

    Its members have names such as `knob`, `i.valid` and `colours[0]`. With no board there is no
    `platform`. The defaults here are those of a design that has nothing special.
    """

    #: Whether this kind of design can take its cycle counts from a `Timing`.
    takes_timing: ClassVar[bool]
    #: Whether the reset of `sync` reaches it.
    has_sync_reset: ClassVar[bool]
    #: The design, to be added to a top level.
    elaboratable: Elaboratable | Fragment
    #: The signal of each LED pin, and the other members.
    leds: dict[str, Value]
    inputs: dict[str, Signal]
    outputs: dict[str, Signal]
    #: The members that are its UART or SPI link, and those that are known to be resets.
    link: tuple[str, ...] = ()
    resets: Sequence[str] = ()
    #: The FPGA family whose vendor cells this design instantiates.
    family: Family | None = None
    #: The name of its clock input, if it has a port for that.
    clock_port: str | None = None
    #: The address and the contents of the data that it reads from the board's flash.
    flash: tuple[int, bytes] | None = None
    #: The modules that it has no source for.
    blackboxes: Sequence[str] = ()

    def __init__(self, request: Request, timing: Timing, platform: Platform | None) -> None:
        self.request = request
        #: The pins that go straight to a pad, with no buffer of ours, and the port's bit for each.
        self.unbuffered: dict[str, Pad] = {}
        #: The top level puts the pad for each of those bits here.
        self.pads: dict[Pad, IOValue] = {}

    @abstractmethod
    def find_resets(self, gates: GateLevel, inputs: Mapping[str, Input]) -> dict[str, Input]:
        """Returns those of `inputs` that are resets, each with the idle level that releases it."""

    @abstractmethod
    def assumptions(self, requested_leds: Collection[str]) -> list[str]:
        """Says in sentences what was guessed in reading the design."""

    def port_assumptions(self, inputs: Iterable[str], other_pads: Iterable[str]) -> list[str]:
        """Says in sentences what else a proof takes for granted of the ports."""
        return []

    def bit_numbers(self) -> Mapping[str, Sequence[int]]:
        """Returns the user's own number for each bit of each member, lowest first."""
        return {name: range(len(one)) for name, one in (self.inputs | self.outputs).items()}

    def core_outputs(self) -> Mapping[str, Signal]:
        """Returns the outputs besides the LED pins that one of our cores might drive."""
        return {}

    def open_pads(self) -> dict[str, Input]:
        """Makes pads with no pin for the ports that need a pad and have none, and returns those."""
        return {}

    def default_pins(
        self, board: Board, lanes: Sequence[str], given: Mapping[str, str]
    ) -> tuple[Mapping[str, str], list[str]]:
        """Returns the `given` pins of the members with any defaults added, and warnings."""
        return given, []

    def requested_leds(self, gates: GateLevel, pads: Mapping[str, Pad]) -> dict[str, Pad]:
        """Picks the LED pins among the `pads` that the design has requested from its platform."""
        return {}

    def led_names(self, signals: Sequence[str]) -> Sequence[str]:
        """Returns the names under which the LED pins with these `signals` are reported."""
        return bit_names("dout", len(signals))

    def with_sources(self, files: YosysFiles, family: Family) -> YosysFiles:
        """Returns the files of a top level, with the modules that the design instantiates."""
        request = self.request
        if not request.sources:
            return files
        from ..hdl.linking import linked  # Most designs have no use for slang.
        from ..hdl.project import Project

        project = Project(request.sources, request.includes, request.defines)
        return files | {"top.il": linked(str(files["top.il"]), project, family)}


def indexed_names(name: str, width: int) -> list[str]:
    return [name] if width == 1 else [f"{name}[{place}]" for place in range(width)]
