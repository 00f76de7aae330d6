"""`Logic` is one flat module of a Yosys JSON netlist."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

#: A net's number, or the constant "0" or "1". A net with no driver may have any level.
Bit = int | str

_MOST_PADDING = 2**22
_UNARY = {"A_SIGNED": "0", "A_WIDTH": "1", "Y_WIDTH": "1"}
_BINARY = _UNARY | {"B_SIGNED": "0", "B_WIDTH": "1"}
# Yosys's gates, as cells on words of one bit.
_GATES = {
    **{f"$_{name.upper()}_": (f"${name}", _BINARY) for name in ("and", "or", "xor")},
    "$_NOT_": ("$not", _UNARY),
    "$_MUX_": ("$mux", {"WIDTH": "1"}),
}


@dataclass
class Cell:
    """This is one cell. Its `parameters` are as in Yosys's JSON, with numbers written in binary."""

    type: str
    parameters: dict[str, str]
    inputs: dict[str, list[Bit]]
    outputs: dict[str, list[Bit]]
    #: Nothing defines its type, so it is a guess which of its ports are outputs.
    is_missing: bool = False

    @classmethod
    def of(cls, kind: str, output: Mapping[str, list[Bit]], **named: int | list[Bit]) -> Self:
        """Makes a cell whose parameters are the `named` numbers, and whose inputs are the lists."""
        parameters = {key: f"{n:032b}" for key, n in named.items() if isinstance(n, int)}
        inputs = {key: bits for key, bits in named.items() if isinstance(bits, list)}
        return cls(kind, parameters, inputs, dict(output))

    def number(self, parameter: str) -> int:
        """Returns a parameter as a number, with zeros for whatever is missing or undefined."""
        return int(self.parameters.get(parameter, "").replace("x", "0") or "0", 2)

    def text(self, parameter: str, default: str = "") -> str:
        return self.parameters.get(parameter, default).strip()


@dataclass(frozen=True)
class Wire:
    bits: list[Bit]
    attributes: Mapping[str, str]


@dataclass
class Logic:
    """This is a flat module. A port is an input unless a cell drives it, and `ones` start high."""

    ports: dict[str, list[Bit]]
    cells: list[Cell]
    wires: dict[str, Wire] = field(default_factory=dict)
    ones: set[Bit] = field(default_factory=set)

    def __post_init__(self) -> None:
        groups = [*self.ports.values(), *(wire.bits for wire in self.wires.values())]
        for cell in self.cells:
            groups += [*cell.inputs.values(), *cell.outputs.values()]
        self._last = max((n for bits in groups for n in bits if isinstance(n, int)), default=1)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Reads the module `top`. Each undefined bit becomes a net of its own, with no driver."""
        module = json.loads(text)["modules"]["top"]
        wires = {
            name: Wire(wire["bits"], wire["attributes"])
            for name, wire in module["netnames"].items()
        }
        ones = {
            bit
            for wire in wires.values()
            for bit, level in zip(wire.bits, wire.attributes.get("init", "")[::-1], strict=False)
            if level == "1"
        }
        ports = {name: port["bits"] for name, port in module["ports"].items()}
        logic = cls(ports, list(_cells_of(module)), wires, ones)
        for ends in (ports, *(cell.inputs for cell in logic.cells)):
            for bits in ends.values():
                bits[:] = [logic.new_bit() if bit in ("x", "z") else bit for bit in bits]
        return logic

    def to_json(self, inputs: Iterable[str]) -> str:
        """Writes the module for Yosys, with these ports as its inputs. Wires lose their names."""
        cells, wires = {}, {}
        for number, cell in enumerate(self.cells):
            ports = cell.inputs | cell.outputs
            cells[f"$c{number}"] = {
                "type": cell.type,
                "parameters": cell.parameters,
                "connections": ports,
            }
            for port, bits in cell.outputs.items():
                start = "".join("01"[bit in self.ones] for bit in reversed(bits))
                attributes = {"init": start} if port == "Q" else {}
                wires[f"n{number}{port}"] = {"bits": bits, "attributes": attributes}
        ways = dict.fromkeys(self.ports, "output") | dict.fromkeys(inputs, "input")
        ends = {name: {"direction": ways[name], "bits": bits} for name, bits in self.ports.items()}
        return json.dumps({"modules": {"top": {"ports": ends, "cells": cells, "netnames": wires}}})

    def new_bits(self, width: int) -> list[Bit]:
        self._last += width
        return list(range(self._last - width + 1, self._last + 1))

    def new_bit(self) -> Bit:
        return self.new_bits(1)[0]

    def join(self, nets: Mapping[Bit, Bit]) -> None:
        """Moves all that reads or names each of these nets to the other one."""
        groups = [*self.ports.values(), *(wire.bits for wire in self.wires.values())]
        for bits in groups + [bits for cell in self.cells for bits in cell.inputs.values()]:
            bits[:] = [nets.get(bit, bit) for bit in bits]

    def driven(self) -> set[Bit]:
        return {bit for cell in self.cells for bits in cell.outputs.values() for bit in bits}

    def names_of(self, bit: Bit) -> Iterator[str]:
        """Yields the names that the design has for a net, as nextpnr writes them."""
        for name, wire in self.wires.items():
            if bit in wire.bits and not name.lstrip("\\").startswith("$"):
                yield name if len(wire.bits) == 1 else f"{name}[{wire.bits.index(bit)}]"


def _cells_of(module: dict[str, Any]) -> Iterator[Cell]:
    """Yields a module's cells. A port that is no plain input counts as an output."""
    sourced: set[Bit] = {"0", "1", "x", "z"}
    for port in module["ports"].values():
        if port["direction"] == "input":
            sourced.update(port["bits"])
    for cell in module["cells"].values():
        for port, direction in cell.get("port_directions", {}).items():
            if direction == "output":
                sourced.update(cell["connections"].get(port, ()))

    for cell in module["cells"].values():
        directions = cell.get("port_directions")
        inputs, outputs = dict[str, list[Bit]](), dict[str, list[Bit]]()
        for port, bits in cell["connections"].items():
            is_input = directions[port] == "input" if directions else sourced.issuperset(bits)
            (inputs if is_input else outputs)[port] = bits
        kind, parameters = _GATES.get(cell["type"], (cell["type"], cell["parameters"]))
        made = Cell(kind, parameters, inputs, outputs, is_missing=directions is None)
        if kind == "$mem_v2":
            _start_at_zero(made)
        yield made


def _start_at_zero(memory: Cell) -> None:
    """Adds words below a memory's first address. CXXRTL would misplace its contents."""
    offset = memory.number("OFFSET")
    if (padding := offset * memory.number("WIDTH")) <= _MOST_PADDING:
        memory.parameters["SIZE"] = f"{memory.number('SIZE') + offset:032b}"
        memory.parameters["INIT"] += "0" * padding
        memory.parameters["OFFSET"] = "0"
