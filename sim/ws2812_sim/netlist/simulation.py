"""This simulates a netlist, either on an engine or for a quick look at its first frames."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ws2812 import InputError

from ..circuits.circuit import Circuit
from ..circuits.gate_level import GateLevel
from ..circuits.library import Oscillator
from ..circuits.logic import Bit
from ..circuits.machine import Machine
from ..engines.choice import start_harness
from ..engines.engine import WORD_BITS, Harness
from ..engines.run import Run
from ..engines.stimulus import Changes, Schedule, Stimulus
from ..verdict import NoVerdictError
from ..waveform import Waveform
from .flash import with_flash
from .inputs import Input, idle_levels_of
from .leds import LedPin

if TYPE_CHECKING:
    from .netlist import Netlist

#: A PLL's clock runs from power-on, and its lock output rises this many seconds later.
LOCK_SECONDS = 50e-6
_FIRST_SECONDS = Fraction(1, 500)
# Gates times cycles, which takes about a second. A cycle itself costs as much as some gates.
_MOST_WORK, _GATES_FOR_A_CYCLE = 2**30, 100
_CHUNK_CYCLES = 2**16


class CircuitSimulation:
    """This simulates one `circuit` of a netlist, which may be its source or a stage of its build.

    Each LED pin is recorded in the cycles of its own oscillator, so there may be several runs. A
    flash holds only what can be read in `seconds`, since the rest would be slow to compile.
    """

    def __init__(
        self,
        netlist: "Netlist",
        circuit: Circuit,
        stimulus: Stimulus,
        seconds: Fraction,
        engine: str = "auto",
    ) -> None:
        self._leds, is_source = netlist.leds, circuit is netlist.word_level
        if netlist.flash:
            readable = math.ceil(seconds * netlist.timing.clock / 16)
            circuit = with_flash(circuit, netlist.flash, readable)
        groups: dict[Oscillator, dict[str, Bit]] = {}
        for led in netlist.leds:
            nets = groups.setdefault(_sampling_clock(netlist.gates, led), {})
            nets[led.name] = circuit.output(led.pad)
            for name in led.underruns if is_source else ():
                nets[f"{name} of {led.name}"] = circuit.logic.wires[name].bits[0]
        others = {name: circuit.output(pad) for name, pad in netlist.outputs.items()}
        next(iter(groups.values())).update(others)

        self._runs: list[tuple[Run, list[str]]] = []
        for oscillator, nets in groups.items():
            for first in range(0, len(nets), WORD_BITS):
                names = list(nets)[first : first + WORD_BITS]
                outputs = [nets[name] for name in names]
                run = _start_run(circuit, oscillator, netlist.inputs, stimulus, outputs, engine)
                self._runs.append((run, names))
        self.engine = run.engine.name

    def lines_until(self, seconds: Fraction) -> dict[str, Waveform]:
        """Runs on up to that time, and returns each output from power-on, by name."""
        lines: dict[str, Waveform] = {}
        for run, names in self._runs:
            run.advance_to(seconds)
            lines |= zip(names, run.waveforms(names), strict=True)
        for led in self._leds:
            signals = (lines.pop(f"{name} of {led.name}", None) for name in led.underruns)
            if rises := [signal.edges[::2] for signal in signals if signal]:
                underruns = np.unique(np.concatenate(rises))
                lines[led.name] = replace(lines[led.name], underruns=underruns)
        return lines


def _sampling_clock(gates: GateLevel, led: LedPin) -> Oscillator:
    """Returns the pin's own oscillator, or a faster one if the pin can change between its edges."""
    if led.clock is None:
        raise NoVerdictError(f"the clock of {led.name} cannot be worked out: {led.obstacle}")
    if unknown := [gates.unknown[n] for n in gates.cone_of(led.pad) if n in gates.unknown]:
        raise NoVerdictError(f"{led.name} cannot be simulated: {unknown[0]}")
    own, others = led.clock.oscillator, gates.between_edges(gates.literal_at(led.pad))
    if not others:
        return own
    # A sample for each edge of its own clock, and two for each of another's.
    ratio = max(1 if one == own else math.ceil(2 * one.hertz / own.hertz) for one in others)
    return Oscillator(f"a multiple of {own.name}", 2 * ratio * own.hertz)


