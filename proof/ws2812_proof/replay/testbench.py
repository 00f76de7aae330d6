"""The testbench simulates the whole netlist under a scenario, with a monitor on a pin."""

import math
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ws2812_sim.circuits.aig import Literal
from ws2812_sim.circuits.machine import Levels, Machine
from ws2812_sim.engines.stimulus import Changes, Stimulus
from ws2812_sim.netlist.inputs import Input
from ws2812_sim.netlist.simulation import LOCK_SECONDS

from ..trusted.domain import Domain, WatchedPin
from ..trusted.monitor import Monitor
from ..trusted.witness import Toggles

_FIRST_CHUNK, _LONGEST_CHUNK = 2**9, 2**16


@dataclass(frozen=True)
class Scenario:
    """A scenario drives the inputs. Each `forced` variable has those levels, and keeps its last."""

    stimulus: Stimulus
    forced: Mapping[int, Levels] = field(default_factory=dict)


class PinMonitor:
    """This attaches a `monitor` to a `pin`, with the inputs that count as its `resets`."""

    def __init__(
        self, domain: Domain, pin: WatchedPin, monitor: Monitor, resets: Collection[str]
    ) -> None:
        self.pin, self.monitor, self.resets = pin, monitor, resets
        self._column = domain.column(pin)
        names = enumerate(domain.resets, len(domain.pins))
        self._reset_columns = [column for column, name in names if name in resets]
        self._starts_short = domain.starts_short
        self._latency = domain.latency(pin.literal, resets)

    def levels(self, outputs: Levels) -> Levels:
        """Picks the pin's column out of what a testbench has recorded."""
        return outputs[:, self._column]

    def first_violation(self, stretches: Iterable[Levels]) -> int | None:
        """Returns the first cycle of a recording in which the monitor raises `bad`, if any."""
        watcher, first = _watcher(self.monitor), 0
        watcher.restart()
        # Each literal here is the number of a column below.
        inputs = self.monitor.connected(2, 3, 4, self._latency)
        inputs = {variable: column for variable, column in inputs.items() if variable in watcher}
        for outputs in stretches:
            columns = np.zeros((len(outputs), 5), np.uint8)
            columns[:, 1] = 1
            columns[:, 2] = self.levels(outputs)
            columns[:, 3] = outputs[:, self._reset_columns].any(axis=1)
            columns[0, 4] = self._starts_short and not first
            bad = watcher.run(list(inputs), columns[:, list(inputs.values())])
            if bad.any():
                return first + int(bad.argmax())
            first += len(outputs)
        return None


@lru_cache(maxsize=8)
def _watcher(monitor: Monitor) -> Machine:
    return Machine(monitor.aig, {monitor.clock >> 1: Fraction(1)}, monitor.clock, [monitor.bad])


