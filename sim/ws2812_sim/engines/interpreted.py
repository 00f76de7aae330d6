"""The engine that needs nothing but Amaranth."""

from typing import Any

import numpy as np
from amaranth.sim import Simulator

from .engine import SUBCYCLES, Harness, Words


class Interpreted:
    def __init__(self, harness: Harness) -> None:
        self.cycle = self.outputs = self._subcycles = 0
        self._harness = harness
        self._job: tuple[list[int], list[int], int] | None = None
        self._finished, self._changes = 0, list[tuple[int, int]]()
        self._simulator: Any = Simulator(harness)
        self._simulator.add_testbench(self._serve)
        self._simulator.advance()

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        self._job = inputs.tolist(), durations.tolist(), until
        self._finished, self._changes = 0, []
        while self._job:
            self._simulator.advance()
        return self._finished, np.array(self._changes, np.uint64).reshape(-1, 2)

    async def _serve(self, ctx: Any) -> None:
        while True:
            if self._job:
                self._play(ctx, *self._job)
                self._job = None
            await ctx.delay(1e-12)

    def _play(self, ctx: Any, inputs: list[int], durations: list[int], until: int) -> None:
        clk, probe = self._harness.domain.clk, self._harness.probe  # type: ignore[attr-defined]
        for word, duration in zip(inputs, durations, strict=True):
            ctx.set(self._harness.stimulus, word)
            cycles, self._subcycles = divmod(self._subcycles + duration, SUBCYCLES)
            for _ in range(cycles):
                ctx.set(clk, 1)
                ctx.set(clk, 0)
                outputs = ctx.get(probe)
                if outputs != self.outputs:
                    self._changes.append((self.cycle, outputs))
                self.outputs = outputs
                self.cycle += 1
                if outputs & until:
                    break
            else:
                if until:
                    return
            self._finished += 1
