"""Finds the core behind each pin of a design, and cuts it loose from all that feeds it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Cat, Signal, Value
from amaranth.hdl._ast import SignalSet
from amaranth.lib import wiring

from ws2812 import Transmitter
from ws2812_sim.engines.harness import Harness
from ws2812_sim.engines.hierarchy import fragments, parts
from ws2812_sim.toolchain.programs import run_tool
from ws2812_sim.toolchain.rtlil import to_rtlil

from ..designs.design import CORES, Design, pins_of


@dataclass(frozen=True)
class CutCore:
    """A core as the design elaborated it. `pins` maps the design's pins to the core's.

    The search may drive its inputs, `control` and `data`, and the reset of `domain`.
    """

    component: Any
    fragment: Any
    domain: Any
    control: Value
    data: Value
    pins: dict[int, int]


def cut(design: Design, work: Path) -> tuple[list[CutCore], dict[int, str]]:
    """The cores that drive pins, and for each other pin why it is not covered."""
    pins = pins_of(design)
    harness = Harness(design, Cat(), pins, 0)
    found = [
        (origin, part)
        for part in fragments(harness.top)
        for origin in part.origins or ()
        if isinstance(origin, CORES)
    ]
    ours, theirs = _nets(harness, pins, [core.dout for core, _ in found], work)
    uncovered = dict.fromkeys(range(len(pins)), "it does not come straight from one of our cores")
    cores = []
    for (core, fragment), nets in zip(found, theirs, strict=True):
        driven = {pin: nets.index(net) for pin, net in enumerate(ours) if net in nets}
        driven = {pin: own for pin, own in driven.items() if pin in uncovered}
        control, data = _inputs(core)
        domain, obstacle = _surroundings(harness, Cat(control, data), fragment)
        if obstacle:
            uncovered |= dict.fromkeys(driven, obstacle)
        elif driven:
            cores.append(CutCore(core, fragment, domain, control, data, driven))
            uncovered = {pin: why for pin, why in uncovered.items() if pin not in driven}
    return cores, uncovered


def _nets(
    harness: Harness, pins: Value, outputs: list[Signal], work: Path
) -> tuple[list[Any], list[list[Any]]]:
    """Yosys's numbers for the nets, which are the same where only wires lie between."""
    ports = {"pins": Signal(len(pins))} | {f"core{n}": out for n, out in enumerate(outputs)}
    harness.top.add_statements("comb", ports["pins"].eq(pins))
    # Left open, the design's inputs would be constants, and a choice between pins a wire.
    driven, read = _signals(harness.top)
    ports |= {f"input{n}": signal for n, signal in enumerate(read - driven) if len(signal)}
    named = {name: (signal, None) for name, signal in ports.items()}
    (work / "whole.il").write_text(to_rtlil(harness.top, named), "utf-8")
    script = "read_rtlil whole.il; proc; flatten; opt_expr; opt_clean; write_json whole.json"
    run_tool("yosys", ["-q", "-p", script], work, own=False)
    found = json.loads((work / "whole.json").read_bytes())["modules"]["top"]["ports"]
    return found["pins"]["bits"], [found[f"core{n}"]["bits"] for n in range(len(outputs))]


def _signals(top: Any) -> tuple[Any, Any]:
    """Those that are driven inside `top`, and those that its statements read."""
    driven, read = SignalSet(), SignalSet()
    for part in fragments(top):
        for block in part.statements.values():
            driven |= block._lhs_signals()
            read |= block._rhs_signals()
        for port in getattr(part, "_read_ports", ()):
            driven |= port._data._lhs_signals()
        for value, direction in getattr(part, "ports", {}).values():
            if direction == "o":
                driven |= value._lhs_signals()
    return driven, read


def _inputs(core: Any) -> tuple[Value, Value]:
    if isinstance(core, Transmitter):
        return Cat(core.i.valid, core.i.payload.last), core.i.payload.data
    return Cat(core.wanted, core.last), core.bits


def _surroundings(harness: Harness, inputs: Any, fragment: Any) -> tuple[Any, str]:
    """A core's domain, and anything that acts on the core which the proof could not allow for."""
    names = {name for part in fragments(fragment) for name in part.statements} - {"comb"}
    domain = harness.top.domains[min(names)]
    if not harness.is_clocked_plainly(domain) or len(names) > 1:
        return domain, "its core has another clock, or an asynchronous reset"
    driven, read = _signals(fragment)
    known = inputs._lhs_signals() | SignalSet([domain.rst] * (domain.rst is not None))
    # The core's own parts have inputs that are left at their initial values.
    own = (
        Value.cast(value)
        for part in parts(fragment, wiring.Component)
        for *_, value in part.signature.flatten(part)
    )
    strangers = read - driven - known - (SignalSet(own) - _signals(harness.top)[0])
    return domain, "its core is enabled or reset from outside" if strangers else ""
