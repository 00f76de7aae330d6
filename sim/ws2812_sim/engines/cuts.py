"""A harness with no skew under CXXRTL.

What a register sees of a clock or an asynchronous reset that the design makes for itself would
depend on the order in which CXXRTL happens to evaluate. So those wires are cut. The engine lets the
logic settle, and then copies the design's ends of them, `sources`, to the registers' ends,
`triggers`, all at once, until nothing changes.
"""

import copy

from ..netlists.logic import Bit, Cell
from .engine import WORD_BITS
from .harness import Harness

#: The ports at which a cell waits for an edge, and the parameters that say which edge.
EDGES = {
    "CLK": "CLK_POLARITY",
    "WR_CLK": "WR_CLK_POLARITY",
    "TRG": "TRG_POLARITY",
    "ARST": "ARST_POLARITY",
}


class Cuts:
    """`logic` has the ports `clk`, `stimulus`, `probe`, `sources` and a `trigger` for each source.

    After a rising edge of `clk`, `probe` has what the outputs were just before it. Every register
    waits for a rising edge. `clocks` has a bit for each of the sources that are clocks.
    """

    def __init__(self, harness: Harness) -> None:
        self.logic = logic = copy.copy(harness.logic)
        logic.cells = copy.deepcopy(logic.cells)
        [clk], stimulus, outputs = (logic.ports[name] for name in ("clk", "stimulus", "outputs"))
        probe = logic.new_bits(len(outputs))
        logic.cells.append(
            Cell.of("$dff", {"Q": probe}, D=outputs, CLK=[clk], CLK_POLARITY=1, WIDTH=len(probe))
        )
        #: Whether more than the rising edge of `clk` matters, as with a gated or inverted clock.
        self.reads_clk = any(_reads(cell, clk) for cell in logic.cells)

        cuts = self._cut(clk)
        if len(cuts) > WORD_BITS:
            raise ValueError(f"the design has more than {WORD_BITS} clocks and asynchronous resets")
        self.triggers = [f"trigger{number}" for number in range(len(cuts))]
        self.clocks = sum(1 << n for n, (*_, is_clock) in enumerate(cuts) if is_clock)
        sources = [bit if rises else self._inverted(bit) for bit, rises, _ in cuts]
        logic.ports = {"clk": [clk], "stimulus": stimulus, "probe": probe}
        logic.ports |= {"sources": sources or ["0"]}
        logic.ports |= {name: [bit] for name, bit in zip(self.triggers, cuts.values(), strict=True)}

    def to_json(self) -> str:
        return self.logic.to_json(["clk", "stimulus", *self.triggers])

    def _cut(self, clk: Bit) -> dict[tuple[Bit, bool, bool], Bit]:
        """The trigger for each net, its edge, and whether it is a clock."""
        cuts: dict[tuple[Bit, bool, bool], Bit] = {}
        for cell in self.logic.cells:
            for port in (port for port in EDGES if cell.inputs.get(port)):
                bits, polarity = cell.inputs[port], cell.number(EDGES[port])
                for place, bit in enumerate(bits):
                    if bit != clk or self.reads_clk:
                        key = bit, bool(polarity >> place & 1), port != "ARST"
                        bits[place] = cuts.setdefault(key, self.logic.new_bit())
                cell.parameters = {**cell.parameters, EDGES[port]: "1" * len(bits)}
        return cuts

    def _inverted(self, bit: Bit) -> Bit:
        result = self.logic.new_bits(1)
        gate = Cell.of("$not", {"Y": result}, A=[bit], A_SIGNED=0, A_WIDTH=1, Y_WIDTH=1)
        self.logic.cells.append(gate)
        return result[0]


def _reads(cell: Cell, clk: Bit) -> bool:
    return any(
        port not in EDGES or port == "ARST" or not cell.number(EDGES[port]) >> place & 1
        for port, bits in cell.inputs.items()
        for place, bit in enumerate(bits)
        if bit == clk
    )
