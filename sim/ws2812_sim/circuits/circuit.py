"""A circuit is flat logic with its vendor cells replaced by models, and its oscillators found."""

import copy
import json
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from .flatten import OPEN_INPUT, OPERATORS, PAD_DRIVER, WITH_STATE, flatten
from .library import LOCK, Library, Oscillator, UnknownClockError, require_levels
from .logic import Bit, Cell, Logic

#: A top-level port's name, and a bit of it.
Pad = tuple[str, int]


class Circuit:
    """A circuit has the `logic` that is understood, and lists the nets that other cells drove.

    The `oscillators` are clocks, and the `locks` rise when a PLL's clock is steady. For each net in
    `unknown`, there is only the reason why it has no model. Some of those are `stoppable` clocks,
    whose frequency is known while they run, and some come from a module that is `missing`. Each net
    in `reloads` makes a cell reload the whole FPGA. An `obstacle` is why nothing at all can be said
    of the pins.
    """

    def __init__(self, logic: Logic, clocks: Mapping[str, Oscillator], library: Library) -> None:
        """`clocks` has the oscillator on each port that may have one."""
        self.logic, self._library, self.obstacle = logic, library, ""
        self.locks: list[Bit] = []
        self.unknown: dict[Bit, str] = {}
        self.stoppable: dict[Bit, Oscillator] = {}
        self.missing: dict[Bit, str] = {}
        self.reloads: dict[Bit, str] = {}
        #: For each pad that may be released, the net that has the level outside.
        self.outside: dict[Bit, Bit] = {}

        self._set_apart_conflicts()
        cells = [self._as_multiplexer(cell) for cell in logic.cells]
        driven = logic.driven() | {"0", "1"}
        self.oscillators = {
            logic.ports[port][0]: clock
            for port, clock in clocks.items()
            if port in logic.ports and logic.ports[port][0] not in driven
        }
        logic.cells = cells
        vendors = [cell for cell in cells if not is_understood(cell)]
        # A PLL may run from another cell's clock, and so has to wait for it.
        for _ in range(2):
            for cell in filter(library.makes_clocks, vendors):
                with suppress(UnknownClockError):
                    self._add_clocks(cell)
        for cell in vendors:
            self._add_effects(cell)
        logic.cells = list(filter(is_understood, cells))

    def copy(self) -> Self:
        """Returns a copy to which cells may be added."""
        other = copy.copy(self)
        other.logic = replace(self.logic, cells=list(self.logic.cells))
        return other

    def output(self, pad: Pad) -> Bit:
        return self.logic.ports[pad[0]][pad[1]]

    def input(self, pad: Pad) -> Bit | None:
        """Returns the net that takes a level from outside at this pad, if there is one."""
        port, place = pad
        bits = self.logic.ports.get(port, ())
        if place >= len(bits):
            return None
        bit = self.outside.get(bits[place], bits[place])
        return None if bit in self._driven else bit

    def expect_inputs(self, pads: Iterable[Pad]) -> None:
        """Takes these pads as inputs. Any other pad has an unknown level while it is released."""
        inputs = set(map(self.input, pads))
        for pad, outside in self.outside.items():
            if outside not in inputs:
                name = next(self.logic.names_of(pad), "a net")
                self.unknown[outside] = f"{name} may be released, and then has no known level"

    @cached_property
    def _driven(self) -> set[Bit]:
        return self.logic.driven() | {"0", "1"}

    def _set_apart_conflicts(self) -> None:
        """Leaves each net that has several drivers with none, so that it is unknown."""
        buses = [bits for cell in self.logic.cells for bits in cell.outputs.values()]
        drivers = Counter(bit for bits in buses for bit in bits)
        for bits in buses:
            for place, bit in enumerate(bits):
                if isinstance(bit, str):
                    bits[place] = self.logic.new_bit()
                elif drivers[bit] > 1:
                    name = next(self.logic.names_of(bit), "a net")
                    self.unknown[bit] = f"{name} has more than one driver"
                    bits[place] = self.logic.new_bit()

    def _as_multiplexer(self, cell: Cell) -> Cell:
        """Models a pad's driver: a pad that is not enabled has whatever level is outside."""
        if cell.type != PAD_DRIVER:
            return cell
        [pad], own, enable = cell.outputs["Y"], cell.inputs["A"], cell.inputs["EN"]
        self.outside[pad] = self.logic.new_bit()
        return Cell.of("$mux", cell.outputs, A=[self.outside[pad]], B=own, S=enable, WIDTH=1)

    def _add_clocks(self, cell: Cell) -> None:
        """Notes a cell's clocks. Equal ones become one net only within a cell, for the phase."""
        nets: dict[Oscillator, Bit] = {}
        for bits in cell.inputs.values():
            nets |= {self.oscillators[bit]: bit for bit in bits if bit in self.oscillators}
        for port, clock in self._running_clocks(cell).items():
            for bit in cell.outputs.get(port, ()):
                self.oscillators[nets.setdefault(clock, bit)] = clock
                self.logic.join({bit: nets[clock]})

    def _add_effects(self, cell: Cell) -> None:
        if cell.type == OPEN_INPUT:
            port, _, place = cell.text("PORT").rpartition(" ")
            bits = self.logic.ports.setdefault(port, [])
            bits += self.logic.new_bits(max(int(place) + 1 - len(bits), 0))
            bits[int(place)] = cell.outputs["O"][0]
            return
        reset = self._library.global_resets.get(cell.type)
        if reset and cell.inputs.get(reset) != ["1"]:
            self.obstacle = f"its {cell.type} cell resets registers through a net that is not seen"
        for bit in cell.inputs.get(self._library.reloads.get(cell.type, ""), ()):
            if bit != "0":
                self.reloads[bit] = cell.type

        outputs = dict(cell.outputs)
        reasons = dict.fromkeys(outputs, f"there is no model of {_in_words(cell.type)}")
        if self._library.makes_clocks(cell):
            try:
                self._running_clocks(cell)
                self.locks += outputs.pop(LOCK, ())
                unsteady = "is switched off, bypassed or can change"
                reasons = {port: f"{port} of {cell.type} {unsteady}" for port in outputs}
            except UnknownClockError as error:
                reasons = dict.fromkeys(outputs, str(error))
        for port, bits in outputs.items():
            self.unknown |= {bit: reasons[port] for bit in bits if bit not in self.oscillators}
            if cell.is_missing:
                self.missing |= dict.fromkeys(bits, cell.type)

    def _running_clocks(self, cell: Cell) -> dict[str, Oscillator]:
        """Returns a cell's clocks, or notes them as `stoppable` and raises if they may stop."""
        clocks = self._library.clocks_of(cell, self.oscillators)
        try:
            require_levels(cell, **self._library.running_levels(cell))
        except UnknownClockError:
            for port, clock in clocks.items():
                self.stoppable |= dict.fromkeys(cell.outputs.get(port, ()), clock)
            raise
        return clocks


