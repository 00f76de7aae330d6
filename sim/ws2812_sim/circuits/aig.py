"""An and-inverter graph (AIG) has a circuit as AND gates, inverters, flip-flops and memories."""

from collections import defaultdict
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
class FlipFlop:
    """A flip-flop takes `next` when `clock` rises, and `arst_value` while `arst` is high."""

    next: Literal
    clock: Literal
    init: int
    arst: Literal = FALSE
    arst_value: int = 0


@dataclass(frozen=True)
class WritePort:
    clock: Literal
    address: tuple[Literal, ...]
    data: tuple[Literal, ...]
    enables: tuple[Literal, ...]


@dataclass(frozen=True)
class Memory:
    """This is a memory of the AIG. Its initial `contents` have word 0 lowest."""

    width: int
    depth: int
    contents: int
    writes: tuple[WritePort, ...]


@dataclass(frozen=True)
class MemoryRead:
    """This is one bit of the word that is at `address` now."""

    memory: int
    address: tuple[Literal, ...]
    place: int


class Aig:
    """This is an AIG. Each variable is in `ands`, `reads` or `registers`, or else is an input.

    A gate or a read has a higher number than all that it depends on.
    """

    def __init__(self) -> None:
        self.ands: dict[int, tuple[Literal, Literal]] = {}
        self.reads: dict[int, MemoryRead] = {}
        self.registers: dict[int, FlipFlop] = {}
        self.memories: list[Memory] = []
        #: The literal of each net of the netlist that this was made from.
        self.nets: dict[Bit, Literal] = {"0": FALSE, "1": TRUE}
        #: The inputs that stand where a loop with no register in it was cut, each with what comes
        #: back round the loop. For a latch that is open, that does not depend on the input.
        self.loops: dict[int, Literal] = {}
        self._made: dict[tuple[Literal, Literal], Literal] = {}
        self._last = 0

    def new_variable(self) -> Literal:
        self._last += 1
        return 2 * self._last

    def and_(self, a: Literal, b: Literal) -> Literal:
        a, b = min(a, b), max(a, b)
        if a == FALSE or a ^ 1 == b:
            return FALSE
        if a in (TRUE, b):
            return b
        if (a, b) not in self._made:
            self._made[a, b] = self.new_variable()
            self.ands[self._last] = a, b
        return self._made[a, b]

    def or_(self, a: Literal, b: Literal) -> Literal:
        return self.and_(a ^ 1, b ^ 1) ^ 1

    def mux(self, condition: Literal, chosen: Literal, otherwise: Literal) -> Literal:
        if chosen == otherwise:
            return chosen
        if chosen == TRUE:
            return self.or_(condition, otherwise)
        if otherwise == TRUE:
            return self.or_(condition ^ 1, chosen)
        return self.or_(self.and_(condition, chosen), self.and_(condition ^ 1, otherwise))

    def combinational_fanins(self, variable: int) -> tuple[Literal, ...]:
        """Returns the literals that a variable follows within a cycle."""
        read = self.reads.get(variable)
        return read.address if read else self.ands.get(variable, ())

    def sequential_fanins(self, variable: int) -> tuple[Literal, ...]:
        """Returns the literals that a variable follows, also through a flip-flop or a memory."""
        if register := self.registers.get(variable):
            return register.next, register.clock, register.arst
        if read := self.reads.get(variable):
            writes = self.memories[read.memory].writes
            ports = (
                (w.clock, *w.address, w.data[read.place], w.enables[read.place]) for w in writes
            )
            return sum(ports, read.address)
        return self.ands.get(variable, ())

    def fanin_cone(
        self, literals: Iterable[Literal], fanins: Callable[[int], Iterable[Literal]]
    ) -> list[int]:
        """Returns the variables of `literals` and all that `fanins` leads to, nearest first."""
        found = list(dict.fromkeys(literal >> 1 for literal in literals if literal > TRUE))
        seen = {0, *found}
        for variable in found:  # It grows meanwhile.
            for fanin in fanins(variable):
                if fanin >> 1 not in seen:
                    seen.add(fanin >> 1)
                    found.append(fanin >> 1)
        return found

    def cone_of_influence(self, literals: Iterable[Literal]) -> list[int]:
        """Returns every variable that can ever affect `literals`, with the nearest first."""
        return self.fanin_cone(literals, self.sequential_fanins)

    def combinational_cone(self, literals: Iterable[Literal]) -> list[int]:
        """Returns the variables that affect `literals` within one cycle."""
        return self.fanin_cone(literals, self.combinational_fanins)

    def support(self, *literals: Literal) -> list[int]:
        """Returns the registers, reads and inputs that these literals are a function of."""
        cone = self.fanin_cone(literals, lambda variable: self.ands.get(variable, ()))
        return [variable for variable in cone if variable not in self.ands]

    def evaluate(self, literal: Literal, leaves: Mapping[int, Cases], true: Cases) -> Cases:
        """Returns a literal's levels, given those of its support. `true` is high in every case."""
        values = {0: true ^ true, **leaves}

        def value(one: Literal) -> Cases:
            return values[one >> 1] ^ true if one & 1 else values[one >> 1]

        for variable in sorted(self.fanin_cone([literal], lambda n: self.ands.get(n, ()))):
            if variable in self.ands:
                a, b = self.ands[variable]
                values[variable] = value(a) & value(b)
        return value(literal)

    def at_power_on(self, literal: Literal) -> int:
        """Returns a literal's level at power-on, with every input low."""
        starts = dict.fromkeys(self.support(literal), 0)
        starts |= {n: self.registers[n].init for n in starts if n in self.registers}
        return self.evaluate(literal, starts, 1)


