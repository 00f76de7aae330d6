"""This explicit-state search visits every state that a small circuit can reach, breadth first.

A reset is thousands of cycles deep, but only a few dozen states wide. A BDD engine pays for each
of those cycles, and ABC's took minutes at 12 MHz. Listing the states takes under a second.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template

import numpy as np

from ws2812_sim.circuits.aig import Aig, Literal
from ws2812_sim.circuits.machine import WasmProgram, computed, declared, value

MAX_STATES, MAX_INPUTS = 2**24, 18

_MAX_BYTES = 10**9
# Most searches are small, and quicker with a small table. The others start again.
_GROWTH = (64, 8, 1)
_MORE, _CLOSED, _FULL = 0, 1, 2
# A step tries all 64 values of the first six inputs at once.
_PATTERNS = [sum(1 << case for case in range(64) if case >> n & 1) for n in range(6)]
_SEARCH = Template(Path(__file__).with_suffix(".wat").read_text())


class GaveUpError(Exception):
    """A proof has reached a limit. The message names that limit, and what to try."""


@dataclass(frozen=True)
class TransitionSystem:
    """This is what a search explores: each register's next value in `nexts`, and the output `bad`.

    Registers start at zero. An input may be a gate, whose operands then count for nothing.
    """

    aig: Aig
    inputs: Sequence[int]
    nexts: Mapping[int, Literal]
    bad: Literal


def search(system: TransitionSystem, deadline: float) -> list[int] | np.ndarray:
    """Returns a list of the inputs in each cycle up to the earliest violation, each as one word.

    With no fault, it gives an array of all the states instead.
    It raises `GaveUpError` past its limits, and at the `time.monotonic` `deadline`.
    """
    if len(system.inputs) > MAX_INPUTS:
        raise GaveUpError(
            f"its timing depends on {len(system.inputs)} free signals at once, and the limit is "
            f"{MAX_INPUTS}. Try a register between the pixel's logic and the serializer"
        )
    size = 8 * (max(len(system.nexts) - 1, 0) // 64 + 1)
    most = min(MAX_STATES, _MAX_BYTES // (size + 8))
    for share in _GROWTH:
        program, first = _program(system, size, max(most // share, 1))
        program.call("keep")
        while (outcome := program.call("visit", 2**22 >> max(len(system.inputs), 6))) == _MORE:
            check_time(deadline)
        if outcome == _CLOSED:
            records = program.memory[first : program.call("tail")]
            return records.reshape(-1, size + 8)[:, :size].copy()
        if outcome != _FULL:
            return _trace(program, outcome, first, size)
    raise GaveUpError(
        f"the {len(system.nexts)} registers of its proof reach more than {most:,} states. Try "
        f"keeping long counters and pixel data out of the logic that times the pin"
    )


def check_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise GaveUpError(
            "the seconds allowed for the proof have run out. Try fewer lanes or a slower clock, "
            "or allow more from Python"
        )


def _program(system: TransitionSystem, size: int, states: int) -> tuple[WasmProgram, int]:
    """Compiles a search with room for so many `states`, and returns it and their address."""
    slot_bits, table = states.bit_length() + (states.bit_count() > 1), 8 * len(system.nexts) + 8
    first = table + (4 << slot_bits)
    end = first + states * (size + 8)
    text = _SEARCH.safe_substitute(
        BYTES=size,
        RECORD_BYTES=size + 8,
        REGISTERS=len(system.nexts),
        BLOCKS=1 << max(len(system.inputs) - 6, 0),
        TABLE=table,
        SLOT_MASK=(1 << slot_bits) - 1,
        HASH_SHIFT=64 - slot_bits,
        RECORDS=first,
        END=end,
    )
    return WasmProgram(text + _step(system), end + size + 8), first


def _step(system: TransitionSystem) -> str:
    def spread(word: str, bit: int) -> str:
        """Returns code that copies one bit of a word into all 64 cases."""
        return f"(i64.shr_s (i64.shl {word} (i64.const {63 - bit})) (i64.const 63))"

    leaves = {
        register: spread(f"(i64.load offset={n // 64 * 8} (local.get $state))", n % 64)
        for n, register in enumerate(system.nexts)
    }
    block = "(i64.extend_i32_u (local.get $block))"
    for n, variable in enumerate(system.inputs):
        leaves[variable] = f"(i64.const {_PATTERNS[n]})" if n < 6 else spread(block, n - 6)
    used = system.aig.fanin_cone(
        [system.bad, *system.nexts.values()], lambda n: () if n in leaves else system.aig.ands[n]
    )
    lines = [
        "(func $step (param $state i32) (param $block i32) (result i64)",
        declared(used, "i64"),
        *computed(system.aig, leaves, used, "i64"),
        *(
            f"(i64.store (i32.const {8 * n}) {value(literal, 'i64')})"
            for n, literal in enumerate(system.nexts.values())
        ),
        f"{value(system.bad, 'i64')})",
    ]
    return "\n".join(lines)


def _trace(program: WasmProgram, record: int, first: int, size: int) -> list[int]:
    links = program.memory[: record + size + 8].view(np.dtype("<u4"))
    words = []
    while record != first:
        record, word = links[(record + size) // 4 :][:2].tolist()
        words.append(word)
    return words[::-1]
