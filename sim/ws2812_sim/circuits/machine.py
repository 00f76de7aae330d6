"""The machine simulates an AIG cycle by cycle, and can watch or force any register.

The gates are written as WebAssembly text for Wasmtime, which pip's FPGA tools already run on. So
they run as machine code, with no compiler to install.
"""

import ctypes
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path
from string import Template

import numpy as np
import wasmtime
from numpy.typing import NDArray

from .aig import FALSE, TRUE, Aig, Literal, MemoryRead

_PAGE = 2**16
#: A row for each cycle, and in it a 0 or a 1 for each column.
Levels = NDArray[np.uint8]

#: How many clocks may each make the next within one instant.
MAX_RIPPLE = 256
_TABLES = 2**17
#: Bytes in each of the two buffers: for what goes in, and for what comes out.
BUFFER = 2**22
# An oscillator's edges in one cycle of the slowest clock that is followed.
_MOST_EDGES = 2**18
# WebAssembly allows a function no more. A larger one keeps its gates in memory.
_MOST_LOCALS = 50_000


@cache
def _engine() -> wasmtime.Engine:
    return wasmtime.Engine()


class WasmProgram:
    """This compiles WebAssembly `functions`, with `size` bytes of `memory` that start as zeros."""

    def __init__(self, functions: str, size: int) -> None:
        pages = -(-size // _PAGE)
        text = f'(module (memory (export "memory") {pages} {pages})\n{functions})'
        self._store = wasmtime.Store(_engine())
        instance = wasmtime.Instance(self._store, wasmtime.Module(_engine(), text), [])
        self._exports = instance.exports(self._store)
        memory = self._exports["memory"]
        assert isinstance(memory, wasmtime.Memory)
        start = ctypes.cast(memory.data_ptr(self._store), ctypes.POINTER(ctypes.c_uint8))
        #: It is gone with this object, so keep copies, not views.
        self.memory = np.ctypeslib.as_array(start, (size,))

    def call(self, name: str, *arguments: int) -> int:
        function = self._exports[name]
        assert isinstance(function, wasmtime.Func)
        return int(function(self._store, *arguments) or 0)


def value(literal: Literal, kind: str) -> str:
    """Returns code for a literal: an "i32" of 0 or 1, or an "i64" with 64 cases at once."""
    true = f"({kind}.const {1 if kind == 'i32' else -1})"
    if literal < 2:
        return true if literal else f"({kind}.const 0)"
    plain = f"(local.get $v{literal >> 1})"
    return f"({kind}.xor {plain} {true})" if literal & 1 else plain


def declared(variables: Iterable[int], kind: str) -> str:
    return " ".join(f"(local $v{variable} {kind})" for variable in variables)


def computed(aig: Aig, leaves: dict[int, str], cone: Iterable[int], kind: str) -> Iterator[str]:
    """Yields code that sets each variable in `cone`. `leaves` has the code for all but gates."""
    for variable in sorted(cone):
        if variable in leaves:
            yield f"(local.set $v{variable} {leaves[variable]})"
        else:
            a, b = (value(operand, kind) for operand in aig.ands[variable])
            yield f"(local.set $v{variable} ({kind}.and {a} {b}))"


def load(place: int) -> str:
    return f"(i32.load8_u (i32.const {place}))"


def store(place: int, code: str) -> str:
    return f"(i32.store8 (i32.const {place}) {code})"


class Machine:
    """A machine simulates the cone of influence of `outputs` from power-on, in cycles of `clock`.

    `oscillators` gives the frequency of each input that is one, and the `cut` registers count as
    inputs. As in the simulation engines, clocks have no skew, and one that starts high has not
    risen. Each bit is a byte of memory.
    """

    def __init__(
        self,
        aig: Aig,
        oscillators: Mapping[int, Fraction],
        clock: Literal,
        outputs: Sequence[Literal],
        cut: Collection[int] = (),
    ) -> None:
        self._aig, self._size, self._outputs = aig, 0, list(outputs)
        cone = aig.fanin_cone(
            [clock, *outputs], lambda n: () if n in cut else aig.sequential_fanins(n)
        )
        # What happens when each clock or asynchronous reset rises.
        self._loads: dict[Literal, list[tuple[int, Literal]]] = defaultdict(list, {clock: []})
        self._stores: dict[Literal, list[tuple[int, int]]] = defaultdict(list)
        self._places = {
            variable: self._reserve(1)
            for variable in cone
            if variable not in aig.ands and variable not in aig.reads
        }
        self._bases = {}
        for variable in (n for n in cone if n in aig.registers and n not in cut):
            register = aig.registers[variable]
            cleared = aig.mux(register.arst, register.arst_value, register.next)
            self._loads[register.clock].append((variable, cleared))
            if register.arst != FALSE:
                self._loads[register.arst].append((variable, register.arst_value))
        columns = {(read.memory, read.place) for read in filter(None, map(aig.reads.get, cone))}
        for number in {number for number, _ in columns}:
            memory = aig.memories[number]
            self._bases[number] = self._reserve(memory.width * (memory.depth + 2))
            for port, write in enumerate(memory.writes):
                self._stores[write.clock].append((number, port))
        self._columns = columns
        self._seen = self._reserve(len(outputs))
        functions = self._functions(oscillators, clock)
        self._tables = -(-self._size // 8) * 8
        self._given = self._tables + _TABLES
        self._taken = self._given + BUFFER
        self._program = WasmProgram(functions, self._taken + BUFFER)
        self._power_on()

    def __contains__(self, variable: int) -> bool:
        """Tells whether this register or input matters to the outputs."""
        return variable in self._places

    def restart(self) -> None:
        self._program.memory[: self._tables] = self._start

    def run(self, driven: Sequence[int], levels: Levels, watched: Sequence[int] = ()) -> Levels:
        """Runs a cycle for each row of `levels`, which sets the `driven` inputs and registers.

        Returns the outputs in each, and after them the `watched` registers.
        """
        sinks = [self._places[variable] for variable in driven]
        sources = [self._seen + n for n in range(len(self._outputs))]
        sources += [self._places[variable] for variable in watched]
        memory, given, taken = self._program.memory, self._given, self._taken
        table = np.array(sinks + sources, "<u4").view(np.uint8)
        memory[self._tables :][: table.size] = table
        results = np.empty((len(levels), len(sources)), np.uint8)
        step = min(BUFFER // max(len(sinks), len(sources), 1), 2**16)
        for first in range(0, len(levels), step):
            rows = levels[first : first + step]
            memory[given:][: rows.size] = rows.ravel()
            sizes = len(rows), len(sinks), len(sources)
            self._program.call("run", *sizes, self._tables, given, taken)
            part = memory[taken:][: len(rows) * len(sources)]
            results[first : first + step] = part.reshape(len(rows), -1)
        return results

    def _reserve(self, size: int) -> int:
        self._size += size
        return self._size - size

    def _power_on(self) -> None:
        aig, memory = self._aig, self._program.memory
        for variable, place in self._places.items():
            memory[place] = variable in aig.registers and aig.registers[variable].init
        for number, base in self._bases.items():
            stored = aig.memories[number]
            size = stored.width * stored.depth
            packed = np.frombuffer(stored.contents.to_bytes(size // 8 + 1, "little"), np.uint8)
            memory[base : base + size] = np.unpackbits(packed, count=size, bitorder="little")
        resets = {register.arst for register in aig.registers.values()}
        for trigger, place in self._before.items():
            memory[place] = trigger not in resets
        self._start = memory[: self._tables].copy()

    def _functions(self, oscillators: Mapping[int, Fraction], clock: Literal) -> str:
        triggers = [one for one in dict.fromkeys([*self._loads, *self._stores]) if one > TRUE]
        self._before = {trigger: self._reserve(1) for trigger in triggers}
        rose = {trigger: self._reserve(1) for trigger in triggers}
        edges = [
            f"(i32.store8 (i32.const {rose[one]}) (i32.gt_u {value(one, 'i32')} {load(place)}))"
            f"(i32.store8 (i32.const {place}) {value(one, 'i32')})"
            for one, place in self._before.items()
        ]
        seen = [store(self._seen + n, value(one, "i32")) for n, one in enumerate(self._outputs)]
        functions = [
            self._function("edges", triggers, edges),
            self._function("observe", self._outputs, seen),
            *map(self._domain, triggers),
        ]

        def when_risen(step: str) -> str:
            return "\n".join(f"(if {load(rose[t])} (then (call ${step}{t})))" for t in triggers)

        main = next(n for n in self._aig.cone_of_influence([clock]) if n in oscillators)
        any_rose = "(i32.const 0)" + "".join(f"{load(place)} i32.or " for place in rose.values())
        return "\n".join(functions) + Template(_RUN).safe_substitute(
            ANY_ROSE=any_rose,
            PREPARE=when_risen("prepare"),
            COMMIT=when_risen("commit"),
            CLOCK_ROSE=load(rose[clock]),
            TICK=self._tick({n: rate for n, rate in oscillators.items() if n in self._places}),
            OSCILLATOR=load(self._places[main]),
            MOST_EDGES=_MOST_EDGES,
            MAX_RIPPLE=MAX_RIPPLE,
        )

    def _domain(self, trigger: Literal) -> str:
        """Writes one clock's code. All clocks that rise prepare before any of them commits."""
        needed, prepare, commit = list[Literal](), list[str](), list[str]()

        def held(literal: Literal) -> str:
            needed.append(literal)
            prepare.append(store(place := self._reserve(1), value(literal, "i32")))
            return load(place)

        for variable, literal in self._loads.get(trigger, ()):
            commit.append(store(self._places[variable], held(literal)))
        for number, port in self._stores.get(trigger, ()):
            write, word = self._aig.memories[number].writes[port], self._reserve(4)
            needed += write.address
            prepare.append(f"(i32.store (i32.const {word}) {self._word(number, write.address, 1)})")
            commit += [
                f"(if {held(enable)} (then (i32.store8 offset={place} "
                f"(i32.load (i32.const {word})) {held(data)})))"
                for place, (data, enable) in enumerate(zip(write.data, write.enables, strict=True))
                if enable != FALSE and (number, place) in self._columns
            ]
        committing = f"(func $commit{trigger} {' '.join(commit)})"
        return self._function(f"prepare{trigger}", needed, prepare) + committing

    def _function(self, name: str, literals: Sequence[Literal], body: Sequence[str]) -> str:
        aig = self._aig
        cone = aig.combinational_cone(literals)
        leaves = {n: load(self._places[n]) for n in cone if n in self._places}
        leaves |= {n: self._read(aig.reads[n]) for n in cone if n in aig.reads}
        code = "\n".join([*computed(aig, leaves, cone, "i32"), *body])
        if len(cone) <= _MOST_LOCALS:
            return f"(func ${name} {declared(cone, 'i32')}\n{code})\n"
        places = {str(variable): self._reserve(1) for variable in cone}
        code = re.sub(
            r"local.set \$v(\d+)", lambda v: f"i32.store8 (i32.const {places[v[1]]})", code
        )
        code = re.sub(r"\(local.get \$v(\d+)\)", lambda v: load(places[v[1]]), code)
        return f"(func ${name}\n{code})\n"

    def _read(self, read: MemoryRead) -> str:
        return f"(i32.load8_u offset={read.place} {self._word(read.memory, read.address, 0)})"

    def _word(self, number: int, address: Sequence[Literal], spare: int) -> str:
        """Returns a word's address. Past the end, reads and writes each have a `spare` word."""
        memory = self._aig.memories[number]
        bits = (
            f"(i32.shl {value(bit, 'i32')} (i32.const {n})) i32.or" for n, bit in enumerate(address)
        )
        index = f"(block (result i32) (i32.const 0) {' '.join(bits)})"
        if memory.depth < 1 << len(address):
            inside = f"(i32.lt_u {index} (i32.const {memory.depth}))"
            index = f"(select {index} (i32.const {memory.depth + spare}) {inside})"
        offset = f"(i32.mul {index} (i32.const {memory.width}))"
        return f"(i32.add (i32.const {self._bases[number]}) {offset})"

    def _tick(self, oscillators: Mapping[int, Fraction]) -> str:
        """Flips the oscillators that are due next. Each counts the time that it has left."""
        unit = math.lcm(*(rate.numerator for rate in oscillators.values()))
        halves = {n: int(unit / rate) for n, rate in oscillators.items()}
        left = {n: f"(i32.const {self._reserve(8)})" for n in oscillators}
        lines = ["(local $least i64) (local.set $least (i64.const -1))"]
        lines += [
            f"(if (i64.lt_u (i64.load {at}) (local.get $least)) "
            f"(then (local.set $least (i64.load {at}))))"
            for at in left.values()
        ]
        for n, at in left.items():
            flip = store(self._places[n], f"(i32.eqz {load(self._places[n])})")
            half = halves[n] // math.gcd(*halves.values())
            lines += [
                f"(i64.store {at} (i64.sub (i64.load {at}) (local.get $least)))",
                f"(if (i64.eqz (i64.load {at})) (then (i64.store {at} (i64.const {half})) {flip}))",
            ]
        return "\n".join(lines)


_RUN = Path(__file__).with_suffix(".wat").read_text()