def aig_of(logic: Logic, held: Mapping[Bit, int] | None = None) -> Aig:
    """Makes an AIG of logic that has been flattened into gates. The `held` inputs are constants."""
    aig = Aig()
    aig.nets |= held or {}
    builder = _AigBuilder(logic, aig)
    for cell in logic.cells:
        if cell.type in ("$dff", "$adff"):
            builder.add_registers(cell)
        elif cell.type == "$mem_v2":
            builder.add_memory(cell)
    for bit in chain(*logic.ports.values(), builder.drivers):
        builder.literal(bit)
    return aig


class _AigBuilder:
    def __init__(self, logic: Logic, aig: Aig) -> None:
        self._logic, self._aig = logic, aig
        memories = [cell for cell in logic.cells if cell.type == "$mem_v2"]
        self._numbers = {id(cell): number for number, cell in enumerate(memories)}
        #: For each net that follows others within a cycle: its cell, and its place in the output.
        self.drivers: dict[Bit, tuple[Cell, int]] = {}
        for cell in logic.cells:
            for bits in cell.outputs.values():
                if cell.type in ("$dff", "$adff"):
                    aig.nets |= {bit: aig.new_variable() for bit in bits}
                else:
                    self.drivers |= {bit: (cell, place) for place, bit in enumerate(bits)}

    def add_registers(self, cell: Cell) -> None:
        for place, bit in enumerate(cell.outputs["Q"]):
            self._aig.registers[self._aig.nets[bit] >> 1] = FlipFlop(
                self.literal(cell.inputs["D"][place]),
                self._edge(cell, "CLK"),
                int(bit in self._logic.ones),
                self._edge(cell, "ARST") if cell.type == "$adff" else FALSE,
                cell.number("ARST_VALUE") >> place & 1,
            )

    def add_memory(self, cell: Cell) -> None:
        width, depth, contents = map(cell.number, ("WIDTH", "SIZE", "INIT"))
        writes = tuple(self._writes(cell))
        self._aig.memories.append(Memory(width, depth, contents, writes))

    def literal(self, net: Bit) -> Literal:
        """Returns a net's literal. Its gates are made first, in chains too long for recursion."""
        aig, stack, opened = self._aig, [(net, False)], set[Bit]()
        while stack:
            bit, has_its_operands = stack.pop()
            if has_its_operands:
                literal = self._made(bit)
                if bit in aig.nets:
                    aig.loops[aig.nets[bit] >> 1] = literal
                aig.nets[bit] = literal
            elif bit not in aig.nets and bit in opened:
                aig.nets[bit] = aig.new_variable()
            elif bit not in aig.nets:
                opened.add(bit)
                stack += [(bit, True), *((operand, False) for operand in self._operands(bit))]
        return aig.nets[net]

    def _operands(self, bit: Bit) -> list[Bit]:
        if bit not in self.drivers:
            return []
        cell, place = self.drivers[bit]
        if cell.type == "$mem_v2":
            return _port(cell, "RD_ADDR", place // cell.number("WIDTH"), "ABITS")
        operands = [cell.inputs[port][place] for port in "AB" if port in cell.inputs]
        return operands + cell.inputs.get("S", [])

    def _made(self, bit: Bit) -> Literal:
        aig = self._aig
        if bit not in self.drivers:
            return aig.new_variable()
        cell, place = self.drivers[bit]
        operands = tuple(aig.nets[one] for one in self._operands(bit))
        if cell.type != "$mem_v2":
            return _GATES[cell.type](aig, *operands)
        literal = aig.new_variable()
        read = MemoryRead(self._numbers[id(cell)], operands, place % cell.number("WIDTH"))
        aig.reads[literal >> 1] = read
        return literal

    def _edge(self, cell: Cell, port: str, place: int = 0) -> Literal:
        """Returns the literal that rises when the port acts."""
        is_rising = cell.number(f"{port}_POLARITY") >> place & 1
        return self.literal(cell.inputs[port][place]) ^ (not is_rising)

    def _writes(self, cell: Cell) -> Iterator[WritePort]:
        sizes = {"WR_ADDR": "ABITS", "WR_DATA": "WIDTH", "WR_EN": "WIDTH"}
        for number in range(cell.number("WR_PORTS")):
            buses = [_port(cell, port, number, size) for port, size in sizes.items()]
            address, data, enables = (tuple(map(self.literal, bus)) for bus in buses)
            yield WritePort(self._edge(cell, "WR_CLK", number), address, data, enables)


def _port(cell: Cell, port: str, number: int, size: str) -> list[Bit]:
    return cell.inputs[port][number * cell.number(size) :][: cell.number(size)]


_GATES: dict[str, Callable[..., Literal]] = {
    "$not": lambda aig, a: a ^ 1,
    "$and": Aig.and_,
    "$or": Aig.or_,
    "$xor": lambda aig, a, b: aig.mux(a, b ^ 1, b),
    "$mux": lambda aig, a, b, select: aig.mux(select, b, a),
}


def constant_level(aig: Aig, literal: Literal) -> int | None:
    """Returns the level that `literal` keeps for ever, or None if it may change.

    This is ternary simulation. Each variable starts at its level at power-on, or as unknown if it
    is an input or comes out of a memory. Whatever an unknown can change becomes unknown in turn.
    """
    cone = sorted(aig.cone_of_influence([literal]))
    known = {0: 0} | {n: aig.registers[n].init for n in cone if n in aig.registers}

    def level(one: Literal) -> int | None:
        return known[one >> 1] ^ one & 1 if one >> 1 in known else None

    def gate_level(variable: int) -> int | None:
        a, b = map(level, aig.ands[variable])
        return 0 if 0 in (a, b) else a and b

    def stays(variable: int) -> bool:
        if variable in aig.ands:
            return gate_level(variable) is not None
        register = aig.registers[variable]
        is_never_loaded = level(register.clock) is not None or level(register.arst) == 1
        is_never_cleared = level(register.arst) == 0
        return (is_never_loaded or level(register.next) == register.init) and (
            is_never_cleared or register.arst_value == register.init
        )

    fanout = defaultdict(list)
    for variable in cone:
        if variable in aig.ands and (start := gate_level(variable)) is not None:
            known[variable] = start
        for cause in aig.sequential_fanins(variable):
            fanout[cause >> 1].append(variable)
    doubtful = [variable for variable in cone if variable in aig.registers]
    while doubtful:
        if (variable := doubtful.pop()) in known and not stays(variable):
            del known[variable]
            doubtful += fanout[variable]
    return level(literal)
