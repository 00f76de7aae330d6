"""From a design to its netlist."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import cast

from amaranth import Cat, Fragment
from amaranth.vendor import LatticeICE40Platform

from ws2812 import Chip, Player, Timing, TimingError, chips
from ws2812.marks import SLOW
from ws2812.timing import chips_that_fit
from ws2812_sim.netlists.circuit import Pad
from ws2812_sim.netlists.clocks import Clock
from ws2812_sim.netlists.flash import RESOURCE, SIGNALS, Flash
from ws2812_sim.netlists.flatten import OWN_CELLS
from ws2812_sim.netlists.gates import gates_of
from ws2812_sim.netlists.inputs import Input
from ws2812_sim.netlists.netlist import Netlist
from ws2812_sim.netlists.oscillator import Oscillator
from ws2812_sim.netlists.ternary import constant_level
from ws2812_sim.netlists.wrapping import CLOCK, Wrapped
from ws2812_sim.toolchain.rtlil import ZERO_MEMORIES

from ..designs.design import Described, Design, Maker, Members, made, members_of
from ..designs.first_light.selftest import Selftest
from ..designs.first_light.usual_pins import usual_pins
from ..families import ICE40
from ..hardware.board import Board
from ..hardware.catalogue import find_board
from ..hardware.pins import Pin, PinMap
from ..verilog.design import Verilog
from ..verilog.sources import Paths, Sources
from .constraints import constrained
from .pads import refuse_odd_pads
from .platform import Line, WatchedPlatform, lines_of, platform_for
from .reading import Elaborated, Reading, netlist_of
from .top import Top, Wiring, open_pads, port_input

_SAFE_BAUD = 115_200


@dataclass(frozen=True, kw_only=True)
class BoardNetlist(Netlist):
    """One that can be built."""

    board: Board
    pins: Mapping[str, Pin]
    pin_warnings: Sequence[str]
    #: The digest of each file that has been built from it.
    products: set[bytes] = field(default_factory=set, init=False, compare=False)


def elaborate(
    board: Board | str,
    design: Maker,
    *,
    chip: Chip | None = None,
    order: str | Sequence[str] | None = None,
    invert: bool = False,
    fastest: bool = False,
    sources: Paths = (),
) -> Netlist:
    """The `Netlist` that `build` would make, with the board's clock and resources, to simulate.

    The parameters are those of `build`. Every input of the design can be set.

    >>> netlist = elaborate("icebreaker", lambda timing: StatusLeds(timing, 2))
    >>> lines = netlist.simulate(0.0006, inputs={"colours[1]": 255})
    >>> netlist.check(lines)["dout"].frames[0].wire.hex()
    '00000000ff00'
    """
    reading = Reading(order, invert, sources=Sources.of(sources))
    return on_board(find_board(board), design, chip, fastest, Wiring(open_inputs=True), reading)


def on_board(
    board: Board,
    make: Maker,
    chip: Chip | None,
    fastest: bool,
    wiring: Wiring,
    reading: Reading,
    divider: int = 1,
) -> BoardNetlist:
    timing = timing_for(make, board.clock / divider, board.tolerance, chip, fastest)
    design, platform = made(make, timing), platform_for(board, divider)
    for place in design.latches if isinstance(design, Described) and not wiring.open_inputs else ():
        raise ValueError(
            f"{place}: this makes a latch, which cannot be routed. Give each signal a value in "
            f"every branch, as with a default"
        )
    # A user's module must be given its pads first.
    fragment = None if isinstance(design, Described) else Fragment.get(design, platform)
    members = members_of(design, fragment, reading.leds, may_request=True)
    wired, warnings = _wiring(wiring, board, design, members)
    top = Top(design, fragment, members, board, platform, wired)
    files = _files(top, platform, board, wiring)

    # Only now is it known what the design holds. This netlist is dropped, and never judged.
    is_slow = platform.supplies_sync and f"attribute \\{SLOW} " in str(files["top.il"])
    if is_slow and timing.clock > board.device.top_speed:
        while board.clock / divider > board.device.top_speed:
            divider *= 2
        return on_board(board, make, chip, fastest, wiring, reading, divider)

    lines = [line for line in lines_of(platform).values() if line.resource in platform.requested]
    theirs = [line for line in lines if not (line.oscillator or line.port.startswith("ws2812"))]
    readable = {line.name: line.input for line in theirs if line.direction in ("i", "io")}
    reset = f"{platform.default_rst}:0"
    usual = Oscillator(f"the board's {platform.default_clk}", timing.clock, timing.tolerance)
    whole = Elaborated(
        design=design,
        members=members,
        family=board.family,
        timing=timing,
        files=files,
        oscillators={line.port: line.oscillator for line in lines if line.oscillator},
        usual=Clock(usual),
        inputs=top.inputs | readable,
        resets=[reset] if reset in readable else [],
        leds=top.leds,
        outputs=top.outputs,
        requested=_driven_pads(theirs, top),
    )
    netlist = replace(
        netlist_of(whole, reading, any_chip=chip is None and isinstance(design, Described)),
        loose=top.loose,
        flash=_flash(design, platform),
    )
    refuse_odd_pads(netlist, lines, board)
    _refuse_stuck_resets(netlist, top.pins, board)
    own = _pins_of_requested_leds(netlist, theirs, board)
    warnings += [*top.warnings, *PinMap(board).warnings(own, ())]
    is_on_uart = "rx" in top.pins and top.pins["rx"] == PinMap(board).uart().get("rx")
    if board.doubtful_uart and is_on_uart and (netlist.baud or 0) > _SAFE_BAUD:
        warnings.append(
            f"{netlist.baud} baud may not work on {board.name}, since {board.doubtful_uart}. If "
            f"frames are lost, fall back on {_SAFE_BAUD}."
        )
    return BoardNetlist(**vars(netlist), board=board, pins=own | top.pins, pin_warnings=warnings)


def with_no_board(
    design: Design, timing: Timing, reading: Reading, *, any_chip: bool = False
) -> Netlist:
    """Its inputs are ports, and so are `rst` and the clock of `sync`."""
    pads = open_pads(design) if isinstance(design, Described) else {}
    fragment = _with_no_platform(design)
    members = members_of(design, fragment, reading.leds, may_request=False)
    ports = {f"in{n}": name for n, name in enumerate(members.inputs) if name not in pads}
    driven = {
        port: (members.inputs[name], members.inputs[name].init) for port, name in ports.items()
    }
    # Its other outputs are there only to see whether a core drives one. Synthesis drops them.
    others = {} if isinstance(design, Described) else members.outputs
    spare = {f"spare{n}": name for n, name in enumerate(others)}
    shown = {"dout": Cat(*members.leds.values())} | {port: others[n] for port, n in spare.items()}
    wrapped = Wrapped(fragment, driven, shown, reset="rst")
    inputs = {name: port_input(port, members.inputs[name]) for port, name in ports.items()}
    leds: list[Pad] = [("dout", lane) for lane in range(len(members.leds))]
    family, resets = ICE40, list[str]()
    if isinstance(design, Described):
        family = design.family or family  # type: ignore[assignment]
        for lane, (name, place) in enumerate(design.lanes):
            leds[lane] = pads[name].pads[place] if name in pads else leds[lane]
        inputs |= {name: pad for name, pad in pads.items() if name in members.inputs}
    else:
        resets = [next(name for name in ("rst", "sync.rst") if name not in inputs)]
        inputs[resets[0]] = Input((("rst", 0),))
    script = (
        f"read_rtlil top.il\ndelete -port top/o:spare*\nproc; {ZERO_MEMORIES}\n"
        f"{family.synthesise} -top top\nwrite_json top.json\n"
    )
    oscillator = Oscillator("the clock of sync", timing.clock, timing.tolerance)
    if isinstance(design, Described):
        oscillator = replace(oscillator, name=f"the port {design.clock}")
    whole = Elaborated(
        design=design,
        members=members,
        family=family,
        timing=timing,
        files={"top.il": wrapped.rtlil, "top.ys": script},
        oscillators={CLOCK: oscillator},
        usual=Clock(oscillator),
        inputs=inputs,
        resets=resets,
        leds=leds,
        outputs={},
        requested={},
        unplaced={
            name if len(others[name]) == 1 else f"{name}[{place}]": (port, place)
            for port, name in spare.items()
            for place in range(len(others[name]))
        },
    )
    netlist = netlist_of(whole, reading, any_chip=any_chip)
    loose = [name for name in members.inputs if name not in (*members.link, *netlist.resets)]
    return replace(netlist, loose=loose)


def timing_for(
    make: object, clock: Fraction, tolerance: Fraction, chip: Chip | None, fastest: bool
) -> Timing:
    """What to offer a design. Verilog has counts of its own, so for that any clock will do."""
    chip = chip or chips.COMMON
    try:
        return (Timing.fastest if fastest else Timing.solve)(clock, chip, tolerance=tolerance)
    except TimingError as error:
        if isinstance(make, Verilog):
            reset = max(int(clock * chip.reset.min / 10**9), 2)
            return Timing(clock, chip, t0h=1, t1h=2, period=3, reset=reset, tolerance=tolerance)
        if chips.WS2812B_2017 not in chips_that_fit(clock, tolerance):
            raise
        raise TimingError(f"{error} For strips sold today, set `chip` to ws2812b-2017.") from None


def _with_no_platform(design: Design) -> Fragment:
    try:
        return Fragment.get(design, None)
    except AttributeError as error:
        if error.obj is None and error.name and hasattr(LatticeICE40Platform, error.name):
            raise ValueError(
                f"the design uses platform.{error.name}, so it needs a `board`"
            ) from None
        raise


def _wiring(
    wiring: Wiring, board: Board, design: Design, members: Members
) -> tuple[Wiring, list[str]]:
    """With the pins that the design's flash and the user's constraints add, and any warnings."""
    if "rx" in members.link and board.tolerance:
        raise ValueError(
            f"{board.name} runs from a ±{board.tolerance * 100} % oscillator, and a UART needs "
            f"1 %. Use the SPI design, which brings its own clock"
        )
    if (address := getattr(design, "flash_address", None)) is not None:
        _require_flash(cast(Player, design).flash_contents, address, board)
        own = {f"flash.{signal}": f"{RESOURCE}.{signal}" for signal in SIGNALS}
        wiring = replace(wiring, members={**own, **wiring.members})
    warnings: list[str] = []
    if wiring.constraints is not None:
        wiring, warnings = constrained(wiring, wiring.constraints, board, design, members)
    if isinstance(design, Selftest):
        resources = {name: line.packages for name, line in lines_of(board.platform).items()}
        pins, more = usual_pins(board, resources, wiring.lanes, wiring.members)
        wiring, warnings = replace(wiring, members=pins), [*warnings, *more]
    return wiring, warnings


def _files(
    top: Top, platform: WatchedPlatform, board: Board, wiring: Wiring
) -> dict[str, str | bytes]:
    files, family = dict(platform.prepare(top.module, "top").files), board.family
    if "top.ys" not in files:
        raise ValueError(
            f"{board.name} is set up for its vendor's tools, not for Yosys and nextpnr"
        )
    files[family.constraints] = family.with_pull_ups(str(files[family.constraints]), top.pulled_up)
    if wiring.open_inputs:
        files["ws2812_open.v"] = OWN_CELLS
        files["top.ys"] = f"read_verilog ws2812_open.v\n{files['top.ys']!s}"
    return files


def _refuse_stuck_resets(netlist: Netlist, pins: Mapping[str, Pin], board: Board) -> None:
    """A reset that is put on the pin of a button has that button's level, whatever it expects."""
    buttons = [one for one in lines_of(board.platform).values() if one.resource[0] == "button"]
    idle_levels = {one.packages[0]: one.input.rest ^ one.input.invert for one in buttons}
    circuit, _ = netlist.gates
    for name in filter(pins.__contains__, netlist.resets):
        reset, idle = netlist.inputs[name], idle_levels.get(pins[name].package)
        if idle is None or idle == reset.rest ^ reset.invert:
            continue
        gates = gates_of(circuit.logic, reset.levels(circuit, reset.flipped))
        for led in netlist.leds:
            if constant_level(gates, gates.nets[circuit.output(led.pad)]) is not None:
                level = "high" if idle else "low"
                raise ValueError(
                    f"{name} resets the design while it is {level}, and the board's button holds "
                    f"{pins[name]} {level} until it is pressed. So {led.signal} would never send. "
                    f"Invert the reset, or give it the button with `connect`, as in {name}=button:0"
                )


