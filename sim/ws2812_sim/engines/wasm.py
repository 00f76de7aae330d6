"""The WebAssembly engine needs no compiler. It runs a harness in gates on a `Machine`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from string import Template

import numpy as np

from ..circuits.aig import FALSE, Aig, FlipFlop, Literal, aig_of
from ..circuits.flatten import flatten
from ..circuits.logic import Cell, Logic
from ..circuits.machine import BUFFER, Machine, load, store, value
from ..verdict import DesignAssertionError
from .engine import SUBCYCLES, Harness, Words

_DONE, _PAUSED, _TIMED_OUT = range(3)
# A step and a logged change each take two words.
_ROWS = BUFFER // 16
_PLAY = Template(Path(__file__).with_suffix(".wat").read_text())
# As Yosys writes a brace or an argument in a format.
_PLACEHOLDER = re.compile(r"(\{\{|\}\})|\{(\d+):(?:U|([<>=])(.)(\d*)(\w)([-+ ]?#?)(_?)([su]?))\}")


class WasmEngine(Machine):
    name = "wasm"

    def __init__(self, harness: Harness) -> None:
        words, cells = as_ports(harness.logic)
        files = {"top.json": words.to_json(["clk", "stimulus"])}
        logic = flatten(files, "read_json top.json", gates=True)[1]
        aig = aig_of(logic)
        ports = {name: [aig.nets[bit] for bit in bits] for name, bits in logic.ports.items()}
        [clock], self._stimulus, self._probed = ports["clk"], ports["stimulus"], ports["outputs"]
        self._messages = [Message(cell, name, ports, aig) for name, cell in cells.items()]
        kept = [2 * register for one in self._messages for register in one.registers]
        super().__init__(aig, {clock >> 1: Fraction(1)}, clock, self._probed + kept)
        self.cycle = self.outputs = 0
        self.play(np.array([harness.init], np.uint64), np.zeros(1, np.uint64), 0)

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        program, changes = self._program, [np.zeros(0, np.uint64)]
        finished, outcome = 0, _DONE
        signed = int(np.uint64(until).view(np.int64))
        while finished < len(inputs) and outcome == _DONE:
            part = slice(finished, finished + _ROWS)
            steps = np.column_stack([inputs[part], durations[part]]).astype("<u8")
            end = self._given + steps.nbytes
            program.memory[self._given : end] = steps.view(np.uint8).ravel()
            program.call("begin", self._given)
            outcome = _PAUSED
            while outcome == _PAUSED:
                outcome = program.call("play", end, signed, self._taken, _ROWS)
                changes.append(program.memory[self._taken : program.call("log")].view("<u8").copy())
                self._give_messages()
            finished += (program.call("step") - self._given) // 16 - (outcome == _TIMED_OUT)
        log = np.concatenate(changes).reshape(-1, 2)
        self.cycle = program.call("cycle")
        if len(log):
            self.outputs = int(log[-1, 1])
        return finished, log

    def _give_messages(self) -> None:
        memory = self._program.memory
        for message in self._messages:
            is_due, *arguments = (self._places[register] for register in message.registers)
            if memory[is_due]:
                memory[is_due] = 0
                message.give(memory[arguments].tolist())

    def _functions(self, oscillators: Mapping[int, Fraction], clock: Literal) -> str:
        def bit_of_word(place: int) -> str:
            shifted = f"(i64.shr_u (local.get $word) (i64.const {place}))"
            return f"(i32.and (i32.wrap_i64 {shifted}) (i32.const 1))"

        applied = [
            store(self._places[literal >> 1], bit_of_word(place))
            for place, literal in enumerate(self._stimulus)
            if literal >> 1 in self
        ]
        packed = [
            f"(i64.shl (i64.extend_i32_u {value(literal, 'i32')}) (i64.const {place})) i64.or"
            for place, literal in enumerate(self._probed)
        ]
        due = [f"{load(self._places[one.registers[0]])} i32.or" for one in self._messages]
        play = _PLAY.safe_substitute(
            HAS_MESSAGE=f"(block (result i32) (i32.const 0) {' '.join(due)})",
            SUBCYCLES=SUBCYCLES,
            DONE=_DONE,
            PAUSED=_PAUSED,
            TIMED_OUT=_TIMED_OUT,
        )
        return (
            super()._functions(oscillators, clock)
            + f"(func $apply (param $word i64) {' '.join(applied)})"
            + self._function("probe (result i64)", self._probed, ["(i64.const 0)", *packed])
            + play
        )


def as_ports(logic: Logic) -> tuple[Logic, dict[str, Cell]]:
    """Replaces each `Print` and `Assert` by outputs, and returns the logic and those cells."""
    plain, cells = replace(logic, ports=dict(logic.ports), cells=[]), dict[str, Cell]()
    for cell in logic.cells:
        if cell.type not in ("$print", "$check"):
            plain.cells.append(cell)
        elif cell.text("FLAVOR") != "cover":
            name = f"message{len(cells)}"
            cells[name] = cell
            plain.ports |= {name + port: bits for port, bits in cell.inputs.items() if bits}
    return plain, cells


class Message:
    """This models a `Print` or an `Assert` by `registers` for its due flag and its arguments.

    One that has no clock is looked at in each cycle, and given when it has changed.
    """

    def __init__(self, cell: Cell, name: str, ports: Mapping[str, list[Literal]], aig: Aig) -> None:
        self._cell = cell
        [clock], [is_due] = ports["clk"], ports[name + "EN"]
        if cell.type == "$check":
            is_due = aig.and_(is_due, ports[name + "A"][0] ^ 1)

        def register(following: Literal) -> int:
            variable = aig.new_variable() >> 1
            aig.registers[variable] = FlipFlop(following, clock, 0)
            return variable

        arguments = ports.get(name + "ARGS", [])
        if triggers := ports.get(name + "TRG"):
            clock = triggers[0] ^ (not cell.number("TRG_POLARITY") & 1)
        elif cell.type == "$print":
            has_changed = FALSE
            for now in (is_due, *arguments):
                before = 2 * register(now)
                has_changed = aig.or_(has_changed, aig.mux(before, now ^ 1, now))
            is_due = aig.and_(is_due, has_changed)
        self.registers = [register(one) for one in (is_due, *arguments)]

    def give(self, arguments: Sequence[int]) -> None:
        text = _formatted(self._cell.parameters["FORMAT"], list(arguments))
        if self._cell.type == "$check":
            raise DesignAssertionError(f"Assertion violated: {text}".strip().removesuffix(":"))
        print(text, end="")


def _formatted(template: str, bits: list[int]) -> str:
    def argument(match: re.Match[str]) -> str:
        brace, size, align, fill, width, kind, flags, grouping, sign = match.groups()
        if brace:
            return brace[0]
        own = [bits.pop(0) for _ in range(int(size))]
        number = sum(bit << place for place, bit in enumerate(own))
        if not kind:
            return chr(number)
        if kind == "c":
            letters = number.to_bytes(len(own) // 8).replace(b"\0", b"").decode(errors="replace")
            return format(letters, f"{fill}{align}{width}")
        if sign == "s" and own[-1]:
            number -= 1 << len(own)
        letter = {"h": "x", "H": "X"}.get(kind, kind)
        return format(number, f"{fill}{align}{flags}{width}{grouping}{letter}")

    return _PLACEHOLDER.sub(argument, template)
