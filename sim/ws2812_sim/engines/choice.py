"""This chooses the engine for a design, and starts it."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import filterfalse

from ws2812.arguments import InputError, closest_name

from ..circuits.aig import Literal, aig_of
from ..circuits.circuit import is_understood
from ..circuits.flatten import flatten
from ..circuits.logic import Logic
from ..circuits.rtlil import CLOCK, Wrapped
from ..progress import announce
from .compiled import EDGES, CannotCompileError, CompiledEngine
from .engine import Engine, Harness
from .interpreted import AmaranthEngine
from .wasm import WasmEngine

ENGINES = ("auto", "compiled", "wasm", "amaranth")
# Up to so many cycles, each of these engines is done before the next faster one has started.
_AMARANTH_CYCLES, _WASM_CYCLES = 10_000, 5_000_000


def engine_for(asked: str, cycles: float, *, is_exact: bool) -> str:
    """Picks the engine that will be quickest over about so many `cycles`, unless one was `asked`.

    Amaranth's simulator is taken only if the length `is_exact`, since it is by far the slowest.
    """
    if (asked := closest_name(asked, ENGINES, "engine")) != "auto":
        return asked
    if is_exact and cycles <= _AMARANTH_CYCLES:
        return "amaranth"
    return "wasm" if cycles <= _WASM_CYCLES else "auto"


def start_harness(harness: Harness, engine: str) -> Engine:
    """Starts an engine on a netlist. Amaranth's simulator cannot run one, so wasm stands in."""
    return _start(engine, lambda: CompiledEngine.of(harness), lambda: harness)


def start_design(design: Wrapped, engine: str) -> Engine:
    """Starts an engine on an Amaranth design that has the ports `stimulus` and `probe`."""
    stimulus, probe = design.ports["stimulus"], design.ports["probe"]

    def harness() -> Harness:
        [logic] = flatten({"top.il": design.rtlil}, "read_rtlil top.il")
        logic = replace(logic, cells=[cell for cell in logic.cells if is_understood(cell)])
        [clock], inputs, outputs = (logic.ports[name] for name in (CLOCK, "stimulus", "probe"))
        if clock in logic.driven() | {"0", "1"}:
            raise InputError("the design drives the clock of 'sync', which the simulation supplies")
        refuse_idle_domains(logic, {CLOCK, "stimulus"})
        return Harness(logic, clock, inputs, outputs, init=stimulus.init)

    def compiled() -> Engine:
        if cells := ", ".join(design.vendor_cells):
            raise CannotCompileError(f"the compiled engine has no model of {cells}")
        return CompiledEngine(design.rtlil, harness, stimulus.init)

    # Its delta cycles would be skew between clocks.
    if engine == "amaranth" and design.has_one_clock:
        return AmaranthEngine(design.module(), design.clock, stimulus, probe)
    return _start(engine, compiled, harness)


def refuse_unreliable_outputs(design: Wrapped, clock_places: Collection[int]) -> None:
    """Refuses outputs that follow a vendor cell, or that change on a second clock's edges.

    The second clocks are the bits of the stimulus at `clock_places`.
    """
    logic = flatten({"top.il": design.rtlil}, "read_rtlil top.il", gates=True)[1]
    aig = aig_of(replace(logic, cells=list(filter(is_understood, logic.cells))))
    outputs = [aig.nets[bit] for bit in logic.ports["probe"]]
    cone = set(aig.cone_of_influence(outputs))
    for cell in filterfalse(is_understood, logic.cells):
        nets = (bit for bits in cell.outputs.values() for bit in bits)
        if any(aig.nets.get(net, 0) >> 1 in cone for net in nets):
            raise InputError(
                f"the outputs depend on {cell.type}, of which a Simulation has no model. "
                f"ws2812_boards.elaborate gives a netlist that simulates vendor cells"
            )

    def timed_by(variable: int) -> tuple[Literal, ...]:
        register = aig.registers.get(variable)
        return (register.clock,) if register else aig.combinational_fanins(variable)

    clocks = {aig.nets[logic.ports["stimulus"][place]] >> 1 for place in clock_places}
    if not clocks.isdisjoint(aig.fanin_cone(outputs, timed_by)):
        raise InputError(
            "the outputs are recorded once in each cycle of 'sync', but some change on another "
            "clock. Make their domain 'sync' with DomainRenamer"
        )


def refuse_idle_domains(logic: Logic, supplied: set[str]) -> None:
    """Refuses registers that get their clock neither from logic nor from a `supplied` port."""
    alive = logic.driven().union(*(logic.ports[name] for name in supplied))
    clocks = (port for port in EDGES if port != "ARST")
    idle = {bit for port in clocks for cell in logic.cells for bit in cell.inputs.get(port, ())}
    if idle := idle - alive:
        wires = (name for bit in idle for name in logic.names_of(bit))
        found = (re.search(r"(?:^|\.)(?:(\w+)_)?clk$", wire) for wire in wires)
        names = sorted({match[1] or "sync" for match in found if match})
        raise InputError(
            f"nothing clocks the domain {' or '.join(map(repr, names))}: a simulation clocks "
            f"'sync' alone. Give its frequency in `clocks`, drive its ClockSignal, or rename it "
            f"with DomainRenamer"
        )


def _start(engine: str, compiled: Callable[[], Engine], harness: Callable[[], Harness]) -> Engine:
    if engine in ("auto", "compiled"):
        try:
            return compiled()
        except CannotCompileError as error:
            if engine == "compiled":
                raise
            announce(f"Using the WebAssembly engine, since {error}")
    return WasmEngine(harness())
