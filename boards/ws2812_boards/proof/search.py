"""Visits every state that a circuit can reach, under every input.

A reset is thousands of cycles deep, but only a few dozen states wide. A BDD engine pays for each
of those cycles, and ABC's took minutes at 12 MHz. Listing the states takes seconds.
"""

import time
from dataclasses import dataclass

import numpy as np

from .circuit import Cone

MAX_STATES = 20_000_000

# States times input values in one step, and inputs. Past these it would take too long anyway.
_MAX_CASES, _MAX_INPUTS = 2**22, 10


@dataclass(frozen=True)
class Outcome:
    """`holds` is None if the search gave up. `trace` has each cycle's inputs up to a fault."""

    holds: bool | None
    trace: tuple[int, ...] = ()


def search(cone: Cone, deadline: float) -> Outcome:
    """Whether the output stays low for ever. It gives up at the `time.monotonic` `deadline`."""
    if cone.inputs > _MAX_INPUTS:
        return Outcome(None)
    stepper = _Stepper(cone)
    start = bytes(stepper.size)
    seen, layers = {start}, [start]
    while layers[-1]:
        is_too_wide = len(layers[-1]) // stepper.size << cone.inputs > _MAX_CASES
        if is_too_wide or len(seen) > MAX_STATES or time.monotonic() > deadline:
            return Outcome(None)
        faults, successors = stepper.step(layers[-1])
        if faults.any():
            return Outcome(False, stepper.trace(layers, int(faults.argmax())))
        fresh = set(successors.tolist()) - seen
        seen |= fresh
        layers.append(b"".join(fresh))
    return Outcome(True)


class _Stepper:
    """A state is `size` bytes. Of n states, case `word * n + k` is state k with that input word."""

    def __init__(self, cone: Cone) -> None:
        self._cone, self._step = cone, cone.compiled()
        self.size = len(cone.nexts) // 8 + 1

    def step(self, states: bytes) -> tuple[np.ndarray, np.ndarray]:
        """For each case: the output, and the next state."""
        rows = np.frombuffer(states, np.uint8).reshape(-1, self.size)
        count, words = len(rows), 1 << self._cone.inputs
        cases = count * words
        registers = np.unpackbits(rows, axis=1, count=len(self._cone.nexts)).T
        inputs = np.arange(words) >> np.arange(self._cone.inputs)[:, None] & 1
        planes = np.concatenate(
            [inputs.astype(np.uint8).repeat(count, 1), np.tile(registers, words)]
        )
        packed = np.packbits(planes, axis=1, bitorder="little")

        results = self._step((1 << cases) - 1, *(int.from_bytes(row, "little") for row in packed))
        joined = b"".join(result.to_bytes(packed.shape[1], "little") for result in results)
        bits = np.unpackbits(
            np.frombuffer(joined, np.uint8).reshape(len(results), -1), 1, cases, "little"
        )
        successors = np.zeros((cases, 8 * self.size), np.uint8)
        successors[:, : len(bits) - 1] = bits[1:].T
        return bits[0], np.packbits(successors).view(f"V{self.size}")

    def trace(self, layers: list[bytes], case: int) -> tuple[int, ...]:
        """The inputs that lead to a case of the last layer, found from the end back."""
        words = []
        for depth in reversed(range(len(layers))):
            word, number = divmod(case, len(layers[depth]) // self.size)
            words.append(word)
            if depth:
                state = np.void(layers[depth][number * self.size :][: self.size])
                case = int((self.step(layers[depth - 1])[1] == state).argmax())
        return tuple(reversed(words))
