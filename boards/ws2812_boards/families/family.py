"""What the flow asks of an FPGA family."""

import re
from abc import abstractmethod
from collections.abc import Collection, Mapping
from fractions import Fraction
from pathlib import Path

from amaranth import Module, Value
from amaranth.build import Attrs

from ws2812_sim.netlists.library import Library

from ..hardware.device import Device
from ..hardware.platform import Platform
from .placement import Placement
from .routed import Files, NoModelError

#: The shapes of the 18 kbit blocks that an ECP5 and a Gowin have.
SHAPES_OF_18_KBIT = ((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384))


class Family(Library):
    """The tools and their options are those of Amaranth's own build plan for the platform."""

    name: str
    #: The files that a build leaves for the user.
    bitstream: str
    constraints: str
    #: Our name for each kind of cell in nextpnr's report.
    resources: Mapping[str, str]
    #: Finds the pin's name in nextpnr's complaint that the package has no such pin.
    no_such_pin: str
    #: The tolerance of each internal oscillator that can be a platform's default clock.
    internal_clocks: Mapping[str, Fraction]
    #: Matches the types of the cells through which nextpnr follows no path.
    untimed_cells: str = ""
    #: For the cell types that match, a port to which nextpnr follows no path.
    untimed_ports: Mapping[str, str] = {}
    #: Matches the ports at which nextpnr finds hold violations that are none.
    false_holds: str = ""
    #: Matches the types of the cells that synthesis replaces by others.
    macro_cells: str = ""
    #: Matches `TYPE.PORT` for each port of a cell that must go straight to a pad.
    pad_ports: str
    #: The Yosys commands that declare its cells, and that synthesise a design with no board.
    read_cells: str
    synthesise: str
    #: Our own files of cell models.
    models: tuple[str, ...]
    #: Our own files that its `script` maps cells with.
    techmaps: tuple[str, ...] = ()

    @abstractmethod
    def owns(self, platform: object) -> bool: ...

    @abstractmethod
    def device(self, platform: Platform) -> Device: ...

    @abstractmethod
    def pin_attributes(self, *, pulled_up: bool) -> Attrs: ...

    @abstractmethod
    def routed(self, routed: str, synthesised: str) -> str:
        """nextpnr's netlist, in cells that have models. Raises `NoModelError` if that cannot be."""

    def unpacked(self, platform: Platform, built: Files) -> str:
        """The bitstream as Verilog. A `NoModelError` says why it cannot be had."""
        raise NoModelError(f"{self.name} bitstreams cannot be simulated")

    @abstractmethod
    def placements(self, statement: str) -> list[Placement] | None:
        """What a statement of a user's constraints says of ports, or None if it is not known."""

    def has_cell(self, kind: str) -> bool:
        kinds = [*self.modelled_cells, self.local_cells, self.clock_cells, self.macro_cells]
        return bool(re.fullmatch("|".join([*kinds, *self.global_resets, *self.reloads]), kind))

    def with_pull_ups(self, constraints: str, ports: Collection[str]) -> str:
        """For ports that have no buffer of ours to take their attributes."""
        return constraints

    def bases(self) -> tuple[type, ...]:
        """Classes that go between a board's platform and Amaranth's class for the family."""
        return ()

    def global_clock(self, m: Module, clock: Value) -> Value:
        """A clock that a register of `sync` makes, on a global net. Most tools see to that."""
        return clock

    def package(self, platform: Platform) -> str:
        """As the open tools spell it."""
        return platform.package

    def open_drain_pins(self, platform: Platform) -> Collection[str]:
        return ()

    def script(self, planned: str) -> str:
        """The Yosys script, which must write `top.json`."""
        return planned

    def synthesised(self, written: str) -> str:
        """The JSON for nextpnr, from that which Yosys has `written`.

        Raises `ValueError` for a cell that the bitstream would not hold as it is written.
        """
        return written

    def command(self, planned: list[str]) -> list[str]:
        return planned

    def clock_constraint(self, net: str, mhz: float) -> str:
        """A line that guides the placer. Timing is checked with it or without."""
        return ""

    def techmap_files(self) -> dict[str, str]:
        return {name: Path(__file__).with_name(name).read_text() for name in self.techmaps}

    def model_files(self) -> dict[str, str]:
        here = Path(__file__).parent
        return {f"ws2812_{name}": _expanded((here / name).read_text()) for name in self.models}


def _expanded(verilog: str) -> str:
    """`<<3 A#>>` becomes `A2, A1, A0`, and `##` two hex digits: vendor cells have no arrays."""

    def each(found: re.Match[str]) -> str:
        numbers = reversed(range(int(found[1])))
        return ", ".join(found[2].replace("##", f"{n:02X}").replace("#", str(n)) for n in numbers)

    return re.sub(r"<<(\d+) (.*?)>>", each, verilog)