def is_understood(cell: Cell) -> bool:
    """Tells whether a cell has a place in a cycle-by-cycle model, which a latch has not."""
    if cell.type == "$mem_v2":
        writes_on_edges = cell.number("WR_CLK_ENABLE").bit_count() == cell.number("WR_PORTS")
        is_plain = not cell.number("RD_CLK_ENABLE") and not cell.number("OFFSET")
        return writes_on_edges and is_plain and cell.number("ABITS") <= 32
    return cell.type in OPERATORS or cell.type in WITH_STATE


def _in_words(kind: str) -> str:
    """Words a cell's type for a message. Our models name what they leave out in words already."""
    if "latch" in kind.lower() and kind.startswith("$"):
        return "a latch"
    return kind.replace("_", " ") if kind.startswith("a_") else kind


def flatten_with_models(
    files: Mapping[str, str | bytes],
    read: str,
    library: Library,
    *,
    gates: bool,
    unmodelled: Collection[str] = (),
) -> list[Logic]:
    """Flattens a design with each vendor cell replaced by its model, except the `unmodelled`.

    The first result has cells on words. With `gates`, a second has gates on single bits.
    """
    script = [read, library.read_models]
    script += [f"blackbox {kind}" for kind in unmodelled]
    whole_chip = (*library.global_resets, *library.reloads)
    script += [f"setattr -set keep 1 t:{kind}" for kind in whole_chip]
    return flatten({**files, **library.model_files()}, "\n".join(script), gates=gates)


def built_modules(synthesised: str) -> dict[str, Any]:
    """Returns the modules in Yosys's JSON, as place-and-route takes them.

    That leaves out its empty modules for the cells, and the initial values on wires.
    """
    modules = {}
    for name, module in json.loads(synthesised)["modules"].items():
        if name == "top" or not module["attributes"].keys() & {"blackbox", "whitebox"}:
            module["attributes"] = {}
            for wire in module["netnames"].values():
                wire["attributes"].pop("init", None)
            modules[name] = module
    return modules
