"""A netlist in the one form that every engine runs alike."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..netlists.logic import Bit, Cell, Logic
from .engine import WORD_BITS


class Harness:
    """`logic` has the ports `clk`, `stimulus` and `outputs`.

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
