"""This is the one way from a design to its netlist, with a board or without one.

A `Request` goes to the front end for its kind of design, and a top level is put round that. Yosys
flattens the whole, and the LED pins, their clocks and the resets are found in the result.
"""

import re
from collections.abc import Sequence
from typing import Unpack

from ws2812 import Chip, InputError, Timing, TimingError, chips
from ws2812.arguments import argument, exact
from ws2812.attributes import NOT_ADDED
from ws2812.timing import chips_that_fit
from ws2812_sim.circuits.circuit import Circuit, flatten_with_models
from ws2812_sim.circuits.gate_level import Clock, GateLevel
from ws2812_sim.netlist.inputs import idle_levels_of
from ws2812_sim.netlist.leds import LedPin, marked, outputs_of_other_cores, traced_leds
from ws2812_sim.netlist.netlist import Netlist
from ws2812_sim.progress import announce

from ..catalogue.boards import BoardLike, find_board
from ..designs.ready_made import Maker
from .amaranth import AmaranthFrontEnd
from .board_top import BoardTop, platform_for
from .front_end import MAX_LEDS, FrontEnd
from .request import DesignKeywords, Request
from .top import BareTop, Top
from .verilog import Verilog, VerilogFrontEnd


def elaborate(
    board: BoardLike | None,
    design: Maker | Verilog,
    *,
    tie_inputs: bool = False,
    **keywords: Unpack[DesignKeywords],
) -> Netlist:
    """Returns a design's `Netlist`, which can be simulated and proved.

    Parameters:
        board: Anything that `find_board` takes. The design gets its clock and its resources.
        design: A class or a function that takes a `ws2812.Timing`, and gives a `Design`; or a
            `Verilog`.
        tie_inputs: Inputs with no pin keep their initial values, as in a build. Otherwise every
            input can be set.
        clock, tolerance: If the board is None, the clock in Hz or a whole `Timing`, and the share
            by which the clock may be off.
        chip: The LEDs' chip. By default it is `chips.COMMON`, or for Verilog the best fit.
        fastest: Takes the shortest bit period, and not the widest margin.
        order, invert, presets: How to read LED pins that come from none of our cores.
        leds, reset: The LED pins and the reset of an Amaranth design, named as for `Verilog`.
        sources, includes, defines: The Verilog for the design's instances, as for `Verilog`.
        pins: A pin for each lane. The board has defaults.
        connect: A pin or a resource, such as "button:0", for any other member. The board has
            defaults for `rx`, `tx`, `sck`, `copi` and `cs_n`.
        constraints: Your own `.pcf`, `.lpf` or `.cst` file, for the pins that are not given above.

    Example:
        >>> netlist = elaborate("icebreaker", lambda timing: StatusLeds(timing, 2))
        >>> lines = netlist.simulate(0.0006, inputs={"colours[1]": 255})
        >>> netlist.check(lines)["dout"].frames[0].wire.hex()
        '00000000ff00'
    """
    request = Request(None if board is None else find_board(board), design, tie_inputs, **keywords)
    front_end, top, timing = _with_top(request)
    return top.finish(_flatten_and_trace(front_end, top, timing))


def _with_top(request: Request, divider: int = 1) -> tuple[FrontEnd, Top, Timing]:
    """Makes the design and its top level, with the board's oscillator divided by `divider`."""
    kind = VerilogFrontEnd if isinstance(request.design, Verilog) else AmaranthFrontEnd
    timing, board = _timing(request, divider, is_used=kind.takes_timing), request.board
    platform = platform_for(board, divider) if board else None
    design = kind(request, timing, platform)
    if len(design.leds) > MAX_LEDS:
        raise InputError(f"a design has from 1 to {MAX_LEDS} LED pins, not {len(design.leds)}")
    if board is None or platform is None:
        return design, BareTop(design, timing), timing
    top = BoardTop(design, timing, board, platform)
    if not top.is_too_fast:
        return design, top, timing
    # Only elaborating shows what a design holds, so this one is dropped and never judged.
    while board.clock / divider > board.device.top_speed:
        divider *= 2
    return _with_top(request, divider)


