"""The engine that needs no compiler: Amaranth's simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from amaranth import Cat, Module, Signal, Value, hdl
from amaranth.sim import Simulator, SimulatorContext  # type: ignore[attr-defined]

from ..verdict import DesignAssertionError
from .engine import MAX_RIPPLE, SUBCYCLES, Words
from .harness import Harness
from .rebuilt import Rebuilt

# After 0.5, Amaranth takes a Period in place of seconds.
_MOMENT = hdl.Period(ps=1) if hasattr(hdl, "Period") else 1e-12


@dataclass(frozen=True)
class _Cuts:
    """What `Harness` adds to a design."""

    sources: Value
    triggers: Value
    clocks: int
    starts: Sequence[tuple[Signal, int]]


class Interpreted:
    """With no `cuts`, `module` has one clock, and `probe` is its outputs themselves."""

    def __init__(
        self, module: Module, clk: Signal, stimulus: Signal, probe: Value, cuts: _Cuts | None = None
    ) -> None:
        self.cycle = self.outputs = self._subcycles = self._triggered = 0
        self._clk, self._stimulus, self._probe, self._cuts = clk, stimulus, probe, cuts
        self._never_low = cuts.clocks if cuts else 0
        self._job: tuple[list[int], list[int], int] | None = None
        self._finished, self._changes = 0, list[tuple[int, int]]()
        self._simulator = Simulator(module)
        self._simulator.add_testbench(self._serve)
        self._simulator.advance()

    @classmethod
    def of(cls, harness: Harness) -> Self:
        design = Rebuilt(harness)
        triggers = Cat(*(design.ports[name] for name in harness.triggers))
        cuts = _Cuts(design.sources, triggers, harness.clocks, design.starts)
        return cls(design.module, design.ports["clk"], design.ports["stimulus"], design.probe, cuts)

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        self._job = inputs.tolist(), durations.tolist(), until
        self._finished, self._changes = 0, []
        try:
            while self._job:
                self._simulator.advance()
        except AssertionError as error:
            raise DesignAssertionError(*error.args) from error
        return self._finished, np.array(self._changes, np.uint64).reshape(-1, 2)

    async def _serve(self, ctx: SimulatorContext) -> None:
        for register, value in self._cuts.starts if self._cuts else ():
            ctx.set(register, value)
        self._ripple(ctx)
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
            self._ripple(ctx)
            cycles, self._subcycles = divmod(self._subcycles + duration, SUBCYCLES)
            for _ in range(cycles):
                outputs = self._clock(ctx)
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

    def _clock(self, ctx: SimulatorContext) -> int:
        """Runs a cycle, and returns what the outputs were before it."""
        before = ctx.get(self._probe)
        for level in (1, 0):
            ctx.set(self._clk, level)
            self._ripple(ctx)
        return int(ctx.get(self._probe) if self._cuts else before)

    def _ripple(self, ctx: SimulatorContext) -> None:
        if not self._cuts:
            return
        for _ in range(MAX_RIPPLE):
            sources = ctx.get(self._cuts.sources)
            self._never_low &= sources
            if sources & ~self._never_low == self._triggered:
                return
            self._triggered = sources & ~self._never_low
            ctx.set(self._cuts.triggers, self._triggered)
