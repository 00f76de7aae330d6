"""The verdicts on the pins that share a clock."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ws2812 import Chip, Window
from ws2812_sim.netlists.gates import Literal
from ws2812_sim.netlists.inputs import Stimulus
from ws2812_sim.netlists.leds import Led
from ws2812_sim.progress import ticking

from .guidance.probe import Probe
from .guidance.refine import Refiner
from .guidance.scenarios import after_first_high, scenarios
from .replay.bench import Bench, Scenario
from .replay.counterexample import Counterexample, replayed
from .trusted.monitor import Limits, Property, in_tolerance, stays_idle
from .trusted.search import GaveUpError

# How long a slow design is simulated for, in its own time and in ours.
_LONG_RUN_SECONDS, _LONG_RUN_WALL_SECONDS = 6, 20
# A wait this long is simulated sooner than it is searched.
_SHORT_WAIT = 2**20


@dataclass(frozen=True)
class Verdict:
    verdict: str
    reason: str = ""
    counterexample: Counterexample | None = None


class Judge:
    """`pins` are high while the LEDs see a high. The design is ready after `boot` cycles."""

    def __init__(
        self,
        bench: Bench,
        pins: Mapping[str, tuple[Led, Literal]],
        chip: Chip,
        usual: Stimulus,
        reset: str | None,
        boot: int,
        deadline: float,
    ) -> None:
        self._bench, self._pins, self._chip, self._deadline = bench, pins, chip, deadline
        clock = bench.domain.clock
        self._limits = Limits(chip, clock.hertz, clock.tolerance)
        self._reset = self._limits.least(chip.reset)
        # Time for a reset and a short frame, twice over.
        longest = max(
            self._reset, *((led.counts or {}).get("reset", 0) for led, _ in pins.values())
        )
        self._patience = 2 * longest + int(clock.hertz / 4000)
        self._cycles = boot + 2 * self._patience
        self._scenarios = list(scenarios(bench, usual, reset, self._cycles))
        self._found: dict[str, Counterexample] = {}
        self._sending: set[str] = set()
        self._unstoppable = self._sending_in_reset()

    def verdicts(self) -> Iterator[tuple[str, Verdict]]:
        with ticking("Simulating the synthesised netlist"):
            busy = max(self._scenarios, key=self._survey)
        refiner = self._refiner(busy, self._patience + self._patience // 3, self._deadline)
        for name in self._pins:
            with ticking(f"Searching every state behind {name}"):
                yield name, self._verdict(name, refiner)

    def _refiner(self, busy: Scenario, cycles: int, deadline: float) -> Refiner:
        probe = Probe(self._bench, busy, cycles, self._reset // 2, deadline)
        return Refiner(self._bench, probe, cycles, deadline)

    def _monitor(self, name: str) -> Property:
        bits = self._chip.pixel_bits(self._pins[name][0].order)
        return replace(in_tolerance(self._limits, bits), restarts=name not in self._unstoppable)

    def _guide(self, name: str) -> Property:
        """For probing. With reset to spare, a counter that ends early looks like a request."""
        (led, pin), limits, monitor = self._pins[name], self._limits, self._monitor(name)
        cycles = (led.counts or {}).get("reset", 0)
        if cycles <= self._reset + 1:
            return monitor
        reset = Window(cycles * 10**9 / limits.clock / (1 + limits.tolerance))
        longer = replace(limits, chip=replace(self._chip, reset=reset))
        guide = in_tolerance(longer, self._chip.pixel_bits(led.order))
        faults = (self._bench.first_fault(one, self._cycles, pin, guide) for one in self._scenarios)
        return replace(guide, restarts=monitor.restarts) if set(faults) == {None} else monitor

    def _sending_in_reset(self) -> set[str]:
        reset, sending = self._bench.domain.reset, np.zeros(len(self._pins), bool)
        held = {reset >> 1: np.array([1 ^ reset & 1], np.uint8)}
        for scenario in self._scenarios if reset else ():
            for levels in self._bench.play(replace(scenario, forced=held), self._cycles):
                sending |= levels[:, :-1].any(axis=0)
        return {name for name, sends in zip(self._pins, sending, strict=True) if sends}

    def _survey(self, scenario: Scenario) -> int:
        """Notes which pins send and which fail. Returns how many frames the first one sent."""
        levels = np.concatenate(list(self._bench.play(scenario, self._cycles)))
        for name, (_, pin) in self._pins.items():
            own = levels[:, [self._bench.pins.index(pin), -1]]
            self._sending |= {name} if own[:, 0].any() else set()
            if name not in self._found or not self._found[name].is_in_a_file:
                self._note(name, scenario, self._bench.objection(self._monitor(name), iter([own])))
        highs = np.flatnonzero(levels[:, 0])
        return int(np.count_nonzero(np.diff(highs, prepend=0) > self._reset / 2))

    def _note(self, name: str, scenario: Scenario, cycle: int | None) -> None:
        if cycle is not None:
            led, pin = self._pins[name]
            restarts = name not in self._unstoppable
            # A first low that is too short shows in a file only when a second frame follows.
            for after in (2 * self._patience, 32 * self._patience):
                found = replayed(
                    self._bench, scenario, cycle, after, pin, led, self._chip, restarts
                )
                if not found or found.is_in_a_file:
                    break
            if found and (name not in self._found or found.is_in_a_file):
                self._found[name] = found

    def _note_from_a_high(self, name: str, fault: Scenario, cycle: int) -> None:
        """The shortest fault may open by resetting a pin that is low already, to no harm."""
        (_, pin), bench = self._pins[name], self._bench
        for opening in self._scenarios:
            later = after_first_high(bench, opening, fault, pin, self._cycles)
            if later and name not in self._found:
                found = bench.first_fault(later, self._cycles + cycle + 1, pin, self._monitor(name))
                self._note(name, later, found)

    def _verdict(self, name: str, refiner: Refiner) -> Verdict:
        (_, pin), monitor = self._pins[name], self._monitor(name)
        doubt = "the monitor and the checker disagree about one of its periods"
        if name not in self._found:
            try:
                if (
                    fault := refiner.fault(pin, monitor, self._patience, self._guide(name))
                ) is None:
                    return self._if_it_sends(name)
                self._note(name, *fault)
                if name not in self._found:
                    self._note_from_a_high(name, *fault)
            except GaveUpError as error:
                doubt = str(error)
                self._note(name, *self._long_run(pin, monitor, self._long_cycles))
        if name not in self._found:
            return Verdict("undecided", doubt)
        gates, unknown = self._bench.domain.gates, self._bench.domain.clocks.unknown
        for variable in filter(unknown.__contains__, gates.behind([pin], gates.causes)):
            return Verdict("undecided", f"a fault cannot be replayed, since {unknown[variable]}")
        return Verdict("counterexample", self._found[name].text, self._found[name])

    def _if_it_sends(self, name: str) -> Verdict:
        """A pin that stays idle breaks no window, and lights nothing."""
        (led, pin), idle = self._pins[name], stays_idle()

        def sends_within(cycles: int) -> bool:
            return self._long_run(pin, idle, cycles)[1] is not None

        if name in self._sending or (pin and sends_within(_SHORT_WAIT)):
            return Verdict("proved")
        deadline = min(self._deadline, time.monotonic() + _LONG_RUN_WALL_SECONDS)
        try:
            if self._refiner(self._scenarios[0], 1, deadline).fault(
                pin, idle, self._patience, idle
            ):
                return Verdict("proved")
        except GaveUpError:
            if sends_within(self._long_cycles):
                return Verdict("proved")
            return Verdict(
                "undecided",
                "it keeps to its windows, but no way was found to make it send. Show one with "
                "`inputs`",
            )
        silent = replayed(
            self._bench, self._scenarios[0], 0, self._cycles, pin, led, self._chip, True
        )
        text = "it never sends, whatever the inputs do"
        return Verdict("counterexample", text, silent and replace(silent, text=text))

    @property
    def _long_cycles(self) -> int:
        return int(_LONG_RUN_SECONDS * self._limits.clock)

    def _long_run(
        self, pin: Literal, monitor: Property, cycles: int
    ) -> tuple[Scenario, int | None]:
        """The monitor's first objection while the inputs hold still."""
        bench, steady = self._bench, self._scenarios[:2]
        for scenario in steady:
            share = _LONG_RUN_WALL_SECONDS / len(steady) / len(self._pins)
            end = min(self._deadline, time.monotonic() + share)
            cycle = bench.first_fault(scenario, cycles, pin, monitor, end)
            if cycle is not None:
                break
        return scenario, cycle
