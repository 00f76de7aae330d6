"""Reads a synthesised netlist, by a list of the cells that are known."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ws2812_sim.netlists.circuit import Circuit, built_modules, modelled
from ws2812_sim.netlists.clocks import Clocks
from ws2812_sim.netlists.flatten import OPEN_INPUT
from ws2812_sim.netlists.gates import FALSE, Literal
from ws2812_sim.netlists.inputs import levels_at_rest
from ws2812_sim.netlists.leds import Led
from ws2812_sim.netlists.library import Library
from ws2812_sim.netlists.logic import Bit
from ws2812_sim.netlists.netlist import Netlist
from ws2812_sim.netlists.oscillator import UnknownClockError

from .domain import Domain, Pin
from .search import GaveUpError

# A driver of a pad, which place-and-route takes as it is, and two cells that do nothing.
_FROM_YOSYS = ("$_TBUF_", "$scopeinfo", "$print")
_ALWAYS_ASSUMED = (
    "Every register starts at its initial value, or at 0 if it has none.",
    "Logic has no delays, and an input changes once a cycle at most.",
)


class Reading:
    """Each LED pin is in one of `domains`, or else `undecided` says why it is not.

    `held` has the values of inputs that never change.
    """

    def __init__(self, netlist: Netlist, synthesised: str, held: Mapping[str, int]) -> None:
        self._netlist, self._held = netlist, held
        self.domains: list[Domain] = []
        self.undecided: dict[str, str] = {}
        try:
            self._circuit = _circuit(netlist, synthesised)
            self._free = Clocks(self._circuit, self._held_levels())
            self._require_reloads_on_request()
        except GaveUpError as error:
            self.undecided = {led.name: str(error) for led in netlist.leds}
            return

        self._resting: Clocks | None = None
        groups: dict[tuple[Clocks, Literal], list[Pin]] = {}
        for led in netlist.leds:
            try:
                clocks, edge = self._clock_of(led)
            except UnknownClockError as error:
                self.undecided[led.name] = (
                    f"its clock is unknown: {error}. It needs a register on an oscillator, a PLL "
                    f"or a divider that always runs"
                )
                continue
            pin = Pin(replace(led, clock=clocks.traced(edge)), self._literal(clocks, led))
            groups.setdefault((clocks, edge), []).append(pin)
        self.domains = [self._domain(clocks, edge, pins) for (clocks, edge), pins in groups.items()]

    def _held_levels(self) -> dict[Bit, int]:
        levels: dict[Bit, int] = {}
        for name, value in self._held.items():
            levels |= self._netlist.inputs[name].levels(self._circuit, value)
        return levels

    def _require_reloads_on_request(self) -> None:
        """That the FPGA is never reloaded can only be assumed if something outside decides it."""
        gates, wires = self._free.gates, self._wires(self._free)
        for net, cell in self._circuit.reloads.items():
            request = gates.nets.get(net)
            cone = gates.behind([request or FALSE], gates.causes)
            if request != FALSE and wires.keys().isdisjoint(cone):
                raise GaveUpError(f"its {cell} cell may reload the FPGA, whatever the inputs do")

    def _literal(self, clocks: Clocks, led: Led) -> Literal:
        return clocks.gates.nets[self._circuit.output(led.pad)] ^ led.inverted

    def _clock_of(self, led: Led) -> tuple[Clocks, Literal]:
        """A reset may stop a divided clock, whose cycles then say nothing about time.

        So for a pin on such a clock, the resets are left alone.
        """
        edge = self._free.of_pin(self._literal(self._free, led))
        if edge is None:
            return self._free, _spare_clock(self._free, led)
        if edge >> 1 in self._free.oscillators:
            return self._free, edge
        if self._resting is None:
            resting = levels_at_rest(self._circuit, self._netlist.inputs, self._netlist.resets)
            self._resting = Clocks(self._circuit, resting | self._held_levels())
        clocks = self._resting
        edge = clocks.of_pin(self._literal(clocks, led)) or _spare_clock(clocks, led)
        clocks.traced(edge)
        return clocks, edge

    def _wires(self, clocks: Clocks) -> dict[int, tuple[str, int]]:
        wires = {}
        for name, one in self._netlist.inputs.items():
            for place, net in enumerate(map(self._circuit.input, one.pads)):
                variable = clocks.gates.nets.get(net or "0", FALSE) >> 1
                if variable and variable not in clocks.oscillators:
                    wires[variable] = name, place
        return wires

    def _domain(self, clocks: Clocks, edge: Literal, pins: list[Pin]) -> Domain:
        inputs, wires = self._netlist.inputs, self._wires(clocks)
        rests = {
            variable: (inputs[name].rest ^ inputs[name].invert) >> place & 1
            for variable, (name, place) in wires.items()
        }
        resets = {
            name: 2 * variable ^ rests[variable]
            for variable, (name, _) in wires.items()
            if name in self._netlist.resets
        }
        assumes = list(self._assumptions(clocks, edge))
        return Domain(clocks, edge, pins, wires, rests, resets, assumes)

    def _assumptions(self, clocks: Clocks, edge: Literal) -> Iterator[str]:
        netlist, clock = self._netlist, clocks.traced(edge)
        exactly = "" if clock.tolerance else "exactly "
        yield f"The clock is {exactly}{clock}, and it never stops."
        if clock.oscillator.is_pll or clocks.locks:
            yield "A PLL has its frequency from power-on, and once it is locked it stays so."
        yield from _ALWAYS_ASSUMED
        yield from netlist.guesses
        if netlist.is_amaranth:
            names = dict.fromkeys(name.partition("[")[0] for name in netlist.inputs)
            yield (
                f"The only inputs are: {', '.join(names) or 'none'}. Any other signal that nothing "
                f"drives, or part of one, keeps its initial value."
            )
        if netlist.unjudged:
            yield f"No LEDs are on any other output: {', '.join(netlist.unjudged)}."
        for name in netlist.resets:
            if clocks is not self._free and name not in self._held:
                yield f"Nothing outside asserts the reset {name}, since the clock is divided."
        for name, value in self._held.items():
            yield f"The input {name} is always {value if value < 10 else hex(value)}."
        for name in netlist.tied:
            yield f"The input {name} has no pin, and keeps its initial value."
        for cell in self._circuit.reloads.values():
            yield f"{cell} never reloads the FPGA."


def _circuit(netlist: Netlist, synthesised: str) -> Circuit:
    modules, unmodelled = built_modules(synthesised), set[str]()
    for module in modules.values():
        for cell in module["cells"].values():
            if cell["type"] not in modules and not _has_a_model(cell, netlist.library):
                unmodelled.add(cell["type"])
    files = {"top.json": json.dumps({"modules": modules})}
    read, library = "read_json top.json", netlist.library
    logic = modelled(files, read, library, gates=True, unmodelled=unmodelled)[1]
    circuit = Circuit(logic, netlist.oscillators, library)
    circuit.expect_inputs(pad for one in netlist.inputs.values() for pad in one.pads)
    for name, one in netlist.inputs.items():
        for pad in one.pads:
            is_tied = pad[0] in logic.ports and circuit.output(pad) in ("0", "1")
            if is_tied and netlist.source.input(pad) is not None:
                raise GaveUpError(f"synthesis has tied the input {name} to one level")
    return circuit


def _has_a_model(cell: dict[str, Any], library: Library) -> bool:
    """A cell with none has free outputs. If it may do more than drive those, this raises."""
    kind = cell["type"]
    for types, parameters in library.modelled_cells.items():
        if re.fullmatch(types, kind):
            for name, value in cell["parameters"].items():
                if not re.fullmatch(parameters, f"{name}={value.strip()}"):
                    raise GaveUpError(f"there is no model of {kind} with this {name}")
            return True
    if kind in (*_FROM_YOSYS, OPEN_INPUT):
        return True
    is_local = re.fullmatch(f"{library.local_cells}|{library.clock_cells}", kind, re.ASCII)
    if not (is_local or kind in library.global_resets or kind in library.reloads):
        raise GaveUpError(f"it is not known what the cell {kind} does to the rest of the FPGA")
    return False


def _spare_clock(clocks: Clocks, led: Led) -> Literal:
    """A pin with no register left behind it is watched at the clock that its source had."""
    if led.clock is None:
        raise UnknownClockError(led.obstacle)
    edge = clocks.gates.new()
    clocks.oscillators[edge >> 1] = replace(led.clock.oscillator, hertz=led.clock.hertz)
    return edge
