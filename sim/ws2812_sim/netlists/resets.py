"""Finds the inputs that reset a design's clock domains."""

import re
from collections.abc import Iterator, Mapping

from .circuit import Circuit
from .gates import Gates, Literal
from .inputs import Input
from .logic import Logic

# A reset may pass through a synchroniser of this many registers.
_STAGES = 4


def domain_resets(logic: Logic, gates: Gates) -> Iterator[Literal]:
    """Amaranth names a domain's two signals alike."""
    for name, wire in logic.wires.items():
        found = re.fullmatch(r"(.*[._])?rst", name)
        if found and f"{found[1] or ''}clk" in logic.wires:
            yield from (gates.nets[bit] for bit in wire.bits if bit in gates.nets)


def reset_inputs(circuit: Circuit, gates: Gates, inputs: Mapping[str, Input]) -> list[str]:
    """Each is the only input that a domain's reset follows, and has one bit."""
    owners = {
        gates.nets[net] >> 1: name
        for name, one in inputs.items()
        for net in one.levels(circuit, 0)
        if net in gates.nets
    }
    found = []
    for reset in dict.fromkeys(domain_resets(circuit.logic, gates)):
        leaves = gates.leaves(reset)
        for _ in range(_STAGES):
            registers = [gates.registers[leaf] for leaf in leaves if leaf in gates.registers]
            causes = [cause for one in registers for cause in (one.next, one.clear)]
            leaves = gates.leaves(*(2 * leaf for leaf in leaves), *causes)
        names = [owners[leaf] for leaf in leaves if leaf in owners]
        if len(names) == 1 and len(inputs[names[0]].pads) == 1:
            found += names
    return list(dict.fromkeys(found))
