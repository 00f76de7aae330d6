"""The engine that needs nothing but Amaranth."""

from typing import Any

import numpy as np
from amaranth import Cat
from amaranth.sim import Simulator

from .engine import MAX_RIPPLE, SUBCYCLES, Words
from .harness import Harness


class Interpreted:
    def __init__(self, harness: Harness) -> None:
        self.cycle = self.outputs = self._subcycles = 0
        self._harness, self._triggers, self._triggered = harness, Cat(*harness.triggers), 0
        self._job: tuple[list[int], list[int], int] | None = None
        self._finished, self._changes = 0, list[tuple[int, int]]()
        self._simulator: Any = Simulator(harness.top)
        self._simulator.add_testbench(self._serve)
        self._simulator.advance()

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        self._job = inputs.tolist(), durations.tolist(), until
        self._finished, self._changes = 0, []
        while self._job:
            self._simulator.advance()
        return self._finished, np.array(self._changes, np.uint64).reshape(-1, 2)

    async def _serve(self, ctx: Any) -> None:
        self._ripple(ctx)
        while True:
            if self._job:
                self._play(ctx, *self._job)
                self._job = None
            await ctx.delay(1e-12)

    def _play(self, ctx: Any, inputs: list[int], durations: list[int], until: int) -> None:
        clk, probe = self._harness.clk, self._harness.probe
        for word, duration in zip(inputs, durations, strict=True):
            ctx.set(self._harness.stimulus, word)
            self._ripple(ctx)
            cycles, self._subcycles = divmod(self._subcycles + duration, SUBCYCLES)
            for _ in range(cycles):
                for level in (1, 0):
                    ctx.set(clk, level)
                    self._ripple(ctx)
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

    def _ripple(self, ctx: Any) -> None:
        for _ in range(MAX_RIPPLE * self._harness.has_cuts):
            sources = ctx.get(self._harness.sources)
            if sources == self._triggered:
                return
            self._triggered = sources
            ctx.set(self._triggers, sources)