def _start_run(
    circuit: Circuit,
    oscillator: Oscillator,
    inputs: Mapping[str, Input],
    stimulus: Stimulus,
    outputs: Sequence[Bit],
    engine: str,
) -> Run:
    """Starts a run that records the nets `outputs` once in each cycle of `oscillator`."""
    logic = circuit.logic
    read = {bit for cell in logic.cells for bits in cell.inputs.values() for bit in bits}
    own = (bit for bit, one in circuit.oscillators.items() if one == oscillator)
    clock = next(own, logic.new_bit())
    clocks = {bit: one.hertz for bit, one in circuit.oscillators.items() if bit in read - {clock}}
    levels = dict.fromkeys(circuit.locks, Changes(np.array([LOCK_SECONDS]), np.ones(1)))
    for name, changes in stimulus.items():
        for place, bit in enumerate(map(circuit.input, inputs[name].pads)):
            if bit is not None:
                levels[bit] = changes.bit(place, inputs[name].invert)
    driven = [*levels, *clocks]
    if len(driven) > WORD_BITS:
        raise InputError(f"{len(driven)} input bits would change; at most {WORD_BITS} can")

    high = {bit for bit, level in idle_levels_of(circuit, inputs, inputs).items() if level}
    schedule = Schedule(
        oscillator.hertz,
        idle=sum(1 << place for place, bit in enumerate(driven) if bit in high),
        levels=dict(enumerate(levels.values())),
        clocks=dict(enumerate(clocks.values(), len(levels))),
    )
    [init] = schedule.applied_to(np.zeros(1, np.uint64), np.zeros(1, np.int64)).tolist()
    harness = Harness(logic, clock, driven, outputs, init=init, high=high)
    return Run(start_harness(harness, engine), schedule)


def can_be_run(gates: GateLevel, led: LedPin) -> bool:
    """Tells whether `FirstFrames` can run a pin, which takes a model of its whole cone."""
    cone = gates.cone_of(led.pad)
    if led.clock is None or led.clock.oscillator not in map(gates.oscillators.get, cone):
        return False
    is_modelled = gates.unknown.keys().isdisjoint(cone)
    return is_modelled and not gates.between_edges(gates.literal_at(led.pad))


class FirstFrames:
    """This simulates the `leds` on `oscillator` for a fixed amount of work, with still inputs.

    It runs the gates that the netlist already has, so it needs neither Yosys nor a compiler.
    """

    def __init__(self, netlist: "Netlist", leds: Sequence[LedPin], oscillator: Oscillator) -> None:
        self._netlist, self._leds, self._rate = netlist, leds, oscillator.hertz
        self._circuit, self._gates = netlist.gates.circuit, netlist.gates
        aig, wires = self._gates.aig, self._circuit.logic.wires
        self._underruns = list(dict.fromkeys(name for led in leds for name in led.underruns))
        nets = [self._circuit.output(led.pad) for led in leds]
        outputs = [aig.nets[net] for net in nets + [wires[n].bits[0] for n in self._underruns]]
        cone = aig.cone_of_influence(outputs)
        clock = next(n for n in cone if self._gates.oscillators.get(n) == oscillator)
        self._machine = Machine(aig, self._gates.rates, 2 * clock, outputs)
        self._most_cycles = _MOST_WORK // (len(cone) + _GATES_FOR_A_CYCLE)
        self._width = len(outputs)

    @property
    def inputs(self) -> list[str]:
        """These are the names of the inputs that the pins depend on, apart from the resets."""
        return [name for name in self._netlist.inputs if self._levels({name: 0})]

    def lines(self, values: Mapping[str, int], seconds: Fraction) -> Iterator[list[Waveform]]:
        """Yields the pins from power-on, ever longer, up to `seconds` or the end of the budget.

        An input that has none of the `values` is idle.
        """
        machine, inputs = self._machine, self._netlist.inputs
        levels = self._levels({name: one.idle for name, one in inputs.items()} | dict(values))
        locks = [variable for variable in self._gates.locks if variable in machine]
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
        """Returns the level for each variable of these inputs that matters to the pins."""
        levels, nets = {}, self._gates.aig.nets
        for name, value in values.items():
            for net, level in self._netlist.inputs[name].levels(self._circuit, value).items():
                variable = nets.get(net, 0) >> 1
                if variable in self._machine and variable not in self._gates.oscillators:
                    levels[variable] = level
        return levels

    def _waveforms(self, changes: np.ndarray, end: int) -> Iterator[Waveform]:
        """Yields each pin's waveform. A row of `changes` has an edge's cycle and its output."""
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
