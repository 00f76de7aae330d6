"""`Family` is what the flow asks of an FPGA family."""

import math
import re
from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Protocol

from amaranth import Elaboratable, Module, Value, build
from amaranth.build import Attrs
from amaranth.build.run import BuildProducts
from amaranth.lib.io import PortLike

from ws2812_sim.circuits.library import Library

from .cells import Files, NoModelError

#: The shapes of the 18 kbit blocks that an ECP5 and a Gowin have.
SHAPES_OF_18_KBIT = ((36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384))


class Platform(Protocol):
    """This describes what is used of Amaranth's platforms, which have no types of their own.

    A Gowin platform has a `part` and a `family`, and the others a `device` and a `package`.
    """

    device: str
    package: str
    part: str
    family: str
    default_clk: str
    default_rst: str | None
    default_clk_frequency: float
    resources: dict[tuple[str, int], Any]
    connectors: Mapping[tuple[str, int], Iterable[tuple[str, str]]]

    def add_resources(self, resources: Sequence[build.Resource]) -> None: ...
    def request(self, name: str, number: int = 0, *, dir: str) -> PortLike: ...
    def create_missing_domain(self, name: str) -> Module | None: ...
    def prepare(self, top: Elaboratable, name: str) -> Any: ...
    def toolchain_program(self, products: BuildProducts, name: str) -> None: ...


@dataclass(frozen=True)
class Device:
    """A device has so many `block_rams`, and a frame buffer meets timing on it at `top_speed` Hz.

    `block_shapes` are the widths and depths that one block RAM can have.
    """

    name: str
    block_rams: int
    top_speed: int
    block_shapes: tuple[tuple[int, int], ...]
    has_spram: bool = False

    @property
    def memory_bits(self) -> int:
        return self.block_rams * max(width * depth for width, depth in self.block_shapes)

    def blocks_for(self, width: int, depth: int) -> int:
        return min(math.ceil(width / w) * math.ceil(depth / d) for w, d in self.block_shapes)


@dataclass(frozen=True)
class Placement:
    """This is what constraints say of one port, which the design may lack if it `is_optional`."""

    port: str
    pin: str = ""
    attributes: dict[str, str | int] = field(default_factory=dict)
    is_optional: bool = False


def settings_in(text: str) -> dict[str, str | int] | None:
    """Reads `NAME=VALUE NAME=VALUE`. These go into our own constraints, so they must be plain."""
    pairs = [word.partition("=") for word in re.sub(r"\s*=\s*", "=", text).split()]
    if all(re.fullmatch(r"\w+=[\w.]+", "".join(pair), re.ASCII) for pair in pairs):
        return {name.upper(): value for name, _, value in pairs}
    return None


class Family(Library):
    """A family knows its cells and its files. Its tools are those of Amaranth's own build plan."""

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
    #: The settings that its tools give a pin whose constraints do not state them.
    unstated_attributes: Mapping[str, str] = {}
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
        """Returns nextpnr's netlist in cells that have models, or raises `NoModelError`."""

    def unpacked(self, platform: Platform, built: Files) -> str:
        """Returns the bitstream as Verilog. A `NoModelError` says why it cannot be had."""
        raise NoModelError(f"{self.name} bitstreams cannot be simulated")

    @abstractmethod
    def placements(self, statement: str) -> list[Placement] | None:
        """Returns what a statement of constraints says of ports, or None if it is not known."""

    def has_cell(self, kind: str) -> bool:
        kinds = [*self.modelled_cells, self.local_cells, self.clock_cells, self.macro_cells]
        return bool(re.fullmatch("|".join([*kinds, *self.global_resets, *self.reloads]), kind))

    def package_pin(self, platform: Platform, typed: str) -> str:
        """Returns the pin of the package for any other name that constraints may give it."""
        return typed

    def with_pull_ups(self, constraints: str, resistors: Mapping[str, str]) -> str:
        """Adds the pull-ups that no buffer of ours can take. A port's resistor may be empty."""
        return constraints

    def bases(self) -> tuple[type, ...]:
        """Returns the classes to put between a board's platform and Amaranth's base of it."""
        return ()

    def global_clock(self, m: Module, clock: Value) -> Value:
        """Puts a clock that a register of `sync` makes on a global net, if the tools do not."""
        return clock

    def package(self, platform: Platform) -> str:
        """Returns the package's name as the open tools spell it."""
        return platform.package

    def open_drain_pins(self, platform: Platform) -> Collection[str]:
        return ()

    def script(self, planned: str) -> str:
        """Returns the Yosys script, which must write `top.json`."""
        return planned

    def synthesised(self, written: str) -> str:
        """Returns the JSON for nextpnr, from that which Yosys has `written`.

        Raises `InputError` for a cell that the bitstream would not hold as it is written.
        """
        return written

    def command(self, planned: list[str]) -> list[str]:
        return planned

    def clock_constraint(self, net: str, mhz: float) -> str:
        """Returns a line that guides the placer. Timing is checked with it or without."""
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