class Testbench:
    """A testbench simulates one domain, and records its outputs and then any `extra` literals.

    The logic that drives the `cut` registers is left out, so a scenario must force those.
    """

    def __init__(
        self,
        domain: Domain,
        inputs: Mapping[str, Input],
        cut: Collection[int] = (),
        extra: Sequence[Literal] = (),
    ) -> None:
        self.domain, self.inputs = domain, inputs
        self._machine = domain.machine
        if cut or extra:
            rates, outputs = domain.gates.rates, [*domain.outputs, *extra]
            self._machine = Machine(domain.aig, rates, domain.edge, outputs, cut)
        self._input_bits = {n: wire for n, wire in domain.input_bits.items() if n in self._machine}
        # A divider may wait for the lock, and then no cycle would pass until that.
        self._lock_seconds = LOCK_SECONDS if domain.clock.divider == 1 else 0
        self._rate = float(domain.clock.oscillator.hertz)

    def cut_at(self, variables: Collection[int]) -> "Testbench":
        """Returns a quicker testbench, which leaves out the logic that drives these registers."""
        registers = [n for n in variables if n in self.domain.aig.registers]
        return Testbench(self.domain, self.inputs, registers)

    @property
    def used_inputs(self) -> list[str]:
        """These are the resets, and the inputs that the pins depend on."""
        return list(dict.fromkeys(name for name, _ in self._input_bits.values()))

    def seconds_at(self, cycles: np.ndarray) -> np.ndarray:
        """Returns the time at which each of these cycles begins."""
        return self.domain.clock.start_of(cycles) / self._rate

    @property
    def registers(self) -> list[int]:
        """These are the registers in the pins' cones of influence."""
        return [variable for variable in self.domain.aig.registers if variable in self._machine]

    def levels_now(self, registers: Sequence[int]) -> Levels:
        """Returns the levels of `registers` where `play` has stopped. That takes a cycle."""
        row = self._machine.run([], np.zeros((1, 0), np.uint8), registers)[0]
        return row[len(self.domain.outputs) :]

    def play(
        self,
        scenario: Scenario,
        cycles: int,
        deadline: float = math.inf,
        watched: Sequence[int] = (),
    ) -> Iterator[Levels]:
        """Yields the domain's outputs from power-on in growing stretches, up to the `deadline`.

        After them comes a column for each of the `watched` registers.
        """
        self._machine.restart()
        first, size = 0, _FIRST_CHUNK
        while first < cycles and time.monotonic() < deadline:
            columns = self._columns(scenario, np.arange(first, min(first + size, cycles)))
            rows = np.zeros((min(size, cycles - first), len(columns)), np.uint8)
            for place, column in enumerate(columns.values()):
                rows[:, place] = column
            yield self._machine.run(list(columns), rows, watched)
            first, size = first + size, min(2 * size, _LONGEST_CHUNK)

    def record(self, scenario: Scenario, cycles: int) -> Levels:
        return np.concatenate(list(self.play(scenario, cycles)))

    def first_fault(
        self, scenario: Scenario, cycles: int, pin_monitor: PinMonitor, deadline: float = math.inf
    ) -> int | None:
        """Returns the cycle of the first violation, if that is found by the `deadline`."""
        return pin_monitor.first_violation(self.play(scenario, cycles, deadline))

    def toggles(self, scenario: Scenario, cycles: int) -> Toggles:
        """Returns the scenario in the form that the check of a witness takes."""
        clock = self.domain.clock
        seconds = [one.times for one in scenario.stimulus.values()]
        ticks = np.concatenate([[0, self._lock_seconds], *seconds]) * self._rate
        # A change falls within a cycle or two of these.
        near = ((ticks - clock.delay) // clock.divider).astype(np.int64)[:, None] + range(-1, 3)
        forced = np.arange(max(map(len, scenario.forced.values()), default=0))
        moments = np.unique(np.concatenate([near.ravel(), forced]).clip(0, cycles))
        toggles = {}
        for variable, column in self._columns(scenario, moments).items():
            levels = np.broadcast_to(column, moments.shape).astype(np.uint8)
            toggles[variable] = moments[np.diff(levels, prepend=np.uint8(0)) != 0]
        return toggles

    def doubt_about(self, scenario: Scenario, cycles: int, pin: WatchedPin) -> str:
        """Returns why this run may not be true of the pin. An open latch does no harm."""
        aig, unknown = self.domain.aig, self.domain.gates.unknown
        cone = [n for n in aig.cone_of_influence([pin.literal]) if n in unknown]
        if others := set(cone) - aig.loops.keys():
            return unknown[min(others)]
        if not cone:
            return ""
        bench = Testbench(self.domain, self.inputs, extra=[aig.loops[n] for n in cone])
        held = (dict.fromkeys(cone, np.array([level], np.uint8)) for level in (0, 1))
        low, high = (
            bench.record(replace(scenario, forced={**scenario.forced, **one}), cycles)
            for one in held
        )
        return "" if np.array_equal(low, high) else unknown[cone[0]]

    def scenario_of(self, trace: Mapping[int, Levels]) -> Scenario:
        """Keeps the part of a model's trace that can really happen: the inputs and the locks."""
        words: dict[str, np.ndarray] = {}
        for variable, (name, place) in self._input_bits.items():
            if variable in trace and place < 64:
                flips = (trace[variable] ^ self.domain.idle_levels[variable]).astype(np.uint64)
                words[name] = words.get(name, np.uint64(self.inputs[name].idle)) ^ flips << place
        stimulus = {}
        for name, values in words.items():
            cycles = np.flatnonzero(np.diff(values, prepend=np.uint64(self.inputs[name].idle)))
            if len(cycles):
                stimulus[name] = Changes(self.seconds_at(cycles), values[cycles])
        locks = {n: np.append(trace[n], np.uint8(1)) for n in self.domain.gates.locks & set(trace)}
        return Scenario(stimulus, locks)

    def _columns(self, scenario: Scenario, cycles: np.ndarray) -> dict[int, np.ndarray]:
        columns = {
            variable: np.array(self.domain.idle_levels[variable]) for variable in self._input_bits
        }
        if scenario.stimulus or self.domain.gates.locks:
            times = self.seconds_at(cycles) + 0.5 / self._rate
            values = {
                name: changes.at(times, self.inputs[name].idle)
                for name, changes in scenario.stimulus.items()
            }
            for variable, (name, place) in self._input_bits.items():
                if name in values and place < 64:
                    flipped = self.inputs[name].invert >> place & 1
                    columns[variable] = values[name] >> np.uint64(place) & np.uint64(1) ^ flipped
            columns |= dict.fromkeys(self.domain.gates.locks, times >= self._lock_seconds)
        columns |= {n: levels.take(cycles, mode="clip") for n, levels in scenario.forced.items()}
        return {variable: one for variable, one in columns.items() if variable in self._machine}
