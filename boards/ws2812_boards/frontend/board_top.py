"""On a board, the top level gets its clock, its reset and its pins from an Amaranth platform.

It also checks what no netlist shows of a pad: its settings, its pin, and what the board has there.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from amaranth import ClockDomain, DomainRenamer, Module, ResetSignal, Signal, Value
from amaranth.build import Clock
from amaranth.lib import cdc  # type: ignore[attr-defined]
from amaranth.lib.io import PortLike

from ws2812 import InputError, Timing
from ws2812.arguments import argument
from ws2812.attributes import SLOW
from ws2812_sim.circuits.aig import FALSE, aig_of, constant_level
from ws2812_sim.circuits.circuit import Pad
from ws2812_sim.circuits.flatten import OWN_CELLS
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.circuits.library import Oscillator
from ws2812_sim.netlist.flash import RESOURCE, SIGNALS, Flash
from ws2812_sim.netlist.netlist import Netlist

from ..catalogue.boards import Board
from ..catalogue.pins import Pin
from ..catalogue.resources import ResourceSignal, resource_signals
from ..families.family import Platform
from .buffers import PinBuffers
from .constraints import Wiring, constrained
from .front_end import FrontEnd, YosysFiles, indexed_names
from .top import Top

_SAFE_BAUD = 115_200
# Each `NAME=VALUE` that leaves an output driving both levels. An LED pin may have no other.
_PLAIN = re.compile(
    r"(IO_STANDARD|IO_TYPE)=(SB_LVCMOS|LVTTL33|LVCMOS\d\d)|OPEN_?DRAIN=OFF"
    r"|(PULLUP|PULLUP_RESISTOR|PULL_?MODE|PULL_STRENGTH|DRIVE|SLEW_?RATE|HYSTERESIS|BANK_VCCIO"
    r"|CLAMP|PCI_CLAMP|GLOBAL)=\w[\w.]*",
    re.IGNORECASE,
)
_OPEN_DRAIN = re.compile(r"OPEN_?DRAIN=(?!OFF$).*", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class BoardNetlist(Netlist):
    """This is the netlist of a design on a board, which has pins and so can be built."""

    board: Board
    pins: Mapping[str, Pin]
    pin_warnings: Sequence[str]
    #: Whether inputs with no pin are tied to their initial values, as place-and-route needs.
    has_tied_inputs: bool
    #: The digest of each file that has been built from it.
    products: set[bytes] = field(default_factory=set, init=False, compare=False)


class WatchedPlatform(Platform, Protocol):
    """This platform tells which resources were `requested`, and whether it has supplied `sync`."""

    requested: list[tuple[str, int]]
    supplies_sync: bool


class _Watchful:
    """This mixin notes what is requested from a platform, and can divide the clock of `sync`."""

    divider, is_dividing, supplies_sync = 1, False, False
    requested: list[tuple[str, int]]
    global_clock: Callable[[Module, Value], Value]

    @property
    def default_clk_constraint(self) -> Clock:
        own = super().default_clk_constraint  # type: ignore[misc]
        return Clock(own.frequency / self.divider) if self.is_dividing else own

    def request(self, name: str, number: int = 0, **options: object) -> PortLike:
        port = super().request(name, number, **options)  # type: ignore[misc]
        self.requested.append((name, number))
        return port

    def create_missing_domain(self, name: str) -> Module:
        self.is_dividing = False  # The power-on reset counts the oscillator's own cycles.
        m: Module = super().create_missing_domain(name)  # type: ignore[misc]
        self.supplies_sync |= name == "sync"
        if name != "sync" or self.divider == 1:
            return m
        m.domains.slow = slow = ClockDomain()
        phase = Signal(range(self.divider), reset_less=True)
        m.d.sync += phase.eq(phase + 1)
        m.d.comb += slow.clk.eq(self.global_clock(m, phase[-1]))  # type: ignore[attr-defined]
        m.submodules.slow_reset = cdc.ResetSynchronizer(ResetSignal(), domain="slow")
        return DomainRenamer({"sync": "oscillator", "slow": "sync"})(m)


def platform_for(board: Board, divider: int) -> WatchedPlatform:
    """Makes a platform for one use, whose `default_clk_frequency` is what `sync` will have."""
    base = type(board.platform)
    platform = type(base.__name__, (_Watchful, base, *board.family.bases()), {"requested": []})()
    platform.divider, platform.is_dividing = divider, divider > 1
    platform.global_clock = board.family.global_clock
    return platform


class BoardTop(Top):
    """This top level wires the design to a board's pins, and has the platform write its files."""

    def __init__(
        self, design: FrontEnd, timing: Timing, board: Board, platform: WatchedPlatform
    ) -> None:
        super().__init__()
        self._board, self._request, self.family = board, design.request, board.family
        wiring, self._warnings = _wiring(design, board)
        self._buffers = buffers = PinBuffers(design, board, platform, platform.requested, wiring)
        self.files = _files(buffers, platform, board, design.request.tie_inputs)
        self.leds, self.outputs = buffers.leds, buffers.outputs
        self.sync = Oscillator(
            f"the board's {platform.default_clk}", timing.clock, timing.tolerance
        )
        is_slow = f"attribute \\{SLOW} " in str(self.files["top.il"])
        self.is_too_fast = (
            is_slow and platform.supplies_sync and timing.clock > board.device.top_speed
        )

        signals = resource_signals(platform)
        self._used = [one for one in signals.values() if one.resource in platform.requested]
        self.oscillators = {one.port: one.oscillator for one in self._used if one.oscillator}
        self.inputs |= buffers.inputs
        for one in self._used:
            if one.oscillator or one.port.startswith("ws2812"):
                continue
            if one.direction in ("i", "io"):
                self.inputs[one.name] = one.input
            if one.direction != "i":
                pads = zip(indexed_names(one.name, len(one.packages)), one.input.pads, strict=True)
                self.requested |= {n: pad for n, pad in pads if pad not in self.outputs.values()}
        if design.has_sync_reset and (reset := f"{platform.default_rst}:0") in self.inputs:
            self.resets = [reset]
        if design.flash:
            ends = {name: signals[f"{RESOURCE}.{name}"].input.pads[0] for name in SIGNALS}
            self.flash = Flash(*design.flash, ends)

    def finish(self, netlist: Netlist) -> BoardNetlist:
        board, buffers, pin_map = self._board, self._buffers, self._board.pin_map
        refuse_odd_pads(netlist, self._used, board)
        refuse_stuck_resets(netlist, buffers.pins, board)
        packages = {
            pad: package
            for one in self._used
            for pad, package in zip(one.input.pads, one.packages, strict=True)
        }
        requested = {
            f"dout{lane}": pin_map.find(packages[led.pad])
            for lane, led in enumerate(netlist.leds)
            if led.pad in self.requested.values()
        }
        warnings = [*self._warnings, *buffers.warnings, *pin_map.warnings(requested, ())]
        is_on_uart = "rx" in buffers.pins and buffers.pins["rx"] == pin_map.uart().get("rx")
        if board.doubtful_uart and is_on_uart and (netlist.baud or 0) > _SAFE_BAUD:
            warnings.append(
                f"{netlist.baud} baud may not work on {board.name}, since {board.doubtful_uart}. "
                f"If frames are lost, fall back on {_SAFE_BAUD}."
            )
        return BoardNetlist(
            **vars(replace(netlist, unconnected=buffers.unconnected)),
            board=board,
            pins=requested | buffers.pins,
            pin_warnings=warnings,
            has_tied_inputs=self._request.tie_inputs,
        )