def _timing(request: Request, divider: int, *, is_used: bool) -> Timing:
    """Solves the timing that the design is offered. If that is not used, any clock will do."""
    if isinstance(request.clock, Timing):
        return request.clock
    if request.board:
        clock, tolerance = request.board.clock / divider, request.board.tolerance
    else:
        clock = exact(request.clock or 0, "the clock")
        tolerance = exact(request.tolerance, "the tolerance")
    chip, solve = request.chip or chips.COMMON, Timing.fastest if request.fastest else Timing.solve
    try:
        return solve(clock, chip, tolerance=tolerance)
    except TimingError as error:
        if not is_used:
            reset = max(int(clock * chip.reset.min / 10**9), 2)
            return Timing(clock, chip, t0h=1, t1h=2, period=3, reset=reset, tolerance=tolerance)
        if chips.WS2812B_2017 not in chips_that_fit(clock, tolerance):
            raise
        raise TimingError(
            f"{error} For strips sold today, set {argument('chip')} to ws2812b-2017."
        ) from None


def _flatten_and_trace(design: FrontEnd, top: Top, timing: Timing) -> Netlist:
    """Has Yosys flatten the top level, and finds its resets and its LED pins."""
    announce("Reading the design's netlist")
    request, files = design.request, design.with_sources(top.files, top.family)
    read = "; ".join(re.findall(r"(?m)^ *(read_\w+ .*)", str(files["top.ys"])))
    logics = flatten_with_models(files, read, top.family, gates=True)
    word_level, in_gates = (Circuit(logic, top.oscillators, top.family) for logic in logics)
    _refuse_cores_left_out(in_gates)
    in_gates.expect_inputs(pad for one in top.inputs.values() for pad in one.pads)

    gates = GateLevel(in_gates, {})
    own_resets = design.find_resets(gates, top.inputs)
    inputs = top.inputs | own_resets
    resets = list(dict.fromkeys([*top.resets, *own_resets])) if request.reset != "" else []
    if resets:
        gates = GateLevel(in_gates, idle_levels_of(in_gates, inputs, resets))

    pads = {name: pad for name, pad in top.requested.items() if pad[0] in in_gates.logic.ports}
    requested = design.requested_leds(gates, pads)
    signals, led_pads = [*design.leds, *requested], [*top.leds, *requested.values()]
    lanes = zip(
        design.led_names(signals), signals, led_pads, request.orders(len(signals)), strict=True
    )
    given = [LedPin(*lane, request.invert, presets=tuple(request.presets)) for lane in lanes]
    leds = list(traced_leds(gates, given, timing.chip, Clock(top.sync)))

    chip_is_fixed = design.takes_timing or request.chip or isinstance(request.clock, Timing)
    _check_chip(timing.chip, leds, chip_is_fixed=bool(chip_is_fixed))
    others = top.outputs | top.requested | top.spare
    return Netlist(
        leds=leds,
        inputs=inputs,
        chip=timing.chip if chip_is_fixed else None,
        offered_timing=timing,
        takes_timing=design.takes_timing,
        files=files,
        library=top.family,
        oscillators=top.oscillators,
        word_level=word_level,
        gates=gates,
        resets=resets,
        link=design.link,
        outputs=top.outputs,
        unconnected=(),
        unjudged_leds=outputs_of_other_cores(gates, led_pads, others),
        flash=top.flash,
        blackboxes=design.blackboxes,
        assumptions=design.assumptions(requested),
        port_assumptions=design.port_assumptions(
            inputs, (name for name in top.requested if name not in requested)
        ),
    )


def _refuse_cores_left_out(circuit: Circuit) -> None:
    if names := sorted({name for _, name in marked(circuit.logic, NOT_ADDED)}):
        raise InputError(
            f"the design uses a {names[0]} that was never added to it, so nothing drives that "
            f"core's outputs. Add it in elaborate(), as in: m.submodules.core = core"
        )


def _check_chip(chip: Chip, leds: Sequence[LedPin], *, chip_is_fixed: bool) -> None:
    """Refuses a chip that the pins' presets would overrule, or that cannot take their pixels."""
    names = dict.fromkeys(preset.name for led in leds for preset in led.presets)
    if all(led.presets for led in leds) and chip != chips.COMMON and chip.name not in names:
        raise InputError(
            f"the design has presets for {', '.join(names)}, so {argument('chip')} cannot be "
            f"{chip.name}. To judge it by that chip all the same, name it with "
            f"{argument('against')}"
        )
    for led in leds:
        if chip_is_fixed and not led.presets:
            chip.order_for(led.order if led.has_own_order else None)
