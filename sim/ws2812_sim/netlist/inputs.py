"""This describes a design's inputs, and finds those that reset its clock domains."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ws2812.arguments import InputError, argument, closest_name

from ..circuits.aig import Aig, Literal
from ..circuits.circuit import Circuit, Pad
from ..circuits.gate_level import GateLevel
from ..circuits.logic import Bit, Logic
from ..engines.engine import SUBCYCLES
from ..engines.stimulus import Stimulus
from ..waveform import Waveform

# A reset may pass through a synchroniser of this many registers.
_STAGES = 4


@dataclass(frozen=True)
class Input:
    """An input has its bits on `pads`, lowest first, with those of `invert` flipped.

    While nothing drives it, its value is `idle`.
    """

    pads: tuple[Pad, ...]
    idle: int = 0
    invert: int = 0

    @property
    def flipped(self) -> int:
        """This is the value in which no bit is at its idle level."""
        return self.idle ^ (1 << len(self.pads)) - 1

    def levels(self, circuit: Circuit, value: int) -> dict[Bit, int]:
        """Returns the level that `value` gives each of the input's nets that still exist."""
        nets = enumerate(map(circuit.input, self.pads))
        return {net: (value ^ self.invert) >> place & 1 for place, net in nets if net is not None}


def idle_levels_of(
    circuit: Circuit, inputs: Mapping[str, Input], names: Iterable[str]
) -> dict[Bit, int]:
    """Returns the level of each net of the inputs with these `names`, while they are left alone."""
    levels: dict[Bit, int] = {}
    for name in names:
        levels |= inputs[name].levels(circuit, inputs[name].idle)
    return levels


def lines_of_inputs(
    stimulus: Stimulus, inputs: Mapping[str, Input], like: Waveform
) -> dict[str, Waveform]:
    """Returns a line for each bit, in the ticks and for the span of `like`."""
    lines = {}
    for name, changes in stimulus.items():
        cycles = np.rint(changes.times / float(like.tick) * SUBCYCLES) // SUBCYCLES
        ticks = np.unique(np.append(0, cycles)).astype(np.int64)
        ticks, width = ticks[ticks < like.end], len(inputs[name].pads)
        values = replace(changes, times=cycles).at(ticks, inputs[name].idle)
        for place in range(width):
            levels = (values >> np.uint64(place) & np.uint64(1)).astype(bool)
            own = f"{name}[{place}]" if width > 1 else name
            edges = ticks[1:][np.diff(levels)]
            lines[own] = replace(
                like, name=own, edges=edges, initial=bool(levels[0]), underruns=edges[:0]
            )
    return lines


def find_input(typed: str, inputs: Mapping[str, Input], unconnected: Sequence[str]) -> str:
    if typed in unconnected:
        raise InputError(
            f"{typed} has no pin, so it cannot change; give it one with {argument('connect')}"
        )
    if not inputs:
        raise InputError(f"{typed} cannot be set: the design has no inputs")
    return typed if typed in inputs else closest_name(typed, inputs, "input")


def domain_resets(logic: Logic, aig: Aig) -> Iterator[Literal]:
    """Yields the reset of each clock domain. Amaranth names a domain's clock and reset alike."""
    for name, wire in logic.wires.items():
        found = re.fullmatch(r"(.*[._])?rst", name)
        if found and f"{found[1] or ''}clk" in logic.wires:
            yield from (aig.nets[bit] for bit in wire.bits if bit in aig.nets)


def reset_inputs(gates: GateLevel, inputs: Mapping[str, Input]) -> list[str]:
    """Returns each input of one bit that is the only one that some domain's reset follows."""
    circuit, aig = gates.circuit, gates.aig
    owners = {
        aig.nets[net] >> 1: name
        for name, one in inputs.items()
        for net in one.levels(circuit, 0)
        if net in aig.nets
    }
    found = []
    for reset in dict.fromkeys(domain_resets(circuit.logic, aig)):
        leaves = aig.support(reset)
        for _ in range(_STAGES):
            registers = [aig.registers[leaf] for leaf in leaves if leaf in aig.registers]
            causes = [cause for one in registers for cause in (one.next, one.arst)]
            leaves = aig.support(*(2 * leaf for leaf in leaves), *causes)
        names = [owners[leaf] for leaf in leaves if leaf in owners]
        if len(names) == 1 and len(inputs[names[0]].pads) == 1:
            found += names
    return list(dict.fromkeys(found))
