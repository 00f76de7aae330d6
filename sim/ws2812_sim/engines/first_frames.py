"""A short simulation of the LED pins, which starts at once and costs a fixed amount of work.

It runs the gates that a netlist already has, so it needs neither Yosys nor a compiler.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ..netlists.leds import Led
from ..netlists.netlist import Netlist
from ..netlists.oscillator import Oscillator
from ..waveform import Waveform
from .machine import Machine
from .run import LOCK_SECONDS

_FIRST_SECONDS = Fraction(1, 500)
# Gates times cycles, which takes about a second. A cycle itself costs as much as some gates.
_MOST_WORK, _GATES_FOR_A_CYCLE = 2**30, 100
_CHUNK_CYCLES = 2**16


def can_be_run(netlist: Netlist, led: Led) -> bool:
    """Whether all that is behind the pin has a model, and it changes only on its clock's edges."""
    circuit, clocks = netlist.gates
    pin = clocks.gates.nets[circuit.output(led.pad)]
    cone = clocks.gates.behind([pin], clocks.gates.causes)
    oscillators = [clocks.oscillators[n] for n in cone if n in clocks.oscillators]
    if led.clock is None or led.clock.oscillator not in oscillators:
        return False
    return clocks.unknown.keys().isdisjoint(cone) and not clocks.between_edges(pin)


class FirstFrames:
    """The `leds`, which must all run from `oscillator`, while the inputs keep their levels."""

    def __init__(self, netlist: Netlist, leds: Sequence[Led], oscillator: Oscillator) -> None:
        self._netlist, self._leds, self._rate = netlist, leds, oscillator.hertz
        self._circuit, self._clocks = netlist.gates
        gates, wires = self._clocks.gates, self._circuit.logic.wires
        self._underruns = list(dict.fromkeys(name for led in leds for name in led.underruns))
        nets = [self._circuit.output(led.pad) for led in leds]
        outputs = [gates.nets[net] for net in nets + [wires[n].bits[0] for n in self._underruns]]
        cone = gates.behind(outputs, gates.causes)
        clock = next(n for n in cone if self._clocks.oscillators.get(n) == oscillator)
        self._machine = Machine(gates, self._clocks.rates, 2 * clock, outputs)
        self._most_cycles = _MOST_WORK // (len(cone) + _GATES_FOR_A_CYCLE)
        self._width = len(outputs)

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs that the pins depend on, apart from the resets."""
        return [name for name in self._netlist.inputs if self._levels({name: 0})]

    def lines(self, values: Mapping[str, int], seconds: Fraction) -> Iterator[list[Waveform]]:
        """The pins from power-on, for twice as long each time, up to `seconds` or the budget.

        An input that has none of the `values` is at rest.
        """
        machine, inputs = self._machine, self._netlist.inputs
        levels = self._levels({name: one.rest for name, one in inputs.items()} | dict(values))
        locks = [variable for variable in self._clocks.locks if variable in machine]
        machine.restart()
        last = min(int(seconds * self._rate), self._most_cycles)
        cycle, end = 0, min(int(_FIRST_SECONDS * self._rate), last)
        changes, before = [np.zeros((0, 2), np.int64)], np.zeros((1, self._width), np.uint8)
        while cycle < end:
            cycles = np.arange(cycle, min(cycle + _CHUNK_CYCLES, end))
            rows = np.empty((len(cycles), len(levels) + len(locks)), np.uint8)
            rows[:, : len(levels)] = list(levels.values())
            rows[:, len(levels) :] = (cycles >= LOCK_SECONDS * self._rate)[:, None]
            outputs = machine.run([*levels, *locks], rows)
            changes.append(np.argwhere(np.diff(outputs, axis=0, prepend=before)))
            changes[-1][:, 0] += cycle
            cycle, before = cycle + len(cycles), outputs[-1:]
            if cycle == end:
                yield list(self._waveforms(np.concatenate(changes), end))
                end = min(2 * end, last)

    def _levels(self, values: Mapping[str, int]) -> dict[int, int]:
        """For each variable of these inputs that matters to the pins, its level."""
        levels, nets = {}, self._clocks.gates.nets
        for name, value in values.items():
            for net, level in self._netlist.inputs[name].levels(self._circuit, value).items():
                variable = nets.get(net, 0) >> 1
                if variable in self._machine and variable not in self._clocks.oscillators:
                    levels[variable] = level
        return levels

    def _waveforms(self, changes: np.ndarray, end: int) -> Iterator[Waveform]:
        """`changes` has a row with the cycle and the output's number for each edge."""
        edges = [changes[changes[:, 1] == column, 0] for column in range(self._width)]
        rises = {
            n: one[::2] for n, one in zip(self._underruns, edges[len(self._leds) :], strict=True)
        }
        for led, own in zip(self._leds, edges, strict=False):
            underruns = np.concatenate([own[:0], *(rises[name] for name in led.underruns)])
            yield Waveform(
                led.signal,
                own[own > 0],
                tick=1 / self._rate,
                end=end,
                initial=0 in own[:1],
                from_power_on=True,
                underruns=np.unique(underruns),
            )