def _wiring(design: FrontEnd, board: Board) -> tuple[Wiring, list[str]]:
    """Returns the pins that were asked for, with those of the flash and the constraints added."""
    request, warnings = design.request, list[str]()
    members = dict(request.connect or {})
    if "rx" in design.link and board.tolerance:
        raise InputError(
            f"{board.name} runs from a ±{board.tolerance * 100} % oscillator, and a UART needs "
            f"1 %. Use the SPI design, which brings its own clock"
        )
    if design.flash:
        _require_flash(*design.flash, board)
        members = {f"flash.{name}": f"{RESOURCE}.{name}" for name in SIGNALS} | members
    wiring = Wiring(request.pins, members)
    if request.constraints is not None:
        wiring, warnings = constrained(wiring, Path(request.constraints), board, design)
    pins, more = design.default_pins(board, wiring.lanes, wiring.members)
    return replace(wiring, members=pins), [*warnings, *more]


def _files(buffers: PinBuffers, platform: Platform, board: Board, tie_inputs: bool) -> YosysFiles:
    files, name = dict(platform.prepare(buffers.module, "top").files), board.family.constraints
    if "top.ys" not in files:
        raise InputError(
            f"{board.name} is set up for its vendor's tools, not for Yosys and nextpnr"
        )
    files[name] = board.family.with_pull_ups(str(files[name]), buffers.pulled_up)
    if not tie_inputs:
        files["ws2812_open.v"] = OWN_CELLS
        files["top.ys"] = f"read_verilog ws2812_open.v\n{files['top.ys']!s}"
    return files


