"""From a design to its netlist."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import cast

from amaranth import Fragment, Signal
from amaranth.vendor import LatticeICE40Platform

from ws2812 import Chip, Player, Timing, TimingError, chips
from ws2812.chip import colour_order
from ws2812.marks import SLOW
from ws2812.timing import chips_that_fit
from ws2812_sim.netlists.circuit import Pad, circuits
from ws2812_sim.netlists.clocks import Clock, Clocks
from ws2812_sim.netlists.flash import RESOURCE, SIGNALS, Flash
from ws2812_sim.netlists.inputs import Input, levels_at_rest
from ws2812_sim.netlists.leds import Declared, find_leds, stray_pins
from ws2812_sim.netlists.netlist import Netlist
from ws2812_sim.netlists.oscillator import Oscillator
from ws2812_sim.netlists.resets import reset_inputs
from ws2812_sim.netlists.wrapping import CLOCK, Wrapped
from ws2812_sim.progress import announce

from ..designs.design import Design, Maker, leds_of, link_of, made, members_of
from ..families import ICE40, Family
from ..hardware.board import Board
from ..hardware.catalogue import find_board
from ..hardware.pins import Pin
from .platform import lines_of, platform_for
from .top import Top, Wiring, port_input

_BARE_SCRIPT = "read_rtlil top.il\nsynth_ice40 -top top\nwrite_json top.json\n"


@dataclass(frozen=True)
class Reading:
    """How to read the LED pins, where that is not to be taken from the cores behind them."""

    order: str | Sequence[str] | None = None
    invert: bool = False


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
    chip: Chip = chips.COMMON,
    order: str | Sequence[str] | None = None,
    invert: bool = False,
    fastest: bool = False,
) -> Netlist:
    """The `Netlist` that `build` would make, with the board's clock and resources, to simulate.

    The parameters are those of `build`. Every input of the design can be set.

    >>> netlist = elaborate("icebreaker", lambda timing: StatusLeds(timing, 2))
    >>> lines = netlist.simulate(0.0006, inputs={"colours[1]": 255})
    >>> netlist.check(lines)["dout"].frames[0].wire.hex()
    '00000000ff00'
    """
    found = find_board(board)
    return on_board(found, design, chip, fastest, Wiring(open_inputs=True), Reading(order, invert))


def on_board(
    board: Board,
    make: Maker,
    chip: Chip,
    fastest: bool,
    wiring: Wiring,
    reading: Reading,
    divider: int = 1,
) -> BoardNetlist:
    timing = _solve(board, board.clock / divider, chip, fastest)
    design, platform = made(make, timing), platform_for(board, divider)
    if "rx" in link_of(design) and board.tolerance:
        raise ValueError(
            f"{board.name} runs from a ±{board.tolerance * 100} % oscillator, and a UART needs "
            f"1 %. Use the SPI design, which brings its own clock"
        )
    address = getattr(design, "flash_address", None)
    if address is not None:
        contents = _flash_contents(cast(Player, design).flash_contents, address, board)
        own = {f"flash.{signal}": f"{RESOURCE}.{signal}" for signal in SIGNALS}
        wiring = replace(wiring, members={**own, **wiring.members})
    top = Top(design, Fragment.get(design, platform), board, platform, wiring)
    files = dict(platform.prepare(top.module, "top").files)
    if "top.ys" not in files:
        raise ValueError(
            f"{board.name} is set up for its vendor's tools, not for Yosys and nextpnr"
        )

    # Only now is it known what the design holds. This netlist is dropped, and never judged.
    is_slow = platform.supplies_sync and f"attribute \\{SLOW} " in files["top.il"]
    if is_slow and timing.clock > board.device.top_speed:
        while board.clock / divider > board.device.top_speed:
            divider *= 2
        return on_board(board, make, chip, fastest, wiring, reading, divider)

    lines = [line for line in lines_of(platform).values() if line.resource in platform.requested]
    oscillators = {line.port: line.oscillator for line in lines if line.oscillator}
    inputs = top.inputs | {
        line.name: line.input
        for line in lines
        if line.direction in ("i", "io") and not (line.oscillator or line.port.startswith("ws2812"))
    }
    flash = None
    if address is not None:
        pads = {
            signal: lines_of(platform)[f"{RESOURCE}.{signal}"].input.pads[0] for signal in SIGNALS
        }
        flash = Flash(address, contents, pads)
    reset = f"{platform.default_rst}:0"
    usual = Clock(Oscillator(f"the board's {platform.default_clk}", timing.clock, timing.tolerance))
    requested = {
        line.name + f"[{place}]" * (len(line.input.pads) > 1): pad
        for line in lines
        if line.direction != "i" and not line.port.startswith("ws2812")
        for place, pad in enumerate(line.input.pads)
        if pad not in top.outputs.values()
    }
    netlist = _netlist(
        files,
        oscillators,
        _declared(design, top.leds, reading),
        timing,
        usual,
        board.family,
        inputs,
        [reset] if reset in inputs else [],
    )
    netlist = replace(
        netlist,
        link=top.link,
        outputs=top.outputs,
        loose=top.loose,
        flash=flash,
        strays=stray_pins(*netlist.gates, top.leds, top.outputs | requested),
    )
    return BoardNetlist(**vars(netlist), board=board, pins=top.pins, pin_warnings=top.warnings)


def with_no_board(design: Design, timing: Timing, reading: Reading) -> Netlist:
    """Its inputs are ports, and so are `rst` and the clock of `sync`."""
    try:
        fragment = Fragment.get(design, None)
    except AttributeError as error:
        if error.obj is None and error.name and hasattr(LatticeICE40Platform, error.name):
            raise ValueError(
                f"the design uses platform.{error.name}, so it needs a `board`"
            ) from None
        raise
    members, leds = members_of(design, fragment)[0], leds_of(design)[1]
    ports = {f"in{number}": name for number, name in enumerate(members)}
    driven = {port: (members[name], members[name].init) for port, name in ports.items()}
    wrapped = Wrapped(fragment, driven, {"dout": leds}, reset="rst")
    inputs = {name: port_input(port, members[name]) for port, name in ports.items()}
    oscillator = Oscillator("the clock of sync", timing.clock, timing.tolerance)
    reset = next(name for name in ("rst", "sync.rst") if name not in inputs)
    netlist = _netlist(
        {"top.il": wrapped.rtlil, "top.ys": _BARE_SCRIPT},
        {CLOCK: oscillator},
        _declared(design, [("dout", n) for n in range(len(leds))], reading),
        timing,
        Clock(oscillator),
        ICE40,
        inputs | {reset: Input((("rst", 0),))},
        [reset],
    )
    link = link_of(design)
    return replace(netlist, link=link, loose=[name for name in members if name not in link])


def _flash_contents(contents: bytes, address: int, board: Board) -> bytes:
    if not board.flash_bytes:
        raise ValueError(f"{board.name} has no flash that a design's data can safely go in")
    if address + len(contents) > board.flash_bytes:
        raise ValueError(
            f"{len(contents):,} bytes at {address:#x} do not fit the {board.flash_bytes:,} of the "
            f"flash on {board.name}"
        )
    return bytes(contents)


def _netlist(
    files: Mapping[str, str | bytes],
    oscillators: Mapping[str, Oscillator],
    declared: Declared,
    timing: Timing,
    usual: Clock,
    family: Family,
    inputs: Mapping[str, Input],
    resets: Sequence[str],
) -> Netlist:
    announce("Reading the design's netlist")
    read = "; ".join(re.findall(r"(?m)^ *(read_\w+ .*)", str(files["top.ys"])))
    words, gates = circuits(files, read, oscillators, family, gates=True)
    gates.expect_inputs(pad for one in inputs.values() for pad in one.pads)
    clocks = Clocks(gates, {})
    resets = list(dict.fromkeys([*resets, *reset_inputs(gates, clocks.gates, inputs)]))
    if resets:
        clocks = Clocks(gates, levels_at_rest(gates, inputs, resets))
    return Netlist(
        leds=list(find_leds(gates, clocks, declared, timing.chip, usual)),
        inputs=inputs,
        library=family,
        offered=timing,
        files=files,
        oscillators=oscillators,
        source=words,
        gates=(gates, clocks),
        resets=resets,
    )


def _declared(design: Design, pads: Sequence[Pad], reading: Reading) -> Declared:
    (name, pins), lanes = leds_of(design), len(pads)
    given = [reading.order] if isinstance(reading.order, str) else list(reading.order or ())
    if len(given) not in (0, 1, lanes):
        raise ValueError(
            f"there are {len(given)} colour orders for {lanes} lane{'s' * (lanes > 1)}; "
            f"give one for all, or one for each"
        )
    orders = [colour_order(order) for order in given] * (lanes // (len(given) or 1))
    starts_high = pins.init if isinstance(pins, Signal) else 0
    return Declared(name, pads, orders, -reading.invert, starts_high)


def _solve(board: Board, clock: Fraction, chip: Chip, fastest: bool) -> Timing:
    try:
        return (Timing.fastest if fastest else Timing.solve)(clock, chip, tolerance=board.tolerance)
    except TimingError as error:
        if chips.WS2812B_2017 not in chips_that_fit(clock, board.tolerance):
            raise
        raise TimingError(f"{error} For strips sold today, set `chip` to ws2812b-2017.") from None