def _driven_pads(lines: Sequence[Line], top: Top) -> dict[str, Pad]:
    """Those that the design has requested for itself, by name."""
    pads = {}
    for line in lines:
        for place, pad in enumerate(line.input.pads if line.direction != "i" else ()):
            if pad not in top.outputs.values():
                pads[f"{line.name}[{place}]" if len(line.input.pads) > 1 else line.name] = pad
    return pads


def _pins_of_requested_leds(
    netlist: Netlist, lines: Sequence[Line], board: Board
) -> dict[str, Pin]:
    packages = {
        pad: package
        for line in lines
        for pad, package in zip(line.input.pads, line.packages, strict=True)
    }
    return {
        f"dout{lane}": PinMap(board).find(packages[led.pad])
        for lane, led in enumerate(netlist.leds)
        if led.pad in packages
    }


def _flash(design: Design, platform: WatchedPlatform) -> Flash | None:
    if (address := getattr(design, "flash_address", None)) is None:
        return None
    lines = lines_of(platform)
    pads = {signal: lines[f"{RESOURCE}.{signal}"].input.pads[0] for signal in SIGNALS}
    return Flash(address, bytes(cast(Player, design).flash_contents), pads)


def _require_flash(contents: bytes, address: int, board: Board) -> None:
    if not board.flash_bytes:
        raise ValueError(f"{board.name} has no flash that a design's data can safely go in")
    if address + len(contents) > board.flash_bytes:
        raise ValueError(
            f"{len(contents):,} bytes at {address:#x} do not fit the {board.flash_bytes:,} of the "
            f"flash on {board.name}"
        )
