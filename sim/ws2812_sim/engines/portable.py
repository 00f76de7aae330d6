"""The engine that needs no compiler: a harness in gates, on a WebAssembly `Machine`."""

from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from string import Template

import numpy as np

from ..netlists.flatten import flatten
from ..netlists.gates import Literal, gates_of
from .engine import SUBCYCLES, Words
from .harness import Harness
from .machine import BUFFER, Machine
from .messages import Message, as_ports
from .wasm import load, store, value

_DONE, _PAUSED, _TIMED_OUT = range(3)
# A step and a logged change each take two words.
_ROWS = BUFFER // 16
_PLAY = Template(Path(__file__).with_suffix(".wat").read_text())


class Portable(Machine):
    def __init__(self, harness: Harness) -> None:
        words, cells = as_ports(harness.logic)
        files = {"top.json": words.to_json(["clk", "stimulus"])}
        logic = flatten(files, "read_json top.json", gates=True)[1]
        gates = gates_of(logic)
        ports = {name: [gates.nets[bit] for bit in bits] for name, bits in logic.ports.items()}
        [clock], self._stimulus, self._probed = ports["clk"], ports["stimulus"], ports["outputs"]
        self._messages = [Message(cell, name, ports, gates) for name, cell in cells.items()]
        kept = [2 * register for one in self._messages for register in one.registers]
        super().__init__(gates, {clock >> 1: Fraction(1)}, clock, self._probed + kept)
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
