"""This reads a synthesised netlist by a list of known cells, and finds each LED pin's clock."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ws2812_sim.circuits.aig import FALSE, Literal, aig_of, constant_level
from ws2812_sim.circuits.circuit import Circuit, built_modules, flatten_with_models
from ws2812_sim.circuits.flatten import OPEN_INPUT
from ws2812_sim.circuits.gate_level import GateLevel
from ws2812_sim.circuits.library import Library, UnknownClockError
from ws2812_sim.circuits.logic import Bit
from ws2812_sim.netlist.inputs import idle_levels_of
from ws2812_sim.netlist.leds import LedPin
from ws2812_sim.netlist.netlist import Netlist

from .domain import Domain, WatchedPin
from .search import GaveUpError

# A driver of a pad, which place-and-route takes as it is, and two cells that do nothing.
_FROM_YOSYS = ("$_TBUF_", "$scopeinfo", "$print")
_ALWAYS_ASSUMED = (
    "Every register starts at its initial value, or at 0 if it has none.",
    "Logic has no delays, and an input changes once a cycle at most.",
)


class SynthesisedDesign:
    """This sorts the LED pins into `domains`. For any other pin, `undecided` says why it has none.

    `held` has the values of inputs that never change.
    """

    def __init__(self, netlist: Netlist, synthesised: str, held: Mapping[str, int]) -> None:
        self._netlist, self._held = netlist, held
        self.domains: list[Domain] = []
        self.undecided: dict[str, str] = {}
        try:
            self._circuit = _circuit(netlist, synthesised)
            self._with_free_resets = GateLevel(self._circuit, self._held_levels())
            self._require_reloads_on_request()
        except GaveUpError as error:
            self.undecided = {led.name: str(error) for led in netlist.leds}
            return

        self._with_idle_resets: GateLevel | None = None
        groups: dict[tuple[GateLevel, Literal], list[WatchedPin]] = {}
        for led in netlist.leds:
            try:
                gates, edge = self._clock_of(led)
            except UnknownClockError as error:
                self.undecided[led.name] = (
                    f"its clock is unknown: {error}. It needs a register on an oscillator, a PLL "
                    f"or a divider that always runs"
                )
                continue
            pin = WatchedPin(replace(led, clock=gates.trace_clock(edge)), self._literal(gates, led))
            groups.setdefault((gates, edge), []).append(pin)
        self.domains = [self._domain(gates, edge, pins) for (gates, edge), pins in groups.items()]

    def _held_levels(self) -> dict[Bit, int]:
        levels: dict[Bit, int] = {}
        for name, value in self._held.items():
            levels |= self._netlist.inputs[name].levels(self._circuit, value)
        return levels

    def _require_reloads_on_request(self) -> None:
        """Gives up unless steady inputs surely keep the FPGA from reloading, as is then assumed."""
        circuit, inputs = self._circuit, self._netlist.inputs
        idle = idle_levels_of(circuit, inputs, inputs)
        flipped = {net: 1 - level for net, level in idle.items()}
        for net, cell in circuit.reloads.items():
            aigs = (aig_of(circuit.logic, one | self._held_levels()) for one in (idle, flipped))
            if not any(net in aig.nets and constant_level(aig, aig.nets[net]) == 0 for aig in aigs):
                raise GaveUpError(
                    f"its {cell} cell may reload the FPGA, though no input asks for that"
                )

    def _literal(self, gates: GateLevel, led: LedPin) -> Literal:
        return gates.aig.nets[self._circuit.output(led.pad)] ^ led.inverted

    def _clock_of(self, led: LedPin) -> tuple[GateLevel, Literal]:
        """Returns the gates in which to prove a pin, and its clock's edge.

        A reset may stop a divided clock, whose cycles then say nothing about time. So for a pin on
        such a clock, the resets are held idle.
        """
        edge = self._with_free_resets.clock_of(self._literal(self._with_free_resets, led))
        if edge is None:
            return self._with_free_resets, _virtual_clock(self._with_free_resets, led)
        if edge >> 1 in self._with_free_resets.oscillators:
            return self._with_free_resets, edge
        if self._with_idle_resets is None:
            idle = idle_levels_of(self._circuit, self._netlist.inputs, self._netlist.resets)
            self._with_idle_resets = GateLevel(self._circuit, idle | self._held_levels())
        gates = self._with_idle_resets
        edge = gates.clock_of(self._literal(gates, led)) or _virtual_clock(gates, led)
        gates.trace_clock(edge)
        return gates, edge

    def _input_bits(self, gates: GateLevel) -> dict[int, tuple[str, int]]:
        input_bits = {}
        for name, one in self._netlist.inputs.items():
            for place, net in enumerate(map(self._circuit.input, one.pads)):
                variable = gates.aig.nets.get(net or "0", FALSE) >> 1
                if variable and variable not in gates.oscillators:
                    input_bits[variable] = name, place
        return input_bits

    def _domain(self, gates: GateLevel, edge: Literal, pins: list[WatchedPin]) -> Domain:
        inputs, input_bits = self._netlist.inputs, self._input_bits(gates)
        idle_levels = {
            variable: (inputs[name].idle ^ inputs[name].invert) >> place & 1
            for variable, (name, place) in input_bits.items()
        }
        resets = {
            name: 2 * variable ^ idle_levels[variable]
            for variable, (name, _) in input_bits.items()
            if name in self._netlist.resets
        }
        assumes = list(self._assumptions(gates, edge))
        return Domain(gates, edge, pins, input_bits, idle_levels, resets, assumes)

    def _assumptions(self, gates: GateLevel, edge: Literal) -> Iterator[str]:
        netlist, clock = self._netlist, gates.trace_clock(edge)
        exactly = "" if clock.tolerance else "exactly "
        yield f"The clock is {exactly}{clock}, and it never stops."
        if clock.oscillator.is_pll or gates.locks:
            yield "A PLL has its frequency from power-on, and once it is locked it stays so."
        yield from _ALWAYS_ASSUMED
        yield from netlist.assumptions
        yield from netlist.port_assumptions
        for name in netlist.resets:
            if gates is not self._with_free_resets and name not in self._held:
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
    logic = flatten_with_models(files, read, library, gates=True, unmodelled=unmodelled)[1]
    circuit = Circuit(logic, netlist.oscillators, library)
    circuit.expect_inputs(pad for one in netlist.inputs.values() for pad in one.pads)
    for name, one in netlist.inputs.items():
        for pad in one.pads:
            is_tied = pad[0] in logic.ports and circuit.output(pad) in ("0", "1")
            if is_tied and netlist.word_level.input(pad) is not None:
                raise GaveUpError(f"synthesis has tied the input {name} to one level")
    return circuit


def _has_a_model(cell: dict[str, Any], library: Library) -> bool:
    """Tells whether a cell has a model. Without one, its outputs are free.

    If the cell might do more than drive those outputs, this gives up.
    """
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


def _virtual_clock(gates: GateLevel, led: LedPin) -> Literal:
    """Makes a clock at its source's rate for a pin whose registers synthesis has removed."""
    if led.clock is None:
        raise UnknownClockError(led.obstacle)
    edge = gates.aig.new_variable()
    gates.oscillators[edge >> 1] = replace(led.clock.oscillator, hertz=led.clock.hertz)
    return edge
