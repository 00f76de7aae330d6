"""This engine runs a design with one clock under Amaranth's own simulator."""

import numpy as np
from amaranth import Module, Signal, Value, hdl
from amaranth.sim import Simulator, SimulatorContext  # type: ignore[attr-defined]

from ..verdict import DesignAssertionError
from .engine import SUBCYCLES, Words

# After 0.5, Amaranth takes a Period in place of seconds.
_MOMENT = hdl.Period(ps=1) if hasattr(hdl, "Period") else 1e-12


class AmaranthEngine:
    name = "amaranth"

    def __init__(self, module: Module, clk: Signal, stimulus: Signal, outputs: Value) -> None:
        self.cycle = self.outputs = self._subcycles = 0
        self._clk, self._stimulus, self._probe = clk, stimulus, outputs
        self._job: tuple[list[int], list[int], int] | None = None
        self._finished, self._changes = 0, list[tuple[int, int]]()
        self._simulator = Simulator(module)
        self._simulator.add_testbench(self._serve)
        self._advance()

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        self._job = inputs.tolist(), durations.tolist(), until
        self._finished, self._changes = 0, []
        while self._job:
            self._advance()
        return self._finished, np.array(self._changes, np.uint64).reshape(-1, 2)

    def _advance(self) -> None:
        try:
            self._simulator.advance()
        except AssertionError as error:
            raise DesignAssertionError(*error.args) from error

    async def _serve(self, ctx: SimulatorContext) -> None:
        while True:
            if self._job:
                self._play(ctx, *self._job)
                self._job = None
            await ctx.delay(_MOMENT)

    def _play(
        self, ctx: SimulatorContext, inputs: list[int], durations: list[int], until: int
    ) -> None:
        for word, duration in zip(inputs, durations, strict=True):
            ctx.set(self._stimulus, word)
            cycles, self._subcycles = divmod(self._subcycles + duration, SUBCYCLES)
            for _ in range(cycles):
                outputs = int(ctx.get(self._probe))
                ctx.set(self._clk, 1)
                ctx.set(self._clk, 0)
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
