"""A netlist with its vendor cells replaced by models, and its oscillators found."""

import copy
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Self

from .flatten import flatten
from .library import LOCK, Library, require_levels
from .logic import Bit, Cell, Logic
from .oscillator import Oscillator, UnknownClockError

#: A top-level port's name, and a bit of it.
Pad = tuple[str, int]
#: The cell that stands for an input member which has no pin. Its parameter names its port.
OPEN_INPUT = "ws2812_open_input"

_UNSTEADY = "is switched off, bypassed or can change"
_READ_OPEN_INPUT = (
    f'(* blackbox *) module {OPEN_INPUT} #(parameter PORT = "") (output O); endmodule'
)


class Circuit:
    """`logic` has no vendor cell left. What those drove is in one of three places.

    `oscillators` are clocks, and `locks` rise when a PLL's is steady. Of the nets in `unknown`,
    all that is known is why not. An `obstacle` is why nothing at all can be said of the pins.

    Some of the unknown nets are `stoppable` clocks, whose frequency is known while they run.
    """

    def __init__(self, logic: Logic, clocks: Mapping[str, Oscillator], library: Library) -> None:
        """`clocks` has the oscillator on each port that may have one."""
        self.logic, self._library, self.obstacle = logic, library, ""
        self.locks: list[Bit] = []
        self.unknown: dict[Bit, str] = {}
        self.stoppable: dict[Bit, Oscillator] = {}
        self._outside: dict[Bit, Bit] = {}
        vendors = [cell for cell in logic.cells if not _is_known(cell)]
        logic.cells = [self._driver(cell) for cell in logic.cells if _is_known(cell)]
        driven = logic.driven() | {"0", "1"}
        self.oscillators = {
            logic.ports[port][0]: clock
            for port, clock in clocks.items()
            if port in logic.ports and logic.ports[port][0] not in driven
        }
        # A PLL may run from another cell's clock, and so has to wait for it.
        for _ in range(2):
            for cell in filter(library.makes_clocks, vendors):
                with suppress(UnknownClockError):
                    self._add_clocks(cell)
        for cell in vendors:
            self._add_outputs(cell)

    def copy(self) -> Self:
        """One to which cells may be added."""
        other = copy.copy(self)
        other.logic = replace(self.logic, cells=list(self.logic.cells))
        return other

    def output(self, pad: Pad) -> Bit:
        return self.logic.ports[pad[0]][pad[1]]

    def input(self, pad: Pad) -> Bit | None:
        """The net that takes a level from outside at this pad, if there is one."""
        bits = self.logic.ports.get(pad[0], ())
        return self._outside.get(bits[pad[1]], bits[pad[1]]) if pad[1] < len(bits) else None

    def _driver(self, cell: Cell) -> Cell:
        """A pad that is not enabled has whatever level is outside."""
        if cell.type != "$tribuf":
            return cell
        pads = cell.outputs["Y"]
        outside = self.logic.new_bits(len(pads))
        self._outside |= zip(pads, outside, strict=True)
        own, enable = cell.inputs["A"], cell.inputs["EN"]
        return Cell.of("$mux", cell.outputs, A=outside, B=own, S=enable, WIDTH=len(pads))

    def _add_clocks(self, cell: Cell) -> None:
        for port, clock in self._running_clocks(cell).items():
            for bit in cell.outputs.get(port, ()):
                first = next((n for n, other in self.oscillators.items() if other == clock), bit)
                self.oscillators[first] = clock
                self.logic.join({bit: first})

    def _add_outputs(self, cell: Cell) -> None:
        if cell.type == OPEN_INPUT:
            port, _, place = cell.text("PORT").rpartition(" ")
            bits = self.logic.ports.setdefault(port, [])
            bits += self.logic.new_bits(max(int(place) + 1 - len(bits), 0))
            bits[int(place)] = cell.outputs["O"][0]
            return
        outputs = dict(cell.outputs)
        reasons = dict.fromkeys(outputs, f"there is no model of {_plain(cell.type)}")
        reset = self._library.global_resets.get(cell.type)
        if reset and cell.inputs.get(reset) != ["1"]:
            self.obstacle = f"its {cell.type} cell resets registers through a net that is not seen"
        if self._library.makes_clocks(cell):
            try:
                self._running_clocks(cell)
                self.locks += outputs.pop(LOCK, ())
                reasons = {port: f"{port} of {cell.type} {_UNSTEADY}" for port in outputs}
            except UnknownClockError as error:
                reasons = dict.fromkeys(outputs, str(error))
        for port, bits in outputs.items():
            self.unknown |= {bit: reasons[port] for bit in bits if bit not in self.oscillators}

    def _running_clocks(self, cell: Cell) -> dict[str, Oscillator]:
        """If an input can stop the cell, its clocks are noted as `stoppable`, and this raises."""
        clocks = self._library.clocks_of(cell, self.oscillators)
        try:
            require_levels(cell, **self._library.running_levels(cell))
        except UnknownClockError:
            for port, clock in clocks.items():
                self.stoppable |= dict.fromkeys(cell.outputs.get(port, ()), clock)
            raise
        return clocks


def _plain(kind: str) -> str:
    """Our models name what they leave out in words."""
    if "latch" in kind.lower() and kind.startswith("$"):
        return "a latch"
    return kind.replace("_", " ") if kind.startswith("a_") else kind


def _is_known(cell: Cell) -> bool:
    """Latches and the like are Yosys's own, but have no place in a cycle-by-cycle model."""
    return cell.type.startswith("$") and not cell.type.startswith(("$_", "$paramod"))


def circuits(
    files: Mapping[str, str | bytes],
    read: str,
    clocks: Mapping[str, Oscillator],
    library: Library,
    *,
    gates: bool,
) -> list[Circuit]:
    """What the Yosys commands `read` load from `files`: in words, and with `gates` in those too."""
    own = {**files, **library.model_files(), "ws2812_open.v": _READ_OPEN_INPUT}
    script = f"{read}; {library.read_models}; read_verilog ws2812_open.v"
    return [Circuit(logic, clocks, library) for logic in flatten(own, script, gates=gates)]


def top_alone(synthesised: str) -> str:
    """Yosys's JSON without its empty modules for the cells, which would stand in for the models."""
    return json.dumps({"modules": {"top": json.loads(synthesised)["modules"]["top"]}})
