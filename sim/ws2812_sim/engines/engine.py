"""What an engine does: play steps into a design, and log how its outputs change."""

from typing import Protocol

import numpy as np
from amaranth import ClockDomain, Elaboratable, Module, Signal, Value
from numpy.typing import NDArray

#: Steps are timed in this fraction of a cycle, so that a second clock can be unrelated.
SUBCYCLES = 1 << 16
WORD_BITS = 64

Words = NDArray[np.uint64]


class Harness(Elaboratable):
    """Gives any design one input word and one output word.

    After a clock edge, `probe` has what the outputs were just before it.
    """

    def __init__(self, design: Elaboratable, inputs: Value, outputs: Value, init: int) -> None:
        self._design, self._inputs, self._outputs = design, inputs, outputs
        self.domain = ClockDomain("sync")
        self.stimulus = Signal(WORD_BITS, init=init)
        self.probe = Signal(max(len(outputs), 1), reset_less=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = self.domain
        m.submodules.design = self._design
        m.d.comb += self._inputs.eq(self.stimulus)
        m.d.sync += self.probe.eq(self._outputs)
        return m


class Engine(Protocol):
    #: Cycles run so far, and the outputs during the last of them.
    cycle: int
    outputs: int

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        """Applies each input word for its duration, or with `until`, up to and including the first
        cycle in which one of those output bits is high.

        Returns how many steps ended as asked, and a (cycle, outputs) row for each change.
        It stops at a step whose duration runs out before `until`.
        """
