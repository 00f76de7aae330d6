"""Runs the whole netlist with a monitor on a pin."""

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import takewhile

import numpy as np

from ws2812_sim.engines.machine import Levels, Machine
from ws2812_sim.engines.run import LOCK_SECONDS
from ws2812_sim.netlists.gates import Literal
from ws2812_sim.netlists.inputs import Changes, Input, Stimulus

from ..trusted.model import Domain
from ..trusted.monitor import Property

_FIRST_CHUNK, _LONGEST_CHUNK = 2**9, 2**16


@dataclass(frozen=True)
class Scenario:
    """What the inputs do. Each variable in `forced` has those levels, and then keeps its last."""

    stimulus: Stimulus
    forced: Mapping[int, Levels] = field(default_factory=dict)


class Bench:
    """`wires` gives, for each variable that is a bit of an input, that input's name and the bit."""

    def __init__(
        self,
        domain: Domain,
        pins: Sequence[Literal],
        inputs: Mapping[str, Input],
        wires: Mapping[int, tuple[str, int]],
        cut: Collection[int] = (),
    ) -> None:
        self.domain, self.pins, self.inputs = domain, list(pins), inputs
        outputs = [*pins, domain.reset]
        self._machine = Machine(domain.gates, domain.clocks.rates, domain.edge, outputs, cut)
        self._wires = {
            variable: one for variable, one in wires.items() if variable in self._machine
        }
        self._rate = float(domain.clock.hertz)

    @property
    def used_inputs(self) -> list[str]:
        """Those that the pins depend on, and that may change."""
        used = (name for n, (name, _) in self._wires.items() if n not in self.domain.held)
        return list(dict.fromkeys(used))

    def play(self, scenario: Scenario, cycles: int) -> Iterator[Levels]:
        """The pins and then the reset, from power-on, in ever longer stretches."""
        self._machine.restart()
        first, size = 0, _FIRST_CHUNK
        while first < cycles:
            columns = self._columns(scenario, np.arange(first, min(first + size, cycles)))
            rows = np.zeros((min(size, cycles - first), len(columns)), np.uint8)
            for place, column in enumerate(columns.values()):
                rows[:, place] = column
            yield self._machine.run(list(columns), rows)
            first, size = first + size, min(2 * size, _LONGEST_CHUNK)

    def cut_at(self, registers: Collection[int]) -> "Bench":
        """One that is quicker, since it leaves out what drives these. They must be forced."""
        cut = [n for n in registers if n in self.domain.gates.registers]
        return Bench(self.domain, self.pins, self.inputs, self._wires, cut)

    def first_fault(
        self,
        scenario: Scenario,
        cycles: int,
        pin: Literal,
        monitor: Property,
        deadline: float = math.inf,
    ) -> int | None:
        """The cycle in which the monitor first objects, if that is found by the `deadline`."""
        columns = [self.pins.index(pin), -1]
        stretches = takewhile(lambda _: time.monotonic() < deadline, self.play(scenario, cycles))
        return self.objection(monitor, (part[:, columns] for part in stretches))

    def objection(self, monitor: Property, stretches: Iterator[Levels]) -> int | None:
        """The same for a pin and the reset that have been recorded."""
        watcher, first = _watcher(replace(monitor, restarts=True)), 0
        watcher.restart()
        driven = [(n, one) for n, one in enumerate((monitor.pin, monitor.rst)) if one in watcher]
        for levels in stretches:
            levels = levels * np.array([1, monitor.restarts], np.uint8)
            bad = watcher.run([one for _, one in driven], levels[:, [n for n, _ in driven]])
            if bad.any():
                return first + int(bad.argmax())
            first += len(levels)
        return None

    def scenario_of(self, trace: Mapping[int, Levels]) -> Scenario:
        """What of a model's trace can really happen: its inputs, and when PLLs lock."""
        words: dict[str, np.ndarray] = {}
        for variable, (name, place) in self._wires.items():
            if variable in trace and place < 64:
                flips = (trace[variable] ^ self.domain.rests[variable]).astype(np.uint64)
                words[name] = words.get(name, np.uint64(self.inputs[name].rest)) ^ flips << place
        stimulus = {}
        for name, values in words.items():
            cycles = np.flatnonzero(np.diff(values, prepend=np.uint64(self.inputs[name].rest)))
            if len(cycles):
                stimulus[name] = Changes(cycles / self._rate, values[cycles])
        locks = {n: np.append(trace[n], np.uint8(1)) for n in self.domain.clocks.locks & set(trace)}
        return Scenario(stimulus, locks)

    def _columns(self, scenario: Scenario, cycles: np.ndarray) -> dict[int, np.ndarray]:
        times = (cycles + 0.5) / self._rate
        values = {
            name: changes.at(times, self.inputs[name].rest)
            for name, changes in scenario.stimulus.items()
        }
        columns = {}
        for variable, (name, place) in self._wires.items():
            columns[variable] = np.array(self.domain.rests[variable])
            if name in values and variable not in self.domain.held:
                flipped = self.inputs[name].invert >> place & 1
                columns[variable] = values[name] >> np.uint64(place) & np.uint64(1) ^ flipped
        locked = cycles >= math.ceil(LOCK_SECONDS * self._rate)
        columns |= dict.fromkeys(self.domain.clocks.locks, locked)
        columns |= {n: levels.take(cycles, mode="clip") for n, levels in scenario.forced.items()}
        return {variable: one for variable, one in columns.items() if variable in self._machine}


@lru_cache(maxsize=8)
def _watcher(monitor: Property) -> Machine:
    return Machine(monitor.gates, {monitor.clock: Fraction(1)}, 2 * monitor.clock, [monitor.bad])
