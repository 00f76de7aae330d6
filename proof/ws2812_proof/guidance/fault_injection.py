"""Fault injection sorts the registers in a pin's cone by what an upset of each one does.

If the pin then breaks a rule, no proof can leave that register free. If it only sends more, the
register is a request, like a stream's `valid`, and whatever drives it should stay out of the proof.
Requests are kept upset from then on, so that the rest is probed under full load.
A register that may be stuck at either level, and then only changes which bits are sent, is data.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import product

import numpy as np

from ws2812_sim.circuits.machine import Levels

from ..replay.testbench import PinMonitor, Scenario, Testbench
from ..trusted.search import check_time


class FaultInjector:
    """This runs trials of `scenario` for `cycles`. A low of `gap` cycles or more ends a frame."""

    def __init__(
        self, bench: Testbench, scenario: Scenario, cycles: int, gap: int, deadline: float
    ) -> None:
        self._bench, self._stimulus = bench, scenario.stimulus
        self._cycles, self._gap, self._deadline = cycles, gap, deadline
        self.requests: dict[int, Levels] = {}
        #: Those that have done no harm under the present load.
        self.harmless: set[int] = set()
        self._load: tuple[int, int] | None = None
        self._is_data: dict[int, bool] = {}
        self._usual: np.ndarray | None = None
        self._bit_times = {0}

    def sensitive(self, registers: Iterable[int], pin_monitor: PinMonitor) -> set[int]:
        """Returns those of `registers` whose upset makes the pin violate the property."""
        registers, found = list(registers), set[int]()
        while untried := set(registers).difference(found, self.harmless, self.requests):
            if self._is_sensitive(register := min(untried), pin_monitor):
                found.add(register)
        return found

    def other_modes(
        self, registers: Iterable[int], pin_monitor: PinMonitor
    ) -> Iterator["FaultInjector"]:
        """Yields an injector for each other right bit time that one stuck register brings about.

        A counter's bit that only one preset uses is harmless under all the others.
        """
        self._bit_times.add(_bit_time(self._trial({}, pin_monitor)))
        for register, level in product(sorted(set(registers) - self.requests.keys()), (0, 1)):
            stuck = {register: np.array([level], np.uint8)}
            if (bit_time := _bit_time(self._trial(stuck, pin_monitor))) in self._bit_times:
                continue
            self._bit_times.add(bit_time)
            scenario = Scenario(self._stimulus)
            other = FaultInjector(self._bench, scenario, self._cycles, self._gap, self._deadline)
            other.requests, other._bit_times = self.requests | stuck, self._bit_times
            yield other

    def is_data(self, register: int, pin_monitor: PinMonitor) -> bool:
        if register not in self._is_data:
            if self._usual is None:
                self._usual = self._trial({}, pin_monitor)
            stuck = (self._trial({register: np.array([n], np.uint8)}, pin_monitor) for n in (0, 1))
            self._is_data[register] = all(map(self._is_like_the_usual, stuck))
        return self._is_data[register]

    @cached_property
    def fast(self) -> set[int]:
        """Returns the registers that keep changing within one bit time."""
        bench, registers = self._bench, self._bench.registers
        scenario = Scenario(self._stimulus, self.requests)
        levels = np.concatenate(list(bench.play(scenario, self._cycles, watched=registers))).T
        rises = np.flatnonzero(np.diff(levels[0], prepend=0) == 1)
        bit_time = np.diff(rises).min(initial=self._cycles)
        return {
            register
            for register, own in zip(registers, levels[len(bench.domain.outputs) :], strict=True)
            if np.count_nonzero(np.diff(np.flatnonzero(np.diff(own))) < bit_time) > len(rises) / 4
        }

    def holds_back(self, variable: int, pin_monitor: PinMonitor) -> bool:
        """Tells whether a start-up signal keeps the pin low, and then for a full reset more."""
        bench, register = self._bench, self._bench.domain.aig.registers.get(variable)
        late = (np.arange(self._cycles + 1) == self._cycles) ^ bool(register and register.init)
        scenario = Scenario(self._stimulus, self.requests | {variable: late.astype(np.uint8)})
        before, after = np.split(bench.record(scenario, 2 * self._cycles), 2)
        return not pin_monitor.levels(before).any() and pin_monitor.first_violation([after]) is None

    def _is_sensitive(self, register: int, pin_monitor: PinMonitor) -> bool:
        if self._load is None:
            self._load = self._load_of(self._trial({}, pin_monitor))
        noise = np.random.default_rng(register).integers(0, 2, self._cycles, np.uint8)
        best, heaviest = None, self._load
        for upset in (np.ones_like(noise), np.zeros_like(noise), noise):
            if (edges := self._trial({register: upset}, pin_monitor)) is None:
                return True
            # Noise on a reset keeps a pin silent. It shows only if it starts inside a frame.
            if len(edges) and upset is not noise:
                late = np.concatenate([upset[: edges[0]], noise[edges[0] :]])
                if self._trial({register: late}, pin_monitor) is None:
                    return True
            if self._load_of(edges) > heaviest:
                best, heaviest = upset, self._load_of(edges)
        self.harmless.add(register)
        if best is not None:
            self.requests[register], self._load, self.harmless = best, heaviest, set()
            self._usual = None
            self._bench = self._bench.cut_at(self.requests)
        return False

    def _is_like_the_usual(self, edges: np.ndarray | None) -> bool:
        """Tells whether the pin sent about as many bits and frames as it does with no upset."""
        if edges is None or self._usual is None:
            return False
        frames, usual_frames = self._load_of(edges)[0], self._load_of(self._usual)[0]
        has_the_bits = abs(len(edges) - len(self._usual)) <= len(self._usual) / 4
        return has_the_bits and abs(frames - usual_frames) <= usual_frames / 3

    def _load_of(self, edges: np.ndarray | None) -> tuple[int, int]:
        """Returns how many frames, and kinds of bit, a pin sends."""
        lengths = np.diff([] if edges is None else edges, prepend=0)
        return int(np.count_nonzero(lengths[::2] >= self._gap)), len(np.unique(lengths[1::2]))

    def _trial(self, upsets: dict[int, Levels], pin_monitor: PinMonitor) -> np.ndarray | None:
        """Returns the pin's edges, or None if it breaks a rule."""
        check_time(self._deadline)
        bench, seen = self._bench, list[Levels]()

        def stretches() -> Iterator[Levels]:
            for part in bench.play(Scenario(self._stimulus, self.requests | upsets), self._cycles):
                seen.append(pin_monitor.levels(part))
                yield part

        if pin_monitor.first_violation(stretches()) is not None:
            return None
        return np.flatnonzero(np.diff(np.concatenate(seen), prepend=0))


def _bit_time(edges: np.ndarray | None) -> int:
    """Returns the shortest bit in cycles, or 0 if the pin broke a rule or sent nothing."""
    return 0 if edges is None or len(edges) < 3 else int(np.diff(edges[::2]).min())
