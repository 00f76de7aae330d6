"""This says what every engine does, and the one form in which all of them take a netlist."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..circuits.logic import Bit, Cell, Logic

#: Steps are timed in this fraction of a cycle, so that a second clock can be unrelated.
SUBCYCLES = 1 << 16
WORD_BITS = 64

Words = NDArray[np.uint64]


class Engine(Protocol):
    """Every engine runs a design cycle by cycle, and logs how its outputs change."""

    name: str
    #: Cycles run so far, and the outputs during the last of them.
    cycle: int
    outputs: int

    def play(self, inputs: Words, durations: Words, until: int) -> tuple[int, Words]:
        """Applies each input word for its duration, or until one of the bits `until` is high.

        Returns how many steps ended as asked, and a (cycle, outputs) row for each change.
        It stops at a step whose duration runs out before `until`.
        """


class Harness:
    """A harness gives a netlist the ports `clk`, `stimulus` and `outputs`, in its `logic`.

    The bits of `stimulus`, at first `init`, drive `inputs`. Other nets that nothing drives are low,
    unless they are `high`. Clocks have no skew, and one that starts high has not risen.
    """

    def __init__(
        self,
        design: Logic,
        clock: Bit,
        inputs: Sequence[Bit],
        outputs: Sequence[Bit],
        *,
        init: int = 0,
        high: Collection[Bit] = (),
    ) -> None:
        self.init = init
        self.logic = logic = replace(design)
        clk, stimulus = logic.new_bit(), logic.new_bits(WORD_BITS)
        known = dict.fromkeys(high, "1") | dict(zip(inputs, stimulus, strict=False)) | {clock: clk}
        driven = design.driven() | {"1"}

        def joined(bits: Sequence[Bit]) -> list[Bit]:
            return [bit if bit in driven else known.get(bit, "0") for bit in bits]

        logic.cells = []
        for cell in design.cells:
            ends = {port: joined(bits) for port, bits in cell.inputs.items()}
            logic.cells.append(Cell(cell.type, cell.parameters, ends, cell.outputs))
        logic.ports = {"clk": [clk], "stimulus": stimulus, "outputs": joined(outputs)}

    def to_json(self) -> str:
        return self.logic.to_json(["clk", "stimulus"])
