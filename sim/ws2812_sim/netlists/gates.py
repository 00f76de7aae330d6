"""A circuit as AND gates, inverters, registers and memories."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar

import numpy as np

from .logic import Bit, Cell, Logic

#: Twice a variable's number, plus one if it is inverted. Variable 0 is false.
Literal = int
FALSE, TRUE = 0, 1
#: A level for each of many cases: the bits of a number, or of an array.
Cases = TypeVar("Cases", int, np.ndarray)


@dataclass(frozen=True)
class Register:
    """It takes `next` when `clock` rises, and `cleared` for as long as `clear` is high."""

    next: Literal
    clock: Literal
    init: int
    clear: Literal = FALSE
    cleared: int = 0


@dataclass(frozen=True)
class Write:
    clock: Literal
    address: tuple[Literal, ...]
    data: tuple[Literal, ...]
    enables: tuple[Literal, ...]


@dataclass(frozen=True)
class Memory:
    """`contents` has word 0 lowest."""

    width: int
    depth: int
    contents: int
    writes: tuple[Write, ...]


@dataclass(frozen=True)
class Read:
    """A bit of the word that is at `address` now."""

    memory: int
    address: tuple[Literal, ...]
    place: int


class Gates:
    """Each variable is in `ands`, `reads` or `registers`, or else it is an input.

    A gate or a read has a higher number than all that it depends on.
    """

    def __init__(self) -> None:
        self.ands: dict[int, tuple[Literal, Literal]] = {}
        self.reads: dict[int, Read] = {}
        self.registers: dict[int, Register] = {}
        self.memories: list[Memory] = []
        #: The literal of each net of the netlist that this was made from.
        self.nets: dict[Bit, Literal] = {"0": FALSE, "1": TRUE}
        #: The inputs that stand where a loop with no register in it was cut, each with what comes
        #: back round the loop. For a latch that is open, that does not depend on the input.
        self.loops: dict[int, Literal] = {}
        self._made: dict[tuple[Literal, Literal], Literal] = {}
        self._last = 0

    def new(self) -> Literal:
        self._last += 1
        return 2 * self._last

    def both(self, a: Literal, b: Literal) -> Literal:
        a, b = min(a, b), max(a, b)
        if a == FALSE or a ^ 1 == b:
            return FALSE
        if a in (TRUE, b):
            return b
        if (a, b) not in self._made:
            self._made[a, b] = self.new()
            self.ands[self._last] = a, b
        return self._made[a, b]

    def either(self, a: Literal, b: Literal) -> Literal:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def choose(self, condition: Literal, chosen: Literal, otherwise: Literal) -> Literal:
        if chosen == otherwise:
            return chosen
        if chosen == TRUE:
            return self.either(condition, otherwise)
        if otherwise == TRUE:
            return self.either(condition ^ 1, chosen)
        return self.either(self.both(condition, chosen), self.both(condition ^ 1, otherwise))

    def operands(self, variable: int) -> tuple[Literal, ...]:
        """What a variable follows within a cycle."""
        read = self.reads.get(variable)
        return read.address if read else self.ands.get(variable, ())

    def causes(self, variable: int) -> tuple[Literal, ...]:
        """What a variable follows at all."""
        if register := self.registers.get(variable):
            return register.next, register.clock, register.clear
        if read := self.reads.get(variable):
            writes = self.memories[read.memory].writes
            ports = (
                (w.clock, *w.address, w.data[read.place], w.enables[read.place]) for w in writes
            )
            return sum(ports, read.address)
        return self.ands.get(variable, ())

    def behind(
        self, literals: Iterable[Literal], sources: Callable[[int], Iterable[Literal]]
    ) -> list[int]:
        """The variables of `literals`, and those that `sources` leads to. The nearest are first."""
        found = list(dict.fromkeys(literal >> 1 for literal in literals if literal > TRUE))
        seen = {0, *found}
        for variable in found:  # It grows meanwhile.
            for source in sources(variable):
                if source >> 1 not in seen:
                    seen.add(source >> 1)
                    found.append(source >> 1)
        return found

    def leaves(self, *literals: Literal) -> list[int]:
        """The registers, reads and inputs that these literals are a function of."""
        cone = self.behind(literals, lambda variable: self.ands.get(variable, ()))
        return [variable for variable in cone if variable not in self.ands]

    def evaluate(self, literal: Literal, leaves: Mapping[int, Cases], true: Cases) -> Cases:
        """Its levels, given those of all its leaves. `true` is high in every case."""
        values = {0: true ^ true, **leaves}

        def value(one: Literal) -> Cases:
            return values[one >> 1] ^ true if one & 1 else values[one >> 1]

        for variable in sorted(self.behind([literal], lambda n: self.ands.get(n, ()))):
            if variable in self.ands:
                a, b = self.ands[variable]
                values[variable] = value(a) & value(b)
        return value(literal)

    def at_power_on(self, literal: Literal) -> int:
        """With every input low."""
        starts = dict.fromkeys(self.leaves(literal), 0)
        starts |= {n: self.registers[n].init for n in starts if n in self.registers}
        return self.evaluate(literal, starts, 1)


def gates_of(logic: Logic, held: Mapping[Bit, int] | None = None) -> Gates:
    """`logic` must have been flattened into gates. `held` are inputs that keep those levels."""
    gates = Gates()
    gates.nets |= held or {}
    reader = _Reader(logic, gates)
    for cell in logic.cells:
        if cell.type in ("$dff", "$adff"):
            reader.add_registers(cell)
        elif cell.type == "$mem_v2":
            reader.add_memory(cell)
    for bit in chain(*logic.ports.values(), reader.drivers):
        reader.literal(bit)
    return gates


class _Reader:
    def __init__(self, logic: Logic, gates: Gates) -> None:
        self._logic, self._gates = logic, gates
        memories = [cell for cell in logic.cells if cell.type == "$mem_v2"]
        self._numbers = {id(cell): number for number, cell in enumerate(memories)}
        #: For each net that follows others within a cycle: its cell, and its place in the output.
        self.drivers: dict[Bit, tuple[Cell, int]] = {}
        for cell in logic.cells:
            for bits in cell.outputs.values():
                if cell.type in ("$dff", "$adff"):
                    gates.nets |= {bit: gates.new() for bit in bits}
                else:
                    self.drivers |= {bit: (cell, place) for place, bit in enumerate(bits)}

    def add_registers(self, cell: Cell) -> None:
        for place, bit in enumerate(cell.outputs["Q"]):
            self._gates.registers[self._gates.nets[bit] >> 1] = Register(
                self.literal(cell.inputs["D"][place]),
                self._edge(cell, "CLK"),
                int(bit in self._logic.ones),
                self._edge(cell, "ARST") if cell.type == "$adff" else FALSE,
                cell.number("ARST_VALUE") >> place & 1,
            )

    def add_memory(self, cell: Cell) -> None:
        width, depth, contents = map(cell.number, ("WIDTH", "SIZE", "INIT"))
        writes = tuple(self._writes(cell))
        self._gates.memories.append(Memory(width, depth, contents, writes))

    def literal(self, net: Bit) -> Literal:
        """It makes the net's gates first. Chains of them are too long for recursion."""
        gates, stack, opened = self._gates, [(net, False)], set[Bit]()
        while stack:
            bit, has_its_operands = stack.pop()
            if has_its_operands:
                literal = self._made(bit)
                if bit in gates.nets:
                    gates.loops[gates.nets[bit] >> 1] = literal
                gates.nets[bit] = literal
            elif bit not in gates.nets and bit in opened:
                gates.nets[bit] = gates.new()
            elif bit not in gates.nets:
                opened.add(bit)
                stack += [(bit, True), *((operand, False) for operand in self._operands(bit))]
        return gates.nets[net]

    def _operands(self, bit: Bit) -> list[Bit]:
        if bit not in self.drivers:
            return []
        cell, place = self.drivers[bit]
        if cell.type == "$mem_v2":
            return _port(cell, "RD_ADDR", place // cell.number("WIDTH"), "ABITS")
        operands = [cell.inputs[port][place] for port in "AB" if port in cell.inputs]
        return operands + cell.inputs.get("S", [])

    def _made(self, bit: Bit) -> Literal:
        gates = self._gates
        if bit not in self.drivers:
            return gates.new()
        cell, place = self.drivers[bit]
        operands = tuple(gates.nets[one] for one in self._operands(bit))
        if cell.type != "$mem_v2":
            return _GATES[cell.type](gates, *operands)
        literal = gates.new()
        read = Read(self._numbers[id(cell)], operands, place % cell.number("WIDTH"))
        gates.reads[literal >> 1] = read
        return literal

    def _edge(self, cell: Cell, port: str, place: int = 0) -> Literal:
        """The literal that rises when the port acts."""
        is_rising = cell.number(f"{port}_POLARITY") >> place & 1
        return self.literal(cell.inputs[port][place]) ^ (not is_rising)

    def _writes(self, cell: Cell) -> Iterator[Write]:
        sizes = {"WR_ADDR": "ABITS", "WR_DATA": "WIDTH", "WR_EN": "WIDTH"}
        for number in range(cell.number("WR_PORTS")):
            buses = [_port(cell, port, number, size) for port, size in sizes.items()]
            address, data, enables = (tuple(map(self.literal, bus)) for bus in buses)
            yield Write(self._edge(cell, "WR_CLK", number), address, data, enables)


def _port(cell: Cell, port: str, number: int, size: str) -> list[Bit]:
    return cell.inputs[port][number * cell.number(size) :][: cell.number(size)]


_GATES: dict[str, Callable[..., Literal]] = {
    "$not": lambda gates, a: a ^ 1,
    "$and": Gates.both,
    "$or": Gates.either,
    "$xor": lambda gates, a, b: gates.choose(a, b ^ 1, b),
    "$mux": lambda gates, a, b, select: gates.choose(select, b, a),
}