def _require_flash(address: int, contents: bytes, board: Board) -> None:
    if not board.flash_bytes:
        raise InputError(f"{board.name} has no flash that a design's data can safely go in")
    if address + len(contents) > board.flash_bytes:
        raise InputError(
            f"{len(contents):,} bytes at {address:#x} do not fit the {board.flash_bytes:,} of the "
            f"flash on {board.name}"
        )


def refuse_odd_pads(netlist: Netlist, lines: Iterable[ResourceSignal], board: Board) -> None:
    """Refuses a pad that would not show the level that the design drives."""
    leds = {led.pad: led.signal for led in netlist.leds}
    open_drain_pins = board.family.open_drain_pins(board.platform)
    for line in lines:
        settings = [f"{name}={value}" for name, value in line.attributes.items()]
        for pad, package in zip(line.input.pads, line.packages, strict=True):
            is_open_drain = package in open_drain_pins or any(map(_OPEN_DRAIN.match, settings))
            if pad in leds and is_open_drain:
                raise InputError(
                    f"FPGA pin {package} cannot be {leds[pad]}: it is open drain, and cannot "
                    f"drive a high"
                )
            for setting in settings if pad in leds else ():
                if not _PLAIN.fullmatch(setting):
                    raise InputError(
                        f"it is not known what {setting} does to the LED pin {leds[pad]}, on FPGA "
                        f"pin {package}. Leave that setting out"
                    )
            if is_open_drain and line.direction == "io" and _reads_back_a_high(netlist, pad):
                raise InputError(
                    f"FPGA pin {package} is open drain, so it need not be high when the design "
                    f"drives it high and reads it. Release it in place of driving a high"
                )


def _reads_back_a_high(netlist: Netlist, pad: Pad) -> bool:
    """Tells whether the design may drive the pad high while the LED pins depend on that pad."""
    gates, circuit = netlist.gates, netlist.gates.circuit
    if pad[0] not in circuit.logic.ports or (net := circuit.output(pad)) not in circuit.outside:
        return False
    cone = gates.cone_of(*(led.pad for led in netlist.leds))
    if gates.aig.nets.get(circuit.outside[net], FALSE) >> 1 not in cone:
        return False
    return GateLevel(circuit, {circuit.outside[net]: 0}).aig.nets[net] != FALSE


def refuse_stuck_resets(netlist: Netlist, pins: Mapping[str, Pin], board: Board) -> None:
    """Refuses a reset on the pin of a button that holds it asserted while it is not pressed."""
    buttons = [one for one in board.signals.values() if one.resource[0] == "button"]
    idle_levels = {one.packages[0]: one.input.idle ^ one.input.invert for one in buttons}
    circuit = netlist.gates.circuit
    for name in filter(pins.__contains__, netlist.resets):
        reset, idle = netlist.inputs[name], idle_levels.get(pins[name].package)
        if idle is None or idle == reset.idle ^ reset.invert:
            continue
        aig = aig_of(circuit.logic, reset.levels(circuit, reset.flipped))
        for led in netlist.leds:
            if constant_level(aig, aig.nets[circuit.output(led.pad)]) is not None:
                level = "high" if idle else "low"
                raise InputError(
                    f"{name} resets the design while it is {level}, and the board's button holds "
                    f"{pins[name]} {level} until it is pressed. So {led.signal} would never send. "
                    f"Invert the reset, or give it the button with {argument('connect')}, as in "
                    f"{name}=button:0"
                )
