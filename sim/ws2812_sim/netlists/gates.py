"""A circuit as AND gates, inverters, registers and memories."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from .logic import Bit, Cell, Logic

#: Twice a variable's number, plus one if it is inverted. Variable 0 is false.
Literal = int
FALSE, TRUE = 0, 1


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

    def at_power_on(self, literal: Literal) -> int:
        """With every input low."""
        values = {0: 0}
        for variable in sorted(self.behind([literal], lambda n: self.ands.get(n, ()))):
            if variable in self.ands:
                a, b = self.ands[variable]
                values[variable] = (values[a >> 1] ^ a & 1) & (values[b >> 1] ^ b & 1)
            else:
                values[variable] = variable in self.registers and self.registers[variable].init
        return values[literal >> 1] ^ literal & 1


def gates_of(logic: Logic) -> Gates:
    """`logic` must have been flattened into gates."""
    gates, drivers = Gates(), dict[Bit, tuple[Cell, int]]()
    stores = [cell for cell in logic.cells if cell.type == "$mem_v2"]
    for cell in logic.cells:
        for bits in cell.outputs.values():
            if cell.type in ("$dff", "$adff"):
                gates.nets |= {bit: gates.new() for bit in bits}
            else:
                drivers |= {bit: (cell, place) for place, bit in enumerate(bits)}

    def needs(bit: Bit) -> list[Bit]:
        cell, place = drivers[bit]
        if cell.type == "$mem_v2":
            return _port(cell, "RD_ADDR", place // cell.number("WIDTH"), "ABITS")
        return [cell.inputs[p][place * (p != "S")] for p in "ABS" if p in cell.inputs]

    def made(bit: Bit) -> Literal:
        if bit not in drivers:
            return gates.new()
        (cell, place), operands = drivers[bit], [gates.nets[one] for one in needs(bit)]
        if cell.type != "$mem_v2":
            return _GATES[cell.type](gates, *operands)
        number = next(n for n, store in enumerate(stores) if store is cell)
        literal = gates.new()
        gates.reads[literal >> 1] = Read(number, tuple(operands), place % cell.number("WIDTH"))
        return literal

    def literal(net: Bit) -> Literal:
        stack, waiting = [net], set()
        while stack:
            bit = stack[-1]
            missing = [n for n in needs(bit) if n not in gates.nets] if bit in drivers else []
            if missing and bit in waiting:
                name = next(logic.names_of(bit), "a net with no name")
                raise ValueError(f"the design has a loop with no register in it, through {name}")
            waiting.add(bit)
            stack += missing
            if not missing and stack.pop() not in gates.nets:
                gates.nets[bit] = made(bit)
        return gates.nets[net]

    def edge(cell: Cell, port: str, place: int = 0) -> Literal:
        return literal(cell.inputs[port][place]) ^ 1 ^ cell.number(f"{port}_POLARITY") >> place & 1

    def writes(cell: Cell) -> Iterator[Write]:
        sizes = {"WR_ADDR": "ABITS", "WR_DATA": "WIDTH", "WR_EN": "WIDTH"}
        for n in range(cell.number("WR_PORTS")):
            buses = (tuple(map(literal, _port(cell, port, n, sizes[port]))) for port in sizes)
            yield Write(edge(cell, "WR_CLK", n), *buses)

    for cell in logic.cells:
        for place, bit in enumerate(cell.outputs.get("Q", ())):
            gates.registers[gates.nets[bit] >> 1] = Register(
                literal(cell.inputs["D"][place]),
                edge(cell, "CLK"),
                int(bit in logic.ones),
                edge(cell, "ARST") if cell.type == "$adff" else FALSE,
                cell.number("ARST_VALUE") >> place & 1,
            )
    for cell in stores:
        shape = (cell.number(key) for key in ("WIDTH", "SIZE", "INIT"))
        gates.memories.append(Memory(next(shape), next(shape), next(shape), tuple(writes(cell))))
    for bit in chain(*logic.ports.values(), drivers):
        literal(bit)
    return gates


def _port(cell: Cell, port: str, number: int, size: str) -> list[Bit]:
    return cell.inputs[port][number * cell.number(size) :][: cell.number(size)]


_GATES: dict[str, Callable[..., Literal]] = {
    "$not": lambda gates, a: a ^ 1,
    "$and": Gates.both,
    "$or": Gates.either,
    "$xor": lambda gates, a, b: gates.choose(a, b ^ 1, b),
    "$mux": lambda gates, a, b, select: gates.choose(select, b, a),
}
