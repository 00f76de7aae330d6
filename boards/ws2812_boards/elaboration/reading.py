"""Reads an elaborated design back, to find its LED pins, its resets and their clocks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ws2812 import Chip, Timing, chips
from ws2812.arguments import closest_name
from ws2812.chip import colour_order
from ws2812.marks import NOT_ADDED
from ws2812_sim.finding.names import Hint, hint
from ws2812_sim.netlists.circuit import Circuit, Pad, modelled
from ws2812_sim.netlists.clocks import Clock, Clocks
from ws2812_sim.netlists.inputs import Input, levels_at_rest
from ws2812_sim.netlists.leds import Declared, Led, find_leds, marked, stray_pins
from ws2812_sim.netlists.netlist import Netlist
from ws2812_sim.netlists.oscillator import Oscillator
from ws2812_sim.netlists.resets import reset_inputs
from ws2812_sim.progress import announce

from ..designs.design import Described, Design, Members
from ..families import Family
from ..verilog.parser import linked
from ..verilog.sources import Sources


@dataclass(frozen=True)
class Reading:
    """What the user has said of a design, where that is not to be found in the design itself.

    `reset` is an input's name, after a "!" if it is active low. `sources` define its instances.
    """

    order: str | Sequence[str] | None = None
    invert: bool = False
    leds: Sequence[str] = ()
    reset: str | None = None
    sources: Sources | None = None
    presets: tuple[Chip, ...] = ()


@dataclass(frozen=True)
class Elaborated:
    """A design in `files`, of which `top.ys` is the script, and where its `members` have got to.

    `leds` has a pad for each LED pin of the members. `requested` are the pads that the design has
    taken and may drive. A pin with no register behind it is given the `usual` clock.
    """

    design: Design
    members: Members
    family: Family
    timing: Timing
    files: Mapping[str, str | bytes]
    oscillators: Mapping[str, Oscillator]
    usual: Clock
    inputs: Mapping[str, Input]
    resets: Sequence[str]
    leds: Sequence[Pad]
    outputs: Mapping[str, Pad]
    requested: Mapping[str, Pad]
    #: The bits of its other outputs, where there is no board to give them pins.
    unplaced: Mapping[str, Pad] = field(default_factory=dict)


def netlist_of(whole: Elaborated, reading: Reading, *, any_chip: bool) -> Netlist:
    """With `any_chip`, its pins are judged against the chip that fits them best."""
    announce("Reading the design's netlist")
    files = _with_verilog(whole, reading)
    read = "; ".join(re.findall(r"(?m)^ *(read_\w+ .*)", str(files["top.ys"])))
    logics = modelled(files, read, whole.family, gates=True)
    words, gates = (Circuit(logic, whole.oscillators, whole.family) for logic in logics)
    _refuse_cores_left_out(gates)
    gates.expect_inputs(pad for one in whole.inputs.values() for pad in one.pads)

    clocks = Clocks(gates, {})
    inputs, resets = _with_resets(whole, reading, gates, clocks)
    if resets:
        clocks = Clocks(gates, levels_at_rest(gates, inputs, resets))
    own = _requested_leds(whole, gates, clocks)
    declared = _declared(whole, own, reading)
    outputs = {**whole.outputs, **whole.requested, **whole.unplaced}
    others = {name: pad for name, pad in outputs.items() if name not in own}
    unjudged = [*whole.members.outputs, *(name for name in whole.requested if name not in own)]
    leds = list(find_leds(gates, clocks, declared, whole.timing.chip, whole.usual))
    _require_a_use_for(whole.timing.chip, leds)
    for led in leds:
        if not (led.presets or any_chip):
            whole.timing.chip.order_for(led.order if led.has_own_order else None)
    return Netlist(
        leds=leds,
        inputs=inputs,
        library=whole.family,
        offered=whole.timing,
        files=files,
        oscillators=whole.oscillators,
        source=words,
        gates=(gates, clocks),
        resets=resets,
        link=whole.members.link,
        outputs=whole.outputs,
        strays=stray_pins(gates, clocks, declared.pads, others),
        guesses=_guesses(whole, own),
        is_amaranth=not isinstance(whole.design, Described),
        unjudged=[] if isinstance(whole.design, Described) else unjudged,
        any_chip=any_chip,
    )


def _refuse_cores_left_out(circuit: Circuit) -> None:
    if names := sorted({name for _, name in marked(circuit.logic, NOT_ADDED)}):
        raise ValueError(
            f"the design uses a {names[0]} that was never added to it, so nothing drives that "
            f"core's outputs. Add it in elaborate(), as in: m.submodules.core = core"
        )


def _require_a_use_for(chip: Chip, leds: Sequence[Led]) -> None:
    """A pin with presets is judged by those, so a chip that is none of them would be ignored."""
    names = dict.fromkeys(preset.name for led in leds for preset in led.presets)
    if all(led.presets for led in leds) and chip != chips.COMMON and chip.name not in names:
        raise ValueError(
            f"the design has presets for {', '.join(names)}, so `chip` cannot be {chip.name}. To "
            f"judge it by that chip all the same, name it with `against`"
        )


def _with_verilog(whole: Elaborated, reading: Reading) -> dict[str, str | bytes]:
    files = dict(whole.files)
    if isinstance(whole.design, Described):
        if whole.design.family not in (None, whole.family):
            raise ValueError(
                f"the design uses the cells of the {whole.design.family.name} family, so it "
                f"cannot be for a board with the {whole.family.name}"
            )
        files["verilog.il"] = whole.design.rtlil
        files["top.ys"] = f"read_rtlil verilog.il\n{files['top.ys']!s}"
        if whole.design.latches:  # Synthesis would stop, though a proof may do without them.
            files["top.ys"] = str(files["top.ys"]).replace(
                "synth_ice40", "synth_ice40 -latches info"
            )
    if reading.sources:
        files["top.il"] = linked(str(files["top.il"]), reading.sources, whole.family)
    return files


def _with_resets(
    whole: Elaborated, reading: Reading, gates: Circuit, clocks: Clocks
) -> tuple[dict[str, Input], list[str]]:
    """A reset is at rest while it is not asserted."""
    inputs = dict(whole.inputs)
    if isinstance(whole.design, Described):
        return inputs, [name for name in whole.design.resets if name in inputs]
    if reading.reset is None:
        found = reset_inputs(gates, clocks.gates, inputs)
    elif typed := reading.reset.removeprefix("!"):
        if not inputs:
            raise ValueError(f"{typed} cannot be the reset: the design has no input on a pin")
        found = [name := typed if typed in inputs else closest_name(typed, inputs, "input")]
        if len(inputs[name].pads) > 1:
            raise ValueError(f"{name} has several bits, so it is no reset")
        inputs[name] = replace(inputs[name], rest=int(typed != reading.reset))
    else:
        return inputs, []
    return inputs, list(dict.fromkeys([*whole.resets, *found]))


def _requested_leds(whole: Elaborated, gates: Circuit, clocks: Clocks) -> dict[str, Pad]:
    """The LED pins that the design has taken from its platform."""
    pads = {name: pad for name, pad in whole.requested.items() if pad[0] in gates.logic.ports}
    names = []
    for typed in whole.members.requests:
        # A resource's name stands for all its numbers and bits.
        bits = [name for name in pads if re.match(rf"{re.escape(typed)}($|[:.\[])", name)]
        names += bits or [closest_name(typed, pads, "requested output")]
    if not names and not whole.leds:
        names = stray_pins(gates, clocks, [], pads)
        names = names or [name for name in pads if hint(name.partition(":")[0]) is Hint.THESE_LEDS]
        if not names and len(pads) != 1:
            outputs = ", ".join([*whole.members.outputs, *pads]) or "none"
            raise ValueError(
                f"the design has no pin named dout; its outputs are {outputs}. Name the LED pin "
                f"with `leds`"
            )
        names = names or list(pads)
    return {name: pads[name] for name in names}


def _declared(whole: Elaborated, own: Mapping[str, Pad], reading: Reading) -> Declared:
    signals, pads = [*whole.members.leds, *own], [*whole.leds, *own.values()]
    lanes = len(pads)
    given = [reading.order] if isinstance(reading.order, str) else list(reading.order or ())
    if len(given) not in (0, 1, lanes):
        raise ValueError(
            f"there are {len(given)} colour orders for {lanes} lane{'' if lanes == 1 else 's'}; "
            f"give one for all, or one for each"
        )
    orders = [colour_order(order) for order in given] * (lanes // (len(given) or 1))
    names = ["dout"] if lanes == 1 else [f"dout{lane}" for lane in range(lanes)]
    if isinstance(whole.design, Described):
        names = signals
    return Declared(names, signals, pads, orders, reading.invert, reading.presets)


def _guesses(whole: Elaborated, own: Mapping[str, Pad]) -> list[str]:
    if isinstance(whole.design, Described):
        return whole.design.guesses
    return [f"The design's {name} is an LED pin." for name in own]
