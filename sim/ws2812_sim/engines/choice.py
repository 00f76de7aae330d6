"""Which engine runs a design."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import filterfalse

from ..netlists.circuit import is_understood
from ..netlists.flatten import flatten
from ..netlists.gates import gates_of
from ..netlists.logic import Logic
from ..netlists.wrapping import CLOCK, Wrapped
from ..progress import announce
from .compiled import CannotCompileError, Compiled
from .cuts import EDGES
from .engine import Engine
from .harness import Harness
from .interpreted import Interpreted
from .portable import Portable

ENGINES = ("auto", "compiled", "wasm", "amaranth")


def start_harness(harness: Harness, engine: str) -> tuple[str, Engine]:
    """The engine's name, and the engine at power-on. Amaranth's simulator cannot run a netlist."""
    return _start(engine, lambda: Compiled.of(harness), lambda: harness)


def start_design(design: Wrapped, engine: str) -> tuple[str, Engine]:
    """The same for a design with the ports `stimulus` and `probe`."""
    stimulus, probe = design.ports["stimulus"], design.ports["probe"]

    def harness() -> Harness:
        [logic] = flatten({"top.il": design.rtlil}, "read_rtlil top.il")
        logic = replace(logic, cells=[cell for cell in logic.cells if is_understood(cell)])
        [clock], inputs, outputs = (logic.ports[name] for name in (CLOCK, "stimulus", "probe"))
        if clock in logic.driven() | {"0", "1"}:
            raise ValueError("the design drives the clock of 'sync', which the simulation supplies")
        refuse_idle_domains(logic, {CLOCK, "stimulus"})
        return Harness(logic, clock, inputs, outputs, init=stimulus.init)

    def compiled() -> Engine:
        if cells := ", ".join(design.vendor_cells):
            raise CannotCompileError(f"the compiled engine has no model of {cells}")
        return Compiled(design.rtlil, harness, stimulus.init)

    # Its delta cycles would be skew between clocks.
    if engine == "amaranth" and design.has_one_clock:
        return engine, Interpreted(design.module(), design.clock, stimulus, probe)
    return _start(engine, compiled, harness)


def refuse_unmodelled_outputs(design: Wrapped) -> None:
    """No output that is recorded may follow a cell that has no model here."""
    logic = flatten({"top.il": design.rtlil}, "read_rtlil top.il", gates=True)[1]
    gates = gates_of(replace(logic, cells=list(filter(is_understood, logic.cells))))
    cone = set(gates.behind([gates.nets[bit] for bit in logic.ports["probe"]], gates.causes))
    for cell in filterfalse(is_understood, logic.cells):
        nets = (bit for bits in cell.outputs.values() for bit in bits)
        if any(gates.nets.get(net, 0) >> 1 in cone for net in nets):
            raise ValueError(
                f"the outputs depend on {cell.type}, of which a Simulation has no model. "
                f"ws2812_boards.elaborate gives a netlist that simulates vendor cells"
            )


def refuse_idle_domains(logic: Logic, supplied: set[str]) -> None:
    """Registers that matter must have a clock: from logic, or from a port that is `supplied`."""
    alive = logic.driven().union(*(logic.ports[name] for name in supplied))
    clocks = (port for port in EDGES if port != "ARST")
    idle = {bit for port in clocks for cell in logic.cells for bit in cell.inputs.get(port, ())}
    if idle := idle - alive:
        wires = (name for bit in idle for name in logic.names_of(bit))
        found = (re.search(r"(?:^|\.)(?:(\w+)_)?clk$", wire) for wire in wires)
        names = sorted({match[1] or "sync" for match in found if match})
        raise ValueError(
            f"nothing clocks the domain {' or '.join(map(repr, names))}: a simulation clocks "
            f"'sync' alone. Drive its ClockSignal, or rename it with DomainRenamer"
        )


def _start(
    engine: str, compiled: Callable[[], Engine], harness: Callable[[], Harness]
) -> tuple[str, Engine]:
    if engine in ("auto", "compiled"):
        try:
            return "compiled", compiled()
        except CannotCompileError as error:
            if engine == "compiled":
                raise
            announce(f"Using the WebAssembly engine, since {error}")
    return "wasm", Portable(harness())
